"""A batch of replicates up to the start of the projection, and all of their future that no procedure can change."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from operating_models.biology import Biology
from operating_models.fishery_setup import FisherySetup
from operating_models.fitted import FittedStocks
from operating_models.history import Past, every_year, given_past, simulated_past
from operating_models.model import OperatingModel, TypedModel
from operating_models.mortality import AsInData
from operating_models.population import Era, State, Year, live
from operating_models.recruitment import PastClasses
from operating_models.streams import Streams


@dataclass(frozen=True, kw_only=True)
class World:
    model: OperatingModel
    fishery: FisherySetup
    streams: Streams
    first_state: State
    history: Era
    past: tuple[Year, ...]
    projection: Era
    survey_q: Floats | None = None  # [replicate, stock, survey] of the data's surveys
    survey_sd: Floats | None = None  # likewise; NaN where the data's own holds

    @property
    def biology(self) -> Biology:
        return self.projection.biology

    @property
    def start(self) -> State:
        return self.past[-1].next_state if self.past else self.first_state

    def unfished_twin_t(self) -> Floats:
        """Dynamic B0 [year, replicate, stock], from the first year of the history."""
        state, spawning_t = self.first_state, []
        for era in (self.history, self.projection):
            for year in live(state, era):
                state = year.next_state
                spawning_t.append(year.spawning_t)
        return np.array(spawning_t)


def typed_world(model: TypedModel, fishery: FisherySetup, streams: Streams, years: int) -> World:
    past = simulated_past(model, fishery, streams)
    rates, by_age = past.era.mortality_rate, model.mortality.by_age
    if not past.years:
        rates = np.full((1, *rates.shape[1:]), model.mortality.unfished_rate)
    projection = replace(
        _projection(model, fishery, past, rates, streams, years),
        mortality_by_age=None if by_age is None else every_year(by_age[None], years),
    )
    return _world(model, fishery, streams, past, projection)


def fitted_world(
    model: OperatingModel, fishery: FisherySetup, fitted: FittedStocks, streams: Streams, years: int
) -> World:
    past = given_past(model, fishery, fitted)
    rates, by_age = past.era.mortality_rate, every_year(fitted.mortality_by_age, years)
    if isinstance(model.mortality, AsInData):
        given = np.moveaxis(fitted.mortality, 2, 0)
        rates = given[..., -1]
        followed = model.growth.follow(given, fishery.weighed, streams, years)
        by_age = followed / (followed[..., -1:] if model.mortality.trend else rates[-1][..., None])
    gears = tuple(
        replace(gear, selectivity=gear.selectivity or estimated)
        for gear, estimated in zip(fishery.gears, fitted.selectivity, strict=True)
    )
    projection = _projection(model, fishery, past, rates, streams, years)
    world = _world(model, fishery, streams, past, replace(projection, gears=gears, mortality_by_age=by_age))
    return replace(world, survey_q=fitted.survey_q, survey_sd=fitted.survey_sd)


def _world(model: OperatingModel, fishery: FisherySetup, streams: Streams, past: Past, projection: Era) -> World:
    return World(
        model=model,
        fishery=fishery,
        streams=streams,
        first_state=past.first_state,
        history=past.era,
        past=past.years,
        projection=projection,
    )


def _projection(
    model: OperatingModel, fishery: FisherySetup, past: Past, past_rates: Floats, streams: Streams, years: int
) -> Era:
    rates = model.mortality.rates(past_rates[-1], streams, "projected", years)
    if model.mortality.trend:
        rates = rates * model.mortality.trend.factors(past_rates, years)
    past_classes = PastClasses(
        recruits_millions=np.array([year.opening.numbers_millions[..., 0] for year in past.years]),
        deviations=past.era.year_classes.values,
        parents_t=np.array([year.opening.state.parents_t[0] for year in past.years]),
    )
    if not isinstance(model, TypedModel):
        past_classes.parents_t[: past.era.biology.recruitment_lag] = np.nan
    return replace(
        past.era,
        traits=model.growth.project(fishery.past_traits, fishery.weighed, streams, years),
        movement=model.movement,
        mortality_rate=rates,
        mortality_noise=model.mortality.noise(streams, "projected", years),
        pulses_due=model.mortality.pulses.due(streams, years) if model.mortality.pulses else None,
        year_classes=model.recruitment.project(past.deviations, past_classes, streams, years),
        cohort_errors=None,
    )
