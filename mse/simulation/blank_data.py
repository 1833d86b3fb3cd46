"""The data of a batch before any year is simulated: a fitted model's real ones, and room for the rest."""

from dataclasses import replace

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import Data, Fleet, Survey, Tags
from mse.simulation.prepared_model import PreparedModel
from operating_models.fishery_setup import fleet_named
from operating_models.fleets import Gillnet
from operating_models.surveys import SurveyPlan
from operating_models.world import World


def blank_data(prepared: PreparedModel, world: World, tables: frozenset[str]) -> Data:
    real, fishery, past = prepared.entry.data, world.fishery, len(world.past)
    fleets, surveys = real.fleets if real else _typed_fleets(world), _told_surveys(fishery.surveys, real)
    years = np.arange(prepared.first_year - past, prepared.first_year + prepared.years)
    yearly, ages = (len(world.streams.replicates), len(prepared.stocks), len(years)), len(fishery.ages)
    sources, traits = len(fleets) + len(surveys), fishery.past_traits

    def column(key: str, empty: float, *more: int) -> Floats:
        values = np.full((*yearly, *more), empty)
        if real and (given := getattr(real, key)) is not None:
            values[:, :, *map(slice, given.shape[2:])] = given
        return values

    def by_age(key: str, wanted: bool) -> Floats | None:
        return column(key, np.nan, ages) if wanted else None

    own_plus_groups = "ages" in tables and real is not None and real.oldest_aged is not None
    simulated = Data(
        stocks=prepared.stocks,
        years=years,
        ages=fishery.ages,
        fleets=fleets,
        surveys=surveys,
        spawning_time=fishery.spawning_time,
        catch_t=column("catch_t", 0.0, len(fleets)),
        index_t=column("index_t", np.nan, len(surveys)),
        index_sd=column("index_sd", np.nan, len(surveys)),
        age_counts=column("age_counts", 0.0, sources, ages) if "ages" in tables else None,
        oldest_aged=column("oldest_aged", np.nan, sources) if own_plus_groups else None,
        weight_g=by_age("weight_g", "weights" in tables),
        catch_weight_g=by_age("catch_weight_g", "weights" in tables and traits.catch_weight_g is not None),
        maturity=real.maturity if real else world.biology.maturity,
        yearly_maturity=by_age("yearly_maturity", real is not None and real.yearly_maturity is not None),
        natural_mortality=by_age("natural_mortality", traits.stated_mortality is not None),
        eggs_per_fish=by_age("eggs_per_fish", traits.eggs_per_fish is not None),
        catch_at_age_millions=by_age("catch_at_age_millions", "catch_at_age" in tables),
        recruit_share=column("recruit_share", np.nan) if "trawl" in tables else None,
        tac_t=column("tac_t", np.nan),
        forecast_t=column("forecast_t", np.nan),
        tags=_blank_tags(prepared, world, (*yearly, len(fleets))) if "tag_releases" in tables else None,
        source=f'the data of "{prepared.entry.cell.name}"',
    )
    if real is None:
        return simulated
    weighed = None if real.weighed_years is None else np.concatenate([real.weighed_years, years[past:]])
    return replace(simulated, weighed_years=weighed, caveats=real.caveats)


def _typed_fleets(world: World) -> tuple[Fleet, ...]:
    fleets = []
    for timing in world.fishery.timings:
        stated = fleet_named(world.model.fleets, timing.name)
        by_weight = stated is not None and isinstance(stated.selectivity, Gillnet)
        fleets.append(Fleet(**vars(timing), selects_by_weight=by_weight))
    return tuple(fleets)


def _told_surveys(plans: tuple[SurveyPlan, ...], real: Data | None) -> tuple[Survey, ...]:
    """Procedures are told that a survey with no real data has a q of 1."""
    surveys = list(real.surveys) if real else []
    surveys += [
        Survey(name=plan.name, q=1.0, part_of=plan.part_of, series=plan.series, **vars(plan.view))
        for plan in plans[len(surveys) :]
    ]
    return tuple(replace(survey, timing=plan.stated_timing) for survey, plan in zip(surveys, plans, strict=True))


def _blank_tags(prepared: PreparedModel, world: World, shape: tuple[int, ...]) -> Tags | None:
    """The groups of the model's own programme, or else the real ones, which are no longer looked for."""
    tagging, real = world.model.tagging, prepared.entry.data and prepared.entry.data.tags
    if tagging:
        groups = np.array(tagging.groups(prepared.years), dtype=np.int64).reshape(-1, 2)
        return Tags(
            release_stock=groups[:, 1],
            release_year=groups[:, 0] + prepared.first_year - 1,
            released=tagging.released[groups[:, 1]],
            scanned_share=np.zeros(shape[1:]),
            recovered=np.zeros((shape[0], len(groups), *shape[1:])),
        )
    if not real:
        return None
    later = ((0, 0), (0, prepared.years), (0, 0))
    recovered = np.pad(real.recovered, ((0, 0), (0, 0), *later)).repeat(shape[0], axis=0)
    return replace(real, scanned_share=np.pad(real.scanned_share, later), recovered=recovered)
