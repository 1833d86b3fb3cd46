"""What openpyxl's streaming reader does not tell: which cells are merged, and which were never calculated."""

import posixpath
import zipfile
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

TRUE = ("1", "true")


class Area(NamedTuple):
    """Counted from 1, with both ends included."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def size(self) -> int:
        return (self.right - self.left + 1) * (self.bottom - self.top + 1)


@dataclass
class Marks:
    merged: list[Area] = field(default_factory=list)
    uncalculated: list[Area] = field(default_factory=list)


def sheet_marks(archive: zipfile.ZipFile, title: str) -> Marks:
    book_path = next(path for kind, path in _parts(archive, "").values() if kind.endswith("/officeDocument"))
    book = ElementTree.fromstring(archive.read(book_path))
    sheet = next(sheet for sheet in book.iterfind("{*}sheets/{*}sheet") if sheet.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    marks, pending, row = Marks(), _awaits_calculation(book), 0
    with archive.open(_parts(archive, book_path)[key][1]) as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.endswith("}mergeCell"):
                marks.merged.append(_area(element.attrib["ref"]))
            elif element.tag.endswith("}row"):
                row = int(float(element.get("r", row + 1)))
                if element.find("{*}c/{*}f") is not None:
                    marks.uncalculated += _uncalculated_in(element, row, pending=pending)
                element.clear()
    return marks


def _parts(archive: zipfile.ZipFile, owner: str) -> dict[str, tuple[str, str]]:
    """By id, the type and path of each part that `owner` refers to."""
    folder, name = posixpath.split(owner)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.attrib["Id"]: (
            link.attrib["Type"],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    }


def _awaits_calculation(book: ElementTree.Element) -> bool:
    """Scripts that write formulas ask for this, and store 0 as each one's result meanwhile."""
    settings = book.find("{*}calcPr")
    if settings is None:
        return False
    unsaved = any(settings.get(name, "1") not in TRUE for name in ("calcOnSave", "calcCompleted"))
    return unsaved or settings.get("fullCalcOnLoad") in TRUE


def _uncalculated_in(cells: ElementTree.Element, row: int, *, pending: bool) -> list[Area]:
    areas, column = [], 0
    for cell in cells.iterfind("{*}c"):
        column = _area(cell.attrib["r"]).left if "r" in cell.attrib else column + 1
        formula = cell.find("{*}f")
        if formula is not None and not _has_result(cell, pending=pending):
            spills = formula.get("t") == "array" and "ref" in formula.attrib
            areas.append(_area(formula.attrib["ref"]) if spills else Area(column, row, column, row))
    return areas


def _has_result(cell: ElementTree.Element, *, pending: bool) -> bool:
    """An empty result is saved as text of no length."""
    result = cell.findtext("{*}v")
    if result is None:
        return cell.find("{*}is") is not None
    if not result.strip():
        return cell.get("t") == "str"
    return not (pending and cell.get("t") != "s" and result.strip() in ("0", "0.0"))


def _area(reference: str) -> Area:
    from openpyxl.utils.cell import range_boundaries

    return Area(*map(int, range_boundaries(reference)))
