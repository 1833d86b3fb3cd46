"""Writing tables."""

import codecs
import csv
import io
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import MseError
from mse.files import written_together, written_whole
from mse.inputs.cells import FORMULA, PLAIN_NUMBER
from mse.inputs.columns import UNKNOWN, Column, Layout
from mse.inputs.data import Data
from mse.inputs.folders import CAVEATS_FILE
from mse.inputs.layouts import LAYOUTS
from mse.inputs.lowestoft import lowestoft_files

if TYPE_CHECKING:
    import pandas as pd

TEMPLATES = (
    "catch",
    "index",
    "ages",
    "weights",
    "maturity",
    "fleets",
    "surveys",
    "biology",
    "natural_mortality",
    "fecundity",
)


def write_csv(frame: "pd.DataFrame | Iterable[pd.DataFrame]", path: Path) -> None:
    """Write the columns, at full precision, so that Excel, R and pandas all read them as they are meant.

    A long table may come in pieces with the same columns. Text that a spreadsheet would run as a formula is led
    by an apostrophe, which our readers remove.
    """
    import pandas as pd

    pieces = [frame] if isinstance(frame, pd.DataFrame) else frame
    write_text((_as_csv(piece, header=position == 0) for position, piece in enumerate(pieces)), path)


def _as_csv(frame: "pd.DataFrame", *, header: bool) -> str:
    guarded = frame.rename(columns=_guarded)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            guarded.isetitem(position, frame.iloc[:, position].astype(object).map(_guarded))
    return str(guarded.to_csv(index=False, header=header, lineterminator="\n"))


def _guarded(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.replace("\r", "\n")  # a lone carriage return would not be quoted, and would start a row
    return f"'{text}" if FORMULA.match(value) and not PLAIN_NUMBER.fullmatch(value) else text


def write_text(text: str | Iterable[str], path: Path) -> None:
    """Write UTF-8, whole or not at all. Excel needs a byte-order mark for all but ASCII."""
    with written_whole(path) as partial, tempfile.TemporaryFile(dir=path.parent) as body:
        all_ascii = True
        for piece in [text] if isinstance(text, str) else text:
            all_ascii &= piece.isascii()
            body.write(piece.encode("utf-8", "backslashreplace"))
        body.seek(0)
        with partial.open("wb") as file:
            file.write(b"" if all_ascii else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def write_data(data: Data, folder: Path) -> list[Path]:
    """Write one replicate as a folder of CSV files that reads back as the same data."""
    from mse.inputs.frames import data_frames  # with pandas

    frames = data_frames(data)
    if np.isnan(data.catch_t).any():
        frames["catch"] = frames["catch"].astype({"catch_t": object}).fillna({"catch_t": UNKNOWN})
    paths = {table: folder / f"{table}.csv" for table in LAYOUTS}
    unwritten = [path for table, path in paths.items() if table not in frames]
    unwritten += lowestoft_files(folder).values()
    for path in unwritten + ([] if data.caveats else [folder / CAVEATS_FILE]):
        if path.exists():
            raise MseError(
                f"{path}: this would be read along with the new tables. Remove it, or choose another folder."
            )
    with written_together():
        for table, frame in frames.items():
            write_csv(frame, paths[table])
        if data.caveats:
            write_text("\n\n".join(data.caveats) + "\n", folder / CAVEATS_FILE)
    return [paths[table] for table in frames]


def write_templates(folder: Path) -> list[Path]:
    """Write the usual tables, empty and commented. A file that is there is left alone. Gives those written."""
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for table in TEMPLATES:
        path = folder / f"{table}.csv"
        try:
            with path.open("x", encoding="ascii", newline="") as file:
                file.write(_template(LAYOUTS[table]))
        except FileExistsError:
            continue
        written.append(path)
    return written


def _template(layout: Layout) -> str:
    comments = [layout.about, *map(_explained, layout.columns), "Rows that start with # are not read."]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([f"# {comment}"] for comment in comments)
    writer.writerow(column.name for column in layout.columns)
    return text.getvalue()


def _explained(column: Column) -> str:
    units = f" For another unit, name it {', '.join(list(column.headings())[1:])}." if column.units else ""
    optional = " May be left empty throughout if it would hold one value." if column.key and column.optional else ""
    return f"{column.name}: {column.about}.{units}{optional}"
