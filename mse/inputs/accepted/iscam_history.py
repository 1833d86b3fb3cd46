"""Numbers and F for iSCAM's draws, whose files have neither.

iSCAM fits the catch with error, so a draw's catch is not the observed one, and a replay from that drifts away. Each
year's F is instead the one that gives the draw's spawning biomass, shared among the gears as the observed catch was.
"""

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.inputs.accepted.iscam_draws import Draws
from mse.inputs.accepted.iscam_report import Report

STEPS = 12  # the same for every draw, so that none depends on its batch
LONGEST_STEP = 0.7  # in log F
CATCH_LEEWAY = 1.5  # a draw's catch is within this factor of the observed; iSCAM's log SD for herring is 0.07
HIGHEST_F = 30.0


def logistic_gears(report: Report, draws: Draws) -> np.ndarray:
    """[gear]: whether the draws give its curve. They do if the mode's is one logistic in age for all years."""
    curves = report.selectivity.transpose(1, 0, 2)
    found = []
    for curve, age50, sd in zip(curves, draws.age50.T, draws.selectivity_sd.T, strict=True):
        rising = (curve[0] > 1e-9) & (curve[0] < 0.99)
        logits = np.log(curve[0, rising] / (1 - curve[0, rising]))
        is_logistic = curve.max() < 1.001 and np.abs(np.diff(logits, 2)).max(initial=0) < 0.01
        found.append(is_logistic and np.allclose(curve, curve[0]) and np.isfinite(age50).all() and (sd > 0).all())
    return np.array(found)


def rebuilt(report: Report, draws: Draws, at: Integers, gears: list[int]) -> tuple[Floats, Floats, Floats, Floats]:
    """Numbers and M [draw, year, age], F [draw, year, fleet, age], and the factor [draw, year] that F left to explain.

    That factor scales the fish older than the recruits. It is near 1 unless the files disagree.
    """
    with np.errstate(all="ignore"):
        scaled = (report.ages - draws.age50[at][:, gears, None]) / draws.selectivity_sd[at][:, gears, None]
        own_curves = 1 / (1 + np.exp(-scaled))
    has_own = logistic_gears(report, draws)[gears, None]
    mortality = draws.mortality[at, :, None] * report.natural_mortality / report.natural_mortality[:, :1]
    numbers, fishing = np.empty_like(mortality), np.zeros((*mortality.shape[:2], len(gears), len(report.ages)))
    factors, alive = np.ones(mortality.shape[:2]), draws.first_numbers_millions[at]
    for year in range(len(report.years)):
        alive[:, 0] = draws.recruits_millions[at, year]
        spawning_t, catch_t = draws.spawning_t[at, year], report.catch_t[year, gears]
        if catch_t.any():
            selectivity = np.where(has_own, own_curves, report.selectivity[year, gears])
            start = np.maximum(report.full_f[year, gears], 1e-12)[:, None] * (catch_t > 0)[:, None] * selectivity
            fishing[:, year] = _solved(
                report, alive * report.weight_g[year], mortality[:, year], start, catch_t, spawning_t
            )
        total = mortality[:, year] + fishing[:, year].sum(axis=1)
        spawners_t = alive * report.weight_g[year] * report.maturity * np.exp(-report.spawning_time * total)
        factors[:, year] = np.clip((spawning_t - spawners_t[:, 0]) / spawners_t[:, 1:].sum(axis=-1), 0.1, 10)
        alive[:, 1:] *= factors[:, year, None]
        numbers[:, year] = alive
        survivors = alive * np.exp(-total)
        alive = np.roll(survivors, 1, axis=-1)
        alive[:, -1] += survivors[:, -1]
    return numbers, mortality, fishing, factors


def _solved(
    report: Report, biomass_t: Floats, mortality: Floats, fishing: Floats, catch_t: Floats, spawning_t: Floats
) -> Floats:
    """F [draw, fleet, age], by Newton's steps in its log."""
    for _ in range(STEPS):
        total = mortality + fishing.sum(axis=1)
        caught_t = (fishing * (biomass_t * -np.expm1(-total) / total)[:, None]).sum(axis=-1)
        of_observed = caught_t.sum(axis=-1) / catch_t.sum()
        fishing = fishing * (of_observed[:, None] * catch_t / np.maximum(caught_t, 1e-300))[..., None]
        at_age = fishing.sum(axis=1)
        spawners_t = biomass_t * report.maturity * np.exp(-report.spawning_time * (mortality + at_age))
        now_t = spawners_t.sum(axis=-1)
        slope = np.maximum(report.spawning_time * (spawners_t * at_age).sum(axis=-1) / now_t, 1e-300)
        # Where spawning comes before any fishing, the biomass says nothing of F, and the catch decides.
        step = np.log(now_t / spawning_t) / slope if report.spawning_time else -np.log(of_observed)
        step = np.clip(step, -np.log(of_observed * CATCH_LEEWAY), -np.log(of_observed / CATCH_LEEWAY))
        factor = np.minimum(np.exp(np.clip(step, -LONGEST_STEP, LONGEST_STEP)), HIGHEST_F / at_age.max(axis=-1))
        fishing = fishing * factor[:, None, None]
    return fishing
