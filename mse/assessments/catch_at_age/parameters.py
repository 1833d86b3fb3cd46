"""Which values on the tape are estimated, and which are tied to each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from herring_common.arrays import Flags
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.objective import Wiring
from mse.assessments.catch_at_age.observed import Observed
from mse.assessments.catch_at_age.tape import Records, Tape, position
from mse.assessments.catch_at_age.tape_loading import AVAILABLE_AGES, fitted_fleets
from mse.inputs.data import Data


class Parameter(NamedTuple):
    name: str  # a field of the tape; it says the scale
    stock: str | None = None  # None where the stocks share it
    year: int | None = None
    item: str | int | None = None  # an age, a fleet, a survey, the stock moved to, or a tag group from 1

    def __str__(self) -> str:
        place = ", ".join(str(part) for part in self[1:] if part is not None)
        return f"{self.name}[{place}]" if place else self.name


Slots = Iterator[tuple[Parameter, int]]


def wire(tape: Tape, form: ModelForm, data: Data, observed: Observed) -> tuple[tuple[Parameter, ...], Wiring]:
    """Slots that are given the same name share one parameter."""
    slots: dict[Parameter, list[int]] = {}
    for parameter, slot in _Estimated(tape, form, data, observed):
        slots.setdefault(parameter, []).append(slot)
    pairs = [(own[0], owner) for owner, own in enumerate(slots.values())]
    pairs += [(slot, owner) for owner, own in enumerate(slots.values()) for slot in own[1:]]
    positions, owners = np.array(pairs, dtype=np.int64).T.copy()
    return tuple(slots), Wiring(positions, owners, len(tape.groups) or None)


def patterns(form: ModelForm, observed: Observed) -> Flags:
    """[replicate, stock, flag]: all in the observations that decides which parameters there are."""
    flags = [observed.sampled_fleets, observed.run_surveys, np.isnan(observed.catch_t)]
    if observed.sd_is_unstated is not None:
        flags.append(np.any(observed.sd_is_unstated, axis=2))
    if form.availability_by_year:
        flags.append(_sampled_years(observed))
    return np.concatenate([each.reshape(*each.shape[:2], -1) for each in flags], axis=2)


def _sampled_years(observed: Observed) -> Flags:
    return np.any(observed.sizes, axis=-1)


class _Estimated:
    """Each parameter with each of its slots. Saved fits rely on the order."""

    def __init__(self, tape: Tape, form: ModelForm, data: Data, observed: Observed) -> None:
        self.tape, self.form, self.data, self.observed = tape, form, data, observed
        self.years, self.ages = data.years.tolist(), data.ages.tolist()

    def __iter__(self) -> Slots:
        kinds = (self._scalars, self._selectivity, self._surveys, self._numbers, self._mortality)
        for s, stock in enumerate(self.data.stocks):
            for kind in (*kinds, self._availability, self._movement, self._catches):
                yield from kind(s, stock)
        for g, slot in enumerate(self._slots(self.tape.groups, "logit_tag_survival")):
            stock, year = self.tape.groups[["stock", "year"]][g]
            yield Parameter("logit_tag_survival", self.data.stocks[stock], self.years[year], g + 1), slot

    def _slots(self, records: Records, name: str) -> list:
        return position(self.tape, records[name]).tolist() if records.size else []

    def _owner(self, shareable: str, stock: str) -> str | None:
        return None if shareable in self.form.shared else stock

    def _scalars(self, s: int, stock: str) -> Slots:
        form = self.form
        strength = "log_strength" if form.mortality == "depensatory" else "strength"
        scalars = {
            "log_b0": (stock, True),
            "log_early_f": (stock, True),
            "scaled_steepness": (self._owner("steepness", stock), form.steepness is None),
            strength: (self._owner("strength", stock), form.estimates_strength),
            "m_age_slope": (stock, form.mortality == "by-age"),
            "log_recruitment_sd": (stock, form.recruitment_sd is None),
        }
        for name, (whose, estimated) in scalars.items():
            if estimated:
                yield Parameter(name, whose), self._slots(self.tape.stocks, name)[s]

    def _selectivity(self, s: int, stock: str) -> Slots:
        form, owner = self.form, self._owner("selectivity", stock)
        fitted = np.flatnonzero(fitted_fleets(form, self.data, self.observed)[s])
        for name in ("midpoint", "log_slope", "selectivity_step"):
            for at in fitted:
                fleet = self.data.fleets[at]
                if form.selects_freely(fleet) == (name == "selectivity_step"):
                    slots = self._slots(
                        (self.tape.steps if form.selects_freely(fleet) else self.tape.gears)[s, at], name
                    )
                    starts = [None, *form.selectivity_starts(fleet, self.data.years)[1:].tolist()]
                    for since, own in zip(starts, slots, strict=False):
                        parameter = Parameter(name, owner, since, fleet.name)
                        yield from self._steps(parameter, own) if isinstance(own, list) else [(parameter, own)]

    def _steps(self, block: Parameter, slots: list[int]) -> Slots:
        """The plus group is selected like the age before it: else any number of old fish could hide there."""
        last_free = self.ages[-2] if len(self.ages) > 2 else self.ages[-1]
        for age, slot in zip(self.ages, slots, strict=True):
            if block.year is not None or age < last_free:
                yield block._replace(item=f"{block.item} at age {min(age, last_free)}"), slot

    def _surveys(self, s: int, stock: str) -> Slots:
        observed, surveys, records = self.observed, self.data.surveys, self.tape.surveys[s]
        one_q = isinstance(self.form.q, str) and self.form.q == "one"
        unknown = np.isnan(observed.known_q[s]) & (observed.run_surveys[s] | one_q)
        for survey, slot, free in zip(surveys, self._slots(records, "log_q"), unknown, strict=True):
            if free:
                yield Parameter("log_q", self._owner("q", stock), None, None if one_q else survey.name), slot
        if observed.sd_is_unstated is not None:
            for at in np.flatnonzero(observed.sd_is_unstated[s].any(axis=0)):
                name = surveys[at].series or surveys[at].name
                yield Parameter("log_extra_sd", stock, None, name), self._slots(records, "log_extra_sd")[at]

    def _numbers(self, s: int, stock: str) -> Slots:
        for age, slot in zip(self.ages[1:], self._slots(self.tape.ages[s, 1:], "log_first_numbers"), strict=True):
            yield Parameter("log_first_numbers", stock, None, age), slot
        for year, slot in zip(self.years, self._slots(self.tape.years[s, :-1], "steered_recruits"), strict=True):
            yield Parameter("steered_recruits", stock, year), slot

    def _mortality(self, s: int, stock: str) -> Slots:
        form, owner = self.form, self._owner("rate", stock)
        if form.mortality == "as-in-data":
            return
        starts = form.mortality_starts(self.data.years)
        changes = form.mortality in ("random-walk", "by-decade") or form.mortality_blocks
        firsts = starts[np.searchsorted(starts, self.data.years, side="right") - 1].tolist()
        for since, slot in zip(firsts, self._slots(self.tape.years[s, :-1], "log_m"), strict=True):
            if form.rate is None or since > self.years[0]:
                yield Parameter("log_m", owner, since if changes else None), slot

    def _availability(self, s: int, stock: str) -> Slots:
        if not self.form.availability_by_year:
            return
        slots = self._slots(self.tape.ages[s], "logit_availability")
        for age, slot in zip(self.ages[:-1][:AVAILABLE_AGES], slots, strict=False):
            yield Parameter("logit_availability", stock, None, age), slot
        shifts = self._slots(self.tape.shifts[s], "availability_shift")
        for y in np.flatnonzero(_sampled_years(self.observed)[s, :-1]).tolist():
            for age, slot in zip(self.ages, shifts[y], strict=False):
                yield Parameter("availability_shift", stock, self.years[y], age), slot

    def _movement(self, s: int, stock: str) -> Slots:
        if self.form.movement is not None:
            for target, slot in enumerate(self._slots(self.tape.routes[s], "log_odds")):
                if np.isnan(self.form.movement[s, target]):
                    yield Parameter("log_odds", stock, None, self.data.stocks[target]), slot

    def _catches(self, s: int, stock: str) -> Slots:
        for y, at in np.argwhere(np.isnan(self.observed.catch_t[s])):
            (slot,) = self._slots(self.tape.seasons[s, y, at : at + 1], "log_catch")
            yield Parameter("log_catch", stock, self.years[y], self.data.fleets[at].name), slot
