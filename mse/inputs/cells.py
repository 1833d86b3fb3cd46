"""What one cell of a table means. A cell is text, or a number if a workbook stored it as one."""

import functools
import math
import re
import unicodedata

Cell = str | float

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "null", "none", "-", "–", "—", ".", "--"})
# A spreadsheet takes text that starts with one of these for a formula or an error, unless an apostrophe leads.
FORMULA = re.compile(r"'*\s*[=+\-@#]|'*[\t\r]")
PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_SEASON = re.compile(r"(\d{4}) ?[/\-–_] ?(\d{4}|\d{2})")


def trimmed(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def simplified(heading: Cell) -> str:
    """A heading or a file's name without its case and punctuation: `Catch (t)` is `catch_t`."""
    text = unicodedata.normalize("NFKC", as_text(heading)).casefold().replace("+", " plus ").replace("%", " percent ")
    return re.sub(r"[\W_]+", "_", text).strip("_")


@functools.lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """Names that differ only in case, in a space for an underscore, or in a last full stop, are one name."""
    return unicodedata.normalize("NFKC", name).casefold().replace("_", " ").rstrip(". ")


def as_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def as_number(cell: Cell, decimal_mark: str) -> float | None:
    """None if the cell is no number under this decimal mark."""
    if isinstance(cell, str):
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
        if grouped := _GROUPED[decimal_mark].fullmatch(text):
            text = text.replace(grouped[1], "")
        if decimal_mark == ",":
            text = "" if "." in text else text.replace(",", ".")
        if len(text) > 100 or not PLAIN_NUMBER.fullmatch(text):
            return None
        cell = float(text)
    return cell if math.isfinite(cell) else None


def season_end(cell: Cell) -> int | None:
    """The year in which a season such as 1999/2000 or 1999-00 ends."""
    season = _SEASON.fullmatch(cell) if isinstance(cell, str) else None
    if season and str(int(season[1]) + 1).endswith(season[2]):
        return int(season[1]) + 1
    return None
