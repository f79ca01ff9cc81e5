"""From bytes to text."""

import codecs
import re

from wearline.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
)
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp850": "code page 850",
    "mac_roman": "Mac Roman",
    "iso8859_15": "Latin-9",
}
USUAL = set("éèêëàâçîïôùûüœÉÈÊÀÇÎÔäöñáíóúßØø²³°µ€«»’“”…–×±©®\xa0")
SAMPLE = 1_000_000


def decode(data: bytes, code_page: str | None = None) -> tuple[str, str]:
    """A file's text and the name of its encoding. `code_page` is for files that are not Unicode.

    >>> decode("Rétroréflexion".encode("cp850"))
    ('Rétroréflexion', 'code page 850')
    """
    if unicode := _wide_encoding(data):
        try:
            return data.decode(unicode[0]), unicode[1]
        except UnicodeDecodeError:
            raise InputError(
                f"it starts as {unicode[1]} but is cut short or damaged. Save it again."
            ) from None
    has_mark = data.startswith(codecs.BOM_UTF8)
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0")
    if b"\0" in data:
        raise InputError("it is not text, a workbook or Parquet, or is damaged. Save it as CSV or xlsx.")
    try:
        return data.decode(), "UTF-8 with BOM" if has_mark else "UTF-8"
    except UnicodeDecodeError:
        pass
    if code_page:
        try:
            return data.decode(code_page), code_page
        except UnicodeError:
            raise InputError(f"it is neither UTF-8 nor {code_page}. Change files.encoding.") from None
    return _decode_guessing(data)


def _wide_encoding(data: bytes) -> tuple[str, str] | None:
    for mark, codec, name in MARKS:
        if data.startswith(mark):
            return codec, name
    start = data[:2000]
    for codec, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.05 * len(low):
            return codec, "UTF-16"
    return None


def _decode_guessing(data: bytes) -> tuple[str, str]:
    """Take the code page under which most non-ASCII bytes are usual letters. Rows in UTF-8 stay so."""
    text = data.decode(errors="surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    sample = "".join(strays.findall(text, 0, SAMPLE) or strays.findall(text)).encode(errors="surrogateescape")
    readings = {page: sample.decode(page, "replace") for page in CODE_PAGES}
    usual = {page: sum(letter in USUAL for letter in letters) for page, letters in readings.items()}
    codec = max(CODE_PAGES, key=lambda page: usual[page] + readings[page].count("é"))
    if usual[codec] < 0.6 * len(sample) or re.search("[\udc80-\udcff]{4}", text[:SAMPLE]):
        raise InputError(
            "it is neither Unicode nor in a western code page. Save it as UTF-8, or set files.encoding."
        )
    if not USUAL.intersection(text[:SAMPLE]):
        return data.decode(codec, "replace"), CODE_PAGES[codec]
    letters = {0xDC00 + byte: bytes([byte]).decode(codec, "replace") for byte in range(128, 256)}
    return text.translate(letters), f"UTF-8 mixed with {CODE_PAGES[codec]}"
