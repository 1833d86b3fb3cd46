"""The surveys as the simple methods need them: each one an index of the weight of the whole stock."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.catch_numbers import nearest_year
from mse.assessments.spawning_run import sees_every_spawner, spawner_samples
from mse.errors import MseError
from mse.inputs.data import Data, Measure, Survey

SPAWNERS: tuple[Measure, ...] = ("spawners", "eggs")  # the measures that give tonnes of spawners


@dataclass(frozen=True)
class Indices:
    surveys: tuple[Survey, ...]
    index_t: Floats  # [replicate, stock, year, survey]
    index_sd: Floats


def is_usable(survey: Survey, data: Data, measures: tuple[Measure, ...] = SPAWNERS) -> bool:
    convertible = survey.measures != "eggs" or (data.eggs_per_fish is not None and data.weight_g is not None)
    return survey.measures in measures and convertible and not survey.series and sees_every_spawner(survey, data)


def check_any_usable(data: Data, kind: str, measures: tuple[Measure, ...] = SPAWNERS) -> None:
    if not any(is_usable(survey, data, measures) for survey in data.surveys):
        names = ", ".join(dict.fromkeys(survey.series or survey.name for survey in data.surveys))
        raise MseError(
            f"{data.source}: the assessment `{kind}` needs a survey of {' or '.join(measures)} that sees all the "
            f"mature ages as one index, and none of these does: {names}. Add one, or choose `catch-at-age`."
        )


def whole_stock_indices(data: Data, measures: tuple[Measure, ...] = SPAWNERS) -> Indices:
    """Eggs become tonnes of spawners, parts are added up, and surveys of anything else are left out."""
    if all(one.measures == "spawners" and not (one.part_of or one.ages) for one in data.surveys):
        return Indices(data.surveys, data.index_t, data.index_sd)
    groups: dict[tuple[bool, str], list[int]] = {}
    for at, survey in enumerate(data.surveys):
        if is_usable(survey, data, measures):
            groups.setdefault((bool(survey.part_of), survey.part_of or survey.name), []).append(at)
    surveys, index_t, index_sd = [], *np.empty((2, *data.index_t.shape[:3], len(groups)))
    for at, parts in enumerate(groups.values()):
        survey, index_t[..., at], index_sd[..., at] = _added_up(data, parts)
        if survey.measures == "eggs":
            index_t[..., at] /= eggs_per_gram(data)  # millions of grams are tonnes
            survey = replace(survey, measures="spawners")
        surveys.append(survey)
    return Indices(tuple(surveys), index_t, index_sd)


def _added_up(data: Data, parts: list[int]) -> tuple[Survey, Floats, Floats]:
    """The q and the variance of a sum are its parts', weighted by their shares of it."""
    first, index, sd = data.surveys[parts[0]], data.index_t[..., parts], data.index_sd[..., parts]
    if len(parts) == 1:
        return first, index[..., 0], sd[..., 0]
    total = np.where(np.isfinite(index).any(axis=-1), np.nansum(index, axis=-1), np.nan)
    shares = np.divide(np.nan_to_num(index), total[..., None], out=np.zeros(index.shape), where=total[..., None] > 0)
    total_sd = np.where(total > 0, np.sqrt(np.where(shares > 0, shares * sd**2, 0.0).sum(axis=-1)), np.nan)
    stated = [q for at in parts if (q := data.surveys[at].q)]
    if stated:
        q = (shares * [data.surveys[at].q or np.mean(stated) for at in parts]).sum(axis=-1)
        total = total / np.where(total > 0, q, 1.0)
    return replace(first, name=str(first.part_of), part_of=None, q=1.0 if stated else None), total, total_sd


def eggs_per_gram(data: Data) -> Floats:
    """[replicate, stock, year], of the spawners in the nearest year's samples; with none, of all mature ages alike."""
    assert data.eggs_per_fish is not None and data.weight_g is not None
    spawners = np.ones_like(data.weight_g) * (1.0 if data.maturity is None else data.maturity[:, None])
    if data.age_counts is not None and len(data.years):
        sampled = nearest_year(spawner_samples(data))
        spawners = np.where(sampled.any(axis=-1, keepdims=True), sampled, spawners)
    eggs = (spawners * data.eggs_per_fish).sum(axis=-1)
    return np.where(eggs > 0, eggs, np.nan) / (spawners * data.weight_g).sum(axis=-1)
