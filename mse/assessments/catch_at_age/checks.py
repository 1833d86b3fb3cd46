"""Data that the model cannot be fitted to, in any replicate."""

from collections.abc import Iterator

import numpy as np

from herring_common.tables import suggest
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.observed import (
    FEWEST_INDICES,
    FEWEST_YEARS,
    observe,
    parts_of_indices,
    seen_ages,
    sees_immature,
)
from mse.errors import MseError
from mse.inputs.data import Data

NEEDS = frozenset({"catch", "index", "ages", "weights", "maturity"})


def lacking_tables(tables: frozenset[str]) -> frozenset[str]:
    return NEEDS - tables - ({"ages"} if "catch_at_age" in tables else set())


def check_data(data: Data, model_form: ModelForm) -> None:
    for problems in (_of_tables, _of_surveys, _of_blocks, _of_stocks):
        for problem in problems(data, model_form):
            raise MseError(f"{data.source}: the catch-at-age model {problem}")


def _of_tables(data: Data, form: ModelForm) -> Iterator[str]:
    if len(data.years) < FEWEST_YEARS:
        yield (
            f"needs at least {FEWEST_YEARS} years of data, and there are {len(data.years)}. "
            "Add years, or choose an assessment such as `survey`."
        )
    if len(data.ages) < 2:
        yield "needs at least two ages. Split the plus group in the tables `ages`, `weights` and `maturity`."
    if form.movement is not None and np.isnan(form.movement).any() and not (data.tags and data.tags.recovered.any()):
        yield "estimates movement from recovered tags, and there are none. Add them, or give a `matrix`."
    if form.mortality == "as-in-data" and data.natural_mortality is None:
        yield 'takes M "as-in-data", and there is no table `natural_mortality`. Add it, or choose another mortality.'
    for at, fleet in enumerate(data.fleets):
        unknown = np.isnan(data.catch_t[..., at]).any(axis=-1)
        if (unknown & ~(data.catch_t[..., at] > 0).any(axis=-1)).any():
            yield f'cannot estimate the unknown catches of "{fleet.name}", which has no known one. Give at least one.'


def _of_surveys(data: Data, form: ModelForm) -> Iterator[str]:
    assert data.maturity is not None
    for at, survey in enumerate(data.surveys):
        if survey.measures == "eggs" and data.eggs_per_fish is None:
            yield f'needs the table `fecundity` for the eggs of "{survey.name}". Add it.'
        ages, ran = seen_ages(survey, data.ages), (data.index_t[..., at] > 0).any(axis=(0, 2))
        if ages.start == ages.stop or not (sees_immature(survey) or data.maturity[ran, ages].any(axis=-1).all()):
            yield f'has no fish that "{survey.name}" could see. Change its ages, or what it `measures`.'
    for parts in parts_of_indices(data.surveys):
        first, *others = (data.surveys[at] for at in parts)
        for other in others:
            if (other.measures, other.timing, other.ages) != (first.measures, first.timing, first.ages):
                yield (
                    f'cannot add "{other.name}" to "{first.name}", as parts of "{first.part_of}". '
                    "Give both the same `measures`, `timing` and ages."
                )


def _of_blocks(data: Data, form: ModelForm) -> Iterator[str]:
    names, starts = [fleet.name for fleet in data.fleets], {"mortality_blocks": form.mortality_blocks}
    for name, years in form.selectivity_blocks:
        if name is not None and name not in names:
            yield f'has no fleet "{name}" for `selectivity_blocks`. {suggest(name, names)}'
        starts["selectivity_blocks" + (f".{name}" if name else "")] = years
    for key, years in starts.items():
        if years and years[0] <= data.years[0]:
            yield f"starts its first block with the data, in {data.years[0]}. In `{key}`, list only later years."


def _of_stocks(data: Data, form: ModelForm) -> Iterator[str]:
    assert data.maturity is not None
    observed = observe(data, form)
    for at, stock in enumerate(data.stocks):
        if not (observed.index_precision[:, at] > 0).sum(axis=(1, 2)).max() >= FEWEST_INDICES:
            yield f'needs at least {FEWEST_INDICES} index values above 0 for "{stock}". Add them to `index`.'
        if not observed.sizes[:, at].any():
            yield f'needs an age sample for "{stock}". Add one to `ages`.'
        if not (observed.unfished_weight_g[:, at] * data.maturity[at]).sum(axis=-1).min() > 0:
            yield f'finds no spawning biomass for "{stock}". Give some age a weight and a maturity above 0.'
        if not observed.usable[:, at].any():
            yield f'cannot tell the size of "{stock}", which has no catch and no survey of known q. Give a `q`.'
