"""The fishery and the monitoring that a fitted model continues, read from the end of its data."""

from dataclasses import replace

import numpy as np

from herring_common.arrays import Flags, Floats
from herring_common.tables import FORMAT
from mse.conditioning.handover import last_sd_is_stated
from mse.inputs.data import Data, Survey
from operating_models.fishery_setup import FisherySetup, FleetTiming
from operating_models.growth import RECENT_YEARS
from operating_models.surveys import DEFAULT_SURVEY_SD, Rhythm, SurveyPlan, View
from operating_models.traits import Traits


def recent_fishery(data: Data, age_overdispersion: float, format: int = FORMAT) -> FisherySetup:
    weighed = np.isin(data.years, data.years if data.weighed_years is None else data.weighed_years)
    return FisherySetup(
        ages=data.ages,
        spawning_time=data.spawning_time,
        timings=tuple(
            FleetTiming(name=each.name, season=each.season, mortality_share=each.mortality_share, catches=each.catches)
            for each in data.fleets
        ),
        catch_shares=np.array([_recent_shares(stock_t) for stock_t in data.catch_t[0]]),
        age_samples=np.stack([_recent_means(_sizes(data, at), 0.0) for at in range(len(data.fleets))], axis=-1),
        age_overdispersion=age_overdispersion,
        counts_catch_at_age=_counts_catch_at_age(data) & (format > 1),
        surveys=survey_plans(data, format),
        past_traits=_traits(data),
        weighed=weighed if weighed.any() else ~weighed,
    )


def survey_plans(data: Data, format: int = FORMAT) -> tuple[SurveyPlan, ...]:
    return _with_main([_survey_plan(data, at) for at in range(len(data.surveys))], format)


def view_of(survey: Survey) -> View:
    return View(measures=survey.measures, timing=survey.timing, ages=survey.ages)


def _traits(data: Data) -> Traits:
    assert data.weight_g is not None and data.maturity is not None
    constant = np.broadcast_to(data.maturity[:, None], data.weight_g.shape)
    by_stock = Traits(
        weight_g=data.weight_g,
        maturity=constant if data.yearly_maturity is None else data.yearly_maturity,
        catch_weight_g=data.catch_weight_g,
        eggs_per_fish=data.eggs_per_fish,
        stated_mortality=data.natural_mortality,
    )
    return by_stock.each(lambda values: np.ascontiguousarray(np.moveaxis(values, 2, 0)))


def _survey_plan(data: Data, at: int) -> SurveyPlan:
    survey, index_t, sizes = data.surveys[at], data.index_t[0], _sizes(data, len(data.fleets) + at)
    series = [other for other, each in enumerate(data.surveys) if survey.series and each.series == survey.series]
    # An age that was not seen for a year or two has not ended while the rest of its survey goes on.
    surveyed = np.isfinite(index_t[..., at])
    index = Rhythm.of(np.isfinite(index_t[..., series or [at]]).any(axis=-1) & surveyed.any(axis=1, keepdims=True))
    ageing = Rhythm.of(np.isfinite(sizes))
    if survey.every_years is not None:
        index, ageing = (each.at(survey.every_years, _latest_of(each, index, ageing)) for each in (index, ageing))
    parts = [other for other, each in enumerate(data.surveys) if survey.part_of and each.part_of == survey.part_of]
    whole_t = np.nansum(index_t[..., parts or [at]], axis=-1)
    return SurveyPlan(
        name=survey.name,
        series=survey.series,
        view=view_of(survey),
        part_of=survey.part_of,
        share=_recent_means(index_t[..., at] / np.where(whole_t > 0, whole_t, np.nan), 1.0),
        index=index,
        sd=_recent_means(data.index_sd[0, ..., at], DEFAULT_SURVEY_SD),
        sd_is_stated=last_sd_is_stated(data)[:, at],
        ageing=ageing,
        age_samples=_recent_means(sizes, 0.0),
    )


def _latest_of(rhythm: Rhythm, index: Rhythm, ageing: Rhythm) -> Flags:
    """A stated rhythm holds for what a survey still does or, if it has ended, for all that it did."""
    return rhythm.running | ~(index.running | ageing.running)


def _with_main(plans: list[SurveyPlan], format: int) -> tuple[SurveyPlan, ...]:
    """The survey that ran last is the main one. In format 1 it never ends for a stock that has no other."""
    if not (indexed := [plan for plan in plans if plan.index.began.any()]):
        return tuple(plans)
    latest = max(indexed, key=lambda plan: (plan.index.last_year[plan.index.began].max(), plan.name))
    main = replace(latest, is_main=True)
    if format == 1:
        index = main.index.at(1, ~np.any([plan.index.running for plan in plans], axis=0))
        main = replace(main, index=index, ageing=main.ageing.at(index.every_years, ~main.ageing.running))
    return tuple(main if plan is latest else plan for plan in plans)


def _sizes(data: Data, source: int) -> Floats:
    """[stock, year] fish aged; NaN where none were."""
    if data.age_counts is None:
        return np.full(data.catch_t.shape[1:3], np.nan)
    sizes = data.age_counts[0, :, :, source].sum(axis=-1)
    return np.where(sizes > 0, sizes, np.nan)


def _counts_catch_at_age(data: Data) -> Flags:
    """[stock]: whether it was counted in either of the last two years with a known catch."""
    if data.catch_at_age_millions is None:
        return np.zeros(len(data.stocks), dtype=bool)
    counted, fished = np.nansum(data.catch_at_age_millions[0], axis=-1) > 0, data.catch_t[0].sum(axis=-1) > 0
    return np.array([years[open_years][-2:].any() for years, open_years in zip(counted, fished, strict=True)])


def _recent_means(values: Floats, otherwise: float) -> Floats:
    """[stock], over the last years of [stock, year] that have a value."""
    recent = [row[np.isfinite(row)][-RECENT_YEARS:] for row in values]
    return np.array([row.mean() if len(row) else otherwise for row in recent])


def _recent_shares(catch_t: Floats) -> Floats:
    fished_t = catch_t[catch_t.sum(axis=-1) > 0][-RECENT_YEARS:]  # a year with an unknown catch is left out too
    if not len(fished_t):
        return np.full(catch_t.shape[-1], 1 / catch_t.shape[-1])
    return (fished_t / fished_t.sum(axis=-1, keepdims=True)).mean(axis=0)
