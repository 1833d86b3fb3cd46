"""The quantities that a fit reports, with their intervals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from herring_common.arrays import Floats, Integers
from mse.assessments.catch_at_age.model import Model, Prediction
from mse.assessments.catch_at_age.optimum import Optimum
from mse.diagnostics.findings import INTERVAL, estimate_rows

NORMAL_DRAWS = 1000  # an interval's ends are then known to 0.07 SD
ROUGH_DRAWS = 200  # enough to tell whether an interval is far too wide


class Quantity(NamedTuple):
    stock: str
    name: str
    years: Integers | int | None
    value: Floats | float


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """Stocks that were fitted together, with draws of their parameters."""

    optimum: Optimum
    draws: Floats  # [draw, parameter]
    sampled: bool  # the draws are from the posterior itself, and not its normal approximation

    @classmethod
    def of(cls, optimum: Optimum, samples: Floats | None = None) -> "Fitted":
        if samples is not None:
            return cls(optimum=optimum, draws=samples, sampled=True)
        generator = np.random.default_rng(1)
        draws = np.array([optimum.draw(generator) for _ in range(NORMAL_DRAWS)])
        return cls(optimum=optimum, draws=draws, sampled=False)

    @property
    def model(self) -> Model:
        return self.optimum.model

    @cached_property
    def best(self) -> Prediction:
        return self.model.predict(self.optimum.x)

    @cached_property
    def drawn(self) -> dict[tuple[str, str], Floats]:
        """[draw, year] by stock and quantity."""
        values: dict[tuple[str, str], list[Floats | float]] = {}
        for x in self.draws:
            for quantity in _quantities(self.model, self.model.predict(x)):
                values.setdefault((quantity.stock, quantity.name), []).append(quantity.value)
        return {key: np.array(each).reshape(len(self.draws), -1) for key, each in values.items()}

    @cached_property
    def roughly(self) -> list[Prediction]:
        """Under a few of the draws, for the doubts, which a run must not wait long for."""
        return [self.model.predict(x) for x in self.draws[:: max(len(self.draws) // ROUGH_DRAWS, 1)]]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The value is the posterior's median where that was sampled, and else the optimum."""
        rows = []
        for stock, name, years, best in _quantities(self.model, self.best):
            drawn = self.drawn[stock, name]
            limits = np.where(np.ptp(drawn, axis=0) > 0, np.quantile(drawn, INTERVAL, axis=0), np.nan)
            rows.append(estimate_rows(stock, name, years, np.median(drawn, axis=0) if self.sampled else best, *limits))
        return pd.concat(rows, ignore_index=True)


def _quantities(model: Model, fitted: Prediction) -> Iterator[Quantity]:
    data, form, years = model.data, model.model_form, model.data.years
    spawning_t, catch_t = fitted.spawning_biomass_t, fitted.catch_t.sum(axis=-1)
    for at, stock in enumerate(data.stocks):
        yield Quantity(stock, "spawning_biomass_t", years, spawning_t[at])
        yield Quantity(stock, "prefishery_biomass_t", years, fitted.prefishery_biomass_t[at, :-1])
        yield Quantity(stock, "forecast_t", years[-1] + 1, fitted.prefishery_biomass_t[at, -1])
        yield Quantity(stock, "b0_t", None, fitted.b0_t[at])
        yield Quantity(stock, "depletion", years, spawning_t[at] / fitted.b0_t[at])
        yield Quantity(stock, "recruits_millions", years, fitted.numbers_millions[at, :-1, 0])
        yield Quantity(stock, "harvest_rate", years, catch_t[at] / fitted.prefishery_biomass_t[at, :-1])
        if form.mortality == "by-age":
            for age, rate in zip(data.ages, fitted.mortality[at, 0], strict=True):
                yield Quantity(stock, f"natural_mortality_at_age_{age}", None, rate)
        else:  # the oldest fish suffer density-dependent M, whatever its first age
            yield Quantity(stock, "natural_mortality", years, fitted.mortality[at, :-1, -1])
        rate = fitted.unfished_mortality[at, -1] if form.mortality == "as-in-data" else fitted.unfished_rate[at]
        yield Quantity(stock, "unfished_mortality", None, rate)
        yield Quantity(stock, "r0_millions", None, fitted.r0_millions[at])
        yield Quantity(stock, "steepness", None, fitted.steepness[at])
        yield Quantity(stock, "recruitment_sd", None, fitted.recruitment_sd[at])
        if form.follows_density:
            yield Quantity(stock, "strength", None, fitted.strength[at])
        for survey in np.flatnonzero(model.observed.run_surveys[at]):
            yield Quantity(stock, f"q_{data.surveys[survey].name}", None, fitted.q[at, survey])
        sds = {
            each.series or each.name: sd for each, sd in zip(data.surveys, fitted.index_sd[at], strict=True) if sd > 0
        }
        for name, sd in sds.items():
            yield Quantity(stock, f"index_sd_{name}", None, sd)
        if (unknown := np.isnan(data.catch_t[0, at]).any(axis=-1)).any():
            yield Quantity(stock, "estimated_catch_t", years[unknown], catch_t[at, unknown])
        if form.movement is not None:
            for target, share in zip(data.stocks, fitted.movement[at], strict=True):
                yield Quantity(stock, f"movement_to_{target}", None, share)
        if data.tags is not None and (own := data.tags.release_stock == at).any():
            yield Quantity(stock, "tag_survival", data.tags.release_year[own], fitted.tag_survival[own])
