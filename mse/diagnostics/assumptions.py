"""What the simple methods assume, where the data say more than they can follow."""

from collections.abc import Iterator

import numpy as np

from herring_common.seasons import share_gone
from mse.assessments.whole_stock import SPAWNERS, is_usable
from mse.inputs.data import Data, Measure, Survey
from mse.inputs.rows import spans

NOTABLE_SHARE_OF_YEAR = 0.05


def index_assumptions(data: Data, measures: tuple[Measure, ...] = SPAWNERS) -> Iterator[str]:
    """Of `whole_stock_indices`."""
    indexed = _indexed(data)
    used = [survey for survey in indexed if is_usable(survey, data, measures)]
    for name in dict.fromkeys(survey.series or survey.name for survey in indexed if survey not in used):
        yield (
            f'The index of "{name}" is not used: this method needs {" or ".join(measures)}, of all the mature ages '
            "together. `catch-at-age` can use it."
        )
    for survey in used:
        if survey.measures == "eggs":
            ages = "all mature ages alike" if data.age_counts is None else "the fish aged in that year or the nearest"
            yield f'The eggs of "{survey.name}" become tonnes of spawners by the fecundity and weights of {ages}.'
        stated = [other for other in used if survey.part_of and other.part_of == survey.part_of and other.q]
        if stated and not survey.q:
            yield (
                f'"{survey.name}" is given the q of the rest of "{survey.part_of}", which this method cannot tell '
                "apart from it. If it sees less, state its own q in the table `surveys`."
            )


def run_assumptions(data: Data) -> Iterator[str]:
    """Of the methods for which the run is the survey plus the catch."""
    yield from index_assumptions(data)
    for survey in _indexed(data):
        early = 0.0 if survey.timing is None else data.spawning_time - survey.timing
        if is_usable(survey, data) and abs(early) > NOTABLE_SHARE_OF_YEAR:
            yield (
                f'"{survey.name}" runs {abs(early):.2g} of a year {"before" if early > 0 else "after"} spawning. The '
                "catch in between is allowed for, but natural deaths are not, so unless its q allows for them the "
                f"forecast is too {'high' if early > 0 else 'low'}: by a factor of {np.exp(0.4 * abs(early)):.2f} if M "
                "is 0.4. `catch-at-age` and `biomass-dynamics` follow the timing."
            )
    if late := [
        fleet.name
        for fleet, season in zip(data.fleets, data.seasons, strict=True)
        if share_gone(season, data.spawning_time) < 1
    ]:
        yield f"The catch of {', '.join(late)} after spawning is no part of that year's run, and is not added to it."
    if mixed := [fleet.name for fleet in data.fleets if fleet.catches == "all"]:
        aged = data.maturity is not None and not {"ages", "catch_at_age"}.isdisjoint(data.tables())
        how = "Only its mature share, by its ages, is" if aged else "With no ages or no maturity, all of it is"
        yield f"The catch of {', '.join(mixed)} includes immature fish. {how} counted in the run."
    for stock, unknown in zip(data.stocks, np.isnan(data.catch_t[0]).any(axis=-1), strict=True):
        if unknown.any():
            yield f"{stock} has an unknown catch in {spans(data.years[unknown])}. A run that needs it is left out."


def age_assumptions(data: Data) -> Iterator[str]:
    """Of the methods that take numbers at age straight from the samples."""
    if data.oldest_aged is None:
        return
    for stock, early in zip(data.stocks, (data.oldest_aged[0] < data.ages[-1]).any(axis=-1), strict=True):
        if early.any():
            yield (
                f"{stock}: samples of {spans(data.years[early])} have a younger plus group than the others. Its fish "
                "are shared among the older ages as in the fully aged samples, which blurs strong year classes."
            )


def _indexed(data: Data) -> list[Survey]:
    return [survey for at, survey in enumerate(data.surveys) if np.isfinite(data.index_t[..., at]).any()]
