"""Year classes that are drawn among those which came from a like spawning biomass."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from herring_common.arrays import Floats, Integers
from herring_common.tables import KeyProblem, context_of, suggest
from herring_common.values import ByStock

MAX_CUTS = 20


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """[pair, stock]. A stock with fewer pairs than another ends in NaN."""

    spawners_t: Floats
    recruits_millions: Floats
    notes: tuple[str, ...] = field(default=(), compare=False)  # on how the table was read

    def check_strata(self, cuts_t: Floats) -> None:
        for spawners_t, own_cuts_t in zip(self.spawners_t.T, cuts_t, strict=True):
            for low_t, high_t in pairwise([0.0, *own_cuts_t[np.isfinite(own_cuts_t)], np.inf]):
                if not ((low_t <= spawners_t) & (spawners_t < high_t)).any():
                    span = f"from {low_t:,.0f} to {high_t:,.0f} t" if high_t < np.inf else f"of {low_t:,.0f} t or more"
                    raise KeyProblem(f"no pair has spawners {span}. Remove a cut, or check the units.", "strata_t")


def _already_read(value: Any) -> Pairs:
    """Whoever reads the scenario puts the table in place of its path."""
    if not isinstance(value, Pairs):
        raise KeyProblem('give the path of a table, in quotes: "pairs.csv".')
    return value


def _read_cuts(value: Any, info: ValidationInfo) -> Floats:
    """[stock, cut]. A stock with fewer cuts than another ends in infinity."""
    stocks = context_of(info).stocks
    if not isinstance(value, dict):
        return np.array([_rising(value)] * len(stocks))
    for name in value.keys() - set(stocks):
        raise KeyProblem(f"unknown stock. {suggest(name, stocks)}", name)
    if missing := [stock for stock in stocks if stock not in value]:
        raise KeyProblem(f"no value for {', '.join(missing)}. Give one for every stock; [] is one stratum.")
    cuts_t = [_rising(value[stock], stock) for stock in stocks]
    return np.array([own + [np.inf] * (max(map(len, cuts_t)) - len(own)) for own in cuts_t])


def _rising(cuts: Any, *path: str) -> list[float]:
    if not isinstance(cuts, list) or len(cuts) > MAX_CUTS:
        raise KeyProblem(f"give a list of at most {MAX_CUTS} spawning biomasses, such as [30_000, 70_000].", *path)
    cuts_t = [ByStock(above=0).number(cut, *path, at) for at, cut in enumerate(cuts)]
    if any(low >= high for low, high in pairwise(cuts_t)):
        raise KeyProblem("the cuts do not rise. Give them from the lowest to the highest.", *path)
    return cuts_t


GivenPairs = Annotated[Pairs, PlainValidator(_already_read)]
Cuts = Annotated[Floats, PlainValidator(_read_cuts)]


def stratum_of(spawners_t: Floats, cuts_t: Floats) -> Integers:
    """A biomass at a cut is in the stratum above it."""
    return (spawners_t[..., None] >= cuts_t).sum(axis=-1)


def draw_by_stratum(pool: Floats, parents_t: Floats, cuts_t: Floats, chances: Floats) -> Floats:
    """[stratum, year, replicate, stock]: what each year would draw from `pool` [past year, replicate or 1, stock]."""
    strata, drawn = np.where(np.isnan(parents_t), np.inf, stratum_of(parents_t, cuts_t)), []
    for stratum in range(cuts_t.shape[-1] + 1):
        distance = np.abs(strata - stratum + 0.25)  # of two that are equally near, the lower
        outside = distance > distance.min(axis=0)
        members_first = np.take_along_axis(pool, np.argsort(outside, axis=0, kind="stable"), axis=0)
        drawn.append(np.take_along_axis(members_first, (chances * (~outside).sum(axis=0)).astype(np.int64), axis=0))
    return np.array(drawn)
