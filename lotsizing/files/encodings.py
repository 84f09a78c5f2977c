"""Turns the bytes of a text table into text, whatever saved them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Collection

from lotsizing.errors import LotSizingError
from lotsizing.files.cells import folded

_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "big5", "cp1253", "cp1254", "mac_roman", "cp850")
_RARE_PAGES = ("cp1255", "cp1256", "cp1257", "cp874", "cp852", "cp866", "koi8_r", "euc_jp")  # taken only if names match
# The first bytes and the least second byte of each script's everyday characters, the smallest set first.
_EVERYDAY = {
    "cp949": (0xB0, 0xC8, 0xA1),
    "cp932": (0x81, 0x98, 0x40),
    "gbk": (0xB0, 0xD7, 0xA1),
    "big5": (0xA4, 0xC6, 0x40),
}
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f\x7f]")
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


def decoded(
    raw: bytes, encoding: str | None = None, names: Callable[[], Collection[str]] = tuple
) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed.

    `encoding` is used only for a file that is not Unicode, so that one option serves a mixed set of files.
    `names` gives what is expected in the text, which is the best evidence of a code page.
    """
    marked = marked_encoding(raw)
    _check_is_text(raw[:16384].decode(marked or "latin-1", errors="replace"))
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
    guess = _code_page(raw, names())
    return raw.decode(guess, errors="replace"), guess


def _check_is_text(text: str) -> None:
    """Refuse what is plainly no text. Any bytes decode as UTF-16, but a table in it has digits and separators."""
    start = text[:4096].rstrip("\0")
    controls, plain = len(_CONTROL.findall(start)), sum(letter.isascii() for letter in start)
    if controls > max(2, len(start) / 50) or (len(start) > 30 and plain < len(start) / 20):
        raise LotSizingError("is a binary file of an unknown kind, not a table. Save it as CSV, XLSX or Parquet")


def _code_page(raw: bytes, names: Collection[str]) -> str:
    fields = dict.fromkeys(re.findall(rb"[^,;\t\r\n\"]*[\x80-\xff][^,;\t\r\n\"]*", raw[:_SAMPLE_BYTES]))
    sample = b"\n".join(fields) or raw
    telling = sorted(folded(name) for name in names if not name.isascii())[:2000]
    texts = {page: sample.decode(page, errors="replace") for page in (*_CODE_PAGES, *_RARE_PAGES)}
    found = {page: sum(map(folded(text[:100_000]).__contains__, telling)) for page, text in texts.items()}
    if any(found.values()):
        return max(found, key=found.__getitem__)
    # Western accents stand alone among plain letters. Statistics do badly on so few of them.
    if not re.search(rb"[\x80-\xff]{3}", sample) and "\ufffd" not in texts["cp1252"]:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    guess = best.encoding if best else "cp1252"
    words = re.findall(r"[^\0-\x7f]+", sample.decode(guess, errors="replace"))
    is_words = all(word.isalpha() and (word.isupper() or word[1:].islower() or len(word) < 2) for word in words)
    if best and guess not in _EVERYDAY and is_words:
        return guess
    # These scripts share their bytes, and a few names are too little for statistics. Names use everyday characters.
    shares = {page: _everyday_share(texts[page], page) for page in _EVERYDAY}
    likeliest = max(shares, key=shares.__getitem__)
    return likeliest if shares[likeliest] > max(0.75, shares.get(guess, 0) - 1e-9) else guess


def _everyday_share(text: str, page: str) -> float:
    letters = [letter for letter in text[:20_000] if not letter.isascii()]
    least, most, second_byte = _EVERYDAY[page]
    codes = [letter.encode(page, errors="replace") for letter in letters]
    return sum(len(code) == 2 and least <= code[0] <= most and code[1] >= second_byte for code in codes) / max(
        len(codes), 1
    )
