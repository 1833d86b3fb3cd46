"""A rule in fishing mortality, as ICES states its advice, and the year's catch at a given F."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats
from herring_common.seasons import in_turn
from herring_common.values import ByStock, PositivePerStock
from mse.assessments.outlook import Outlook
from mse.assessments.survey.spawners import mean_where, most_recent, ratio
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.rules import Rule, Tonnes
from mse.procedures.status import Status

RECENT_YEARS = 5
ROUNDS = 40  # a fixed number, so that no replicate depends on another


class FishingMortality(Rule):
    """The catch at a mean F over `ages` of `f` × min(1, forecast / `trigger_t`). It needs `catch-at-age`, `perfect`
    or `noisy`."""

    kind: Literal["fishing-mortality"] = "fishing-mortality"
    needs_outlook: ClassVar[bool] = True

    f: Annotated[Floats, ByStock(at_least=0, at_most=5)]
    """The mean F aimed at: that of all the fleets together, as mature fish feel it."""
    ages: Annotated[list[int], Field(min_length=2, max_length=2)]
    """The ages that F is averaged over, unweighted: [first, last]."""
    trigger_t: PositivePerStock | None = None
    """Under this biomass F falls in a straight line to 0. Left out: F is constant."""

    def aimed_f(self, biomass_t: Floats) -> Floats:
        return self.f * (
            np.ones_like(biomass_t) if self.trigger_t is None else np.minimum(biomass_t / self.trigger_t, 1)
        )

    def __call__(self, status: Status) -> Tonnes:
        if status.outlook_per_tonne is None:  # as when there were no years to fit
            return np.full_like(status.forecast_t, np.nan)
        averaged = (self.ages[0] <= status.data.ages) & (status.data.ages <= self.ages[1])
        with np.errstate(all="ignore"):  # a failed fit may hold anything, and NaN counts as a failure
            share = catch_t(status.outlook_per_tonne, status.data, self.aimed_f(status.forecast_t), averaged)
        return np.where(np.isfinite(share), share, np.nan) * status.forecast_t

    def check(self, data: Data, units: list[int]) -> None:
        if not (set(self.ages) <= set(data.ages.tolist()) and self.ages[0] <= self.ages[1]):
            held = f"ages {data.ages[0]} to {data.ages[-1]}" if len(data.ages) else "no ages"
            raise MseError(
                f"{data.source}: the rule `{self.kind}` averages F over the ages {self.ages}, but the data have "
                f"{held}. Give its `ages` as [first, last] within those."
            )


def catch_t(outlook: Outlook, data: Data, mean_f: Floats, averaged: np.ndarray) -> Floats:
    """The catch [replicate, stock] when the fleets take their shares of it, and their F at age has this mean."""
    shares = _recent_shares(data) if outlook.catch_shares is None else outlook.catch_shares
    mean_selectivity = outlook.selectivity[..., averaged].mean(axis=-1)
    effort = shares
    for _ in range(ROUNDS if len(data.fleets) > 1 else 1):
        fishing = effort * (mean_f / (effort * mean_selectivity).sum(axis=-1))[..., None]
        exposed_t = _catch_per_f_t(outlook, data, fishing)
        effort = ratio(shares, exposed_t, 0.0)
    return np.where(outlook.numbers_millions.sum(axis=-1) == 0, 0.0, (fishing * exposed_t).sum(axis=-1))


def _catch_per_f_t(outlook: Outlook, data: Data, fishing: Floats) -> Floats:
    """Baranov's equation, season by season: C / F = Σ w s N (1 − exp(−Z)) / Z. Both are [replicate, stock, fleet]."""
    seasons, exposed_t = data.seasons, np.zeros_like(fishing)
    for share, are_mature in ((outlook.maturity, True), (1 - outlook.maturity, False)):
        numbers, time = outlook.numbers_millions * share, 0.0
        for together in in_turn(seasons):
            if fleets := [at for at in together if are_mature or data.fleets[at].catches == "all"]:
                (start, end), selectivity = seasons[fleets[0]], outlook.selectivity[:, :, fleets]
                numbers = numbers * np.exp(-outlook.natural_mortality * (start - time))
                z = outlook.natural_mortality * (end - start) + (fishing[:, :, fleets, None] * selectivity).sum(axis=2)
                mean_t = outlook.catch_weight_g * numbers * ratio(-np.expm1(-z), z, 1.0)
                exposed_t[:, :, fleets] += (selectivity * mean_t[:, :, None]).sum(axis=-1)
                numbers, time = numbers * np.exp(-z), end
    return exposed_t


def _recent_shares(data: Data) -> Floats:
    """Each fleet's mean share of the catch in the last years that were fished; equal shares if none was."""
    total_t = data.catch_t.sum(axis=-1, keepdims=True)
    recent = most_recent(total_t[..., 0] > 0, RECENT_YEARS)[..., None]
    return np.nan_to_num(mean_where(ratio(data.catch_t, total_t), recent, axis=2), nan=1 / len(data.fleets))
