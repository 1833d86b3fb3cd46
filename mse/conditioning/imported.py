"""An accepted assessment in the place of a fit. Its history is taken as given, and each replicate takes one draw."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.conditioning.curve_from_history import StockAndRecruits
from mse.conditioning.imported_keys import ImportedModel
from mse.conditioning.mortality_from_history import DensityAndMortality
from mse.conditioning.regression import over_years
from mse.conditioning.surveys_from_history import fitted_surveys
from mse.inputs.accepted.estimates import Accepted, Estimates
from mse.inputs.data import Data
from operating_models.fishery_setup import FisherySetup
from operating_models.fitted import FittedSelectivity, FittedStocks
from operating_models.growth import RECENT_YEARS
from operating_models.history import given_past
from operating_models.model import OperatingModel
from operating_models.mortality import Depensatory, FollowsDensity
from operating_models.recruitment import Segmented
from operating_models.streams import Streams

ROUNDS = 10  # B0 rests on the unfished M, and density dependence on B0


def draws_taken(streams: Streams, draws: int, run: int = 0) -> Integers:
    """Each replicate's draw. They are dealt in a shuffled order, so none comes twice until all have come once."""
    generator = next(Streams(streams.seed, [run]).generators("order of the draws"))
    return np.argsort(generator.random(draws), kind="stable")[(np.asarray(streams.replicates) - 1) % draws]


@dataclass(frozen=True, kw_only=True)
class Imported:
    model: ImportedModel
    fishery: FisherySetup
    data: Data
    runs: tuple[Accepted, ...]  # in the order of their stocks

    def __str__(self) -> str:
        described = []
        for run in self.runs:
            kept = len(self.kept(run))
            draws = "" if run.draws == 1 else f", {kept:,} draws" + (f" of {run.draws:,}" if kept < run.draws else "")
            described.append(f"{run.source} ({run.model}{draws})")
        return ", ".join(described)

    def identity(self) -> object:
        return self.model, self.runs

    def kept(self, run: Accepted) -> range:
        """Its draws after the burn-in."""
        return range(int(self.model.burn_in * run.draws + 1e-9), run.draws)

    def draw(self, streams: Streams) -> FittedStocks:
        kept = [self.kept(run) for run in self.runs]
        return self.stocks_of(self.given([own[0] + draws_taken(streams, len(own), at) for at, own in enumerate(kept)]))

    def given(self, positions: list[Integers]) -> Estimates:
        """What the runs give of their draws at these positions, and the model can use."""
        parts = [self._usable(run, run.at(own)) for run, own in zip(self.runs, positions, strict=True)]
        return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}

    def _usable(self, run: Accepted, given: Estimates) -> Estimates:
        """A steepness or a strength belongs to its own form. A breakpoint cannot be told from a steepness."""
        recruitment, unknown = self.model.recruitment, np.full_like(given["b0_t"], np.nan)
        curve = "segmented" if isinstance(recruitment, Segmented) else recruitment.fitted_curve
        suits = curve == run.curve if run.curve else curve != "segmented"
        too_steep = given["steepness"] > 1 if curve.endswith("beverton-holt") else False
        return given | {
            "steepness": np.where(too_steep | (not suits), np.nan, given["steepness"]),
            "strength": given["strength"] if run.mortality_kind in (None, self.model.mortality.kind) else unknown,
        }

    def stocks_of(self, given: Estimates) -> FittedStocks:
        model, stocks = self.model, self._history(given)
        years = given_past(model, self.fishery, stocks).years
        steepness = _stated(model.recruitment.steepness, given["steepness"])
        unknown = replace(years[0].opening.biology, b0_t=given["b0_t"], steepness=steepness)
        pairs = StockAndRecruits.of(years, model.recruitment)
        biology = pairs.fitted(unknown)
        if isinstance(model.mortality, FollowsDensity):
            by_age = _by_age(model, stocks.unfished_mortality)
            densities = DensityAndMortality.of(years, model.mortality, by_age)
            for _ in range(ROUNDS):  # a draw whose B0 is given ends as it would after one
                dependent = densities.fitted(biology, *_known_dependence(model.mortality, given, by_age), unknown.b0_t)
                biology = pairs.fitted(replace(dependent, b0_t=unknown.b0_t, steepness=steepness))
                if not np.isnan(unknown.b0_t).any():
                    break
            rate = biology.unfished_mortality[..., -1:] / by_age[..., -1:]
            stocks = replace(
                stocks,
                strength=biology.strength,
                unfished_mortality=biology.unfished_mortality,
                mortality_rate=np.repeat(rate, len(years), axis=-1),
                mortality_by_age=biology.unfished_mortality / rate,
            )
        q, sd = fitted_surveys(years, self.data, given["survey_q"], given["survey_sd"])
        return replace(stocks, b0_t=biology.b0_t, steepness=biology.steepness, survey_q=q, survey_sd=sd)

    def _history(self, given: Estimates) -> FittedStocks:
        """With stand-ins for the curve, on which a given history does not depend."""
        model, traits, mortality = self.model, self.fishery.past_traits, given["mortality"]
        by_age, ones = _by_age(model, mortality[:, :, -1]), np.ones_like(given["b0_t"])
        rates = mortality[..., -1] / by_age[..., -1:]
        rates[..., -1] = _stated(model.mortality.rate, rates[..., -1])
        matrix = model.movement.matrix if model.movement else None
        return FittedStocks(
            ages=self.data.ages,
            b0_t=1e15 * ones,
            steepness=0.5 * ones,
            strength=0 * ones,
            unfished_mortality=_filled(given["unfished_mortality"], over_years(np.moveaxis(mortality, 2, 0))),
            unfished_weight_g=_filled(given["unfished_weight_g"][0], traits.weight_g[self.fishery.weighed, 0].mean(0)),
            unfished_maturity=_filled(given["unfished_maturity"][0], traits.maturity[:, 0].mean(axis=0)),
            numbers_millions=given["numbers_millions"],
            fishing_mortality=given["fishing_mortality"],
            mortality=mortality,
            mortality_rate=rates,
            mortality_by_age=by_age,
            selectivity=tuple(_selectivity(given, fleet) for fleet in range(len(self.data.fleets))),
            survey_q=given["survey_q"],
            survey_sd=given["survey_sd"],
            movement=given["movement"] if model.movement and matrix is None else _for_each(matrix, len(ones)),
        )


def with_segments(model: OperatingModel, fishery: FisherySetup, stocks: FittedStocks) -> FittedStocks:
    """A fit of ours has no segmented curve. That is fitted to each draw's history, under the draw's B0."""
    if not isinstance(model.recruitment, Segmented):
        return stocks
    years = given_past(model, fishery, stocks).years
    unknown = replace(years[0].opening.biology, steepness=np.full_like(stocks.b0_t, np.nan))
    return replace(stocks, steepness=StockAndRecruits.of(years, model.recruitment).fitted(unknown).steepness)


def _stated(key: Floats | None, otherwise: Floats) -> Floats:
    return otherwise if key is None else np.broadcast_to(key, otherwise.shape).copy()


def _filled(given: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(given), otherwise, given)


def _for_each(matrix: Floats | None, replicates: int) -> Floats | None:
    return None if matrix is None else np.tile(matrix, (replicates, 1, 1))


def _by_age(model: OperatingModel, mortality: Floats) -> Floats:
    return _stated(model.mortality.by_age, mortality / mortality[..., -1:])


def _known_dependence(form: FollowsDensity, given: Estimates, by_age: Floats) -> tuple[Floats, Floats]:
    """`rate` or `base_rate`, and the strength; NaN where they are to be estimated."""
    rate = np.where(np.isnan(given["strength"]), np.nan, given["unfished_mortality"][..., -1] / by_age[..., -1])
    if isinstance(form, Depensatory):
        level = _stated(form.base_rate, rate - np.exp(-given["strength"]))
    else:
        level = _stated(form.rate, rate)
    return np.where(level > 0, level, np.nan), _stated(form.strength, given["strength"])


def _selectivity(given: Estimates, fleet: int) -> FittedSelectivity:
    weight50_g, slope_per_g = given["weight50_g"][..., fleet], given["slope_per_g"][..., fleet]
    if not np.isnan(weight50_g).any():
        return FittedSelectivity(weight50_g=weight50_g, slope_per_g=slope_per_g)
    f = given["fishing_mortality"]
    pattern = _filled(_recent_pattern(f[:, :, :, fleet]), _recent_pattern(f.sum(axis=3)))
    return FittedSelectivity(at_age=_filled(given["selectivity"][:, :, fleet], np.nan_to_num(pattern, nan=1.0)))


def _recent_pattern(f: Floats) -> Floats:
    """[replicate, stock, age] with a top of 1, over the last years of [..., year, age] with fishing; NaN if none."""
    highest = f.max(axis=-1, keepdims=True)
    recent = (highest > 0) & (np.cumsum(highest[:, :, ::-1] > 0, axis=2)[:, :, ::-1] <= RECENT_YEARS)
    pattern = (np.divide(f, highest, out=np.zeros_like(f), where=recent)).sum(axis=2)
    top = pattern.max(axis=-1, keepdims=True)
    return pattern / np.where(top > 0, top, np.nan)
