"""Write docs/scenario-keys.md from the schema: `python -m tools.scenario_reference`."""

import inspect
import json
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from herring_common.tables import Kind, Table
from herring_common.values import ByAge, ByStock
from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.imported_keys import ImportedModel
from mse.performance.keys import Judging
from mse.procedures.procedure import Procedure
from mse.scenario.schema import Standing, TopLevel
from operating_models.model import OperatingModel, TypedModel

PAGE = Path(__file__).resolve().parents[1] / "docs" / "scenario-keys.md"
INTRODUCTION = """# Scenario keys

Every key of [a scenario file](scenarios.md). [The operating model](model.md) gives the equations.
"By stock" means one value for all stocks, or a table such as `{ north = 0.3, south = 0.4 }`.
This page is made from the schema by `python -m tools.scenario_reference`.
"""
BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
UNIONS = (typing.Union, types.UnionType)
PLAIN = {int: "whole number", float: "number", str: "text", bool: "true or false"}


def reference() -> str:
    seen: dict[type[Table], str] = {}
    blocks = [
        "## The top of the file",
        _keys(TopLevel, Table),
        "## `[operating_models.NAME]`",
        "A model is typed in, fitted to data, or taken from an accepted assessment. "
        "`extends` names another model to start from.",
        _keys(Standing, Table),
        "### A typed model",
        *_with_tables(TypedModel, OperatingModel, "", seen),
        "### A fitted model",
        _about(FittedModel),
        *_with_tables(FittedModel, OperatingModel, "", seen),
        "### A model from an accepted assessment",
        _about(ImportedModel),
        *_with_tables(ImportedModel, OperatingModel, "", seen),
        *_tables_in(OperatingModel, Table, "", seen),
        "## `[procedures.NAME]`",
        "`extends` names another procedure to start from.",
        *_with_tables(Procedure, Table, "", seen),
        "## `[metrics]` and `[objectives.NAME]`",
        *_tables_in(Judging, Table, "", seen),
    ]
    return "\n\n".join([INTRODUCTION.strip(), *filter(None, blocks)]) + "\n"


def _with_tables(table: type[Table], base: type[Table], prefix: str, seen: dict[type[Table], str]) -> Iterator[str]:
    yield _keys(table, base)
    yield from _tables_in(table, base, prefix, seen)


def _tables_in(table: type[Table], base: type[Table], prefix: str, seen: dict[type[Table], str]) -> Iterator[str]:
    for key, field in _own_fields(table, base).items():
        for inner in _parts(field):
            if isinstance(inner, type) and issubclass(inner, Table) and inner not in seen:
                seen[inner] = path = prefix + key
                yield f"{'####' if prefix else '###'} `{path}`"
                yield _about(inner)
                yield from _with_tables(inner, Kind, f"{path}.", seen)
                for name, kind in sorted(getattr(inner, "kinds", {}).items()):
                    yield f'#### `{path}.kind = "{name}"`'
                    yield _about(kind)
                    yield from _with_tables(kind, inner, f"{path}.", seen)


def _own_fields(table: type[Table], base: type[Table]) -> dict[str, FieldInfo]:
    table.model_rebuild()
    inherited = {key: field.description for key, field in base.model_fields.items()}
    fields = table.model_fields.items()
    return {
        field.alias or key: field
        for key, field in fields
        if key != "kind" and inherited.get(key, 0) != field.description
    }


def _about(table: type[Table]) -> str:
    return inspect.cleandoc(table.__doc__ or "")


def _keys(table: type[Table], base: type[Table]) -> str:
    rows = []
    for key, field in _own_fields(table, base).items():
        is_table = any(isinstance(part, type) and issubclass(part, Table) for part in _parts(field))
        if not field.description and not is_table:
            raise ValueError(f"{table.__name__}.{key} has no docstring")
        meaning = " ".join((field.description or "See below.").split()).replace("|", "\\|")
        rows.append(f"| `{key}` | {'table' if is_table else _value(field)} | {_default(field)} | {meaning} |")
    return "\n".join(["| key | value | default | meaning |", "|---|---|---|---|", *rows]) if rows else ""


def _parts(field: FieldInfo) -> list[Any]:
    """The types and constraints that make up a key's annotation, outermost first."""
    parts, waiting = [], [field.annotation, *field.metadata]
    while waiting:
        parts.append(part := waiting.pop(0))
        waiting += part.metadata if isinstance(part, FieldInfo) else typing.get_args(part)
    return parts


def _value(field: FieldInfo) -> str:
    parts = _parts(field)
    origins = [typing.get_origin(part) for part in parts]
    holder = "list" if list in origins else "table" if dict in origins else ""
    for part in parts:
        if isinstance(part, ByStock):
            words = ["list by age" if isinstance(part, ByAge) else holder, "by stock", part.bounds()]
            return ", ".join(filter(None, words))
    choices = [
        json.dumps(c) for part in parts if typing.get_origin(part) is typing.Literal for c in typing.get_args(part)
    ]
    alone = [one for part in parts if typing.get_origin(part) in UNIONS for one in typing.get_args(part)]
    plain = [words for kind, words in PLAIN.items() if any(part is kind for part in (alone if holder else parts))]
    bounds = [f"{words} {getattr(part, key):,g}" for part in parts for key, words in BOUNDS.items() if _has(part, key)]
    return ", ".join(filter(None, [" or ".join(filter(None, [*choices, *plain, holder])), " and ".join(bounds)]))


def _has(part: object, bound: str) -> bool:
    return isinstance(getattr(part, bound, None), int | float)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if value is None or isinstance(value, dict) or value == [] else f"`{json.dumps(value)}`"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
