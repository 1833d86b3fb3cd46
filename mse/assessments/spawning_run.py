"""The run is the spawners, and the mature fish that were caught before they could spawn."""

import numpy as np

from herring_common.arrays import Floats
from herring_common.seasons import share_gone
from mse.assessments.catch_numbers import catch_at_age_millions, catch_by_fleet_millions, caught_weight_g, fully_aged
from mse.inputs.data import Data, Survey


def sees_every_spawner(survey: Survey, data: Data) -> bool:
    if survey.ages is None:
        return True
    unseen = (data.ages < survey.ages[0]) | (data.ages > survey.ages[1])
    return not unseen.any() or (data.maturity is not None and not data.maturity[:, unseen].any())


def _mature_shares(data: Data) -> Floats:
    """[replicate or 1, stock, year or 1, age]. With no maturity, every fish counts."""
    if data.yearly_maturity is not None:
        return data.yearly_maturity
    return np.ones((1, 1, 1, len(data.ages))) if data.maturity is None else data.maturity[None, :, None]


def _shares_gone(data: Data, time: float) -> Floats:
    return np.array([share_gone(season, time) for season in data.seasons])


def _takes_immature(data: Data) -> list[bool]:
    return [fleet.catches == "all" for fleet in data.fleets]


def mature_catch_t(data: Data, until: float | None = None) -> Floats:
    """[replicate, stock, year]: that taken up to a time of the year, by default spawning. NaN where it is unknown."""
    shares = _shares_gone(data, data.spawning_time if until is None else until)
    catch_t = data.catch_t if (shares == 1).all() else np.where(shares > 0, data.catch_t * shares, 0.0)
    if any(_takes_immature(data)) and data.weight_g is not None and len(data.years):
        catch_t = catch_t * np.where(_takes_immature(data), _mature_share_of_catch(data), 1.0)
    return np.asarray(catch_t.sum(axis=-1))


def _mature_share_of_catch(data: Data) -> Floats:
    """[replicate, stock, year, fleet], by weight: from each fleet's samples, or else the catch at age, or else 1."""
    numbers = catch_by_fleet_millions(data)
    numbers = np.where(np.isnan(numbers), catch_at_age_millions(data)[..., None, :], numbers)
    caught_t = numbers * caught_weight_g(data)[..., None, :]
    mature_t, all_t = (caught_t * _mature_shares(data)[..., None, :]).sum(axis=-1), caught_t.sum(axis=-1)
    return np.divide(mature_t, all_t, out=np.ones(all_t.shape), where=all_t > 0)


def mature_catch_millions(data: Data) -> Floats:
    """[replicate, stock, year, age]: the numbers of `mature_catch_t`."""
    caught, before = catch_at_age_millions(data), _shares_gone(data, data.spawning_time)
    if (before == 1).all() and not any(_takes_immature(data)):
        return caught
    by_fleet = catch_by_fleet_millions(data)
    counted = before[:, None] * np.where(
        np.array(_takes_immature(data))[:, None], _mature_shares(data)[..., None, :], 1
    )
    total = by_fleet.sum(axis=-2)
    share = np.broadcast_to(counted.mean(axis=-2), total.shape).copy()
    return caught * np.divide((by_fleet * counted).sum(axis=-2), total, out=share, where=total > 0)


def mature_counts(data: Data) -> Floats:
    """`Data.age_counts`, of the mature fish alone. A survey that misses some of their ages has none."""
    counts = fully_aged(data)
    whole = [True] * len(data.fleets) + [sees_every_spawner(survey, data) for survey in data.surveys]
    mixed = _takes_immature(data) + [survey.measures in ("biomass", "numbers") for survey in data.surveys]
    if all(whole) and not any(mixed):
        return counts
    mature = np.where(np.array(mixed)[:, None], _mature_shares(data)[..., None, :], 1.0)
    return counts * mature * np.array(whole)[:, None]


def spawner_samples(data: Data) -> Floats:
    """Each year's counts at age from the surveys, or else from fleets that do not select by weight, or else any."""
    ranks = np.array([2 if fleet.selects_by_weight else 1 for fleet in data.fleets] + [0] * len(data.surveys))
    samples = mature_counts(data)
    counts = np.zeros_like(samples[:, :, :, 0])
    for rank in range(3):
        pooled = samples[:, :, :, ranks == rank].sum(axis=3)
        counts = np.where(counts.any(axis=-1, keepdims=True), counts, pooled)
    return counts
