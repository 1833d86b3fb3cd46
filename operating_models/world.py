"""A batch of replicates up to the start of the projection, and all of their future that no procedure can change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from operating_models.biology import Biology
from operating_models.deviations import DeviationProcess
from operating_models.fitted import FittedStocks
from operating_models.fleets import Gear
from operating_models.model import OperatingModel, TypedModel
from operating_models.movement import Markov
from operating_models.population import Era, Opening, State, Year, close_year, open_year
from operating_models.programme import Programme, fleet_named
from operating_models.recruitment import PastClasses, YearClasses
from operating_models.streams import Streams

FITTED_MAX_F = 50.0  # a fitted history is replayed as it was, whatever limit holds afterwards


@dataclass(frozen=True, kw_only=True)
class World:
    model: OperatingModel
    programme: Programme
    streams: Streams
    survey_q: Floats
    first_state: State
    history: Era  # with deviations, not recruits, so that the unfished twin can follow its own curve
    past: tuple[Year, ...]
    projection: Era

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
            for year in live(state, era, lambda year, opening: None):
                state = year.next_state
                spawning_t.append(year.spawning_t)
        return np.array(spawning_t)


def live(state: State, era: Era, wanted_t: Callable[[int, Opening], Floats | None]) -> Iterator[Year]:
    """The years of an era, under catches that need no procedure."""
    for position in range(len(era)):
        opening = open_year(state, era, position)
        year = close_year(opening, era, wanted_t(position, opening))
        state = year.next_state
        yield year


def typed_world(model: TypedModel, programme: Programme, streams: Streams, years: int) -> World:
    replicates, stocks, past_years = len(streams.replicates), len(model.b0_t), model.history.years

    def for_all(by_stock: Floats | None) -> Floats:
        return np.tile(np.zeros(stocks) if by_stock is None else by_stock, (replicates, 1))

    rate = for_all(model.mortality.unfished_rate)
    by_age = np.ones_like(model.weight_g) if model.mortality.by_age is None else model.mortality.by_age
    biology = Biology(
        ages=np.arange(model.ages[0], model.ages[1] + 1),
        maturity=model.maturity,
        unfished_weight_g=model.weight_g,
        b0_t=for_all(model.b0_t),
        steepness=for_all(model.recruitment.steepness),
        strength=for_all(getattr(model.mortality, "strength", None)),
        unfished_mortality=rate[..., None] * by_age,
    )
    process = model.recruitment.process(None)
    series = process.standard_series(streams.normal("recruitment, history", past_years, stocks))
    matrix = model.movement.matrix if model.movement else None
    history = Era(
        biology=biology,
        mortality=model.mortality,
        recruitment=model.recruitment,
        movement=model.movement,
        movement_matrix=None if matrix is None else np.tile(matrix, (replicates, 1, 1)),
        gears=_gears(model, programme, [None] * len(programme.fleet_names)),
        max_f=model.implementation.max_fishing_mortality,
        mortality_rate=model.mortality.rates(rate, streams, "history", past_years),
        mortality_noise=model.mortality.noise(streams, "history", past_years),
        year_classes=YearClasses(process.deviations(series)),
        weight_g=np.broadcast_to(model.weight_g, (past_years, 1, *model.weight_g.shape)),
    )
    first_state = State.starting_from(biology.unfished_millions, biology)
    shares = model.history.harvest_rate[:, None] * programme.catch_shares
    past = tuple(live(first_state, history, lambda year, opening: opening.prefishery_t[..., None] * shares))
    process = replace(process, last=series[-1] if past_years else None)
    past_rates = history.mortality_rate if past_years else rate[None]
    return World(
        model=model,
        programme=programme,
        streams=streams,
        survey_q=np.ones(stocks) if model.survey.q is None else model.survey.q,
        first_state=first_state,
        history=history,
        past=past,
        projection=_projection(model, programme, history, past, past_rates, process, streams, years),
    )


def fitted_world(
    model: OperatingModel,
    programme: Programme,
    fitted: FittedStocks,
    survey: int,
    streams: Streams,
    years: int,
) -> World:
    """`survey` is the position, among the fitted surveys, of the one that goes on."""
    biology = Biology(
        ages=fitted.ages,
        maturity=fitted.maturity,
        unfished_weight_g=fitted.unfished_weight_g,
        b0_t=fitted.b0_t,
        steepness=fitted.steepness,
        strength=fitted.strength,
        unfished_mortality=np.repeat(fitted.unfished_mortality[..., None], len(fitted.ages), axis=-1),
    )
    recruits = np.moveaxis(fitted.recruits_millions, -1, 0)
    replay = Era(
        biology=biology,
        mortality=model.mortality.model_copy(update={"by_age": None}),
        recruitment=model.recruitment,
        movement=Markov.read({}) if model.movement else None,
        movement_matrix=fitted.movement,
        gears=tuple(Gear.fitted(fleet) for fleet in fitted.fleets),
        max_f=FITTED_MAX_F,
        mortality_rate=np.moveaxis(fitted.mortality_rate, -1, 0),
        year_classes=YearClasses(recruits, follow_curve=False),
        weight_g=np.moveaxis(fitted.weight_g, 1, 0)[:, None],
    )
    first_state = State.starting_from(np.ascontiguousarray(fitted.first_numbers_millions), biology)
    past = tuple(live(first_state, replay, lambda year, opening: fitted.catch_t[:, :, year]))
    deviations = recruits / np.array([year.opening.state.expected_recruits[0] for year in past])
    history = replace(replay, year_classes=YearClasses(deviations))
    # The first year classes have no spawning biomass behind them, so they are no deviations from the curve.
    process = model.recruitment.process(deviations[min(fitted.ages[0], len(past) - 3) :])
    return World(
        model=model,
        programme=programme,
        streams=streams,
        survey_q=fitted.survey_q[..., survey] if model.survey.q is None else model.survey.q,
        first_state=first_state,
        history=history,
        past=past,
        projection=_projection(model, programme, history, past, history.mortality_rate, process, streams, years),
    )


def _gears(model: OperatingModel, programme: Programme, earlier: list[Gear | None]) -> tuple[Gear, ...]:
    gears = []
    for name, share, before in zip(programme.fleet_names, programme.mortality_shares, earlier, strict=True):
        fleet = fleet_named(model, name)
        stated, inherited = fleet.selectivity if fleet else None, before.selectivity if before else None
        gears.append(Gear(mortality_share=share, selectivity=stated or inherited))
    return tuple(gears)


def _projection(
    model: OperatingModel,
    programme: Programme,
    history: Era,
    past: tuple[Year, ...],
    past_rates: Floats,
    process: DeviationProcess,
    streams: Streams,
    years: int,
) -> Era:
    rates = model.mortality.rates(past_rates[-1], streams, "projected", years)
    if model.mortality.trend:
        rates = rates * model.mortality.trend.factors(past_rates, years)
    past_classes = PastClasses(
        recruits_millions=np.array([year.opening.numbers_millions[..., 0] for year in past]),
        deviations=history.year_classes.values,
        parents_t=np.array([year.opening.state.parents_t[0] for year in past]),
    )
    if past and not isinstance(model, TypedModel):
        past_classes.parents_t[: len(past[0].opening.state.parents_t)] = np.nan
    return replace(
        history,
        mortality=model.mortality,
        movement=model.movement,
        gears=_gears(model, programme, list(history.gears)),
        max_f=model.implementation.max_fishing_mortality,
        mortality_rate=rates,
        mortality_noise=model.mortality.noise(streams, "projected", years),
        pulses_due=model.mortality.pulses.due(streams, years) if model.mortality.pulses else None,
        year_classes=model.recruitment.project(process, past_classes, streams, years),
        weight_g=model.growth.weights_g(programme.past_weight_g, streams, years),
    )
