"""What whoever relies on an imported history should know."""

from collections.abc import Iterator

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.conditioning.curve_from_history import LOWEST_STEEPNESS
from mse.diagnostics.imported.taken import Taken
from mse.inputs.accepted.estimates import OBJECTIVE, Accepted
from mse.inputs.rows import spans
from operating_models.mortality import FollowsDensity
from operating_models.recruitment import Segmented

SHORTEST_CHAIN = 40
STRAY_START, STRAY_FIRST_DRAW = 4.0, 5.0  # in standard errors, and in SDs of the objective function
BIOMASS_TOLERANCE, R0_TOLERANCE, CATCH_FACTOR = 0.005, 0.01, 1.25
SAME = 1e-4
FAR_B0 = 2.0  # times the highest pre-fishery biomass
STRAY_B0 = 20.0  # times, or a part of, the median spawning biomass: a slip of units, and no biology
AT_A_BOUND = 0.25  # of the draws


def doubts(taken: Taken) -> list[str]:
    of_reading = (_of_chains, _of_biomass, _of_catch, _of_given_b0, _of_r0, _of_unused)
    checks = (*of_reading, _of_last_recruits, _of_curve, _of_certainty, _of_steps)
    return [doubt for check in checks for doubt in check(taken)]


def _of_chains(taken: Taken) -> Iterator[str]:
    burn_in = taken.imported.model.burn_in
    for run in taken.imported.runs:
        kept = taken.imported.kept(run)
        if len(kept) == 1:
            unused = " `burn_in` has nothing to drop." if burn_in and run.draws == 1 else ""
            yield (
                f"{run.source} gives one estimate and no draws, so every replicate starts alike, and risks will come "
                f"out too low. Give it draws.{unused}"
            )
        elif len(kept) >= SHORTEST_CHAIN and (stray := _stray_start(run, kept)):
            yield (
                f"The draws of {run.source} look as if they need a {'longer ' if burn_in else ''}burn-in: {stray}. "
                f"Drop their start, as with burn_in = {min(burn_in + 0.2, 0.9):.2g}."
            )


def _stray_start(run: Accepted, kept: range) -> str | None:
    """Geweke's (1992) test: the first tenth of the chain against its last half."""
    traces = {name: trace[kept.start :] for name, trace in run.traces.items()}
    for name, trace in traces.items():
        start, end = trace[: len(trace) // 10], trace[len(trace) // 2 :]
        if not end.std() > 1e-9 * abs(end.mean()):
            continue
        if name == OBJECTIVE and end.mean() - trace[0] > STRAY_FIRST_DRAW * end.std():
            return "the first is at or near the mode"
        lagged = np.clip(np.corrcoef(end[1:], end[:-1])[0, 1], 0, 0.99)
        error = end.std(ddof=1) * np.sqrt((1 + lagged) / (1 - lagged) * (1 / len(start) + 1 / len(end)))
        if (shift := abs(start.mean() - end.mean())) > STRAY_START * error:
            return f"in their first tenth, {name} is {shift / end.std():.1f} SDs from its later mean"
    return None


def biomass_errors(taken: Taken) -> Floats:
    """[stock, year]: ours over the source's, less 1; NaN where it gives none."""
    ours, theirs = taken.series["spawning_biomass_t"], taken.given["spawning_t"]
    # One value for all draws is a point estimate, which draws lie about.
    comparable = np.ptp(ours, axis=0) <= 1e-9 * ours.max(axis=0)
    comparable |= np.ptp(theirs, axis=0) > 0
    errors = ours / np.where(comparable & (theirs > 0), theirs, np.nan) - 1
    return np.take_along_axis(errors, np.abs(errors).argmax(axis=0)[None], axis=0)[0]


def _of_biomass(taken: Taken) -> Iterator[str]:
    years, all_errors = taken.imported.data.years, np.nan_to_num(biomass_errors(taken))
    for at, stock, run, _ in taken.by_stock():
        errors = all_errors[at]
        if abs(errors[worst := np.abs(errors).argmax()]) > BIOMASS_TOLERANCE:
            yield (
                f'The spawning biomass of "{stock}" is not that of {run.source}: ours is {errors[worst]:+.1%} in '
                f"{years[worst]}. Check the units, and the data's weights, maturity, `spawning_time` and seasons."
            )


def _of_catch(taken: Taken) -> Iterator[str]:
    implied_t, landed_t = np.median(taken.series["catch_t"], axis=0), taken.imported.data.catch_t[0].sum(axis=-1)
    for at, stock, run, _ in taken.by_stock():
        if (fished := landed_t[at] > 0).any():
            ratio = np.median(implied_t[at, fished] / landed_t[at, fished])
            if not 1 / CATCH_FACTOR < ratio < CATCH_FACTOR:
                yield (
                    f'The numbers and F of {run.source} give "{stock}" {ratio:.3g} times the catch in the data, in the '
                    "median year. Check the units, that both are of one run, and each fleet's season and `catches`."
                )


def _of_given_b0(taken: Taken) -> Iterator[str]:
    for at, stock, run, _ in taken.by_stock():
        b0_t, usual_t = np.median(taken.given["b0_t"][:, at]), np.median(taken.series["spawning_biomass_t"][:, at])
        if abs(np.log(b0_t / usual_t)) > np.log(STRAY_B0):
            yield (
                f'{run.source} gives "{stock}" a B0 of {b0_t:,.0f} t, but its spawning biomass is {usual_t:,.0f} t in '
                "the median year. Check the unit of B0."
            )


def _of_unused(taken: Taken) -> Iterator[str]:
    """What the source gives and the model cannot use. What a key of the scenario replaces needs no word."""
    model = taken.imported.model
    curve, mortality = model.recruitment, model.mortality
    for at, stock, run, positions in taken.by_stock():
        given = {name: values[:, run.data.stocks.index(stock)] for name, values in run.at(positions).items()}
        used = {name: np.isfinite(taken.given[name][:, at]) for name in ("steepness", "strength")}
        lead = f'that {run.source} gives for "{stock}" is unused'
        if curve.unstated() and (np.isfinite(given["steepness"]) & ~used["steepness"]).any():
            if isinstance(curve, Segmented):
                reason = "a segmented curve has none"
            elif run.curve in (None, curve.fitted_curve):
                reason = f'that of "{curve.fitted_curve}" cannot be above 1'
            else:
                reason = f'its curve is "{run.curve}", and this model\'s is "{curve.fitted_curve}"'
            yield f"The steepness {lead}: {reason}. The curve was fitted to the history."
        takes_strength = isinstance(mortality, FollowsDensity) and used["strength"].all()
        if np.nan_to_num(given["strength"]).any() and not takes_strength:
            yield f'The strength of density dependence {lead}: it is not for this model\'s M, "{mortality.kind}".'
        if np.isfinite(given["movement"]).any() and model.movement is None:
            yield f'The movement {lead}. To use it, give the model movement = {{ kind = "markov" }}.'


def _of_r0(taken: Taken) -> Iterator[str]:
    for at, stock, run, positions in taken.by_stock():
        if run.r0_millions is not None and not isinstance(taken.imported.model.mortality, FollowsDensity):
            ratio = np.median(taken.world.biology.r0_millions[:, at] / run.r0_millions[positions])
            if abs(ratio - 1) > R0_TOLERANCE:
                yield (
                    f'R0 of "{stock}" is {ratio:.2f} times that of {run.source}, whose B0 therefore rests on other '
                    "than the mean M and weights of all years. B0 was kept. Check the curve against the history."
                )


def _of_last_recruits(taken: Taken) -> Iterator[str]:
    years, recruits = taken.imported.data.years, taken.series["recruits_millions"]
    deviations = np.moveaxis(taken.world.history.year_classes.values, 0, -1)
    for at, stock, run, positions in taken.by_stock():
        average = None if run.average_recruits_millions is None else run.average_recruits_millions[positions]
        filled = _only_average(recruits[:, at], deviations[:, at], average)
        if filled[-1] and not filled.all():
            last = years[len(years) - filled[::-1].argmin() :]
            yield (
                f'The recruits of "{stock}" in {spans(last)} are only the average of {run.source}, not estimates. '
                "They are taken as given, so the first projected years are more certain than they should be."
            )


def _only_average(recruits: Floats, deviations: Floats, stated: Floats | None) -> Flags:
    """[year]: in every draw they are the stated average, a mean of the years before, on the curve, or a repeat."""
    before, nothing = np.arange(recruits.shape[-1]).clip(min=1), np.full((len(recruits), 1), np.nan)
    candidates = [
        (np.cumsum(recruits, axis=-1) - recruits) / before,
        np.exp((np.cumsum(np.log(recruits), axis=-1) - np.log(recruits)) / before),
        recruits / deviations,
        np.hstack([nothing, recruits[:, :-1]]),
        np.hstack([recruits[:, 1:], nothing]),
        nothing if stated is None else stated[:, None],
    ]
    return np.any([(np.abs(each / recruits - 1) < SAME).all(axis=0) for each in candidates], axis=0)


def _of_curve(taken: Taken) -> Iterator[str]:
    over_peak = np.median(taken.stocks.b0_t / taken.series["prefishery_biomass_t"].max(axis=-1), axis=0)
    lowest = (taken.stocks.steepness < LOWEST_STEEPNESS + 0.005).mean(axis=0)
    for at, stock in enumerate(taken.imported.data.stocks):
        if np.isnan(taken.given["b0_t"][0, at]) and over_peak[at] > FAR_B0:
            yield (
                f'The B0 that was estimated for "{stock}" is {over_peak[at]:.1f} times the highest biomass in its '
                "history, so it rests on the curve's form more than on data. Treat shares of B0 with care."
            )
        if taken.imported.model.recruitment.steepness is None and lowest[at] > AT_A_BOUND:
            yield (
                f'In {lowest[at]:.0%} of the draws, the curve of "{stock}" barely lets the stock replace itself. '
                "Give `recruitment.steepness`, or try another kind."
            )


def _of_certainty(taken: Taken) -> Iterator[str]:
    """Each draw's curve is the best for its history, so only what differs between the histories spreads the curves."""
    varies = (np.ptp(taken.series["recruits_millions"], axis=0) > 0).mean(axis=-1) > 0.5
    for at, stock, run, _ in taken.by_stock():
        lacks_curve = taken.imported.model.recruitment.unstated() and np.isnan(taken.given["steepness"][0, at])
        if run.draws > 1 and not varies[at] and (lacks_curve or np.isnan(taken.given["b0_t"][0, at])):
            yield (
                f'The curve of "{stock}" was estimated from a history that is mostly the same in every draw of '
                f"{run.source}, so its uncertainty, and that of B0, is left out. Try other curves as further models."
            )


def _of_steps(taken: Taken) -> Iterator[str]:
    last_year = taken.imported.data.years[-1]
    for step in taken.steps:
        for at in np.flatnonzero(step.jumps):
            yield (
                f'"{taken.imported.data.stocks[at]}" jumps as the projection starts. {step.name} changes by '
                f"{step.first[at] / step.last[at] - 1:+.0%} from {last_year} to {last_year + 1}, which is more than in "
                f"19 of 20 years of its history. {step.remedy}"
            )
