"""The keys that say how to read a user's files."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from herring_common.tables import FORMAT, KeyProblem, Table, context_of, suggest
from herring_common.values import ByStock, Year
from mse.inputs.columns import Layout
from mse.inputs.layouts import LAYOUTS


def _heading(value: Any) -> str | dict[str, str]:
    headings = value.values() if isinstance(value, dict) else [value]
    if not headings or not all(type(heading) in (str, int) for heading in headings):
        raise KeyProblem('give a heading in quotes, or a table of them: { dive = "Dive", surface = "Surface" }.')
    return {name: str(heading) for name, heading in value.items()} if isinstance(value, dict) else str(value)


def _shares_by_age(value: Any) -> list[float] | dict[str, list[float]] | None:
    def shares(values: Any, *path: str) -> list[float]:
        if not isinstance(values, list) or not values:
            raise KeyProblem("give a list with a share for each age, or a table of such lists by stock.", *path)
        return [ByStock(at_least=0, at_most=1).number(share, *path, at) for at, share in enumerate(values)]

    if isinstance(value, dict) and value:
        return {stock: shares(values, stock) for stock, values in value.items()}
    return None if value is None else shares(value)


class TableReading(Table):
    """How to read one table from a file with its own names."""

    file: str | None = None
    """The file or sheet that holds the table, if it is not named after it."""
    columns: dict[str, Annotated[str | dict[str, str], PlainValidator(_heading)]] = Field(default={})
    """The file's heading for each column, under a name that gives its unit: `{ index_kt = "Spawn" }`. For surveys,
    fleets or ages side by side, a table of headings: `{ index_kt = { dive = "Dive", surface = "Surface" } }`."""
    unit: str | None = None
    """The unit of values whose heading states none, as when ages are columns: "kg"."""
    zero_is_missing: bool = False
    """A value of 0 means "not surveyed" or "not measured"."""

    def check(self, layout: Layout, *path: str) -> None:
        known = layout.headings()
        for name, heading in self.columns.items():
            if name not in known:
                raise KeyProblem(f"unknown column. {suggest(name, known)}", *path, "columns", name)
            if isinstance(heading, dict) and (not layout.across or known[name][0] is not layout.value):
                raise KeyProblem("this column cannot be spread over several. Give one heading.", *path, "columns", name)
        if self.unit is not None and self.unit not in layout.value.units:
            raise KeyProblem(f"unknown unit. {suggest(self.unit, layout.value.units)}", *path, "unit")
        if self.zero_is_missing and not layout.value.gaps:
            raise KeyProblem("this table can have no missing values. Remove the key.", *path, "zero_is_missing")


class Reading(Table):
    """How to read the data: what to add, cut or replace, and the names and units of files that have their own."""

    add: Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = Field(
        default=[]
    )
    """Further tables: a folder, a workbook or a CSV file, or a list of them. Each replaces the table of its name.
    "bc-herring/tags" is the published tags."""
    last_year: Year | None = None
    """Later rows are left out."""
    maturity: Annotated[list[float] | dict[str, list[float]] | None, PlainValidator(_shares_by_age)] = None
    """The share mature at each age, or a table of such lists by stock, in place of the data's."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of files that do not show theirs, where 1,234 could be read in two ways."""
    encoding: str | None = None
    """The code page of files that are not in Unicode, such as "cp1250"."""
    tables: dict[str, TableReading] = Field(default={})
    """By table, such as `index`: its file, headings and unit."""
    _format: int = PrivateAttr(FORMAT)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "year".encode(encoding or "ascii")
        except (LookupError, ValueError):
            raise KeyProblem('unknown encoding. Give a code page, such as "cp1252" or "shift_jis".') from None
        return encoding

    @model_validator(mode="after")
    def _known_tables(self) -> Self:
        for name, table in self.tables.items():
            if name not in LAYOUTS:
                raise KeyProblem(f"unknown table. {suggest(name, LAYOUTS)}", "tables", name)
            table.check(LAYOUTS[name], "tables", name)
        return self

    @model_validator(mode="after")
    def _keep_format(self, info: ValidationInfo) -> Self:
        self._format = context_of(info).format
        return self

    @property
    def format(self) -> int:
        """That of the scenario in which these keys stand."""
        return self._format

    def of(self, table: str) -> TableReading:
        return self.tables.get(table) or TableReading()
