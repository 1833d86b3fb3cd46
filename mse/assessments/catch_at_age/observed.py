"""The data as the model weighs them, and the scales that its weak priors take from them."""

from dataclasses import dataclass, fields

import numpy as np

from herring_common.arrays import Flags, Floats, Integers
from mse.assessments.catch_at_age.specification import Specification
from mse.errors import MseError
from mse.inputs.data import Data

FEWEST_YEARS, FEWEST_INDICES = 6, 3
DEFAULT_INDEX_SD = 0.3
RECENT_YEARS = 5  # whose mean weights the forecast uses
HERRING_M, HERRING_PLUS_AGE = 0.45, 12


@dataclass(frozen=True, kw_only=True)
class Observed:
    """Every array starts [replicate, stock], until `pick` takes one replicate."""

    catch_t: Floats  # [year, fleet]
    log_index: Floats  # [year, survey]
    index_precision: Floats  # 0 where there is no index
    fleet_counts: Floats  # [year, fleet, age], scaled to the effective sample size
    survey_counts: Floats  # [year, age]; all surveys sample the spawners
    fleet_sizes: Floats  # [year, fleet]
    survey_sizes: Floats  # [year]
    sampled_fleets: Flags  # [fleet]
    run_surveys: Flags  # [survey]
    weight_g: Floats  # [year + 1, age]
    heaviest: Integers  # [year], a position among the ages
    unfished_weight_g: Floats  # [age]
    known_q: Floats  # [survey]; NaN where estimated
    usual_log_b0: Floats
    usual_log_q: Floats  # [survey]
    usable: Flags

    def pick(self, replicate: int, stocks: slice = slice(None)) -> "Observed":
        return Observed(**{name: values[replicate, stocks] for name, values in vars(self).items()})

    def identity(self) -> bytes:
        return b"".join(getattr(self, field.name).tobytes() for field in fields(self))


def usual_m(ages: Integers) -> float:
    """The centre of the prior on M: herring's, and less for fish that are aged well beyond herring."""
    return HERRING_M * min(1.0, HERRING_PLUS_AGE / int(ages[-1]))


def observe(data: Data, specification: Specification) -> Observed:
    assert data.age_counts is not None and data.weight_g is not None
    fleets = len(data.fleets)
    sizes = data.age_counts.sum(axis=-1)
    per_fish = 1 / (1 + specification.age_overdispersion * sizes)
    counts, sizes = data.age_counts * per_fish[..., None], sizes * per_fish
    surveyed = data.index_t > 0  # a lognormal index cannot be 0, so that counts as no survey
    index_t = np.where(surveyed, data.index_t, 0.0)
    known_q = np.broadcast_to(_known_q(data, specification), surveyed[:, :, 0].shape)
    b0_t = _usual_b0_t(data, index_t, known_q)
    mean_index_t = _total(index_t) / np.maximum(surveyed.sum(axis=2), 1)
    next_weight_g = _total(data.weight_g[:, :, -RECENT_YEARS:]) / min(len(data.years), RECENT_YEARS)
    if data.next_weight_g is not None:
        next_weight_g = np.where(np.isfinite(data.next_weight_g), data.next_weight_g, next_weight_g)
    log_b0 = np.log(np.where(b0_t > 0, b0_t, 1.0))
    return Observed(
        catch_t=data.catch_t,
        log_index=np.log(np.where(surveyed, index_t, 1.0)),
        index_precision=surveyed / np.where(data.index_sd > 0, data.index_sd, DEFAULT_INDEX_SD) ** 2,
        fleet_counts=counts[..., :fleets, :],
        survey_counts=counts[..., fleets:, :].sum(axis=-2),
        fleet_sizes=sizes[..., :fleets],
        survey_sizes=sizes[..., fleets:].sum(axis=-1),
        sampled_fleets=sizes[..., :fleets].any(axis=2),
        run_surveys=surveyed.sum(axis=2) > 0,
        weight_g=np.concatenate([data.weight_g, next_weight_g[:, :, None]], axis=2),
        heaviest=data.weight_g.argmax(axis=-1),
        unfished_weight_g=_total(data.weight_g) / len(data.years),
        known_q=known_q,
        usual_log_b0=log_b0,
        usual_log_q=np.log(np.where(mean_index_t > 0, 3 * mean_index_t, 1.0)) - log_b0[..., None],
        usable=(surveyed.sum(axis=(2, 3)) >= FEWEST_INDICES) & sizes.any(axis=(2, 3)) & (b0_t > 0),
    )


def check_data(data: Data, specification: Specification) -> None:
    """Refuse data that the model cannot be fitted to, in any replicate."""

    def refuse(problem: str) -> MseError:
        return MseError(f"{data.source}: the catch-at-age model {problem}")

    if len(data.years) < FEWEST_YEARS:
        raise refuse(
            f"needs at least {FEWEST_YEARS} years of data, and there are {len(data.years)}. "
            "Add years, or choose an assessment such as `survey`."
        )
    if len(data.ages) < 2:
        raise refuse("needs at least two ages. Split the plus group in the tables `ages`, `weights` and `maturity`.")
    if specification.movement is not None and np.isnan(specification.movement).any() and not _has_recoveries(data):
        raise refuse("estimates movement from recovered tags, and there are none. Add them, or give a `matrix`.")
    assert data.maturity is not None
    observed = observe(data, specification)
    for at, stock in enumerate(data.stocks):
        if not (observed.index_precision[:, at] > 0).sum(axis=(1, 2)).max() >= FEWEST_INDICES:
            raise refuse(f'needs at least {FEWEST_INDICES} index values above 0 for "{stock}". Add them to `index`.')
        if not (observed.fleet_sizes[:, at].any() or observed.survey_sizes[:, at].any()):
            raise refuse(f'needs an age sample for "{stock}". Add one to `ages`.')
        if not (observed.unfished_weight_g[:, at] * data.maturity[at]).sum(axis=-1).min() > 0:
            raise refuse(f'finds no spawning biomass for "{stock}". Give some age a weight and a maturity above 0.')
        if not observed.usable[:, at].any():
            raise refuse(f'cannot tell the size of "{stock}", which has no catch and no survey of known q. Give a `q`.')


def _has_recoveries(data: Data) -> bool:
    return data.tags is not None and bool(data.tags.recovered.any())


def _total(yearly: Floats) -> Floats:
    """Over the years, added in their order, so that the rounding does not depend on the array's shape."""
    return np.cumsum(yearly, axis=2)[:, :, -1]


def _known_q(data: Data, specification: Specification) -> Floats:
    if isinstance(specification.q, np.ndarray):
        return specification.q[:, None]
    stated = specification.q == "as-in-data"
    return np.array([survey.q if stated and survey.q else np.nan for survey in data.surveys])


def _usual_b0_t(data: Data, index_t: Floats, known_q: Floats) -> Floats:
    """Three times the mean biomass surveyed or, with no known q, that which yields the mean catch at F = M / 2."""
    biomass_t = np.nan_to_num(index_t / known_q[:, :, None])
    surveys = (biomass_t > 0).sum(axis=(2, 3))
    surveyed_t = _total(biomass_t).sum(axis=-1) / np.maximum(surveys, 1)
    fished_t = _total(data.catch_t).sum(axis=-1) / len(data.years) / (usual_m(data.ages) / 2)
    return np.where(surveys > 0, np.maximum(3 * surveyed_t, fished_t), 3 * fished_t)
