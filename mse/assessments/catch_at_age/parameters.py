"""Which values on the tape are estimated, which are tied to each other, and their priors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.assessments.catch_at_age.objective import Wiring
from mse.assessments.catch_at_age.observed import HERRING_M, Observed, usual_m
from mse.assessments.catch_at_age.specification import Specification
from mse.assessments.catch_at_age.tape import Records, Tape, position
from mse.inputs.data import Data

# Haist and Schweigert (2009), Appendix I.
WALK_SD = 0.1
M_SD = 0.2
STEEPNESS, LOG_STEEPNESS_SD = 0.67, 0.17
EARLY_F, LOG_EARLY_F_SD = 0.3166, 0.6633
# Weak priors where theirs are flat: without them the posterior is improper.
LOG_B0_SD, LOG_Q_SD, STRENGTH_SD = 1.0, 2.0, 1.5
MIDPOINT_SD_YEARS, LOG_SLOPE, LOG_SLOPE_SD = 2.0, 0.7, 1.0
LOG_ODDS, LOG_ODDS_SD = -4.5, 2.0
LOGIT_TAG_SURVIVAL_SD = 2.0
DECADE_STEP_SD, M_AGE_SLOPE_SD = 1.0, 0.2
LOGIT_AVAILABILITY_SD, AVAILABILITY_SHIFT_SD = 1.5, 1.0
# Schweigert (2000) estimates availability at the first five ages, and lets the first two vary by year.
AVAILABLE_AGES, SHIFTING_AGES = 5, 2


class Parameter(NamedTuple):
    name: str  # a field of the tape; it says the scale
    stock: str | None = None  # None where the stocks share it
    year: int | None = None
    item: str | int | None = None  # an age, a fleet, a survey, the stock moved to, or a tag group from 1

    def __str__(self) -> str:
        place = ", ".join(str(part) for part in self[1:] if part is not None)
        return f"{self.name}[{place}]" if place else self.name


def wire(tape: Tape, form: Specification, data: Data, observed: Observed) -> tuple[tuple[Parameter, ...], Wiring]:
    """Slots that are given the same name share one parameter."""
    slots: dict[Parameter, list[int]] = {}
    for parameter, slot in _estimated(tape, form, data, observed):
        slots.setdefault(parameter, []).append(slot)
    pairs = [(own[0], owner) for owner, own in enumerate(slots.values())]
    pairs += [(slot, owner) for owner, own in enumerate(slots.values()) for slot in own[1:]]
    return tuple(slots), Wiring(*np.array(pairs, dtype=np.int64).T.copy())


def _estimated(tape: Tape, form: Specification, data: Data, observed: Observed) -> Iterator[tuple[Parameter, int]]:
    years, ages = data.years.tolist(), data.ages.tolist()

    def slots(records: Records, name: str) -> list:
        return position(tape, records[name]).tolist()

    for s, stock in enumerate(data.stocks):
        owner = dict.fromkeys(form.shared)
        scalars = {
            "log_b0": (stock, True),
            "log_early_f": (stock, True),
            "scaled_steepness": (owner.get("steepness", stock), form.steepness is None),
            "strength": (owner.get("strength", stock), form.estimates_strength),
            "m_age_slope": (stock, form.mortality == "by-age"),
        }
        for name, (whose, estimated) in scalars.items():
            if estimated:
                yield Parameter(name, whose), slots(tape.stocks, name)[s]
        for name in ("midpoint", "log_slope"):
            for fleet, slot, free in zip(
                data.fleets, slots(tape.gears[s], name), _fitted(form, data, observed)[s], strict=True
            ):
                if free:
                    yield Parameter(name, owner.get("selectivity", stock), None, fleet.name), slot
        one_q = isinstance(form.q, str) and form.q == "one"
        unknown = np.isnan(observed.known_q[s]) & (observed.run_surveys[s] | one_q)
        for survey, slot, free in zip(data.surveys, slots(tape.surveys[s], "log_q"), unknown, strict=True):
            if free:
                yield Parameter("log_q", owner.get("q", stock), None, None if one_q else survey.name), slot
        for age, slot in zip(ages[1:], slots(tape.ages[s, 1:], "log_first_numbers"), strict=True):
            yield Parameter("log_first_numbers", stock, None, age), slot
        for year, slot in zip(years, slots(tape.years[s, :-1], "steered_recruits"), strict=True):
            yield Parameter("steered_recruits", stock, year), slot
        span = {"random-walk": 1, "by-decade": 10}.get(form.mortality, len(years))
        for y, slot in enumerate(slots(tape.years[s, :-1], "log_m")):
            if form.rate is None or y >= span:
                since = years[y - y % span] if form.mortality in ("random-walk", "by-decade") else None
                yield Parameter("log_m", owner.get("rate", stock), since), slot
        if form.availability_by_year:
            for age, slot in zip(ages[:-1][:AVAILABLE_AGES], slots(tape.ages[s], "logit_availability"), strict=False):
                yield Parameter("logit_availability", stock, None, age), slot
            shifts = slots(tape.shifts[s], "availability_shift")
            for y in np.flatnonzero(sampled_years(observed)[s, :-1]).tolist():
                for age, slot in zip(ages, shifts[y], strict=False):
                    yield Parameter("availability_shift", stock, years[y], age), slot
        if form.movement is not None:
            for target, slot in enumerate(slots(tape.routes[s], "log_odds")):
                if np.isnan(form.movement[s, target]):
                    yield Parameter("log_odds", stock, None, data.stocks[target]), slot
    for g, slot in enumerate(slots(tape.groups, "logit_tag_survival")):
        group = tape.groups[g]
        yield Parameter("logit_tag_survival", data.stocks[group["stock"]], years[group["year"]], g + 1), slot


def sampled_years(observed: Observed) -> Flags:
    return observed.fleet_sizes.any(axis=-1) | (observed.survey_sizes > 0)


def by_weight(data: Data) -> Flags:
    return np.array([fleet.selects_by_weight for fleet in data.fleets], dtype=bool)


def _fitted(form: Specification, data: Data, observed: Observed) -> Flags:
    """[stock, fleet] whose selectivity is estimated. By age, it could not be told from estimated availability."""
    sampled = observed.sampled_fleets
    if "selectivity" in form.shared:
        sampled = np.broadcast_to(sampled.any(axis=0), sampled.shape)
    return sampled & (by_weight(data) | (not form.availability_by_year))


def set_priors(tape: Tape, form: Specification, data: Data, observed: Observed) -> None:
    """Each parameter starts at its prior's centre or at the value that it is held at."""
    assert data.maturity is not None
    stocks, pace = tape.stocks, usual_m(data.ages) / HERRING_M
    stocks["usual_m"], stocks["usual_m_sd"] = HERRING_M * pace, M_SD * pace
    stocks["m_prior_share"] = 1 / len(stocks) if "rate" in form.shared else 1.0  # a shared prior counts once
    stocks["walk_sd"] = DECADE_STEP_SD if form.mortality == "by-decade" else WALK_SD
    stocks["plus_group_sd"] = _plus_group_sd(form.recruitment_sd, np.exp(-(HERRING_M + EARLY_F) * pace))
    _set(stocks, "log_early_f", np.log(EARLY_F * pace), LOG_EARLY_F_SD)
    _set(stocks, "strength", 0.0 if form.strength is None else form.strength, STRENGTH_SD)
    _set(stocks, "m_age_slope", 0.0, M_AGE_SLOPE_SD * pace)
    _set(stocks, "scaled_steepness", *_scaled_steepness(form))
    # These three have the priors that the model computes.
    _set(tape.years, "log_m", np.log(HERRING_M * pace if form.rate is None else form.rate[:, None]), np.inf)
    _set(tape.years, "steered_recruits", 0.0, np.inf)
    _set(tape.ages, "log_first_numbers", 0.0, np.inf)
    maturity = np.clip(data.maturity, 0.05, 0.95)
    _set(tape.ages, "logit_availability", np.log(maturity / (1 - maturity)), LOGIT_AVAILABILITY_SD)
    _set(tape.shifts, "availability_shift", 0.0, AVAILABILITY_SHIFT_SD)
    _set(tape.routes, "log_odds", _log_odds(form.movement, len(stocks)), LOG_ODDS_SD)
    _set(tape.groups, "logit_tag_survival", 0.0, LOGIT_TAG_SURVIVAL_SD)
    # A fleet with no age samples takes the mature fish as they come, or a gillnet keeps the prior's centre.
    tape.gears["selects"] = _fitted(form, data, observed) | by_weight(data)
    _set(tape.gears, "midpoint", _usual_age50(data.ages, data.maturity)[:, None], MIDPOINT_SD_YEARS / pace)
    _set(tape.gears, "log_slope", LOG_SLOPE + np.log(pace), LOG_SLOPE_SD)


def set_scaled_priors(tape: Tape, data: Data, observed: Observed, weighing_fleets: Integers) -> None:
    """The priors whose units are the data's."""
    _set(tape.stocks, "log_b0", observed.usual_log_b0, LOG_B0_SD)
    tape.stocks["typical_t"] = np.exp(observed.usual_log_b0) / 2
    known = np.log(observed.known_q)
    _set(tape.surveys, "log_q", np.where(np.isnan(known), observed.usual_log_q, known), LOG_Q_SD)
    for fleet in weighing_fleets:
        assert data.maturity is not None
        pace = usual_m(data.ages) / HERRING_M
        for s, age50 in enumerate(_usual_age50(data.ages, data.maturity)):
            before, at, after = np.interp([age50 - 1, age50, age50 + 1], data.ages, observed.unfished_weight_g[s])
            growth_g = max((after - before) / 2, at / 20)
            gear = tape.gears[s, fleet : fleet + 1]
            _set(gear, "midpoint", at, MIDPOINT_SD_YEARS / pace * growth_g)
            _set(gear, "log_slope", LOG_SLOPE + np.log(pace / growth_g), LOG_SLOPE_SD)


def _set(records: Records, name: str, mean: Floats | float, sd: float) -> None:
    records[name] = records[f"{name}_prior_mean"] = mean
    records[f"{name}_prior_sd"] = sd


def _plus_group_sd(recruitment_sd: float, survival: float) -> float:
    """It sums many year classes, so it varies less than one: this lognormal has the variance of that sum."""
    return float(np.sqrt(np.log1p(np.expm1(recruitment_sd**2) * (1 - survival) / (1 + survival))))


def _usual_age50(ages: Integers, maturity: Floats) -> Floats:
    """Half a year beyond the first age at which most fish that ever mature have: 3.5 for BC herring."""
    return ages[(maturity >= maturity.max(axis=-1, keepdims=True) / 2).argmax(axis=-1)] + 0.5


def _scaled_steepness(form: Specification) -> tuple[Floats | float, float]:
    """log h for Ricker, and else the logit of h between 0.2 and 1, with the published prior's centre and width."""
    h = STEEPNESS if form.steepness is None else form.steepness
    if form.recruitment == "ricker":
        return np.log(h), LOG_STEEPNESS_SD
    sd = LOG_STEEPNESS_SD * STEEPNESS * 0.8 / ((STEEPNESS - 0.2) * (1 - STEEPNESS))
    return np.log((h - 0.2) / np.maximum(1 - h, 1e-14)), sd


def _log_odds(movement: Floats | None, stocks: int) -> Floats:
    matrix = np.eye(stocks) if movement is None else movement
    with np.errstate(divide="ignore"):
        return np.where(np.isnan(matrix), LOG_ODDS, np.log(matrix))
