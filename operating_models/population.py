"""One year in the life of the stocks. Time runs from 0 to 1, and M acts evenly.

With spawning at 1, and fleets that take mature fish in turn, it is the year of Haist and Schweigert (2009, App. I).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from herring_common.arrays import Flags, Floats
from herring_common.seasons import in_turn
from operating_models.biology import Biology
from operating_models.fishing import surviving, tonnes
from operating_models.fleets import Gear
from operating_models.harvest import Fish, Harvest, fishing_for, harvests_at, left_by
from operating_models.mortality import HIGHEST_M, LOWEST_M, Mortality
from operating_models.movement import Movement, move
from operating_models.recruitment import Recruitment, YearClasses
from operating_models.traits import Traits


@dataclass(frozen=True, kw_only=True)
class Era:
    """The history or the projection: its processes, and all that chance has in store. First axis: year."""

    biology: Biology
    traits: Traits
    mortality: Mortality
    recruitment: Recruitment
    movement: Movement | None
    movement_matrix: Floats | None  # [replicate, from, to]
    gears: tuple[Gear, ...]
    max_f: float
    mortality_rate: Floats  # [year, replicate, stock]
    mortality_by_age: Floats | None = None  # [year, replicate or 1, stock, age]: what multiplies the rate
    mortality_noise: Floats | None = None  # like the rate
    pulses_due: Flags | None = None
    year_classes: YearClasses
    cohort_errors: Floats | None = None  # [year, replicate, stock, age]: a given history's numbers over its survivors

    def __len__(self) -> int:
        return len(self.mortality_rate)

    @cached_property
    def turns(self) -> tuple[tuple[int, ...], ...]:
        return in_turn([gear.season for gear in self.gears])


@dataclass(frozen=True, kw_only=True)
class State:
    """What one year hands to the next."""

    survivors_millions: Floats  # already a year older; the first age is empty
    expected_recruits: tuple[Floats, ...]  # the curve's value for each of the coming years
    parents_t: tuple[Floats, ...]  # the spawning biomass behind each of those
    last_spawning_t: Floats
    last_mortality: Floats

    @classmethod
    def starting_from(cls, numbers_millions: Floats, biology: Biology) -> "State":
        return cls(
            survivors_millions=numbers_millions,
            expected_recruits=(biology.r0_millions,) * biology.recruitment_lag,
            parents_t=(biology.b0_t,) * biology.recruitment_lag,
            last_spawning_t=biology.b0_t,
            last_mortality=biology.unfished_mortality,
        )


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The stocks at the start of a year, before any catch."""

    state: State
    biology: Biology
    traits: Traits
    numbers_millions: Floats
    mortality: Floats

    @cached_property
    def run(self) -> Fish:
        """The fish that would be alive at spawning with no catch."""
        return self._unfished_at(self.biology.spawning_time)

    @cached_property
    def prefishery_t(self) -> Floats:
        return tonnes(self.run.mature, self.traits.weight_g)

    def alive_at(self, time: float, harvests: Iterable[Harvest] = ()) -> Fish:
        """N(t) = N × exp(−M t − Σ F × the share of its season gone)"""
        return left_by(harvests, self.run if time == self.biology.spawning_time else self._unfished_at(time), time)

    def _unfished_at(self, time: float) -> Fish:
        return Fish(*surviving(self.numbers_millions, self.traits.maturity, self.mortality, float(time)))


@dataclass(frozen=True, kw_only=True)
class Year:
    opening: Opening
    harvests: tuple[Harvest, ...]  # one for each fleet, or none in a year run without fleets
    spawners_millions: Floats
    spawning_t: Floats
    movement_matrix: Floats | None
    next_state: State

    @cached_property
    def catch_t(self) -> Floats:
        """[replicate, stock, fleet]"""
        return np.stack([harvest.catch_t for harvest in self.harvests], axis=-1)

    @property
    def quota_used_t(self) -> Floats:
        return reduce(np.add, [harvest.quota_used_t for harvest in self.harvests])

    @property
    def fishing_mortality(self) -> Floats:
        """At age, of all the fleets on all the fish: −log(the share that escapes them)."""
        maturity = self.opening.traits.maturity * np.ones_like(self.opening.mortality)
        mature, immature = left_by(self.harvests, Fish(maturity, 1 - maturity), 1.0)
        return -np.log(np.clip(mature + immature, 1e-300, 1.0))


def open_year(state: State, era: Era, year: int) -> Opening:
    """Recruits enter, and the year's M is set."""
    traits, numbers = era.traits.in_year(year), state.survivors_millions.copy()
    if era.cohort_errors is not None:
        numbers *= era.cohort_errors[year]
    numbers[..., 0] = era.year_classes.recruits_millions(year, state.expected_recruits[0], state.parents_t[0])
    if era.year_classes.suffer_mortality:
        numbers[..., 0] *= np.exp(era.biology.unfished_mortality[..., 0] - state.last_mortality[..., 0])

    mortality = era.mortality.at_age(era.mortality_rate[year], numbers * traits.weight_g, era.biology)
    if era.mortality_by_age is not None:
        mortality *= era.mortality_by_age[year]
    if era.mortality_noise is not None:
        mortality *= era.mortality_noise[year][..., None]
    if (pulses := era.mortality.pulses) is not None and era.pulses_due is not None:
        mature_t = tonnes(numbers * traits.maturity, traits.weight_g)
        mortality *= pulses.factor(era.pulses_due[year], state.last_spawning_t, mature_t, era.biology.b0_t)[..., None]
    mortality = np.clip(mortality, LOWEST_M, HIGHEST_M)
    return Opening(state=state, biology=era.biology, traits=traits, numbers_millions=numbers, mortality=mortality)


def fish(opening: Opening, era: Era, effort: Floats, *, given_f: bool = False) -> tuple[Harvest, ...]:
    """Season by season, the fleets try for the tonnes in `effort` [replicate, stock, fleet], or fish at its F."""
    harvests: dict[int, Harvest] = {}
    for together in era.turns:
        gears, theirs = [era.gears[fleet] for fleet in together], np.array([effort[:, :, fleet] for fleet in together])
        alive = opening.alive_at(gears[0].season[0], harvests.values())
        f = theirs if given_f else fishing_for(theirs, gears, alive, opening.mortality, opening.traits, era.max_f)
        harvests.update(zip(together, harvests_at(f, gears, alive, opening.mortality, opening.traits), strict=True))
    return tuple(harvests[fleet] for fleet in range(len(era.gears)))


def close_year(opening: Opening, era: Era, harvests: tuple[Harvest, ...]) -> Year:
    """The mature fish alive at `spawning_time` spawn. Those alive at the year's end move, and grow a year older."""
    at_spawning = opening.alive_at(era.biology.spawning_time, harvests)
    spawning_t = tonnes(at_spawning.mature, opening.traits.weight_g)
    at_end = at_spawning if era.biology.spawning_time == 1 else opening.alive_at(1.0, harvests)
    from_ponds = (harvest.returning_millions for harvest in harvests if harvest.returning_millions is not None)
    survivors = sum(from_ponds, at_end.mature + at_end.immature)

    matrix = None
    if era.movement is not None and era.movement_matrix is not None:
        biomass_t = opening.numbers_millions * opening.traits.weight_g
        matrix = era.movement.in_year(era.movement_matrix, biomass_t, era.biology)
        survivors = move(survivors, matrix)

    expected = era.recruitment.curve(spawning_t, opening.mortality, era.biology)
    return Year(
        opening=opening,
        harvests=harvests,
        spawners_millions=at_spawning.mature,
        spawning_t=spawning_t,
        movement_matrix=matrix,
        next_state=State(
            survivors_millions=a_year_older(survivors),
            expected_recruits=(*opening.state.expected_recruits[1:], expected),
            parents_t=(*opening.state.parents_t[1:], spawning_t),
            last_spawning_t=spawning_t,
            last_mortality=opening.mortality,
        ),
    )


def live(state: State, era: Era, wanted_t: Callable[[int, Opening], Floats] | None = None) -> Iterator[Year]:
    """The years of an era: unfished, or under catches that need no procedure."""
    for position in range(len(era)):
        opening = open_year(state, era, position)
        harvests = () if wanted_t is None else fish(opening, era, wanted_t(position, opening))
        year = close_year(opening, era, harvests)
        state = year.next_state
        yield year


def a_year_older(numbers: Floats) -> Floats:
    older = np.zeros_like(numbers)
    older[..., 1:] = numbers[..., :-1]
    older[..., -1] += numbers[..., -1]
    return older
