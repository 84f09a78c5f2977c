"""Turns the bytes of a text table into text, whatever saved them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Collection

from lotsizing.errors import LotSizingError

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "big5", "cp1253", "cp1254", "mac_roman", "cp850")
_SAMPLE_BYTES = 1_000_000
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def marked_encoding(raw: bytes) -> str | None:
    """The Unicode encoding that a byte-order mark, or the pattern of zero bytes, gives away."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in raw[:2]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return None


def decoded(raw: bytes, encoding: str | None = None, names: Collection[str] = ()) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed.

    `encoding` is used only for a file that is not Unicode, so that one option serves a mixed set of files.
    `names` are expected in the text, and are the best evidence of a code page.
    """
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8-sig"), None
    except UnicodeDecodeError:
        if marked:
            raise LotSizingError("is not a text table, or is cut short. Save it again as CSV or XLSX") from None
    if encoding:
        try:
            return raw.decode(encoding), None
        except UnicodeError as error:
            raise LotSizingError(f"is not in the encoding {encoding} ({error}). Name another with --encoding") from None

    text = raw.decode("utf-8-sig", errors="surrogateescape")
    strays = len(_ESCAPED_BYTE.findall(text, 0, _SAMPLE_BYTES))
    if len(re.findall("[^\0-\x7f]", text[:_SAMPLE_BYTES])) >= 3 * strays:
        mended = _ESCAPED_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended, "UTF-8 with some letters in cp1252"
    guess = _code_page(raw, names)
    return raw.decode(guess, errors="replace"), guess


def _code_page(raw: bytes, names: Collection[str]) -> str:
    fields = dict.fromkeys(re.findall(rb"[^,;\t\r\n\"]*[\x80-\xff][^,;\t\r\n\"]*", raw[:_SAMPLE_BYTES]))
    sample = b"\n".join(fields) or raw
    telling = [name for name in names if not name.isascii()][:200]
    texts = {page: sample.decode(page, errors="replace") for page in _CODE_PAGES}
    found = {page: sum(name in text for name in telling) for page, text in texts.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    # Western accents stand alone among plain letters. Statistics do badly on so few of them.
    if not re.search(rb"[\x80-\xff]{3}", sample) and "\ufffd" not in texts["cp1252"]:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
