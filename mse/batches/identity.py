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

from mse.conditioning.settings import FittedModel
from mse.inputs.data import Data
from mse.scenario.schema import Scenario
from mse.user_code import UserCode
from mse.version import __version__

KEY_LENGTH = 24
# Two installs from a repository can share a version number, so the code that makes the numbers counts too.
NUMERICAL_CODE = (
    "herring_common/**/*.py",
    "operating_models/**/*.py",
    "mse/assessments/**/*.py",
    "mse/conditioning/fit.py",
    "mse/conditioning/fit.py",
    "mse/conditioning/programme.py",
    "mse/procedures/**/*.py",
    "mse/simulation/arrays.py",
    "mse/simulation/loop.py",
    "mse/simulation/monitoring.py",
    "mse/simulation/references.py",
    "mse/simulation/setting.py",
)
LABELS: dict[type, tuple[str, ...]] = {Data: ("source", "notes", "caveats"), FittedModel: ("data", "reading")}


@dataclass(frozen=True, kw_only=True)
class Keys:
    """The key of each model, fit and procedure, by name. A typed model has no fit."""

    models: Mapping[str, str]
    procedures: Mapping[str, str]
    fits: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> "Keys":
        shared = (code_key(), scenario.stocks, scenario.first_year, scenario.years, scenario.seed)
        entries = scenario.operating_models
        data_keys = {place: digest(data) for place, data in {id(e.data): e.data for e in entries.values()}.items()}
        return cls(
            models={name: digest(shared, entry.model, data_keys[id(entry.data)]) for name, entry in entries.items()},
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
    root = Path(__file__).resolve().parents[2]
    files = sorted((path for pattern in NUMERICAL_CODE for path in root.glob(pattern)), key=Path.as_posix)
    return digest(__version__, [path.read_text(encoding="utf-8") for path in files])


def digest(*values: object) -> str:
    hashed = hashlib.sha256()
    for leaf in _leaves(values):
        content = leaf if isinstance(leaf, bytes) else ascii(leaf).encode()
        hashed.update(b"%d:%b" % (len(content), content))
    return hashed.hexdigest()[:KEY_LENGTH]


def has_user_code(value: object) -> bool:
    return any(isinstance(leaf, str) and leaf == UserCode.__name__ for leaf in _leaves(value))


def _leaves(value: Any) -> Iterator[object]:
    """All that a value holds, as plain values that are the same in any process."""
    if isinstance(value, UserCode):
        yield from (UserCode.__name__, value.name, value.source.splitlines())
    elif isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        names = sorted(set(_field_names(value)) - set(LABELS.get(type(value), ())))
        extra = getattr(value, "model_extra", None) or {}
        yield from _leaves(({name: getattr(value, name) for name in names}, dict(sorted(extra.items()))))
    elif isinstance(value, pd.DataFrame):
        yield from _leaves({column: list(map(str, value[column])) for column in value})
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        # NaN has a sign, which differs between processors.
        yield from (value.shape, np.where(np.isnan(value), np.nan, value).astype("<f8").tobytes())
    elif isinstance(value, np.ndarray | np.generic):
        yield from _leaves(value.tolist())
    elif isinstance(value, Mapping | list | tuple):
        yield (len(value),)
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _leaves(item)
    elif isinstance(value, set | frozenset):
        yield from _leaves(sorted(value))
    elif value is None or isinstance(value, str | bytes | int | float | range | datetime.date | datetime.time):
        yield value
    else:
        raise TypeError(f"A {type(value).__name__} has no form that is known to be the same in every process.")


def _field_names(value: Any) -> list[str]:
    if isinstance(value, BaseModel):
        return list(type(value).model_fields)
    return [spec.name for spec in dataclasses.fields(value)]
