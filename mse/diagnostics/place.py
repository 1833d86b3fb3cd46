"""Where a table of keys stands, and the tables within one."""

from collections.abc import Iterator
from dataclasses import dataclass

from herring_common.tables import FORMAT, Table
from mse.inputs.data import Data
from mse.procedures.procedure import Procedure
from operating_models.model import OperatingModel


@dataclass(frozen=True, kw_only=True)
class Place:
    """All that decides whether a key does anything."""

    data: tuple[Data, ...]  # that the table meets: the real ones, or what each model has shown by its first TAC
    years: int = 0  # projected; 0 where only real data are assessed
    format: int = FORMAT
    model: OperatingModel | None = None
    procedure: Procedure | None = None  # with neither this nor a model, the table is that of `mse assess`
    read: frozenset[str] = frozenset()  # the inputs that some procedure reads
    deciding_models: int = 0

    @property
    def one_stock(self) -> bool:
        return all(len(data.stocks) == 1 for data in self.data)

    def given(self, table: Table) -> set[str]:
        """The keys that the user wrote."""
        defaults = table.format_1_defaults if self.format == 1 else {}
        return {key for key in table.model_fields_set if key not in defaults or getattr(table, key) != defaults[key]}


def inner_tables(table: Table, key: str) -> Iterator[tuple[str, Table]]:
    """Those under `key`, each with its dotted path."""
    value = getattr(table, key, None)
    if isinstance(value, Table):
        yield key, value
    elif isinstance(value, dict):
        yield from ((f"{key}.{name}", each) for name, each in value.items() if isinstance(each, Table))
    elif isinstance(value, list):
        yield from ((f"{key}[{at}]", each) for at, each in enumerate(value) if isinstance(each, Table))
