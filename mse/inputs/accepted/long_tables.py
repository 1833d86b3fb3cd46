"""Tables as data frames, piece by piece. Thousands of draws make millions of rows, too many to read cell by cell.

So the head of a long file is read like any table, and the rest by pandas. A piece in which pandas finds anything but
plain numbers within their limits goes to the ordinary reader, which reads it or names the mistake.
"""

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mse.inputs.cells import as_text, is_missing, trimmed
from mse.inputs.columns import Column, Layout
from mse.inputs.header import Field, Header, find_header
from mse.inputs.reading import Reading
from mse.inputs.rows import Row, Tables
from mse.inputs.sheets import DELIMITERS, Line, Sheet, split_text
from mse.inputs.text import open_text
from mse.inputs.tidy import read_table

LONG_BYTES = 200_000
HEAD_LINES = 300
PIECE_CHARACTERS = 1_000_000
ROW = "row"  # beside the table's columns: the number of each row in its file


def frame_of(rows: list[Row], layout: Layout) -> pd.DataFrame:
    """Names are categories, and all else numbers. A gap is NaN, and so is a column that was left out."""
    frame = pd.DataFrame({ROW: [row.number for row in rows]})
    for column in layout.columns:
        values = [row[column.name] for row in rows]
        frame[column.name] = pd.Categorical(values) if column.kind == "name" else np.array(values, dtype=float)
    return frame


@dataclass(frozen=True)
class LongFile:
    path: Path
    reading: Reading

    def head(self) -> Sheet:
        with open_text(self.path, self.reading.encoding) as file:
            text = "".join(itertools.islice(file, HEAD_LINES))
        splits = {mark: partial(split_text, self.path, text, mark) for mark in DELIMITERS if mark in text}
        return Sheet(label=str(self.path), splits=splits or {",": partial(split_text, self.path, text, ",")})

    def rest(self, table: str, layout: Layout, remarks: Tables) -> Iterator[pd.DataFrame]:
        header = find_header(self.head(), table, layout, self.reading.of(table))
        assert header is not None
        with open_text(self.path, self.reading.encoding) as file:
            head = "".join(itertools.islice(file, HEAD_LINES))
            mark = "," if header.delimiter != "," and re.search(r"\d,\d", head) else "."
            lines_read = HEAD_LINES
            while text := file.read(PIECE_CHARACTERS) + file.readline():
                try:
                    yield _plain_piece(text, lines_read, header, layout, mark)
                except ValueError:
                    split = partial(self._lines, header, text, lines_read)
                    sheet = Sheet(label=str(self.path), splits={header.delimiter: split})
                    read_table(sheet, table, layout, self.reading, remarks)
                    yield frame_of(remarks.rows.pop(table), layout)
                lines_read += text.count("\n")

    def _lines(self, header: Header, text: str, lines_read: int) -> Iterator[Line]:
        yield lines_read, header.cells
        yield from ((lines_read + number, cells) for number, cells in split_text(self.path, text, header.delimiter))


def _plain_piece(text: str, lines_read: int, header: Header, layout: Layout, mark: str) -> pd.DataFrame:
    """Raises ValueError for whatever is out of the ordinary."""
    is_text = {field.position: field.column.kind in ("name", "age") and not field.level for field in header.fields}
    cells = pd.read_csv(
        io.StringIO(text),
        sep=header.delimiter,
        decimal=mark,
        header=None,
        dtype={position: object if words else float for position, words in is_text.items()},
        keep_default_na=False,
        na_values={position: ["", "NA"] for position, words in is_text.items() if not words},
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    wide = [field for field in header.fields if field.level]
    narrow = {field.column.name: _values(cells, field) for field in header.fields if not field.level}
    if cells.shape[1] != len(header.cells) or len(narrow) + len(wide) < len(header.fields):
        raise ValueError
    frame = pd.DataFrame({ROW: lines_read + 1 + np.arange(len(cells)), **narrow})
    if wide:
        ages = [int(str(field.level).rstrip("+")) for field in wide]
        spread = {"age": np.tile(ages, len(frame)).astype(float)}
        spread[layout.value.name] = np.column_stack([_values(cells, field) for field in wide]).ravel()
        frame = frame.take(np.arange(len(frame)).repeat(len(wide))).reset_index(drop=True).assign(**spread)
    return frame.assign(
        **{column.name: _absent(column, len(frame)) for column in layout.columns if column.name not in frame}
    )


def _absent(column: Column, length: int) -> pd.Categorical | float:
    return pd.Categorical.from_codes(np.full(length, -1), categories=[]) if column.kind == "name" else np.nan


def _values(cells: pd.DataFrame, field: Field) -> pd.Categorical | np.ndarray:
    column = field.column
    if field.position not in cells:
        raise ValueError
    values = cells[field.position]
    if values.dtype == object:
        codes, texts = pd.factorize(values.fillna(""))
        if column.kind == "age":
            values = np.array([float(age.rstrip("+")) for age in texts])[codes]
        else:
            names = pd.Series([as_text(trimmed(name)) for name in texts])
            if any(name.startswith("#") or (is_missing(name) and not column.gaps) for name in names):
                raise ValueError
            by_text, distinct = pd.factorize(names.mask(names.map(is_missing)))
            return pd.Categorical.from_codes(by_text[codes], categories=distinct)
    numbers = np.asarray(values, dtype=float)
    given = numbers[~np.isnan(numbers)] if column.gaps else numbers
    allowed = (column.at_least <= given) & (given <= column.at_most) & ((given > 0) | (not column.positive))
    if not allowed.all() or (column.kind != "number" and (given % 1).any()):
        raise ValueError
    return numbers * column.units[field.unit] if field.unit else numbers
