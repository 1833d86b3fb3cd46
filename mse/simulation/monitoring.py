"""The only door from the truth to the data: each year is observed, and filed when its data would arrive."""

from collections import deque
from dataclasses import replace

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import YEARLY_TABLES, Data, Fleet, Survey, Tags
from mse.simulation.setting import Setting
from operating_models.fleets import Gillnet
from operating_models.observation import past_and_projected, sample_ages
from operating_models.population import Opening, Year, open_year
from operating_models.programme import fleet_named
from operating_models.tagged_fish import TaggedFish
from operating_models.world import World

SMALLEST_STATED_SD = 0.01  # an assessment cannot weigh an index that has no error at all


class Monitoring:
    """Positions count years from the start of the history. Only `tables` are simulated, to save time."""

    def __init__(self, setting: Setting, world: World, tables: frozenset[str]) -> None:
        self._world, self._tables = world, tables & setting.entry.tables()
        self._past, self._fleets = len(world.past), len(world.programme.fleet_names)
        self._data = _blank_data(setting, world, self._tables)
        self._survey = setting.entry.real_data.latest_survey() if setting.entry.data else 0
        self._first_simulated = self._past if setting.entry.data else 0
        self._pivot_t = world.start.last_spawning_t if setting.entry.data else world.biology.b0_t
        self._in_the_post: deque[tuple[int, Floats, Floats]] = deque()
        self._draw_errors(setting)
        for position in range(self._first_simulated, self._past):
            self.see_opening(position, world.past[position].opening)
            self.see_year(position, world.past[position])

    def _draw_errors(self, setting: Setting) -> None:
        world, model, stocks = self._world, self._world.model, len(setting.stocks)
        span = (self._past - self._first_simulated, setting.years)
        if "index" in self._tables:
            self._index_errors = model.survey.errors(world.programme.survey_sd, world.streams, *span)
            self._missed = model.survey.missed(world.streams, *span)
        if "trawl" in self._tables:
            # One more, for the summer after the last spawning.
            self._trawl_shocks = past_and_projected(world.streams, "trawl", span[0], span[1] + 1, stocks)
        self._tagged = None
        if model.tagging and "tag_releases" in self._tables:
            scanned = model.tagging.scanned(world.programme.fleet_names)
            self._tagged = TaggedFish(model.tagging, world.projection.gears, scanned, world.streams, setting.years)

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
        return replace(known, **views)

    def see_opening(self, position: int, opening: Opening) -> None:
        """The trawl of the summer before, which sees this year's recruits."""
        trawl = self._world.model.trawl
        if trawl and self._data.recruit_share is not None and position > 0:
            shocks = self._trawl_shocks[position - self._first_simulated]
            share = trawl.share(opening.run_millions, self._data.ages, shocks)
            self._post(position - 1, self._data.recruit_share[:, :, position - 1], share)

    def see_year(self, position: int, year: Year) -> None:
        data, simulated = self._data, position - self._first_simulated
        data.catch_t[:, :, position] = year.catch_t / (1 + self._world.model.observation.unreported_catch[:, None])
        if data.weight_g is not None:
            data.weight_g[:, :, position] = year.opening.weight_g
        if "index" in self._tables:
            self._see_index(position, year, self._missed[simulated], self._index_errors[simulated])
        if data.age_counts is not None:
            self._see_ages(position, year, data.age_counts[:, :, position])
        if self._tagged and data.tags and position >= self._past:
            recovered = self._tagged.recoveries(year, position - self._past + 1)
            self._post(position, data.tags.recovered[:, :, :, position], recovered)
            tagging = self._world.model.tagging
            assert tagging is not None
            self._post(
                position,
                data.tags.scanned_share[:, position],
                tagging.scanned(self._world.programme.fleet_names),
            )

    def see_advice(self, position: int, tac_t: Floats, forecast_t: Floats) -> None:
        assert self._data.tac_t is not None and self._data.forecast_t is not None
        self._data.tac_t[:, :, position], self._data.forecast_t[:, :, position] = tac_t, forecast_t

    def _see_index(self, position: int, year: Year, missed: np.ndarray, errors: Floats) -> None:
        world, at = self._world, (slice(None), slice(None), position, self._survey)
        index_t = world.survey_q * world.model.survey.visible_t(year.spawning_t, self._pivot_t) * errors
        sd = np.maximum(world.programme.survey_sd, SMALLEST_STATED_SD)
        self._post(position, self._data.index_t[at], np.where(missed, np.nan, index_t))
        self._post(position, self._data.index_sd[at], np.where(missed, np.nan, sd))

    def _see_ages(self, position: int, year: Year, slots: Floats) -> None:
        world, programme = self._world, self._world.programme
        sources = [
            (f"fleet {name}", season.catch_millions)
            for name, season in zip(programme.fleet_names, year.seasons, strict=True)
        ]
        surveyed = ~self._missed[position - self._first_simulated]
        sources.append(("survey", year.spawners_millions * surveyed[..., None]))
        for source, (name, numbers) in enumerate(sources):
            if programme.age_samples[:, source].any():
                process = f"ages, {name}, year {position - self._past + 1}"
                read = world.model.observation.misread(numbers)
                counts = sample_ages(
                    read,
                    programme.age_samples[:, source],
                    programme.age_overdispersion,
                    world.streams,
                    process,
                )
                self._post(position, slots[:, :, source + (self._survey if source == self._fleets else 0)], counts)

    def _post(self, position: int, slot: Floats, values: Floats) -> None:
        self._in_the_post.append((position, slot, values))


def first_data(setting: Setting) -> Data:
    """All that the first replicate has seen when its first TAC is set."""
    world = setting.world(range(1, 2))
    monitoring = Monitoring(setting, world, setting.entry.tables())
    monitoring.see_opening(len(world.past), open_year(world.start, world.projection, 0))
    return monitoring.known_before(len(world.past))


def _blank_data(setting: Setting, world: World, tables: frozenset[str]) -> Data:
    """Data for all years, empty but for a fitted model's real ones."""
    real, programme, past = setting.entry.data, world.programme, len(world.past)
    surveys = real.surveys if real else (Survey(name="survey", q=1.0),)
    fleets = real.fleets if real else _typed_fleets(world)
    yearly = (len(world.streams.replicates), len(setting.stocks), past + setting.years)
    ages = len(world.biology.ages)

    def column(key: str, empty: float, *more: int) -> Floats:
        values = np.full((*yearly, *more), empty)
        if real and getattr(real, key) is not None:
            values[:, :, :past] = getattr(real, key)
        return values

    return Data(
        stocks=setting.stocks,
        years=np.arange(setting.first_year - past, setting.first_year + setting.years),
        ages=world.biology.ages,
        fleets=fleets,
        surveys=surveys,
        catch_t=column("catch_t", 0.0, len(fleets)),
        index_t=column("index_t", np.nan, len(surveys)),
        index_sd=column("index_sd", np.nan, len(surveys)),
        age_counts=column("age_counts", 0.0, len(fleets) + len(surveys), ages) if "ages" in tables else None,
        weight_g=column("weight_g", np.nan, ages) if "weights" in tables else None,
        maturity=world.biology.maturity,
        catch_at_age_millions=column("catch_at_age_millions", np.nan, ages) if "catch_at_age" in tables else None,
        recruit_share=column("recruit_share", np.nan) if "trawl" in tables else None,
        tac_t=column("tac_t", np.nan),
        forecast_t=column("forecast_t", np.nan),
        tags=_blank_tags(setting, world, (*yearly, len(programme.fleet_names))) if "tag_releases" in tables else None,
        source=f'the data of "{setting.entry.cell.name}"',
        caveats=real.caveats if real else (),
    )


def _typed_fleets(world: World) -> tuple[Fleet, ...]:
    programme, fleets = world.programme, []
    for name, share in zip(programme.fleet_names, programme.mortality_shares, strict=True):
        stated = fleet_named(world.model, name)
        by_weight = stated is not None and isinstance(stated.selectivity, Gillnet)
        fleets.append(Fleet(name=name, mortality_share=share, selects_by_weight=by_weight))
    return tuple(fleets)


def _blank_tags(setting: Setting, world: World, shape: tuple[int, ...]) -> Tags | None:
    """The groups of the model's own programme, or else the real ones, which are no longer looked for."""
    tagging, real = world.model.tagging, setting.entry.data and setting.entry.data.tags
    if tagging:
        groups = np.array(tagging.groups(setting.years), dtype=np.int64).reshape(-1, 2)
        return Tags(
            release_stock=groups[:, 1],
            release_year=groups[:, 0] + setting.first_year - 1,
            released=tagging.released[groups[:, 1]],
            scanned_share=np.zeros(shape[1:]),
            recovered=np.zeros((shape[0], len(groups), *shape[1:])),
        )
    if not real:
        return None
    later = ((0, 0), (0, setting.years), (0, 0))
    recovered = np.pad(real.recovered, ((0, 0), (0, 0), *later)).repeat(shape[0], axis=0)
    return replace(real, scanned_share=np.pad(real.scanned_share, later), recovered=recovered)
