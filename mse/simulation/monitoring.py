"""The only door from the truth to the data: each year is observed, and filed when its data would arrive."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import YEARLY_TABLES, Data
from mse.simulation.blank_data import blank_data
from mse.simulation.prepared_model import PreparedModel
from operating_models.catch_at_age import CatchCounts
from operating_models.indices import Indices
from operating_models.observation import past_and_projected, sample_ages, with_plus_group
from operating_models.population import Opening, Year, open_year
from operating_models.tagged_fish import TaggedFish
from operating_models.world import World

# The arrays of `Data` that are known without error or delay, and the traits that they come from.
KNOWN_TRAITS = {
    "weight_g": "weight_g",
    "catch_weight_g": "catch_weight_g",
    "yearly_maturity": "maturity",
    "eggs_per_fish": "eggs_per_fish",
    "natural_mortality": "stated_mortality",
}


class Monitoring:
    """Positions count years from the start of the history. Only `tables` are simulated, to save time."""

    def __init__(self, prepared: PreparedModel, world: World, tables: frozenset[str]) -> None:
        if "index" in tables and any(plan.view.measures != "spawners" for plan in world.fishery.surveys):
            tables |= {"weights"}  # to turn such an index into tonnes of spawners
        self._world, self._tables, self._real = world, tables & prepared.entry.tables(), prepared.entry.data
        self._past, self._data = len(world.past), blank_data(prepared, world, self._tables)
        self._first_simulated = self._past if self._real else 0
        self._in_the_post: deque[tuple[int, Floats, Floats]] = deque()
        self._draw_errors(prepared)
        for position in range(self._first_simulated, self._past):
            self.see_opening(position, world.past[position].opening)
            self.see_year(position, world.past[position])

    def _draw_errors(self, prepared: PreparedModel) -> None:
        world, model, stocks = self._world, self._world.model, len(prepared.stocks)
        span = (self._past - self._first_simulated, prepared.years)
        if self._tables & {"index", "ages"}:
            self._indices = Indices(world, *span)
        if "trawl" in self._tables:
            # One more, for the summer after the last spawning.
            self._trawl_shocks = past_and_projected(world.streams, "trawl", span[0], span[1] + 1, stocks)
        self._catch_counts = self._tagged = None
        if "catch_at_age" in self._tables and world.fishery.counts_catch_at_age.any():
            self._catch_counts = CatchCounts(world, self._real.catch_at_age_millions if self._real else None, *span)
        if model.tagging and "tag_releases" in self._tables:
            scanned = model.tagging.scanned(world.fishery.fleet_names)
            self._tagged = TaggedFish(model.tagging, world.projection, scanned, world.streams, prepared.years)

    def known_before(self, position: int) -> Data:
        """What has arrived when the TAC for `position` is set."""
        while self._in_the_post and self._in_the_post[0][0] < position - self._world.model.observation.lag_years:
            _, slot, values = self._in_the_post.popleft()
            slot[...] = values
        known = self._data.until(int(self._data.years[0]) + position - 1)
        views = {
            key: values.view() for key in (*YEARLY_TABLES, "maturity") if (values := getattr(known, key)) is not None
        }
        for view in views.values():
            view.flags.writeable = False
        if self._real is None:
            return replace(known, **views)
        next_weight_g = self._real.next_weight_g if position == self._past else None
        return replace(known, **views, next_weight_g=next_weight_g, extra_tables=self._real.extra_tables)

    def see_opening(self, position: int, opening: Opening) -> None:
        """The trawl of the summer before, which sees this year's recruits."""
        trawl = self._world.model.trawl
        if trawl and self._data.recruit_share is not None and position > 0:
            shocks = self._trawl_shocks[position - self._first_simulated]
            share = trawl.share(opening.run.mature, self._data.ages, shocks)
            self._post(position - 1, self._data.recruit_share[:, :, position - 1], share)

    def see_year(self, position: int, year: Year) -> None:
        data, simulated = self._data, position - self._first_simulated
        removed_per_reported = 1 + self._world.model.observation.unreported_catch[:, None]
        data.catch_t[:, :, position] = year.catch_t / removed_per_reported
        for key, trait in KNOWN_TRAITS.items():
            if (values := getattr(data, key)) is not None:
                values[:, :, position] = getattr(year.opening.traits, trait)
        if "index" in self._tables:
            for survey, (index, sd) in self._indices.report(simulated, year).items():
                self._post(position, data.index_t[:, :, position, survey], index)
                self._post(position, data.index_sd[:, :, position, survey], sd)
        if data.age_counts is not None:
            self._see_ages(position, year, data.age_counts[:, :, position])
        if self._catch_counts and data.catch_at_age_millions is not None:
            counted = self._catch_counts.report(simulated, year) / removed_per_reported
            self._post(position, data.catch_at_age_millions[:, :, position], counted)
        if self._tagged and data.tags and position >= self._past:
            recovered = self._tagged.recoveries(year, position - self._past + 1)
            self._post(position, data.tags.recovered[:, :, :, position], recovered)
            tagging = self._world.model.tagging
            assert tagging is not None
            self._post(
                position,
                data.tags.scanned_share[:, position],
                tagging.scanned(self._world.fishery.fleet_names),
            )

    def see_advice(self, position: int, tac_t: Floats, forecast_t: Floats) -> None:
        assert self._data.tac_t is not None and self._data.forecast_t is not None
        self._data.tac_t[:, :, position], self._data.forecast_t[:, :, position] = tac_t, forecast_t

    def _see_ages(self, position: int, year: Year, slots: Floats) -> None:
        world = self._world
        for source, name, numbers, sizes in self._samples(position - self._first_simulated, year):
            process, read = f"ages, {name}, year {position - self._past + 1}", world.model.observation.misread(numbers)
            counts = sample_ages(read, sizes, world.fishery.age_overdispersion, world.streams, process)
            if self._data.oldest_aged is not None:
                oldest = self._last_plus_ages(source)
                counts = with_plus_group(counts, self._data.ages, oldest)
                oldest = np.where(counts.any(axis=-1), oldest, np.nan)
                self._post(position, self._data.oldest_aged[:, :, position, source], oldest)
            self._post(position, slots[:, :, source], counts)

    def _last_plus_ages(self, source: int) -> Floats:
        """[stock]: the plus group of a source's last real sample; NaN where that is the model's."""
        assert self._data.age_counts is not None and self._data.oldest_aged is not None
        latest_first = slice(self._past - 1, None, -1)
        last = self._data.age_counts[0, :, latest_first, source].any(axis=-1).argmax(axis=1)
        return self._data.oldest_aged[0, :, latest_first, source][np.arange(len(last)), last]

    def _samples(self, simulated: int, year: Year) -> Iterator[tuple[int, str, Floats, Floats]]:
        """Each source's position and stream, the fish that it draws from, and how many."""
        fishery = self._world.fishery
        for at, (name, harvest) in enumerate(zip(fishery.fleet_names, year.harvests, strict=True)):
            if fishery.age_samples[:, at].any():
                yield at, f"fleet {name}", harvest.catch_millions, fishery.age_samples[:, at]
        for at, plan in enumerate(fishery.surveys):
            if plan.samples_ages and (sizes := plan.age_samples * self._indices.samples_taken(simulated, at)).any():
                yield len(year.harvests) + at, plan.stream("survey", plan.name), plan.view.fish_millions(year), sizes

    def _post(self, position: int, slot: Floats, values: Floats) -> None:
        self._in_the_post.append((position, slot, values))


def first_data(prepared: PreparedModel) -> Data:
    """All that the first replicate has seen when its first TAC is set."""
    world = prepared.world(range(1, 2))
    monitoring = Monitoring(prepared, world, prepared.entry.tables())
    monitoring.see_opening(len(world.past), open_year(world.start, world.projection, 0))
    return monitoring.known_before(len(world.past))
