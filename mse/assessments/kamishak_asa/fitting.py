"""From data to fits, and from Otis's terms to ours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.assessments.base import AgeStructure, Estimate
from mse.assessments.catch_numbers import catch_at_age_millions, caught_weight_g, fully_aged
from mse.assessments.kamishak_asa.keys import AsaKeys
from mse.assessments.kamishak_asa.model import (
    FIRST_COHORT,
    MATURITY,
    SELECTIVITY,
    Observed,
    abundance,
    curve,
    sums_of_squares,
)
from mse.assessments.kamishak_asa.search import FEWEST_MILLIONS, minimise
from mse.assessments.next_year import forecast_weight_g
from mse.assessments.spawning_run import mature_catch_t, mature_counts
from mse.assessments.survey.spawners import ratio, surveyed_log_sd, surveyed_spawners_t
from mse.inputs.data import Data

GENTLEST_LOG_SLOPE = -0.7
COLD_STARTS = (1.0, 3.0, 0.3)  # multiples of the stock that the surveys suggest


@dataclass(frozen=True, kw_only=True)
class Fit:
    observed: Observed
    parameters: Floats
    numbers_millions: Floats  # [year + 1, age] just before the fishery, with median recruits in the forecast year
    maturity: Floats


def observations(settings: AsaKeys, data: Data) -> Iterator[tuple[tuple[int, int], Observed]]:
    """For each replicate and stock."""
    assert data.age_counts is not None and data.weight_g is not None
    catch, fleets = catch_at_age_millions(data), len(data.fleets)
    catch_angles = _angles(_catch_samples(data))
    run_angles = _angles(mature_counts(data)[..., fleets:, :].sum(axis=-2))
    sampled_years = np.isfinite(catch_angles[..., 0]) | np.isfinite(run_angles[..., 0])
    log_run_t, year_weights = _surveys(data, sampled_years)
    lambdas = np.array([settings.catch_ages_weight, settings.survey_weight, settings.run_ages_weight])
    unknown = np.full(len(data.ages), np.nan)
    for at in np.ndindex(*catch.shape[:2]):
        estimated = data.maturity is None or np.isfinite(run_angles[at]).any()
        youngest_seen, sampled = _coverage(catch_angles[at], run_angles[at])
        yield (
            (at[0], at[1]),
            Observed(
                catch_millions=catch[at].copy(),
                weight_g=data.weight_g[at].copy(),
                catch_angles=catch_angles[at].copy(),
                run_angles=run_angles[at].copy(),
                log_run_t=log_run_t[at].copy(),
                year_weights=year_weights[at].copy(),
                youngest_seen=youngest_seen,
                sampled=sampled,
                maturity=unknown if estimated or data.maturity is None else data.maturity[at[1]].astype(float),
                lambdas=lambdas,
                survival=float(settings.survival[at[1]]),
                plus_group=settings.plus_group,
            ),
        )


def _coverage(catch_angles: Floats, run_angles: Floats) -> tuple[Integers, Flags]:
    """The youngest age in each source's samples, and the cohorts that any sample could have held."""
    ages, seen = catch_angles.shape[1], np.array([catch_angles, run_angles]) > 0
    youngest = seen.any(axis=1).argmax(axis=1)
    visible = np.arange(ages)[::-1] >= seen.any(axis=(0, 1)).argmax()
    return youngest, np.convolve(seen.any(axis=(0, 2)), visible)


def _catch_samples(data: Data) -> Floats:
    """The fleets' own samples, pooled in proportion to the fish that each caught. Borrowed samples are not fitted."""
    counts = fully_aged(data)[..., : len(data.fleets), :]
    caught_per_fish_aged = ratio(data.catch_t, (counts * caught_weight_g(data)[..., None, :]).sum(axis=-1), 0.0)
    return (counts * caught_per_fish_aged[..., None]).sum(axis=-2)


def _angles(counts: Floats) -> Floats:
    return np.arcsin(np.sqrt(ratio(counts, counts.sum(axis=-1, keepdims=True))))


def _surveys(data: Data, sampled_years: Flags) -> tuple[Floats, Floats]:
    """The run is spawners plus catch. A year's weight is (the smallest SD / its SD)², or 1 if it has none.

    Before the first age sample the model lacks the older fish, so it cannot be held to a survey.
    """
    spawners_t = surveyed_spawners_t(data)
    fitted = (spawners_t > 0) & np.logical_or.accumulate(sampled_years, axis=-1)
    sd = np.where(fitted, surveyed_log_sd(data), np.nan)
    weights = np.nan_to_num((np.fmin.reduce(sd, axis=-1, keepdims=True) / sd) ** 2, nan=1.0)
    return np.log(np.where(fitted, spawners_t + mature_catch_t(data), 1.0)), weights * fitted


def shortcoming(observed: Observed) -> str | None:
    """Why these data cannot be fitted, and the remedy."""
    if not observed.sampled.any():
        return "has no age sample from a survey or from a year with a catch. Add one to the table `ages`"
    if not observed.sampled[observed.catch_millions.shape[1] - 1 :].any():
        return "has too few years for any of its recruits to appear in a sample. Add years to the table `ages`"
    if np.isnan(observed.catch_millions).any() or np.isnan(observed.log_run_t).any():
        return "has a catch that is unknown. Give your best estimate in the table `catch`"
    if not observed.year_weights.any():
        return "has no survey above 0 in or after the year of its first age sample. Add one to the table `index`"
    return None


def fit_stock(observed: Observed, last: Fit | None = None) -> Fit | None:
    """From last year's fit if there is one, and then from cold. None if every search fails."""
    if shortcoming(observed):
        return None
    for start, damping, tolerance in _starts(observed, last):
        start[FIRST_COHORT : FIRST_COHORT + np.argmax(observed.sampled)] = FEWEST_MILLIONS
        if (parameters := _search(start, observed, damping, tolerance)) is not None:
            return _fit_at(_with_flat_curves_retried(parameters, observed, tolerance), observed)
    return None


def _search(start: Floats, observed: Observed, damping: float, tolerance: float) -> Floats | None:
    try:
        parameters, converged = minimise(start, observed, damping, tolerance)
    except np.linalg.LinAlgError:
        return None
    return parameters if converged else None


def _with_flat_curves_retried(parameters: Floats, observed: Observed, tolerance: float) -> Floats:
    """A flat curve can be a gentle slope or a step before the first age. Keep the better of those two minima."""
    for first, youngest in zip((SELECTIVITY, MATURITY), observed.youngest_seen, strict=True):
        if parameters[first + 1] < GENTLEST_LOG_SLOPE:
            start = parameters.copy()
            start[first : first + 2] = youngest - 0.5, 1.5
            other = _search(start, observed, 1e-5, tolerance)
            if other is not None and _total(other, observed) < _total(parameters, observed):
                parameters = other
    return parameters


def _total(parameters: Floats, observed: Observed) -> float:
    return float(sums_of_squares(parameters, observed)[0] @ np.append(observed.lambdas, 1.0))


def _fit_at(parameters: Floats, observed: Observed) -> Fit:
    numbers = abundance(parameters, observed)
    numbers[-1, 0] = np.median(numbers[:-1, 0][observed.sampled[numbers.shape[1] - 1 :]])
    maturity = curve(parameters, MATURITY, observed)[0]
    return Fit(observed=observed, parameters=parameters, numbers_millions=numbers, maturity=maturity)


def _starts(observed: Observed, last: Fit | None) -> Iterator[tuple[Floats, float, float]]:
    """Each with its damping and tolerance."""
    if last is not None and len(last.observed.catch_millions) <= len(observed.catch_millions):
        yield _carried_forward(last, observed), 1e-5, 5e-7
    for multiple in COLD_STARTS:
        yield _cold_start(observed, multiple), 0.1, 1e-10


def _carried_forward(last: Fit, observed: Observed) -> Floats:
    """Last year's cohorts, less the catches since. None starts at 0, from where it would climb slowly."""
    parameters, ages = last.parameters, observed.catch_millions.shape[1]
    recruits = np.sort(last.numbers_millions[-6:, 0])[-2]
    fewest = 0.02 * recruits * observed.survival ** np.arange(ages - 1, 0, -1)
    for catch in observed.catch_millions[len(last.observed.catch_millions) :]:
        parameters = np.append(parameters, recruits)
        parameters[1 - ages :] = np.maximum(observed.survival * (parameters[1 - ages :] - catch[-2::-1]), fewest)
    return parameters.copy()


def _cold_start(observed: Observed, multiple: float) -> Floats:
    """Equal cohorts whose run matches the surveys, and curves that rise where the first fifth of the samples lie."""
    years, ages = observed.catch_millions.shape
    shares = np.nansum(np.sin(np.concatenate([observed.catch_angles, observed.run_angles])) ** 2, axis=0)
    age50 = float(np.argmax(shares.cumsum() >= shares.sum() / 5))
    survivors = observed.survival ** np.arange(ages)
    run_g = (survivors * observed.weight_g.mean(axis=0) / (1 + np.exp(age50 - np.arange(ages)))).sum()
    recruits = multiple * np.exp(np.average(observed.log_run_t, weights=observed.year_weights)) / run_g
    last_age = np.minimum(np.arange(years + ages - 1, 0, -1), ages - 1)
    return np.concatenate([[age50, 0.0, age50, 0.0], recruits * survivors[last_age]])


class Refitter:
    """Refits each replicate and stock from its own last fit."""

    def __init__(self, settings: AsaKeys) -> None:
        self._settings = settings
        self.fits: dict[tuple[int, int], Fit | None] = {}

    def __call__(self, data: Data) -> Estimate:
        if not len(data.years):
            unknown = np.full(data.catch_t.shape[:2], np.nan)
            return Estimate(forecast_t=unknown, spawning_biomass_t=data.catch_t.sum(axis=-1), failed=np.isnan(unknown))
        self.fits = {at: fit_stock(observed, self.fits.get(at)) for at, observed in observations(self._settings, data)}
        return self._estimate(data)

    def _estimate(self, data: Data) -> Estimate:
        """Otis's N is ours after the year's natural deaths, so ours is N / S and his run is our pre-fishery biomass."""
        assert data.weight_g is not None
        numbers = np.full((*data.catch_t.shape[:2], len(data.years) + 1, len(data.ages)), np.nan)
        maturity = numbers.copy()
        for at, fit in self.fits.items():
            if fit is not None:
                numbers[at], maturity[at] = fit.numbers_millions, fit.maturity
        run, weight_g, survival = numbers * maturity, forecast_weight_g(data), self._settings.survival[:, None, None]
        forecast_t, run_t = (run[:, :, -1] * weight_g).sum(axis=-1), (run[:, :, :-1] * data.weight_g).sum(axis=-1)
        return Estimate(
            forecast_t=forecast_t,
            spawning_biomass_t=np.maximum(run_t - mature_catch_t(data), 0.0),
            failed=~np.isfinite(forecast_t),
            at_age=AgeStructure(numbers_millions=numbers / survival, run_share=maturity * survival, weight_g=weight_g),
        )
