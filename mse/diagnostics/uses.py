"""Which of the `INPUTS` each method, rule and model reads. The tests change each input, and hold these lists to it."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from herring_common.seasons import share_gone
from mse.assessments.biomass_dynamics import RAW_TABLES, BiomassDynamics
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.observed import years_of_catch_at_age
from mse.assessments.escapement import SPAWN_TABLES, Escapement
from mse.assessments.kamishak_asa import KamishakAsa
from mse.assessments.survey import SurveyIndex
from mse.assessments.yardsticks import Yardstick
from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.imported_keys import ImportedModel
from mse.diagnostics.inputs import INPUTS
from mse.inputs.data import Data
from mse.inputs.rows import spans
from mse.procedures.forecasts import Category, StockRecruit, TrawlSurvey
from mse.procedures.forecasts.trawl import shares_from_tows
from mse.procedures.index_rules import IndexRule
from mse.procedures.procedure import Procedure
from mse.procedures.rule_in_f import FishingMortality
from mse.procedures.rules import Rule

CALENDAR = ("spawning_time", "Fleet.mortality_share", "Fleet.season", "Fleet.catches")
SURVEYED = ("catch_t", "index_t", "Survey.q", "Survey.part_of", "Survey.ages")
FROM_AGES = ("age_counts", "oldest_aged", "weight_g", "catch_weight_g", "catch_at_age_millions")
MATURITY = ("maturity", "yearly_maturity")
AGED = (*FROM_AGES, "next_weight_g")


@singledispatch
def uses(user: object, data: Data) -> Iterator[str]:
    """A user's own code is given everything."""
    yield from INPUTS


@singledispatch
def shows(method: object, data: Data) -> Iterator[str]:
    """What `mse assess` reads besides, for intervals and tables that no TAC rests on."""
    yield from ()


@uses.register
def _(user: Yardstick | StockRecruit | Category, data: Data) -> Iterator[str]:
    yield from ()


def _whole_stock(data: Data) -> Iterator[str]:
    """What turns the surveys into indices of the whole stock."""
    yield from SURVEYED
    if any(survey.ages for survey in data.surveys):
        yield "maturity"
    if any(survey.measures == "eggs" for survey in data.surveys):
        yield from ("eggs_per_fish", "weight_g", "age_counts", "oldest_aged", "maturity")


def _run(data: Data) -> Iterator[str]:
    """What makes the run of the surveys and the catch."""
    yield from (*_whole_stock(data), "Survey.measures", "Fleet.catches")
    if any(fleet.catches == "all" for fleet in data.fleets):
        yield from (*FROM_AGES, *MATURITY)
    times = [1.0, *(survey.timing for survey in data.surveys if survey.timing is not None)]
    if any(
        share_gone(season, time) != share_gone(season, data.spawning_time) for season in data.seasons for time in times
    ):
        yield from (*CALENDAR, "Survey.timing")


def _run_at_age(data: Data) -> Iterator[str]:
    yield from (*_run(data), *AGED)
    if any(survey.measures in ("biomass", "numbers") for survey in data.surveys):
        yield from MATURITY  # to take the immature out of their samples


@uses.register
def _(user: SurveyIndex, data: Data) -> Iterator[str]:
    yield from _run(data)


@uses.register
def _(user: Escapement, data: Data) -> Iterator[str]:
    yield from (*_run_at_age(data), *SPAWN_TABLES)
    if data.age_counts is not None:
        sampled = data.age_counts[0].any(axis=-1)
        if (sampled.any(axis=-1) & ~sampled[..., len(data.fleets) :].any(axis=-1)).any():
            yield "Fleet.selects_by_weight"  # which ranks the fleets' samples, where no survey has one


@shows.register
def _(method: SurveyIndex | Escapement, data: Data) -> Iterator[str]:
    yield "index_sd"


@uses.register
def _(user: KamishakAsa, data: Data) -> Iterator[str]:
    yield from (*_run_at_age(data), "index_sd")
    if data.age_counts is not None and not data.age_counts[..., len(data.fleets) :, :].any(axis=(0, 2, 3, 4)).all():
        yield "maturity"  # otherwise it is estimated


@uses.register
def _(user: BiomassDynamics, data: Data) -> Iterator[str]:
    yield from (*_whole_stock(data), "index_sd", "Survey.timing", "spawning_time")
    if any(survey.measures != "spawners" and (survey.q or survey.measures != "biomass") for survey in data.surveys):
        yield "Survey.measures"
    indexed = {survey.name for at, survey in enumerate(data.surveys) if np.isfinite(data.index_t[..., at]).any()}
    derived = set(user.surveys or ()) - indexed
    tagged = {"petersen": "petersen", "monthly-tags": "monthly_tags"}
    yield from (tagged.get(name, "catch_rates") for name in derived)
    if not indexed and user.surveys is None:
        yield from RAW_TABLES - ({"petersen"} if "monthly_tags" in data.extra_tables else set())


@shows.register
def _(method: BiomassDynamics, data: Data) -> Iterator[str]:
    yield from RAW_TABLES


def _described(data: Data) -> Iterator[str]:
    """What a model at age follows, whether or not it fits anything."""
    yield from ("catch_t", "index_t", "index_sd", "age_counts", "weight_g", "catch_weight_g", *MATURITY, *CALENDAR)
    yield from ("Survey.timing", "Survey.measures", "Survey.ages", "Survey.part_of")
    if any(survey.measures == "eggs" for survey in data.surveys):
        yield "eggs_per_fish"


def _fitted(data: Data, form: ModelForm) -> Iterator[str]:
    yield from (*_described(data), "oldest_aged", "Fleet.selects_by_weight")
    if form.selectivity == "as-in-data":
        yield "Fleet.free_selectivity"
    if isinstance(form.q, str) and form.q == "as-in-data":
        yield "Survey.q"
    if form.for_data(data).mortality == "as-in-data":
        yield "natural_mortality"
    if not len(data.years) or years_of_catch_at_age(data).any():
        yield "catch_at_age_millions"


@uses.register
def _(user: CatchAtAge, data: Data) -> Iterator[str]:
    yield from (*_fitted(data, user.model_form), "next_weight_g")


@uses.register
def _(user: FittedModel, data: Data) -> Iterator[str]:
    yield from (*_fitted(data, user.model_form(data.stocks)), "tags", "Survey.every_years")


@uses.register
def _(user: ImportedModel, data: Data) -> Iterator[str]:
    """It fits nothing, but the projection goes on with the data's fleets, surveys and samples."""
    yield from (*_described(data), "natural_mortality", "Survey.every_years")


@uses.register
def _(user: TrawlSurvey, data: Data) -> Iterator[str]:
    if not user.from_tows:
        yield "recruit_share"
    if data.recruit_share is None or user.from_tows or _tows_fill_a_gap(data):
        yield "trawl_tows"


def _tows_fill_a_gap(data: Data) -> bool:
    assert data.recruit_share is not None
    return bool((np.isnan(data.recruit_share[0]) & np.isfinite(shares_from_tows(data))).any())


@shows.register
def _(method: TrawlSurvey, data: Data) -> Iterator[str]:
    yield from ("recruit_share", "trawl_tows")


@uses.register
def _(user: Rule, data: Data) -> Iterator[str]:
    yield from INPUTS if user.reads_all_data else ("catch_t", "tac_t")  # for last year's TAC
    if user.reopen_after_years > 1:
        yield "forecast_t"
    if isinstance(user, IndexRule):
        yield from ("index_t", "Survey.part_of")
    if isinstance(user, FishingMortality):
        yield from CALENDAR


@uses.register
def _(user: Procedure, data: Data) -> Iterator[str]:
    pooled = user.units.pool(data)
    lost = {name for name, each in INPUTS.items() if each.is_given(data) and not each.is_given(pooled)}
    for part in filter(None, (user.assessment, user.forecast, *user.rules)):
        yield from (name for name in uses(part, pooled) if name not in lost)


@singledispatch
def skips(user: object, data: Data) -> Iterator[str]:
    """In words: the rows that it passes over in a table that it reads."""
    yield from ()


@skips.register
def _(user: BiomassDynamics, data: Data) -> Iterator[str]:
    if user.surveys is not None:
        yield from _other_surveys(data, user.surveys)
    if np.isfinite(data.index_t[:, :, : -user.years]).any():
        yield f"the index before {data.years[-user.years]} (see `years`)"


@skips.register
def _(user: CatchAtAge | FittedModel, data: Data) -> Iterator[str]:
    if data.catch_at_age_millions is not None and (used := years_of_catch_at_age(data)).any():
        twice = ((data.catch_at_age_millions > 0).any(axis=-1) & ~used).any(axis=(0, 1))
        if twice.any():
            yield f"the table `catch_at_age` in {spans(data.years[twice])}, when the fleets' own samples are fitted"


@skips.register
def _(user: IndexRule, data: Data) -> Iterator[str]:
    if user.survey is not None:
        yield from _other_surveys(data, [user.survey])


@skips.register
def _(user: Procedure, data: Data) -> Iterator[str]:
    """Those that every reader of the index passes over."""
    readers = [part for part in filter(None, (user.assessment, *user.rules)) if "index_t" in uses(part, data)]
    for words in skips(readers[0], data) if readers else ():
        if all(words in skips(part, data) for part in readers):
            yield words


def _other_surveys(data: Data, chosen: list[str]) -> Iterator[str]:
    names = (survey.series or survey.name for survey in data.surveys if not {survey.name, survey.part_of} & {*chosen})
    yield from (f'the survey "{name}"' for name in dict.fromkeys(names))
