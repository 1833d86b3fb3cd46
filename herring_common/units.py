"""Units of mass. All is worked in tonnes, but a key may be written, and a result shown, in another unit."""

from collections.abc import Container, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any, Literal

from herring_common.overlay import Overlay

TONNES_PER_SHORT_TON = 0.90718474
UnitName = Literal["t", "kt", "short_tons"]


@dataclass(frozen=True)
class MassUnit:
    name: UnitName  # ends the name of a key or a column
    tonnes: float

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    def of(self, tonnes: Any) -> Any:
        return tonnes / self.tonnes


TONNE = MassUnit("t", 1.0)
MASS_UNITS = {unit.name: unit for unit in (TONNE, MassUnit("kt", 1e3), MassUnit("short_tons", TONNES_PER_SHORT_TON))}


def spellings(key: object) -> dict[str, MassUnit]:
    """The key in each unit, tonnes first; none if it is no mass."""
    for name in MASS_UNITS:
        if isinstance(key, str) and key.endswith(f"_{name}"):
            return {key.removesuffix(name) + unit.name: unit for unit in MASS_UNITS.values()}
    return {}


def known_as(key: str, known: Container[str]) -> str:
    """The key in tonnes that `key` stands for, if that is the one which is known; otherwise `key`."""
    in_tonnes = next(iter(spellings(key)), key)
    return in_tonnes if key not in known and in_tonnes in known else key


def converted(value: Any, key: str, wanted: str) -> Any:
    """The value of `key` as the value of `wanted`: one number, or all those in its lists and tables."""
    if isinstance(value, list):
        return [converted(item, key, wanted) for item in value]
    if isinstance(value, Overlay):
        overlay = Overlay(converted(dict(value), key, wanted))
        overlay.inherited = converted(value.inherited, key, wanted)
        return overlay
    if isinstance(value, Mapping):
        return {name: converted(item, key, wanted) for name, item in value.items()}
    units, is_number = spellings(key), isinstance(value, int | float) and not isinstance(value, bool)
    return value * units[key].tonnes / units[wanted].tonnes if is_number and abs(value) < 1e300 else value


def restate(table: MutableMapping[str, Any], key: object) -> None:
    """If the table has `key` in another unit only, put that in the unit of `key`, ready to be changed."""
    for other in spellings(key):
        if isinstance(key, str) and other in table and key not in table:
            table[key] = converted(table.pop(other), other, key)
