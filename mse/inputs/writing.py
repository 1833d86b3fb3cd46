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

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.files import written_whole
from mse.inputs.cells import FORMULA, PLAIN_NUMBER
from mse.inputs.columns import Column, Layout
from mse.inputs.data import Data
from mse.inputs.layouts import LAYOUTS, RELATIVE
from mse.inputs.sources import CAVEATS_FILE

if TYPE_CHECKING:
    import pandas as pd

TEMPLATES = ("catch", "index", "ages", "weights", "maturity", "fleets", "surveys")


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
    if data.replicates != 1:
        raise ValueError("write_data takes one replicate: pick it with Data.replicate")
    frames = _frames(data)
    paths = {table: folder / f"{table}.csv" for table in LAYOUTS}
    unwritten = [path for table, path in paths.items() if table not in frames]
    for path in unwritten + ([] if data.caveats else [folder / CAVEATS_FILE]):
        if path.exists():
            raise MseError(
                f"{path}: this would be read along with the new tables. Remove it, or choose another folder."
            )
    for table, frame in frames.items():
        write_csv(frame, paths[table])
    if data.caveats:
        write_text("\n\n".join(data.caveats) + "\n", folder / CAVEATS_FILE)
    return [paths[table] for table in frames]


def _frames(data: Data) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    fleets, surveys = [fleet.name for fleet in data.fleets], [survey.name for survey in data.surveys]
    yearly, frames = {"stock": data.stocks, "year": data.years}, {}
    if fleets:
        frames["catch"] = _long(yearly | {"fleet": fleets}, catch_t=data.catch_t)
        frames["fleets"] = pd.DataFrame(
            [(f.name, f.mortality_share, "weight" if f.selects_by_weight else "age") for f in data.fleets],
            columns=["fleet", "mortality_share", "selects_by"],
        )
    if surveys:
        frames["index"] = _index(data, yearly | {"survey": surveys})
        frames["surveys"] = pd.DataFrame(
            [(s.name, s.q, s.timing) for s in data.surveys], columns=["survey", "q", "timing"]
        )
    if data.age_counts is not None:
        sampled = np.where(data.age_counts.any(axis=-1, keepdims=True), data.age_counts, np.nan)
        frames["ages"] = _long(yearly | {"fleet": fleets + surveys, "age": data.ages}, count=sampled)
    if data.weight_g is not None:
        frames["weights"] = _weights(data, data.weight_g[0])
    if data.maturity is not None:
        frames["maturity"] = _long({"stock": data.stocks, "age": data.ages}, maturity=data.maturity)
    if data.catch_at_age_millions is not None:
        frames["catch_at_age"] = _long(yearly | {"age": data.ages}, numbers_millions=data.catch_at_age_millions)
    if data.recruit_share is not None:
        frames["trawl"] = _long(yearly, recruit_share=data.recruit_share)
    advice = {name: values for name in ("tac_t", "forecast_t") if (values := getattr(data, name)) is not None}
    if advice:
        frames["advice"] = _long(yearly, **advice)
    return frames | _tags(data, yearly | {"fleet": fleets}) | _method_tables(data)


def _long(axes: dict[str, Any], **arrays: Floats) -> "pd.DataFrame":
    """A row for each cell in which any array has a value."""
    import pandas as pd

    cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    frame = pd.DataFrame({name: array.ravel() for name, array in arrays.items()}, index=cells)
    return frame.dropna(how="all").reset_index()


def _index(data: Data, axes: dict[str, Any]) -> "pd.DataFrame":
    in_tonnes = np.array([survey.in_tonnes for survey in data.surveys])
    # An index of 0, from a stock that has died out, has no logarithm, and is written as not surveyed.
    seen = data.index_t > 0
    columns = {
        name: np.where(seen & chosen, data.index_t, np.nan)
        for name, chosen in (("index_t", in_tonnes), (f"index_{RELATIVE}", ~in_tonnes))
        if chosen.any()
    }
    return _long(axes, **columns, sd=np.where(seen, data.index_sd, np.nan))


def _weights(data: Data, weight_g: Floats) -> "pd.DataFrame":
    weighed = np.isin(data.years, data.years if data.weighed_years is None else data.weighed_years)
    years, weight_g = data.years[weighed], weight_g[:, weighed]
    if data.next_weight_g is not None:
        years, weight_g = np.append(years, data.years[-1] + 1), np.hstack([weight_g, data.next_weight_g[:, None]])
    return _long({"stock": data.stocks, "year": years, "age": data.ages}, weight_g=weight_g)


def _tags(data: Data, axes: dict[str, Any]) -> dict[str, "pd.DataFrame"]:
    import pandas as pd

    if (tags := data.tags) is None:
        return {}
    stocks = np.array(data.stocks)[tags.release_stock]
    found = _long({"group": range(len(stocks))} | axes, recovered=np.where(tags.recovered > 0, tags.recovered, np.nan))
    groups = found.pop("group").to_numpy(dtype=int)
    found.insert(0, "release_stock", stocks[groups])
    found.insert(1, "release_year", tags.release_year[groups])
    return {
        "tag_releases": pd.DataFrame({"stock": stocks, "year": tags.release_year, "released": tags.released}),
        "tag_scanning": _long(axes, scanned_share=np.where(tags.scanned_share > 0, tags.scanned_share, np.nan)),
        "tag_recoveries": found,
    }


def _method_tables(data: Data) -> dict[str, "pd.DataFrame"]:
    frames = {}
    for table, frame in data.extra_tables.items():
        optional = [column.name for column in LAYOUTS[table].columns if column.optional and column.name in frame]
        frames[table] = frame.drop(columns=[name for name in optional if frame[name].isna().all()])
    return frames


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
