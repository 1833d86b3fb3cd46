"""Text files as people save them."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from mse.errors import MseError

MAX_FILE_BYTES = 20_000_000
SAMPLED_BYTES = 100_000
WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"]
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_REMEDY = 'Save it again as UTF-8 text ("CSV UTF-8" in Excel).'


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with plain line ends."""
    text, assumed = decode_file(path)
    if assumed not in (None, WESTERN):
        raise MseError(f"{path}: this is in a code page that cannot be told for sure, perhaps {assumed}. {_REMEDY}")
    return text


def decode_file(path: Path, code_page: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page that was assumed, if one had to be. `code_page` is for files not in Unicode."""
    raw = read_bytes(path)
    unicode = _unicode_form(raw)
    encoding = unicode or code_page or _likely_code_page(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise MseError(f"{path}, row {line}: a character is damaged, or is not in {encoding}. {_REMEDY}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise MseError(f"{path}: this is not a text file. {_REMEDY}")
    return re.sub(r"\r\r?\n|\r", "\n", text), None if unicode or code_page else encoding


def open_text(path: Path, code_page: str | None = None) -> TextIO:
    """For a file too long to hold at once. Its start tells the encoding, and a damaged character becomes a mark."""
    with path.open("rb") as file:
        start = file.read(SAMPLED_BYTES)
    encoding = _unicode_form(start) or code_page or _likely_code_page(start)
    return path.open(encoding="utf-8-sig" if encoding == "utf-8" else encoding, errors="replace")


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise MseError(f"{path}: there is no such file. Check the path.")
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise MseError(
            f"{path}: {error.strerror}. Close it in other programs, and check that you may read it."
        ) from None
    if len(raw) > MAX_FILE_BYTES:
        raise MseError(f"{path}: the file is over {MAX_FILE_BYTES // 10**6} MB. Give totals by year, not raw records.")
    return raw


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    even, odd = raw[0::2].count(0), raw[1::2].count(0)
    if max(even, odd) > len(raw) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    # Code pages seldom form UTF-8 by chance, so a file that is mostly that is damaged, and not in one of them.
    text = raw.decode("utf-8", "replace")
    bad = text.count("\ufffd") - raw.count("\ufffd".encode())
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    return "utf-8" if good >= 2 * bad else None


def _likely_code_page(raw: bytes) -> str:
    """Detectors go astray on a few accents among numbers, so they are asked only about other scripts."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw):
        return WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(raw, cp_isolation=[WESTERN, *_OTHER_CODE_PAGES]).best()
    return best.encoding if best else WESTERN
