"""`extends` and `each`: from the tables as written to one full table for each model or procedure."""

import copy
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from herring_common.overlay import Overlay
from herring_common.tables import KeyProblem, suggest
from herring_common.units import MASS_UNITS, restate
from mse.errors import KeyPath, dotted

MAX_CELLS = 1_000
# Several ways to say one thing. A table that extends another and gives one of them drops the others.
UNIT_SUFFIXES = (*(f"_{name}" for name in MASS_UNITS), "_b0")


@dataclass(frozen=True, kw_only=True)
class Cell:
    """One model or procedure, on its own or from a grid."""

    name: str
    table: str  # the name of the table in the file
    keys: dict[str, Any]
    factors: dict[str, float | str]  # its place in the grid, by dotted key


def expand(tables: dict[str, dict[str, Any]]) -> list[Cell]:
    full = _extended(tables)
    axes = {name: dict(_axes(keys, (), name)) for name, keys in full.items()}
    count = 0
    for name, table_axes in axes.items():
        count += math.prod(len(values) for values in table_axes.values())
        if count > MAX_CELLS:
            raise KeyProblem(f"this makes {count:,} in all, over the limit of {MAX_CELLS:,}. Try fewer values.", name)
    cells = [cell for name in full for cell in _cells(name, full[name], axes[name])]
    uses = Counter(cell.name for cell in cells)
    for cell in cells:
        if uses[cell.name] > 1:
            raise KeyProblem(f'the name "{cell.name}" comes up twice. Remove the repeated value.', cell.table)
    return cells


def _extended(tables: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    full: dict[str, dict[str, Any]] = {}
    for name in tables:
        chain = [name]
        while chain[-1] not in full and (parent := tables[chain[-1]].get("extends")) is not None:
            if not isinstance(parent, str) or parent not in tables:
                others = [other for other in tables if other != chain[-1]]
                raise KeyProblem(f'there is no "{parent}". {suggest(parent, others)}', chain[-1], "extends")
            if parent in chain:
                circle = " → ".join([*chain[chain.index(parent) :][:10], parent])
                raise KeyProblem(f"this is a cycle: {circle}. Remove one link.", chain[-1], "extends")
            chain.append(parent)
        for link in reversed(chain):
            if link not in full:
                own = {key: value for key, value in tables[link].items() if key != "extends"}
                full[link] = merge(full.get(tables[link].get("extends", ""), {}), own)
    return {name: full[name] for name in tables}


def merge(parent: Any, child: Any) -> Any:
    """Key by key. A new kind replaces its table, and so does a grid."""
    if not isinstance(parent, dict | list | int | float) or not isinstance(child, dict) or "each" in child:
        return child
    if not isinstance(parent, dict) or isinstance(parent, Overlay):
        overlay = Overlay({**parent, **child} if isinstance(parent, Overlay) else child)
        overlay.inherited = parent.inherited if isinstance(parent, Overlay) else parent
        return overlay
    if isinstance(parent.get("each"), list):
        return child if "kind" in child else {"each": [merge(option, child) for option in parent["each"]]}
    if "kind" in child and child["kind"] != parent.get("kind"):
        return child
    parent = dict(parent)
    for key in child:
        restate(parent, key)
    restated = {key.removesuffix(unit) for key in child for unit in UNIT_SUFFIXES if key.endswith(unit)}
    dropped = {stem + unit for stem in restated for unit in UNIT_SUFFIXES} - child.keys()
    kept = {key: value for key, value in parent.items() if key not in dropped}
    return kept | {key: merge(parent.get(key), value) for key, value in child.items()}


def _axes(value: Any, path: KeyPath, table: str) -> Iterator[tuple[KeyPath, list[Any]]]:
    if isinstance(value, dict) and "each" in value and path:
        options = value["each"]
        if len(value) > 1 or not isinstance(options, list) or not options:
            raise KeyProblem("a grid is { each = [...] }, with at least one value and no other key.", table, *path)
        if any(True for _ in _axes(options, path, table)):
            raise KeyProblem("one grid cannot lie inside another. Use `extends` for the inner one.", table, *path)
        yield path, options
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _axes(item, (*path, key), table)


def _cells(table: str, keys: dict[str, Any], axes: dict[KeyPath, list[Any]]) -> Iterator[Cell]:
    labels = {path: _labels(options) for path, options in axes.items()}
    for choice in itertools.product(*(range(len(options)) for options in axes.values())):
        cell_keys, levels = copy.deepcopy(keys), {}
        for (path, options), position in zip(axes.items(), choice, strict=True):
            holder: Any = cell_keys
            for part in path[:-1]:
                holder = holder[part]
            holder[path[-1]], levels[path] = copy.deepcopy(options[position]), labels[path][position]
        place = ", ".join(f"{dotted(path).removeprefix('rule.')}={level}" for path, level in levels.items())
        factors = {dotted(path): level for path, level in levels.items()}
        yield Cell(name=f"{table} ({place})" if axes else table, table=table, keys=cell_keys, factors=factors)


def _labels(options: list[Any]) -> list[float | str]:
    """Numbers and words stand for themselves, and tables for their kinds; anything else is numbered."""
    if all(isinstance(option, str | int | float) for option in options):
        return [str(option).lower() if isinstance(option, bool) else option for option in options]
    kinds: list[Any] = [option.get("kind") if isinstance(option, dict) else None for option in options]
    if all(isinstance(kind, str) for kind in kinds) and len(set(kinds)) == len(kinds):
        return kinds
    return [f"#{position + 1}" for position in range(len(options))]
