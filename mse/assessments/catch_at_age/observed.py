"""The data as the model weighs them, and the scales that its weak priors take from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.assessments.catch_at_age.model_form import DEFAULT_INDEX_SD, ModelForm
from mse.assessments.next_year import as_of_late, forecast_weight_g
from mse.inputs.data import Data, Survey

FEWEST_YEARS, FEWEST_INDICES = 6, 3
HERRING_M, HERRING_PLUS_AGE = 0.45, 12
FISH_BEHIND_CATCH_AT_AGE = 1000  # in each year of that table, which does not say


@dataclass(frozen=True, kw_only=True)
class Observed:
    """Every array starts [replicate, stock], until `pick` takes one replicate. It is None where it does not apply.

    The samplers are the fleets, the surveys, and last the whole catch, which the table `catch_at_age` gives.
    """

    catch_t: Floats  # [year, fleet]; NaN where unknown
    log_index: Floats  # [year, survey]; for a part, that of the whole
    index_share: Floats  # of the whole
    index_precision: Floats  # 0 where there is no index
    sd_is_unstated: Flags | None  # [year, survey], and is to be estimated
    counts: Floats  # [year, sampler, age], scaled to the effective sample size
    sizes: Floats  # [year, sampler]
    oldest: Integers | None  # [year, sampler]: the position of a sample's own plus group
    information: Floats | None  # [year class, from the first year's plus group on]
    sampled_fleets: Flags  # [fleet]
    run_surveys: Flags  # [survey]
    weight_g: Floats  # [year + 1, age]
    catch_weight_g: Floats
    maturity: Floats | None
    given_m: Floats | None
    eggs_per_fish: Floats | None  # [year, age]
    unfished_weight_g: Floats  # [age]
    unfished_maturity: Floats | None
    unfished_given_m: Floats | None
    known_q: Floats  # [survey]; NaN where estimated
    usual_log_b0: Floats
    usual_log_q: Floats  # [survey]
    usable: Flags

    def pick(self, replicate: int, stocks: slice = slice(None)) -> "Observed":
        own: dict[str, Any] = {
            name: each if each is None else each[replicate, stocks] for name, each in vars(self).items()
        }
        return Observed(**own)

    def identity(self) -> bytes:
        return b"".join(name.encode() + each.tobytes() for name, each in vars(self).items() if each is not None)


def usual_m(ages: Integers) -> float:
    """The centre of the prior on M: herring's, and less for fish that are aged well beyond herring."""
    return HERRING_M * min(1.0, HERRING_PLUS_AGE / int(ages[-1]))


def sees_immature(survey: Survey) -> bool:
    return survey.measures in ("biomass", "numbers")


def seen_ages(survey: Survey, ages: Integers) -> slice:
    first, last = survey.ages or (ages[0], ages[-1])
    return slice(int(np.searchsorted(ages, first)), int(np.searchsorted(ages, last, side="right")))


def parts_of_indices(surveys: Sequence[Survey]) -> list[list[int]]:
    """The positions of the surveys that add up to each index that has parts."""
    wholes = dict.fromkeys(survey.part_of for survey in surveys if survey.part_of)
    return [[at for at, survey in enumerate(surveys) if survey.part_of == whole] for whole in wholes]


def observe(data: Data, model_form: ModelForm) -> Observed:
    assert data.weight_g is not None
    form = model_form.for_data(data)
    counts, sizes, oldest = _age_samples(data, form.age_overdispersion)
    surveyed = data.index_t > 0  # a lognormal index cannot be 0, so that counts as no survey
    own_t = np.where(surveyed, data.index_t, 0.0)
    whole_t = own_t.copy()
    for parts in parts_of_indices(data.surveys):
        whole_t[..., parts] = own_t[..., parts].sum(axis=-1, keepdims=True)
    is_stated = data.index_sd > 0
    precision = surveyed / np.where(is_stated, data.index_sd, form.index_sd or DEFAULT_INDEX_SD) ** 2
    sd_is_unstated = surveyed & ~is_stated & (form.index_sd is None)

    known_q = np.broadcast_to(_known_q(data, form), surveyed[:, :, 0].shape)
    unfished_weight_g = _mean(data.weight_g)
    spawning_t = np.where(surveyed, whole_t, 0.0) / _per_tonne_of_spawners(data, unfished_weight_g)[:, :, None]
    b0_t = _usual_b0_t(data, spawning_t, known_q)
    log_b0 = np.log(np.where(b0_t > 0, b0_t, 1.0))
    mean_index_t = _total(spawning_t) / np.maximum(surveyed.sum(axis=2), 1)

    weight_g = np.concatenate([data.weight_g, forecast_weight_g(data)[:, :, None]], axis=2)
    maturity, given_m = data.yearly_maturity, data.natural_mortality if form.mortality == "as-in-data" else None
    in_whole_catch = (sizes[..., -1:] > 0) & (data.catch_t != 0)
    return Observed(
        catch_t=data.catch_t,
        log_index=np.log(np.where(whole_t > 0, whole_t, 1.0)),
        index_share=own_t / np.where(whole_t > 0, whole_t, 1.0),
        index_precision=precision,
        sd_is_unstated=sd_is_unstated if sd_is_unstated.any() else None,
        counts=counts,
        sizes=sizes,
        oldest=oldest,
        information=_information(data, counts, sizes, oldest, precision) if form.recruitment_sd is None else None,
        sampled_fleets=((sizes[..., : len(data.fleets)] > 0) | in_whole_catch).any(axis=2),
        run_surveys=np.any(surveyed, axis=2),
        weight_g=weight_g,
        catch_weight_g=weight_g if data.catch_weight_g is None else _with_next_year(data.catch_weight_g),
        maturity=None if maturity is None else _with_next_year(maturity),
        given_m=None if given_m is None else _with_next_year(given_m),
        eggs_per_fish=data.eggs_per_fish,
        unfished_weight_g=unfished_weight_g,
        unfished_maturity=None if maturity is None else _mean(maturity),
        unfished_given_m=None if given_m is None else _mean(given_m),
        known_q=known_q,
        usual_log_b0=log_b0,
        usual_log_q=np.log(np.where(mean_index_t > 0, 3 * mean_index_t, 1.0)) - log_b0[..., None],
        usable=(surveyed.sum(axis=(2, 3)) >= FEWEST_INDICES) & sizes.any(axis=(2, 3)) & (b0_t > 0),
    )


def years_of_catch_at_age(data: Data) -> Flags:
    """[replicate, stock, year] in which that table is used: where a fleet that fished has no sample of its own.

    In the other years it was raised from the same fish as the samples, which would then count twice.
    """
    if data.catch_at_age_millions is None:
        return np.zeros(data.catch_t.shape[:3], dtype=bool)
    unsampled = data.catch_t != 0
    if data.age_counts is not None:
        unsampled &= ~data.age_counts[..., : len(data.fleets), :].any(axis=-1)
    return (data.catch_at_age_millions > 0).any(axis=-1) & unsampled.any(axis=-1)


def _age_samples(data: Data, overdispersion: float) -> tuple[Floats, Floats, Integers | None]:
    counts = np.zeros((*data.catch_t.shape[:3], len(data.fleets) + len(data.surveys) + 1, len(data.ages)))
    if data.age_counts is not None:
        counts[..., :-1, :] = data.age_counts
    if data.catch_at_age_millions is not None:
        used = years_of_catch_at_age(data)
        millions = np.nan_to_num(data.catch_at_age_millions[used])
        counts[..., -1, :][used] = FISH_BEHIND_CATCH_AT_AGE * millions / millions.sum(axis=-1, keepdims=True)
    sizes = counts.sum(axis=-1)
    per_fish = 1 / (1 + overdispersion * sizes)
    counts *= per_fish[..., None]
    oldest = None
    if data.oldest_aged is not None:
        oldest = np.full(sizes.shape, len(data.ages) - 1)
        oldest[..., :-1] = np.nan_to_num(data.oldest_aged, nan=data.ages[-1]) - data.ages[0]
    return counts, sizes * per_fish, oldest


def _information(data: Data, counts: Floats, sizes: Floats, oldest: Integers | None, precision: Floats) -> Floats:
    """The precision with which the data see each year class's log: n p (1 − p) from each sample, and indices at age."""
    years, plus = len(data.years), len(data.ages) - 1
    seen = np.zeros((*sizes.shape[:3], plus + 1))
    for sampler in np.flatnonzero(sizes.any(axis=(0, 1, 2))):
        own = counts[..., sampler, :]
        own = own * (1 - own / np.maximum(sizes[..., sampler, None], 1e-300))
        if oldest is not None:  # an early plus group tells of no one year class
            own[(np.arange(plus + 1) == oldest[..., sampler, None]) & (np.arange(plus + 1) < plus)] = 0.0
        seen += own
    for at, survey in enumerate(data.surveys):
        if survey.ages and survey.ages[0] == survey.ages[1]:
            seen[..., seen_ages(survey, data.ages)] += precision[..., at, None]
    information = np.zeros((*sizes.shape[:2], plus + years))
    information[..., 0] = seen[:, :, 0, plus]
    for a in range(plus):
        information[..., plus - a : plus - a + years] += seen[..., a]
    return information


def _total(yearly: Floats) -> Floats:
    """Over the years, added in their order, so that the rounding does not depend on the array's shape."""
    return np.cumsum(yearly, axis=2)[:, :, -1]


def _mean(yearly: Floats) -> Floats:
    return _total(yearly) / yearly.shape[2]


def _with_next_year(yearly: Floats) -> Floats:
    return np.concatenate([yearly, as_of_late(yearly)[:, :, None]], axis=2)


def _known_q(data: Data, model_form: ModelForm) -> Floats:
    if isinstance(model_form.q, np.ndarray):
        return model_form.q[:, None]
    stated = model_form.q == "as-in-data"
    return np.array([survey.q if stated and survey.q else np.nan for survey in data.surveys])


def _per_tonne_of_spawners(data: Data, weight_g: Floats) -> Floats:
    """[replicate, stock, survey]: roughly what each survey measures for a tonne of spawners, in an unfished stock."""
    assert data.maturity is not None
    alive = np.exp(-usual_m(data.ages) * np.arange(len(data.ages)))
    alive[-1] /= -np.expm1(-usual_m(data.ages))
    ratios = np.ones((*weight_g.shape[:2], len(data.surveys)))
    for at, survey in enumerate(data.surveys):
        if survey.measures != "spawners" or survey.ages:
            per_fish = np.ones_like(weight_g) if survey.measures == "numbers" else weight_g
            if survey.measures == "eggs" and data.eggs_per_fish is not None:
                per_fish = _mean(data.eggs_per_fish)
            seen = alive * per_fish * (1.0 if sees_immature(survey) else data.maturity)
            amount, spawning = (
                seen[..., seen_ages(survey, data.ages)].sum(-1),
                (alive * weight_g * data.maturity).sum(-1),
            )
            np.divide(amount, spawning, out=ratios[..., at], where=amount * spawning > 0)
    return ratios


def _usual_b0_t(data: Data, index_t: Floats, known_q: Floats) -> Floats:
    """Three times the mean biomass surveyed or, with no known q, that which yields the mean catch at F = M / 2."""
    biomass_t = np.nan_to_num(index_t / known_q[:, :, None])
    surveys = (biomass_t > 0).sum(axis=(2, 3))
    surveyed_t = _total(biomass_t).sum(axis=-1) / np.maximum(surveys, 1)
    fished_t = _total(np.nan_to_num(data.catch_t)).sum(axis=-1) / len(data.years) / (usual_m(data.ages) / 2)
    return np.where(surveys > 0, np.maximum(3 * surveyed_t, fished_t), 3 * fished_t)
