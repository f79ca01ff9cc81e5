"""From bytes to text."""

import codecs
import re

from wearline.errors import InputError
from wearline.messages import Message, verbatim

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)
CODE_PAGES = {
    "cp1252": verbatim("Windows-1252"),
    "cp850": Message("file_format.cp850"),
    "mac_roman": verbatim("Mac Roman"),
    "iso8859_15": verbatim("Latin-9"),
}
# The non-ASCII characters that western European files commonly hold.
USUAL = set("éèêëàâçîïôùûüœÉÈÊÀÇÎÔäöñáíóúßØø²³°µ€«»’“”…–×±©®\xa0")
# Characters examined to guess a code page; more would only cost time.
SAMPLE = 1_000_000


def decode(data: bytes, code_page: str | None = None) -> tuple[str, str]:
    """A file's text and the name of its encoding. `code_page` is for files that are not Unicode.

    >>> decode("Rétroréflexion".encode("cp850"))
    ('Rétroréflexion', 'code page 850')
    """
    text, encoding = decode_named(data, code_page)
    return text, encoding.en


def decode_named(data: bytes, code_page: str | None) -> tuple[str, Message]:
    """As `decode`, with the encoding's name in both languages."""
    if unicode := _wide_encoding(data):
        try:
            return data.decode(unicode[0]), verbatim(unicode[1])
        except UnicodeDecodeError:
            raise InputError(Message("unreadable.damaged_unicode", encoding=unicode[1])) from None
    has_mark = data.startswith(codecs.BOM_UTF8)
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0")
    if b"\0" in data:
        raise InputError(Message("unreadable.binary"))
    try:
        return data.decode(), Message("file_format.with_bom") if has_mark else verbatim("UTF-8")
    except UnicodeDecodeError:
        pass
    if code_page:
        try:
            return data.decode(code_page), verbatim(code_page)
        except UnicodeError:
            raise InputError(Message("unreadable.other_encoding", encoding=code_page)) from None
    return _decode_guessing(data)


def _wide_encoding(data: bytes) -> tuple[str, str] | None:
    """The codec and name of UTF-16 or UTF-32 text, told by its byte order mark or its zero bytes."""
    for mark, codec, name in MARKS:
        if data.startswith(mark):
            return codec, name
    start = data[:2000]
    for codec, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.05 * len(low):
            return codec, "UTF-16"
    return None


def _decode_guessing(data: bytes) -> tuple[str, Message]:
    """Decode with the code page under which most non-ASCII bytes are common letters.

    Rows that are valid UTF-8 stay so: files are often appended to by another program. Four non-ASCII bytes
    in a row mean another alphabet, which is not guessed.
    """
    text = data.decode(errors="surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    sample = "".join(strays.findall(text, 0, SAMPLE) or strays.findall(text)).encode(errors="surrogateescape")
    readings = {page: sample.decode(page, "replace") for page in CODE_PAGES}
    usual = {page: sum(letter in USUAL for letter in letters) for page, letters in readings.items()}
    codec = max(CODE_PAGES, key=lambda page: usual[page] + readings[page].count("é"))
    if usual[codec] < 0.6 * len(sample) or re.search("[\udc80-\udcff]{4}", text[:SAMPLE]):
        raise InputError(Message("unreadable.unknown_encoding"))
    if not USUAL.intersection(text[:SAMPLE]):
        return data.decode(codec, "replace"), CODE_PAGES[codec]
    letters = {0xDC00 + byte: bytes([byte]).decode(codec, "replace") for byte in range(128, 256)}
    return text.translate(letters), Message("file_format.mixed", encoding=CODE_PAGES[codec])
