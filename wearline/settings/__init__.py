"""The settings of a workspace: `wearline.toml` laid over the preset of its asset."""

from wearline.settings.loading import load_settings, make_settings
from wearline.settings.root import Settings

__all__ = ["Settings", "load_settings", "make_settings"]
