"""Every sentence for people, by code, in English and French. The sentences are in `phrases/`."""

from wearline.messages.catalogue import LANGUAGES, Language
from wearline.messages.message import Message, in_columns, joined, verbatim
from wearline.messages.notices import Notice

__all__ = ["LANGUAGES", "Language", "Message", "Notice", "in_columns", "joined", "verbatim"]
