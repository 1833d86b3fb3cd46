"""Each parameter's prior, and the values of those that are held."""

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.observed import HERRING_M, Observed, usual_m
from mse.assessments.catch_at_age.surveys import LOWEST_SD, USUAL_SD
from mse.assessments.catch_at_age.tape import Records, Tape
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
BLOCK_OF_M_SD, M_AGE_SLOPE_SD = 1.0, 0.2
LOGIT_AVAILABILITY_SD, AVAILABILITY_SHIFT_SD = 1.5, 1.0
RECRUITMENT_SD, LOG_RECRUITMENT_SD_SD = 0.7, 0.35
LOG_EXTRA_SD_SD = 0.5  # of an index's SD beyond the lowest
DEPENSATION, LOG_DEPENSATION_SD = 4.0, 0.75  # the strength of depensatory M
AGE_STEP_SD, BLOCK_STEP_SD = 1.5, 0.5  # in the log of a free selectivity
LOG_CATCH_SDS = (0.3, 1.5)  # the least and the most for an unknown catch


def set_priors(tape: Tape, form: ModelForm, data: Data) -> None:
    """Each parameter starts at its prior's centre or at the value that it is held at."""
    assert data.maturity is not None
    stocks, pace = tape.stocks, usual_m(data.ages) / HERRING_M
    stocks["usual_m"], stocks["usual_m_sd"] = HERRING_M * pace, M_SD * pace
    stocks["m_prior_share"] = 1 / len(stocks) if "rate" in form.shared else 1.0  # a shared prior counts once
    stocks["m_prior_share"] *= form.mortality != "as-in-data"
    stocks["walk_sd"] = WALK_SD if form.mortality == "random-walk" else BLOCK_OF_M_SD
    stocks["plus_group_share"] = np.tanh((HERRING_M + EARLY_F) * pace / 2)  # (1 − survival) / (1 + survival)
    _set(stocks, "log_recruitment_sd", np.log(form.recruitment_sd or RECRUITMENT_SD), LOG_RECRUITMENT_SD_SD)
    _set(tape.surveys, "log_extra_sd", np.log(USUAL_SD**2 - LOWEST_SD**2) / 2, LOG_EXTRA_SD_SD)
    _set(stocks, "log_early_f", np.log(EARLY_F * pace), LOG_EARLY_F_SD)
    _set(stocks, "strength", 0.0 if form.strength is None else form.strength, STRENGTH_SD)
    depensation = DEPENSATION if form.strength is None else np.maximum(form.strength, 1e-300)
    _set(stocks, "log_strength", np.log(depensation), LOG_DEPENSATION_SD)
    _set(stocks, "m_age_slope", 0.0, M_AGE_SLOPE_SD * pace)
    _set(stocks, "scaled_steepness", *_scaled_steepness(form))
    # These three have the priors that the model computes.
    rate = HERRING_M * pace if form.rate is None else form.rate[:, None]
    _set(tape.years, "log_m", 0.0 if form.mortality == "as-in-data" else np.log(rate), np.inf)
    _set(tape.years, "steered_recruits", 0.0, np.inf)
    _set(tape.ages, "log_first_numbers", 0.0, np.inf)
    maturity = np.clip(data.maturity, 0.05, 0.95)
    _set(tape.ages, "logit_availability", np.log(maturity / (1 - maturity)), LOGIT_AVAILABILITY_SD)
    _set(tape.shifts, "availability_shift", 0.0, AVAILABILITY_SHIFT_SD)
    _set(tape.routes, "log_odds", _log_odds(form.movement, len(stocks)), LOG_ODDS_SD)
    _set(tape.groups, "logit_tag_survival", 0.0, LOGIT_TAG_SURVIVAL_SD)
    _set(tape.steps[:, :, :1], "selectivity_step", 0.0, AGE_STEP_SD * pace)
    _set(tape.steps[:, :, 1:], "selectivity_step", 0.0, BLOCK_STEP_SD)
    _set(tape.gears, "midpoint", _usual_age50(data.ages, data.maturity)[:, None, None], MIDPOINT_SD_YEARS / pace)
    _set(tape.gears, "log_slope", LOG_SLOPE + np.log(pace), LOG_SLOPE_SD)


def set_scaled_priors(tape: Tape, observed: Observed) -> None:
    """The priors whose centres are in the data's units."""
    _set(tape.stocks, "log_b0", observed.usual_log_b0, LOG_B0_SD)
    tape.stocks["typical_t"] = np.exp(observed.usual_log_b0) / 2
    known = np.log(observed.known_q)
    _set(tape.surveys, "log_q", np.where(np.isnan(known), observed.usual_log_q, known), LOG_Q_SD)


def set_gillnet_priors(tape: Tape, data: Data, observed: Observed) -> None:
    """Those of a selectivity by age, in grams."""
    assert data.maturity is not None
    pace = usual_m(data.ages) / HERRING_M
    for fleet in (at for at, each in enumerate(data.fleets) if each.selects_by_weight):
        for s, age50 in enumerate(_usual_age50(data.ages, data.maturity)):
            before, at, after = np.interp([age50 - 1, age50, age50 + 1], data.ages, observed.unfished_weight_g[s])
            growth_g = max((after - before) / 2, at / 20)
            gear = tape.gears[s, fleet : fleet + 1]
            _set(gear, "midpoint", at, MIDPOINT_SD_YEARS / pace * growth_g)
            _set(gear, "log_slope", LOG_SLOPE + np.log(pace / growth_g), LOG_SLOPE_SD)


def set_catch_priors(tape: Tape, observed: Observed) -> None:
    """An unknown catch lies between its fleet's nearest known ones, as if the log of the catch walked at random."""
    for s, fleet in np.argwhere(np.isnan(observed.catch_t).any(axis=1)):
        catch_t = observed.catch_t[s, :, fleet]
        known, years = np.flatnonzero(catch_t > 0), np.arange(len(catch_t))
        if not len(known):  # as when a retrospective fit has cut them all off: the objective is then not finite
            _set(tape.seasons[s, :, fleet], "log_catch", np.nan, 1.0)
            continue
        logs = np.log(catch_t[known])
        step_variance = np.mean(np.diff(logs) ** 2 / np.diff(known)) if len(known) > 1 else LOG_CATCH_SDS[1] ** 2
        sd = np.sqrt(step_variance * np.abs(years[:, None] - known).min(axis=1))
        _set(tape.seasons[s, :, fleet], "log_catch", np.interp(years, known, logs), np.clip(sd, *LOG_CATCH_SDS))


def _set(records: Records, name: str, mean: Floats | float, sd: Floats | float) -> None:
    records[name] = records[f"{name}_prior_mean"] = mean
    records[f"{name}_prior_sd"] = sd


def _usual_age50(ages: Integers, maturity: Floats) -> Floats:
    """Half a year beyond the first age at which most fish that ever mature have: 3.5 for BC herring."""
    return ages[(maturity >= maturity.max(axis=-1, keepdims=True) / 2).argmax(axis=-1)] + 0.5


def _scaled_steepness(form: ModelForm) -> tuple[Floats | float, float]:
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
