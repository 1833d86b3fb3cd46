"""Tagged fish: released in one stock, then dying, moving and ageing like the rest, all of them catchable."""

import numpy as np

from herring_common.arrays import Floats
from operating_models.fishing import baranov
from operating_models.movement import move
from operating_models.population import Era, Year, a_year_older
from operating_models.streams import Streams
from operating_models.tagging import Tagging


class TaggedFish:
    def __init__(self, settings: Tagging, era: Era, scanned: Floats, streams: Streams, years: int) -> None:
        self._settings, self._era, self._scanned, self._streams = settings, era, scanned, streams
        self._groups = settings.groups(years)
        fleets = [fleet for together in era.turns for fleet in together]
        self._tagging_fleet = next((fleet for fleet in fleets if scanned[:, fleet].any()), fleets[0])
        self._at_large: Floats | float = 0.0  # [group, replicate, stock, age]

    def recoveries(self, year: Year, projected_year: int) -> Floats:
        """Live through a year. Gives Poisson counts [replicate, group, stock, fleet], none in a group's first."""
        mortality, now = year.opening.mortality, 0.0
        new, from_ponds = np.zeros((2, len(self._groups), *mortality.shape))
        tags = new + self._at_large
        expected = np.zeros((*tags.shape[:-1], len(year.harvests)))
        for together in self._era.turns:
            start, end = self._era.gears[together[0]].season
            waiting, now = np.exp(-(start - now) * mortality), end
            tags = tags * waiting
            new = self._release(year, projected_year) if self._tagging_fleet in together else new * waiting
            fishing = np.array([year.harvests[fleet].fishing_mortality for fleet in together])
            for fleet, taken in zip(
                together, baranov(np.ones_like(mortality), (end - start) * mortality, fishing), strict=True
            ):
                gear = self._era.gears[fleet]
                landed = gear.spawn_on_kelp.dying_share if gear.spawn_on_kelp else 1.0
                expected[..., fleet] = (tags * taken).sum(axis=-1) * landed * self._scanned[:, fleet]
                from_ponds = from_ponds + (tags + new) * taken * gear.returning_share(mortality)
            escaping = np.exp(-fishing.sum(axis=0) - (end - start) * mortality)
            tags, new = tags * escaping, new * escaping
        tags = (tags + new) * np.exp(-(1 - now) * mortality) + from_ponds
        self._at_large = a_year_older(tags if year.movement_matrix is None else move(tags, year.movement_matrix))
        generators = self._streams.generators(f"tag recoveries, year {projected_year}")
        return np.array([each.poisson(expected[:, at]) for at, each in enumerate(generators)], dtype=float)

    def _release(self, year: Year, projected_year: int) -> Floats:
        harvest, (mature, immature) = year.harvests[self._tagging_fleet], year.opening.run
        catchable = mature + immature if harvest.gear.catches == "all" else mature
        selected = catchable * harvest.gear.selected(year.opening.traits.weight_g)
        caught = np.where(harvest.catch_t[..., None] > 0, harvest.catch_millions, selected)
        shares = caught / np.maximum(caught.sum(axis=-1, keepdims=True), 1e-300)
        survivors = self._settings.released * self._settings.survival
        new = np.zeros((len(self._groups), *shares.shape))
        for group, (release_year, stock) in enumerate(self._groups):
            if release_year == projected_year:
                new[group, :, stock] = survivors[stock] * shares[:, stock]
        return new
