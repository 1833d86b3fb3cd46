"""Harvest rules: from a forecast to a TAC."""

from abc import abstractmethod
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Kind
from herring_common.units import TONNES_PER_SHORT_TON, spellings
from herring_common.values import ByStock, PerStock, SharePerStock, default
from mse.inputs.data import Data
from mse.procedures.status import Status

Tonnes = Floats
ShareOfB0 = Annotated[Floats, ByStock(at_least=0, at_most=10)]


class Rule(Kind):
    """How the forecast becomes a TAC. The limits act in the order in which they are listed here."""

    needs: ClassVar[frozenset[str]] = frozenset()  # tables
    needs_forecast: ClassVar[bool] = True
    needs_outlook: ClassVar[bool] = False
    reads_all_data: ClassVar[bool] = False
    ignores_assessment: ClassVar[bool] = False  # so it applies every year, and when the assessment fails

    basis: Literal["forecast", "last-year"] = "forecast"
    """The biomass that the rule acts on. "last-year" is last year's estimated spawning biomass plus its catch."""
    reopen_after_years: Annotated[int, Field(ge=1, le=100)] = 1
    """After a closure, open only when this many forecasts in a row would each have opened the fishery. A last year
    with no TAC on record and no catch is a closure."""
    max_increase: PerStock | None = None
    """The TAC rises by at most this share of last year's. It does not hold back a reopening."""
    max_decrease: SharePerStock | None = None
    """The TAC falls by at most this share of last year's. It does not prevent a closure."""
    cap_t: PerStock | None = None
    """The highest TAC."""
    min_tac_t: PerStock | None = None
    """The smallest TAC worth opening for; under it the fishery is closed."""

    @abstractmethod
    def __call__(self, status: Status) -> Tonnes: ...

    def threshold_t(self, b0_t: Floats) -> Floats | None:
        """The biomass under which the rule closes the fishery, if that is known."""
        return np.zeros_like(b0_t)

    def needs_b0(self) -> bool:
        return any(value is not None for key, value in self if key.endswith("_b0"))

    def check(self, data: Data, units: list[int]) -> None:
        """Refuse data that this rule can never use for the stocks at these positions."""

    def _one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise KeyProblem(f"give exactly one of `{'`, `'.join(keys[:-1])}` and `{keys[-1]}`.")


class ConstantCatch(Rule):
    """The same TAC every year. It needs no assessment."""

    kind: Literal["constant-catch"] = "constant-catch"
    needs_forecast: ClassVar[bool] = False
    ignores_assessment: ClassVar[bool] = True
    catch_t: PerStock
    """The TAC."""

    def __call__(self, status: Status) -> Tonnes:
        return np.broadcast_to(self.catch_t, status.last_tac_t.shape)


class ConstantRate(Rule):
    """A fixed share of the forecast."""

    kind: Literal["constant-rate"] = "constant-rate"
    rate: SharePerStock
    """The share taken."""

    def __call__(self, status: Status) -> Tonnes:
        return self.rate * status.forecast_t


class RuleWithCutoff(Rule):
    cutoff_t: PerStock | None = None
    """The cutoff."""
    cutoff_b0: ShareOfB0 | None = None
    """In place of `cutoff_t`: the cutoff as a share of the estimated B0."""

    @model_validator(mode="after")
    def _one_cutoff(self) -> Self:
        self._one_of("cutoff_t", "cutoff_b0")
        return self

    def threshold_t(self, b0_t: Floats) -> Floats:
        return _in_tonnes(self.cutoff_t, self.cutoff_b0, b0_t)

    def _surplus_t(self, status: Status) -> Tonnes:
        return np.maximum(status.forecast_t - self.threshold_t(status.b0_t), 0.0)


class Cutoff(RuleWithCutoff):
    """Take a fixed share of the run, but never fish it below the cutoff (Schweigert 2000, section 4.2)."""

    kind: Literal["cutoff"] = "cutoff"
    rate: SharePerStock
    """The share taken when the run is well above the cutoff."""

    def __call__(self, status: Status) -> Tonnes:
        return np.minimum(self.rate * status.forecast_t, self._surplus_t(status))


class Surplus(RuleWithCutoff):
    """Take a fixed share of what lies above the cutoff."""

    kind: Literal["surplus"] = "surplus"
    rate: SharePerStock
    """The share taken of the forecast less the cutoff."""

    def __call__(self, status: Status) -> Tonnes:
        return self.rate * self._surplus_t(status)


class Tiers(Rule):
    """Closed under the first threshold. From each threshold up, its rate applies to the whole forecast."""

    kind: Literal["tiers"] = "tiers"
    rates: list[SharePerStock] = Field(min_length=1)
    """The share taken in each tier."""
    thresholds_t: list[PerStock] | None = None
    """Where each tier starts, in rising order. Each may be a table by stock."""
    thresholds_b0: list[ShareOfB0] | None = None
    """In place of `thresholds_t`: the same as shares of the estimated B0."""

    @model_validator(mode="before")
    @classmethod
    def _lists_by_stock(cls, keys: object) -> object:
        """`{ north = [1, 2] }` means the same as `[{ north = 1 }, { north = 2 }]`."""
        if not isinstance(keys, dict):
            return keys
        keys = dict(keys)
        for key in ("rates", *spellings("thresholds_t"), "thresholds_b0"):
            table = keys.get(key)
            if isinstance(table, dict) and all(isinstance(tiers, list) for tiers in table.values()):
                if len({len(tiers) for tiers in table.values()}) != 1:
                    raise KeyProblem("the stocks' lists differ in length. Give each the same tiers.", key)
                keys[key] = [dict(zip(table, tier, strict=True)) for tier in zip(*table.values(), strict=True)]
        return keys

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        self._one_of("thresholds_t", "thresholds_b0")
        key = "thresholds_b0" if self.thresholds_t is None else "thresholds_t"
        thresholds = getattr(self, key)
        if len(thresholds) != len(self.rates):
            raise KeyProblem(f"has {len(thresholds)} values for {len(self.rates)} rates. Give one for each.", key)
        if any((higher <= lower).any() for lower, higher in pairwise(thresholds)):
            raise KeyProblem("each threshold must be above the one before. Put them in rising order.", key)
        return self

    def _starts_t(self, b0_t: Floats) -> list[Floats]:
        in_tonnes = [_in_tonnes(start_t, None, b0_t) for start_t in self.thresholds_t or []]
        return in_tonnes or [share * b0_t for share in self.thresholds_b0 or []]

    def threshold_t(self, b0_t: Floats) -> Floats:
        threshold_t = np.full_like(b0_t, np.inf)
        for start_t, rate in reversed(list(zip(self._starts_t(b0_t), self.rates, strict=True))):
            threshold_t = np.where(rate > 0, start_t, threshold_t)
        return threshold_t

    def __call__(self, status: Status) -> Tonnes:
        rate = np.zeros_like(status.forecast_t)
        for start_t, tier_rate in zip(self._starts_t(status.b0_t), self.rates, strict=True):
            rate = np.where(status.forecast_t >= start_t, tier_rate, rate)
        return rate * status.forecast_t


class Kamishak(Rule):
    """The Kamishak Bay regulation, 5 AAC 27.465 (Otis 2000), whose thresholds are in short tons.

    Closed under 8,000; 10% from 8,000; 15% from 20,000 up to and including 30,000; 20% above.
    """

    kind: Literal["kamishak"] = "kamishak"

    def threshold_t(self, b0_t: Floats) -> Floats:
        return np.full_like(b0_t, 8_000 * TONNES_PER_SHORT_TON)

    def __call__(self, status: Status) -> Tonnes:
        # Rounded, so that the conversion cannot push a forecast that is on a threshold across it.
        short_tons = np.round(status.forecast_t / TONNES_PER_SHORT_TON, 8)
        tiers = [short_tons > 30_000, short_tons >= 20_000, short_tons >= 8_000]
        return np.select(tiers, [0.20, 0.15, 0.10], 0.0) * status.forecast_t


class HockeyStick(Rule):
    """Closed under the lower point. From there the rate rises in a straight line, to `rate` at the upper point."""

    kind: Literal["hockey-stick"] = "hockey-stick"
    rate: SharePerStock
    """The share taken from the upper point up."""
    lower_rate: SharePerStock = default(0)
    """The share taken at the lower point."""
    lower_b0: ShareOfB0 | None = None
    """The share of the estimated B0 under which the fishery is closed."""
    upper_b0: ShareOfB0 | None = None
    """The share of the estimated B0 at which the full rate is reached."""
    lower_t: PerStock | None = None
    """In place of `lower_b0`: the lower point in tonnes."""
    upper_t: PerStock | None = None
    """In place of `upper_b0`: the upper point in tonnes."""

    @model_validator(mode="after")
    def _upper_above_lower(self) -> Self:
        self._one_of("lower_t", "lower_b0")
        self._one_of("upper_t", "upper_b0")
        lower, upper = ("lower_b0", "upper_b0") if self.lower_t is None else ("lower_t", "upper_t")
        if getattr(self, upper) is None:
            raise KeyProblem(f"the two points are on different scales. Give `{upper}` with it.", lower)
        if (getattr(self, upper) <= getattr(self, lower)).any():
            raise KeyProblem(f"is not above `{lower}`. Raise it, or use `tiers` for a step.", upper)
        if (self.lower_rate > self.rate).any():
            raise KeyProblem("is above `rate`, so the rate would rise as the stock falls. Lower it.", "lower_rate")
        return self

    def threshold_t(self, b0_t: Floats) -> Floats:
        return _in_tonnes(self.lower_t, self.lower_b0, b0_t)

    def __call__(self, status: Status) -> Tonnes:
        lower, upper = (self.lower_b0, self.upper_b0) if self.lower_t is None else (self.lower_t, self.upper_t)
        assert lower is not None and upper is not None
        biomass = status.forecast_t / status.b0_t if self.lower_t is None else status.forecast_t
        along = (biomass - lower) / (upper - lower)
        rate = self.lower_rate + (self.rate - self.lower_rate) * np.clip(along, 0.0, 1.0)
        # Rounding must not close the fishery at a forecast that is on the lower point.
        return np.where(along < -1e-12, 0.0, rate) * status.forecast_t


def _in_tonnes(tonnes: Floats | None, share_of_b0: Floats | None, b0_t: Floats) -> Floats:
    if share_of_b0 is not None:
        return share_of_b0 * b0_t
    return np.full_like(b0_t, tonnes)
