"""From bytes to text, in whichever encoding a file was saved."""

from __future__ import annotations

import codecs
import re

from mortlib._core.errors import DataError
from mortlib._data.parsing.files import NotData

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_CODE_PAGES = ("Windows-1252", "cp850", "MacRoman")
# An accent belongs in a word. Elsewhere the same byte is more likely Windows' ‰, dash or space.
_ACCENTS = "[áéíóúñüëïèçÁÉÍÓÚÑº“”]"
_USUAL = re.compile(rf"(?<=[A-Za-z]){_ACCENTS}|{_ACCENTS}(?=[A-Za-z])| – |\d\xa0")
# A byte-order mark, or a Latin letter with an accent: in a code page, neither spells anything.
_SURELY_UTF8 = re.compile(rb"\A\xef\xbb\xbf|\xc3[\x80-\xbf]")
_STRAY = re.compile("[\udc80-\udcff]+")
_UNSEEN = "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\x1a"
INVISIBLE = re.compile(f"[{_UNSEEN}]")


def decode(name: str, content: bytes, markup: bool = False) -> tuple[str, str]:
    """Return the text and the name of its encoding. Refuse `markup`, unless it is expected."""
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    if not marked and content[:400].count(0) > len(content[:400]) / 3:
        marked = [
            "UTF-16LE" if content[1:400:2].count(0) > content[:400:2].count(0) else "UTF-16BE"
        ]
    encoding = marked[0] if marked else "UTF-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if marked:
            raise DataError(f"{name}: it is cut off, or is not {encoding} text.") from None
        text, encoding = _legacy(content)
    if "\0" in text:
        raise NotData(f"{name}: it is not text, nor an Excel workbook.")
    if any(character in text for character in _UNSEEN):
        text = INVISIBLE.sub("", text)
    if markup:
        return text, encoding
    if re.match(r"\s*<\?xml", text[:1000]) and "<html" not in text[:2000].lower():
        raise DataError(f"{name}: it is XML, of which only XTbML is read. Save it as CSV or Excel.")
    if re.match(r"\s*<(!doctype|html|head|body|\?xml|!--|script|meta)", text[:1000], re.I):
        raise DataError(
            f"{name}, line 1: this is a web page, not data. A login or error page was probably "
            "saved in its place: log in and download it again."
        )
    if not text.strip():
        raise NotData(f"{name}: it is empty.")
    return text, encoding


def _legacy(content: bytes) -> tuple[str, str]:
    """Text that is not all UTF-8: it has a few stray bytes, or it is in an old code page."""
    text = content.decode(errors="replace")
    stray = text.count("\ufffd")
    accented = len(text) - len(text.encode("ascii", errors="ignore"))
    if accented >= 2 * stray or _SURELY_UTF8.search(content):
        text = content.decode(errors="surrogateescape")
        return _STRAY.sub(_as_windows, text), "UTF-8"
    readings = {page: content.decode(page, errors="replace") for page in _CODE_PAGES}
    encoding = max(readings, key=lambda page: len(_USUAL.findall(readings[page])))
    return readings[encoding], encoding


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(_CODE_PAGES[0], errors="replace")
