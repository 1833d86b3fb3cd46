"""Tagged fish: released in one stock, then dying, moving and ageing like the rest, all of them catchable."""

import numpy as np

from herring_common.arrays import Floats
from operating_models.fleets import Gear
from operating_models.movement import move
from operating_models.population import Year, a_year_older, unclaimed_share
from operating_models.streams import Streams
from operating_models.tagging import Tagging


class TaggedFish:
    def __init__(
        self, settings: Tagging, gears: tuple[Gear, ...], scanned: Floats, streams: Streams, years: int
    ) -> None:
        self._settings, self._gears, self._scanned, self._streams = settings, gears, scanned, streams
        self._groups = settings.groups(years)
        self._tagging_fleet = int(np.argmax(scanned.any(axis=0)))
        self._at_large: Floats | float = 0.0  # [group, replicate, stock, age]

    def recoveries(self, year: Year, projected_year: int) -> Floats:
        """Live through a year. Gives Poisson counts [replicate, group, stock, fleet], none in a group's first."""
        mortality = year.opening.mortality
        new = np.zeros((len(self._groups), *mortality.shape))
        tags = new + self._at_large * np.exp(-unclaimed_share(self._gears) * mortality)
        expected = np.zeros((*tags.shape[:-1], len(self._gears)))
        for fleet, (gear, season) in enumerate(zip(self._gears, year.seasons, strict=True)):
            if fleet == self._tagging_fleet:
                new = self._release(year, projected_year)
            z = season.fishing_mortality + gear.mortality_share * mortality
            caught_share = -np.expm1(-z) * season.fishing_mortality / np.maximum(z, 1e-300)
            expected[..., fleet] = (tags * caught_share).sum(axis=-1) * self._scanned[:, fleet]
            tags, new = tags * np.exp(-z), new * np.exp(-z)
        tags = tags + new
        self._at_large = a_year_older(tags if year.movement_matrix is None else move(tags, year.movement_matrix))
        generators = self._streams.generators(f"tag recoveries, year {projected_year}")
        return np.array([each.poisson(expected[:, at]) for at, each in enumerate(generators)], dtype=float)

    def _release(self, year: Year, projected_year: int) -> Floats:
        season = year.seasons[self._tagging_fleet]
        was_open = season.catch_t[..., None] > 0
        caught = np.where(was_open, season.catch_millions, year.opening.run_millions * season.selectivity)
        shares = caught / np.maximum(caught.sum(axis=-1, keepdims=True), 1e-300)
        survivors = self._settings.released * self._settings.survival
        new = np.zeros((len(self._groups), *shares.shape))
        for group, (release_year, stock) in enumerate(self._groups):
            if release_year == projected_year:
                new[group, :, stock] = survivors[stock] * shares[:, stock]
        return new
