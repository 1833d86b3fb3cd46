"""Keys that change whenever the numbers could, so that old pieces are never mixed with new ones.

Names, paths, titles, weights, metrics and objectives change no number, and are in no key.
"""

import dataclasses
import datetime
import functools
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.imported_keys import ImportedModel
from mse.inputs.data import Data
from mse.scenario.schema import ModelEntry, Scenario
from mse.simulation.prepared_model import PreparedModel
from mse.user_code import UserCode
from mse.version import __version__

KEY_LENGTH = 24
PACKAGES = ("herring_common", "operating_models", "mse")
# Every field counts in a key unless it is listed here, so one that is forgotten costs time and never a wrong number.
LABELS: dict[type, tuple[str, ...]] = {
    Data: ("source", "notes", "caveats", "format_1"),
    FittedModel: ("data", "reading"),
    ImportedModel: ("from_assessment", "data", "reading"),
    ModelEntry: ("cell", "standing"),
    PreparedModel: ("source",),
    UserCode: ("path",),
}
# These follow from the rest, by arithmetic that two processors may round differently.
DERIVED: dict[type, tuple[str, ...]] = {ModelEntry: ("fishery",)}


@dataclass(frozen=True, kw_only=True)
class Keys:
    """The key of each model, fit and procedure, by name. A typed model has no fit."""

    models: Mapping[str, str]
    procedures: Mapping[str, str]
    fits: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> "Keys":
        """A model's key is of all that a worker is given, but for the fit."""
        shared, known = (code_key(), scenario.format), dict[int, str]()
        models = {name: PreparedModel.of(scenario, name) for name in scenario.operating_models}
        return cls(
            models={name: digest(shared, prepared, known=known) for name, prepared in models.items()},
            procedures={name: digest(entry.procedure) for name, entry in scenario.procedures.items()},
        )

    def run(self, model: str, procedure: str | None) -> str:
        """The key of a procedure's arrays on a model, or with None, of the model's own."""
        return self._under(model, "model" if procedure is None else self.procedures[procedure])

    def references(self, model: str) -> str:
        return self._under(model, "reference points")

    def all(self) -> set[str]:
        runs = {self.run(model, procedure) for model in self.models for procedure in (None, *self.procedures)}
        return runs | {self.references(model) for model in self.models}

    def _under(self, model: str, what: str) -> str:
        text = f"{self.models[model]}/{self.fits.get(model, '')}/{what}"
        return hashlib.sha256(text.encode()).hexdigest()[:KEY_LENGTH]


@functools.cache
def code_key() -> str:
    """Two installs from a repository can share a version number, so all the source counts too."""
    return digest(__version__, source_texts(Path(__file__).resolve().parents[2]))


def source_texts(root: Path) -> dict[str, str]:
    files = (path for package in PACKAGES for ending in ("py", "R") for path in root.glob(f"{package}/**/*.{ending}"))
    return dict(sorted((path.relative_to(root).as_posix(), path.read_text(encoding="utf-8")) for path in files))


def digest(*values: object, known: dict[int, str] | None = None) -> str:
    """`known` keeps the digests of data by their `id`, since a grid of models shares them."""
    hashed = hashlib.sha256()
    for leaf in _leaves(values, {} if known is None else known):
        content = leaf if isinstance(leaf, bytes) else ascii(leaf).encode()
        hashed.update(b"%d:%b" % (len(content), content))
    return hashed.hexdigest()[:KEY_LENGTH]


def has_user_code(value: object) -> bool:
    return any(isinstance(leaf, str) and leaf == UserCode.__name__ for leaf in _leaves(value, {}))


def labels_of(value: object) -> set[str]:
    """Those listed, and the fields of a dataclass that do not count when two are compared."""
    specs = dataclasses.fields(value) if dataclasses.is_dataclass(value) and not isinstance(value, type) else ()
    listed = {name for kind in type(value).__mro__ for name in LABELS.get(kind, ())}
    return listed | {spec.name for spec in specs if not spec.compare}


def _leaves(value: Any, known: dict[int, str]) -> Iterator[object]:
    """All that a value holds, as plain values that are the same in any process."""
    if isinstance(value, Data):
        if id(value) not in known:
            known[id(value)] = digest(_contents(value))
        yield known[id(value)]
    elif isinstance(value, UserCode):
        yield from (UserCode.__name__, value.name, value.source.splitlines())
    elif isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        yield from _leaves(_contents(value), known)
    elif isinstance(value, pd.DataFrame):
        yield from _leaves({column: list(map(str, value[column])) for column in value}, known)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        # NaN has a sign, which differs between processors.
        yield from (value.shape, np.where(np.isnan(value), np.nan, value).astype("<f8").tobytes())
    elif isinstance(value, np.ndarray | np.generic):
        yield from _leaves(value.tolist(), known)
    elif isinstance(value, Mapping | list | tuple):
        yield (len(value),)
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _leaves(item, known)
    elif isinstance(value, set | frozenset):
        yield from _leaves(sorted(value), known)
    elif value is None or isinstance(value, str | bytes | int | float | range | datetime.date | datetime.time):
        yield value
    else:
        raise TypeError(f"A {type(value).__name__} has no form that is known to be the same in every process.")


def _contents(value: Any) -> list[object]:
    """Of a table, which keys were given counts too: one that is left out may be estimated."""
    if isinstance(value, BaseModel):
        fields, given = dict(value) | (value.__pydantic_private__ or {}), value.model_fields_set
    else:
        fields, given = {spec.name: getattr(value, spec.name) for spec in dataclasses.fields(value)}, set()
    counted = fields.keys() - labels_of(value) - set(DERIVED.get(type(value), ()))
    return [(name, name in given, fields[name]) for name in sorted(counted)]
