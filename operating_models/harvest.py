"""What fleets take in their season. Those that share a season fish together, and a pulse is a season with no M."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from herring_common.arrays import Floats
from herring_common.seasons import share_gone
from operating_models.fishing import baranov, solve_f, tonnes
from operating_models.fleets import Gear
from operating_models.traits import Traits


class Fish(NamedTuple):
    """Millions at age."""

    mature: Floats
    immature: Floats


@dataclass(frozen=True, kw_only=True)
class Harvest:
    """One fleet's part of a year."""

    gear: Gear
    fishing_mortality: Floats  # at age, on the fish that it can catch
    catch_millions: Floats  # the fish that it kills
    catch_t: Floats
    quota_used_t: Floats  # the catch, unless it ponds its fish
    ponded_t: Floats | None = None
    product_t: Floats | None = None
    returning_millions: Floats | None = None  # from its ponds, at the year's end

    def escaping(self, time: float) -> Floats:
        """exp(−F × the share of its season that is gone)"""
        gone = share_gone(self.gear.season, time)
        return self._escaping_season if gone == 1 else np.exp(-gone * self.fishing_mortality)

    @cached_property
    def _escaping_season(self) -> Floats:
        return np.exp(-self.fishing_mortality)


def left_by(harvests: Iterable[Harvest], unfished: Fish, time: float) -> Fish:
    """N × exp(−Σ F × the share of the fleet's season that is gone), where N would be alive with no fishing."""
    mature, immature = unfished
    for harvest in harvests:
        if time >= harvest.gear.season[0]:
            escaping = harvest.escaping(time)
            mature = mature * escaping
            if harvest.gear.catches == "all":
                immature = immature * escaping
    return Fish(mature, immature)


def fishing_for(
    wanted_t: Floats, gears: Sequence[Gear], alive: Fish, mortality: Floats, traits: Traits, max_f: float
) -> Floats:
    """F [fleet, replicate, stock, age] that takes `wanted_t` [fleet, ...] from the fish alive as the season starts."""
    selectivity, quota_g = np.empty((2, len(gears), *mortality.shape))
    for at, gear in enumerate(gears):
        selectivity[at] = gear.selected(traits.weight_g)
        quota_g[at] = traits.landed_weight_g * gear.quota_per_t[0]
    cells = [alive.mature, gears[0].duration * mortality, selectivity, quota_g]
    if any(gear.catches == "all" for gear in gears):
        counted = _by_fleet([gear.quota_per_t[1] / gear.quota_per_t[0] for gear in gears])
        immature = [alive.immature, cells[1], selectivity * _takes_immature(gears), quota_g * counted]
        cells = [np.concatenate(both, axis=-1) for both in zip(cells, immature, strict=True)]
    return solve_f(cells[0], cells[1], cells[2], cells[3], wanted_t, max_f)[..., None] * selectivity


def harvests_at(
    fishing: Floats, gears: Sequence[Gear], alive: Fish, mortality: Floats, traits: Traits
) -> list[Harvest]:
    """What the fleets take at F = `fishing` [fleet, replicate, stock, age]."""
    in_season = gears[0].duration * mortality
    taken = mature = baranov(alive.mature, in_season, fishing)
    if any(gear.catches == "all" for gear in gears):
        taken = mature + baranov(alive.immature, in_season, fishing * _takes_immature(gears))
    return [
        _harvest(gear, fishing[at], taken[at], mature[at], mortality, traits.landed_weight_g)
        for at, gear in enumerate(gears)
    ]


def _harvest(
    gear: Gear, fishing: Floats, taken: Floats, mature: Floats, mortality: Floats, weight_g: Floats
) -> Harvest:
    taken_t = tonnes(taken, weight_g)
    if (ponds := gear.spawn_on_kelp) is None:
        return Harvest(
            gear=gear, fishing_mortality=fishing, catch_millions=taken, catch_t=taken_t, quota_used_t=taken_t
        )
    product_t = tonnes(mature, weight_g) * ponds.product_per_mature_t
    return Harvest(
        gear=gear,
        fishing_mortality=fishing,
        catch_millions=taken * ponds.dying_share,
        catch_t=taken_t * ponds.dying_share,
        quota_used_t=product_t if ponds.quota_in == "product" else taken_t,
        ponded_t=taken_t,
        product_t=product_t,
        returning_millions=taken * gear.returning_share(mortality),
    )


def _takes_immature(gears: Sequence[Gear]) -> Floats:
    return _by_fleet([gear.catches == "all" for gear in gears])


def _by_fleet(values: Sequence[float]) -> Floats:
    return np.array(values, dtype=float)[:, None, None, None]
