"""The doubts about `biomass-dynamics`, none of which waits for its sampler."""

from collections.abc import Iterator

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.base import INTERVAL
from mse.assessments.biomass_dynamics import MEASURES, BiomassDynamics
from mse.assessments.biomass_dynamics.fitting import Problem, Unfittable, mode_of, problem_for
from mse.assessments.biomass_dynamics.indices import MONTHLY_TAGS, PETERSEN
from mse.assessments.biomass_dynamics.model import residuals
from mse.assessments.biomass_dynamics.posterior import rough_forecasts_t
from mse.diagnostics.assumptions import index_assumptions
from mse.diagnostics.gaps import gap_doubts
from mse.diagnostics.retrospective import retrospective_doubts
from mse.errors import MseError
from mse.inputs.data import Data
from mse.inputs.rows import spans

WIDEST_INTERVAL = 4  # upper / lower, beyond which the stock's size is called poorly known
HIGHEST_SDNR = 1.5
SABLEFISH_AGES = 20


def problem_of(settings: BiomassDynamics, data: Data, at: int) -> Problem:
    try:
        return problem_for(settings, data, 0, at)
    except Unfittable as problem:
        raise MseError(f'{data.source}: for `{settings.kind}`, the stock "{data.stocks[at]}" {problem}.') from None


def dynamics_doubts(settings: BiomassDynamics, data: Data) -> list[str]:
    data, found = settings.with_indices(data), [*index_assumptions(data, MEASURES)]
    found += _of_the_year(settings, data)
    for at, stock in enumerate(data.stocks):
        problem = problem_of(settings, data, at)
        own = [*_of_fit(problem, mode_of(problem.observed)), *_of_data(settings, data, at, problem)]
        found += [f"{stock}: {text}" if len(data.stocks) > 1 else text for text in own]
    if "natural_mortality" not in settings.model_fields_set and len(data.ages) and data.ages[-1] < SABLEFISH_AGES:
        found.append(
            f"The prior on M is the default, for sablefish, but these data stop at age {data.ages[-1]}. "
            "Set `natural_mortality` for this species."
        )
    return [*found, *retrospective_doubts(settings, data), *gap_doubts(data)]


def _of_the_year(settings: BiomassDynamics, data: Data) -> Iterator[str]:
    scaling = [one for one in data.surveys if one.q and (settings.surveys is None or one.name in settings.surveys)]
    if total := [one.name for one in scaling if one.measures == "biomass"]:
        yield (
            f'"{total[0]}" sets the scale, and counts immature fish too. So does the forecast, which a rule for '
            "spawners will find too high."
        )
    elif mixed := [fleet.name for fleet in data.fleets if fleet.catches == "all"]:
        yield f"The catch of {', '.join(mixed)} includes immature fish, but is all taken from the model's one biomass."
    if data.spawning_time < 1 and any(season != (0, 1) for season in data.seasons):
        yield "The catch is spread evenly over the year, whatever the fleets' seasons, so part of it follows spawning."


def _of_fit(problem: Problem, mode: Floats | None) -> Iterator[str]:
    lower, upper = np.quantile(rough_forecasts_t(problem), INTERVAL)
    if upper > WIDEST_INTERVAL * lower:
        yield f"The stock's size is poorly known: the forecast's interval spans a factor of over {WIDEST_INTERVAL}."
    if mode is None:
        yield "The posterior has no mode at a finite biomass, so `mse advise` would fail. Try a lower `q_sd`."
        return
    errors = residuals(mode, problem.observed)[0][: len(problem.observed.year)]
    for at, name in enumerate(problem.surveys):
        if (sdnr := np.sqrt(np.mean(errors[problem.observed.survey == at] ** 2))) > HIGHEST_SDNR:
            yield (
                f'The residuals of "{name}" have an SDNR of {sdnr:.1f}, where 1 is expected, so the intervals are too '
                "narrow. Raise the index's `sd`, or fit fewer `years`."
            )


def _of_data(settings: BiomassDynamics, data: Data, at: int, problem: Problem) -> Iterator[str]:
    recent = data.years > data.years[-1] - settings.years
    if len(zeros := data.years[(data.index_t[0, at] == 0).any(axis=-1) & recent]):
        yield f"An index of 0 in {spans(zeros)} is left out, since its log is fitted."
    if {PETERSEN, MONTHLY_TAGS} <= set(problem.surveys):
        yield "Both tag indices are fitted. If they rest on the same tags, the intervals are too narrow."
    if settings.q_change and not problem.observed.q_changed.any():
        yield f"`q_change` has no effect: no fitted value of that index is from {settings.q_change.from_year} or later."
