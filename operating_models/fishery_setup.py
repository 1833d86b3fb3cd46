"""How the fishery is run and monitored, with every default filled in."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from herring_common.seasons import INSTANT, Catches, Season, fleet_seasons
from herring_common.tables import KeyProblem, suggest
from operating_models.fleets import Fleet, Gear
from operating_models.model import OperatingModel, TypedModel, checked_catch_shares, checked_mortality_shares
from operating_models.survey_plans import planned_surveys
from operating_models.surveys import SurveyPlan
from operating_models.traits import Traits


@dataclass(frozen=True, kw_only=True)
class FleetTiming:
    """A fleet's place in the year, as it was stated."""

    name: str
    season: Season | None = None
    mortality_share: float = 0.0
    catches: Catches = "mature"


@dataclass(frozen=True, kw_only=True)
class FisherySetup:
    ages: Integers
    spawning_time: float
    timings: tuple[FleetTiming, ...]
    gears: tuple[Gear, ...] = ()  # with the selectivity that the model states, if any
    past_gears: tuple[Gear, ...] = ()  # those of the data
    catch_shares: Floats  # [stock, fleet]
    age_samples: Floats  # [stock, fleet]
    age_overdispersion: float
    counts_catch_at_age: Flags  # [stock]
    surveys: tuple[SurveyPlan, ...] = ()
    past_traits: Traits  # of each year of the data; a typed model has one
    weighed: Flags  # [year]: whether its weights were measured
    mean_f_ages: tuple[int, int] | None = None  # where results give the mean F and the total biomass

    @property
    def fleet_names(self) -> tuple[str, ...]:
        return tuple(timing.name for timing in self.timings)

    @property
    def samples_ages(self) -> bool:
        return bool(self.age_samples.any()) or any(plan.samples_ages for plan in self.surveys)


def blank_fishery(model: TypedModel) -> FisherySetup:
    """The defaults of a typed model. With no fleet listed, one fishes just before spawning."""
    names = tuple(fleet.name for fleet in model.fleets) or ("fishery",)
    stocks = len(model.weight_g)
    for position, fleet in enumerate(model.fleets):
        if fleet.catch_share is None and len(names) > 1:
            raise KeyProblem("this key is missing. Give each fleet its share.", "fleets", position, "catch_share")
    traits = Traits(
        weight_g=model.weight_g,
        maturity=model.maturity,
        catch_weight_g=model.catch_weight_g,
        eggs_per_fish=model.eggs_per_fish,
    )
    return FisherySetup(
        ages=np.arange(model.ages[0], model.ages[1] + 1),
        spawning_time=model.spawning_time,
        timings=tuple(FleetTiming(name=name) for name in names),
        catch_shares=np.ones((stocks, len(names))),
        age_samples=np.zeros((stocks, len(names))),
        age_overdispersion=0.0,
        counts_catch_at_age=np.zeros(stocks, dtype=bool),
        past_traits=traits.each(lambda values: values[None, None]),
        weighed=np.ones(1, dtype=bool),
    )


def with_settings(defaults: FisherySetup, model: OperatingModel, stocks: tuple[str, ...]) -> FisherySetup:
    """`defaults`, changed by whatever the model states."""
    names, catch_shares, age_samples = defaults.fleet_names, defaults.catch_shares.copy(), defaults.age_samples.copy()
    for position, fleet in enumerate(model.fleets):
        at = _position_of(fleet.name, names, "fleets", position, "name")
        if fleet.catch_share is not None:
            catch_shares[:, at] = fleet.catch_share
        if fleet.age_samples is not None:
            age_samples[:, at] = fleet.age_samples
    for position, name in enumerate((model.tagging and model.tagging.fleets) or ()):
        _position_of(name, names, "tagging", "fleets", position)
    timings, observation = _timings(defaults.timings, model), model.observation
    overdispersion = observation.age_overdispersion
    fishery = replace(
        defaults,
        timings=timings,
        gears=_gears(timings, defaults, model.fleets),
        past_gears=_gears(defaults.timings, defaults, []),
        catch_shares=checked_catch_shares(catch_shares, stocks),
        age_samples=age_samples,
        age_overdispersion=defaults.age_overdispersion if overdispersion is None else overdispersion,
        counts_catch_at_age=defaults.counts_catch_at_age | (observation.catch_at_age_sd is not None),
        surveys=planned_surveys(defaults.surveys, model, defaults.ages, defaults.past_traits.eggs_per_fish is not None),
        mean_f_ages=_mean_f_ages(model, defaults, timings),
    )
    for plan in fishery.surveys:
        if plan.name in names and plan.title in model.surveys and plan.name not in [s.name for s in defaults.surveys]:
            raise KeyProblem("a fleet has this name. Choose another.", "surveys", plan.title)
    return fishery


def fleet_named(fleets: list[Fleet], name: str) -> Fleet | None:
    return next((fleet for fleet in fleets if fleet.name == name), None)


def _timings(defaults: tuple[FleetTiming, ...], model: OperatingModel) -> tuple[FleetTiming, ...]:
    in_turn = any(fleet.mortality_share for fleet in model.fleets)
    timings = []
    for timing in defaults:
        # Fleets that fished together only for want of an order take turns, once the model gives one of them a period.
        if in_turn and timing.season and 0 < timing.season[1] - timing.season[0] < 2 * INSTANT:
            timing = replace(timing, season=None)
        if fleet := fleet_named(model.fleets, timing.name):
            if fleet.season is not None:
                timing = replace(timing, season=(fleet.season[0], fleet.season[1]), mortality_share=0.0)
            if fleet.mortality_share is not None:
                timing = replace(timing, season=None, mortality_share=fleet.mortality_share)
            timing = replace(timing, catches=fleet.catches or timing.catches)
        timings.append(timing)
    shares = checked_mortality_shares([0.0 if timing.season else timing.mortality_share for timing in timings])
    return tuple(replace(timing, mortality_share=share) for timing, share in zip(timings, shares, strict=True))


def _gears(timings: tuple[FleetTiming, ...], fishery: FisherySetup, stated: list[Fleet]) -> tuple[Gear, ...]:
    gears = []
    for timing, season in zip(timings, fleet_seasons(timings, fishery.spawning_time), strict=True):
        gear = Gear(ages=fishery.ages, season=season, catches=timing.catches)
        if fleet := fleet_named(stated, timing.name):
            gear = replace(gear, selectivity=fleet.selectivity, spawn_on_kelp=fleet.spawn_on_kelp)
        gears.append(gear)
    return tuple(gears)


def _mean_f_ages(
    model: OperatingModel, fishery: FisherySetup, timings: tuple[FleetTiming, ...]
) -> tuple[int, int] | None:
    if model.mean_f_ages:
        return model.mean_f_ages[0], model.mean_f_ages[1]
    if all(timing.catches == "mature" for timing in timings):
        return None
    maturity = fishery.past_traits.maturity.mean(axis=(0, 1, 2))
    first = int(fishery.ages[np.argmax(maturity >= maturity.max() / 2)])
    return first, max(first, int(fishery.ages[-2]))


def _position_of(name: str, names: tuple[str, ...], *path: str | int) -> int:
    if name not in names:
        raise KeyProblem(f'unknown fleet "{name}". {suggest(name, names)}', *path)
    return names.index(name)
