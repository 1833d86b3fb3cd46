"""The years before the projection: simulated for a typed model, and taken as given from an assessment."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from operating_models.biology import Biology
from operating_models.deviations import DeviationProcess
from operating_models.fishery_setup import FisherySetup
from operating_models.fitted import FittedStocks
from operating_models.model import OperatingModel, TypedModel
from operating_models.movement import Markov
from operating_models.population import Era, Opening, State, Year, close_year, fish, live
from operating_models.recruitment import YearClasses
from operating_models.streams import Streams


@dataclass(frozen=True, kw_only=True)
class Past:
    first_state: State
    era: Era  # with deviations, not recruits, so that the unfished twin can follow its own curve
    years: tuple[Year, ...]
    deviations: DeviationProcess  # to go on with


def simulated_past(model: TypedModel, fishery: FisherySetup, streams: Streams) -> Past:
    replicates, stocks, years = len(streams.replicates), len(model.b0_t), model.history.years

    def for_all(by_stock: Floats | None) -> Floats:
        return np.tile(np.zeros(stocks) if by_stock is None else by_stock, (replicates, 1))

    rate, by_age = for_all(model.mortality.unfished_rate), model.mortality.by_age
    ages = np.arange(model.ages[0], model.ages[1] + 1)
    biology = Biology(
        ages=ages,
        spawning_time=fishery.spawning_time,
        recruitment_lag=model.recruitment.lag(ages),
        maturity=model.maturity,
        unfished_weight_g=model.weight_g,
        b0_t=for_all(model.b0_t),
        steepness=for_all(model.recruitment.steepness),
        strength=for_all(getattr(model.mortality, "strength", None)),
        unfished_mortality=rate[..., None] * (np.ones_like(model.weight_g) if by_age is None else by_age),
    )
    process = model.recruitment.process(None)
    series = process.standard_series(streams.normal("recruitment, history", years, stocks))
    matrix = model.movement.matrix if model.movement else None
    era = Era(
        biology=biology,
        traits=fishery.past_traits.each(lambda values: every_year(values[0], years)),
        mortality=model.mortality,
        recruitment=model.recruitment,
        movement=model.movement,
        movement_matrix=None if matrix is None else np.tile(matrix, (replicates, 1, 1)),
        gears=fishery.gears,
        max_f=model.implementation.max_fishing_mortality,
        mortality_rate=model.mortality.rates(rate, streams, "history", years),
        mortality_by_age=None if by_age is None else every_year(by_age[None], years),
        mortality_noise=model.mortality.noise(streams, "history", years),
        year_classes=YearClasses(process.deviations(series)),
    )
    first_state = State.starting_from(biology.unfished_millions, biology)
    rates = model.history.harvest_rate[:, None] * fishery.catch_shares
    return Past(
        first_state=first_state,
        era=era,
        years=tuple(live(first_state, era, lambda year, opening: opening.prefishery_t[..., None] * rates)),
        deviations=replace(process, last=series[-1] if years else None),
    )


def given_past(model: OperatingModel, fishery: FisherySetup, fitted: FittedStocks) -> Past:
    """Numbers, F and M are the assessment's. Biomass, catch and the deviations of recruits follow from them."""
    era = _given_era(model, fishery, fitted)
    state = first_state = State.starting_from(fitted.numbers_millions[:, :, 0].copy(), era.biology)
    years = []
    for position in range(len(era)):
        opening = Opening(
            state=state,
            biology=era.biology,
            traits=era.traits.in_year(position),
            numbers_millions=fitted.numbers_millions[:, :, position].copy(),
            mortality=fitted.mortality[:, :, position].copy(),
        )
        harvests = fish(opening, era, fitted.fishing_mortality[:, :, position], given_f=True)
        years.append(close_year(opening, era, harvests))
        state = years[-1].next_state
    era = _with_its_chances(era, [year.opening for year in years])
    # The first year classes have no spawning biomass behind them, so they are no deviations from the curve.
    deviations = era.year_classes.values[min(era.biology.recruitment_lag, len(years) - 3) :]
    return Past(first_state=first_state, era=era, years=tuple(years), deviations=model.recruitment.process(deviations))


def every_year(values: Floats, years: int) -> Floats:
    return np.broadcast_to(values, (years, *values.shape))


def _given_era(model: OperatingModel, fishery: FisherySetup, fitted: FittedStocks) -> Era:
    return Era(
        biology=Biology(
            ages=fitted.ages,
            spawning_time=fishery.spawning_time,
            recruitment_lag=model.recruitment.lag(fitted.ages),
            maturity=fitted.unfished_maturity,
            unfished_weight_g=fitted.unfished_weight_g,
            b0_t=fitted.b0_t,
            steepness=fitted.steepness,
            strength=fitted.strength,
            unfished_mortality=fitted.unfished_mortality,
        ),
        traits=fishery.past_traits,
        mortality=model.mortality,
        recruitment=model.recruitment,
        movement=Markov.read({}) if model.movement else None,
        movement_matrix=fitted.movement,
        gears=fishery.past_gears,
        max_f=model.implementation.max_fishing_mortality,
        mortality_rate=np.moveaxis(fitted.mortality_rate, -1, 0),
        year_classes=YearClasses(np.moveaxis(fitted.numbers_millions[..., 0], -1, 0), follow_curve=False),
    )


def _with_its_chances(era: Era, openings: list[Opening]) -> Era:
    """All in which the given years depart from the model's processes, so that the unfished twin has the same luck."""
    expected = np.array([opening.state.expected_recruits[0] for opening in openings])
    by_age, errors = np.ones((2, len(openings), *openings[0].mortality.shape))
    for year, opening in enumerate(openings):
        numbers, survivors = opening.numbers_millions, opening.state.survivors_millions
        modelled = era.mortality.at_age(era.mortality_rate[year], numbers * opening.traits.weight_g, era.biology)
        np.divide(opening.mortality, modelled, out=by_age[year], where=modelled > 0)
        np.divide(numbers, survivors, out=errors[year], where=survivors > 0)
    deviations = YearClasses(era.year_classes.values / expected)
    return replace(era, year_classes=deviations, mortality_by_age=by_age, cohort_errors=errors)
