"""One year in the life of the stocks (Haist and Schweigert 2009, Appendix I)."""

from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Flags, Floats
from operating_models.biology import Biology
from operating_models.fishing import fish
from operating_models.fleets import Gear
from operating_models.mortality import HIGHEST_M, LOWEST_M, Mortality
from operating_models.movement import Movement, move
from operating_models.recruitment import Recruitment, YearClasses


@dataclass(frozen=True, kw_only=True)
class Era:
    """The history or the projection: its processes, and all that chance has in store. First axis: year."""

    biology: Biology
    mortality: Mortality
    recruitment: Recruitment
    movement: Movement | None
    movement_matrix: Floats | None  # [replicate, from, to]
    gears: tuple[Gear, ...]
    max_f: float
    mortality_rate: Floats  # [year, replicate, stock]
    mortality_noise: Floats | None = None  # like the rate
    pulses_due: Flags | None = None
    year_classes: YearClasses
    weight_g: Floats  # [year, replicate or 1, stock, age]

    def __len__(self) -> int:
        return len(self.mortality_rate)


@dataclass(frozen=True, kw_only=True)
class State:
    """What one year hands to the next."""

    survivors_millions: Floats  # already a year older; the first age is empty
    expected_recruits: tuple[Floats, ...]  # the curve's value for each of the coming years
    parents_t: tuple[Floats, ...]  # the spawning biomass behind each of those
    last_spawning_t: Floats

    @classmethod
    def starting_from(cls, numbers_millions: Floats, biology: Biology) -> "State":
        return cls(
            survivors_millions=numbers_millions,
            expected_recruits=(biology.r0_millions,) * int(biology.ages[0]),
            parents_t=(biology.b0_t,) * int(biology.ages[0]),
            last_spawning_t=biology.b0_t,
        )


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The stocks at the start of a year, before any catch."""

    state: State
    numbers_millions: Floats
    weight_g: Floats
    mortality: Floats
    survival: Floats  # exp(−M)
    run_millions: Floats  # the fish that would spawn with no catch
    prefishery_t: Floats


@dataclass(frozen=True, kw_only=True)
class Season:
    """One fleet's part of a year."""

    selectivity: Floats
    fishing_mortality: Floats
    catch_millions: Floats
    catch_t: Floats


@dataclass(frozen=True, kw_only=True)
class Year:
    opening: Opening
    seasons: tuple[Season, ...]  # empty for a year run without fleets
    spawners_millions: Floats
    spawning_t: Floats
    movement_matrix: Floats | None
    next_state: State

    @property
    def catch_t(self) -> Floats:
        """[replicate, stock, fleet]"""
        return np.stack([season.catch_t for season in self.seasons], axis=-1)


def open_year(state: State, era: Era, year: int) -> Opening:
    """Recruits enter, and the year's M is set."""
    numbers = state.survivors_millions.copy()
    numbers[..., 0] = era.year_classes.recruits_millions(year, state.expected_recruits[0], state.parents_t[0])
    weight_g = np.array(np.broadcast_to(era.weight_g[year], numbers.shape), order="C")

    mortality = era.mortality.at_age(era.mortality_rate[year], numbers * weight_g, era.biology)
    if era.mortality.by_age is not None:
        mortality *= era.mortality.by_age
    if era.mortality_noise is not None:
        mortality *= era.mortality_noise[year][..., None]
    if (pulses := era.mortality.pulses) is not None and era.pulses_due is not None:
        mature_t = (numbers * era.biology.maturity * weight_g).sum(axis=-1)
        mortality *= pulses.factor(era.pulses_due[year], state.last_spawning_t, mature_t, era.biology.b0_t)[..., None]
    mortality = np.clip(mortality, LOWEST_M, HIGHEST_M)

    survival = np.exp(-mortality)
    run = numbers * era.biology.maturity * survival
    return Opening(
        state=state,
        numbers_millions=numbers,
        weight_g=weight_g,
        mortality=mortality,
        survival=survival,
        run_millions=run,
        prefishery_t=(run * weight_g).sum(axis=-1),
    )


def close_year(opening: Opening, era: Era, wanted_t: Floats | None) -> Year:
    """The fleets try for `wanted_t` [replicate, stock, fleet]; what is left spawns, moves and ages."""
    seasons: tuple[Season, ...] = ()
    spawners, spawning_t = opening.run_millions, opening.prefishery_t
    if wanted_t is not None:
        seasons, spawners = _fish_in_turn(opening, era, wanted_t)
        spawning_t = (spawners * opening.weight_g).sum(axis=-1)
    survivors = spawners + opening.numbers_millions * (1 - era.biology.maturity) * opening.survival

    matrix = None
    if era.movement is not None and era.movement_matrix is not None:
        biomass_t = opening.numbers_millions * opening.weight_g
        matrix = era.movement.in_year(era.movement_matrix, biomass_t, era.biology)
        survivors = move(survivors, matrix)

    expected = era.recruitment.curve(spawning_t, opening.mortality, era.biology)
    return Year(
        opening=opening,
        seasons=seasons,
        spawners_millions=spawners,
        spawning_t=spawning_t,
        movement_matrix=matrix,
        next_state=State(
            survivors_millions=a_year_older(survivors),
            expected_recruits=(*opening.state.expected_recruits[1:], expected),
            parents_t=(*opening.state.parents_t[1:], spawning_t),
            last_spawning_t=spawning_t,
        ),
    )


def unclaimed_share(gears: tuple[Gear, ...]) -> float:
    """The share of M that comes before the first fleet."""
    return max(1 - sum(gear.mortality_share for gear in gears), 0.0)


def _fish_in_turn(opening: Opening, era: Era, wanted_t: Floats) -> tuple[tuple[Season, ...], Floats]:
    mature = opening.numbers_millions * era.biology.maturity
    mature *= np.exp(-unclaimed_share(era.gears) * opening.mortality)
    seasons = []
    for position, gear in enumerate(era.gears):
        selectivity = gear.selected(era.biology.ages, opening.weight_g)
        mortality, fleet_t = gear.mortality_share * opening.mortality, wanted_t[..., position].copy()
        fishing, caught, mature = fish(mature, opening.weight_g, mortality, selectivity, fleet_t, era.max_f)
        catch_t = (caught * opening.weight_g).sum(axis=-1)
        seasons.append(
            Season(selectivity=selectivity, fishing_mortality=fishing, catch_millions=caught, catch_t=catch_t)
        )
    return tuple(seasons), mature


def a_year_older(numbers: Floats) -> Floats:
    older = np.zeros_like(numbers)
    older[..., 1:] = numbers[..., :-1]
    older[..., -1] += numbers[..., -1]
    return older
