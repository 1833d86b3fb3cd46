"""Which of the `INPUTS` each method, rule and model reads. The tests change each input, and hold these lists to it."""

from collections.abc import Iterator
from functools import singledispatch

import numpy as np

from mse.assessments.biomass_dynamics import RAW_TABLES, BiomassDynamics
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.escapement import SPAWN_TABLES, Escapement
from mse.assessments.kamishak_asa import KamishakAsa
from mse.assessments.survey import SurveyIndex
from mse.assessments.yardsticks import Yardstick
from mse.conditioning.imported_keys import ImportedModel
from mse.conditioning.settings import FittedModel
from mse.diagnostics.inputs import INPUTS
from mse.inputs.data import Data
from mse.procedures.forecasts import Category, StockRecruit, TrawlSurvey
from mse.procedures.forecasts.trawl import shares_from_tows
from mse.procedures.index_rules import IndexRule
from mse.procedures.procedure import Procedure
from mse.procedures.rule_in_f import FishingMortality
from mse.procedures.rules import Rule

CALENDAR = ("spawning_time", "Fleet.mortality_share", "Fleet.season", "Fleet.catches")
SURVEYED = ("catch_t", "index_t", "Survey.q", "Survey.part_of", "Survey.ages")
AGED = ("age_counts", "weight_g", "next_weight_g", "catch_at_age_millions")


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


@uses.register
def _(user: SurveyIndex, data: Data) -> Iterator[str]:
    yield from SURVEYED


@uses.register
def _(user: Escapement, data: Data) -> Iterator[str]:
    yield from (*SURVEYED, *AGED, *SPAWN_TABLES)
    if data.age_counts is not None:
        sampled = data.age_counts[0].any(axis=-1)
        if (sampled.any(axis=-1) & ~sampled[..., len(data.fleets) :].any(axis=-1)).any():
            yield "Fleet.selects_by_weight"  # which ranks the fleets' samples, where no survey has one


@shows.register
def _(method: SurveyIndex | Escapement, data: Data) -> Iterator[str]:
    yield "index_sd"


@uses.register
def _(user: KamishakAsa, data: Data) -> Iterator[str]:
    yield from (*SURVEYED, *AGED, "index_sd")
    if data.age_counts is not None and not data.age_counts[..., len(data.fleets) :, :].any(axis=(0, 2, 3, 4)).all():
        yield "maturity"  # otherwise it is estimated


@uses.register
def _(user: BiomassDynamics, data: Data) -> Iterator[str]:
    yield from (*SURVEYED, "index_sd", "Survey.timing")
    indexed = {survey.name for at, survey in enumerate(data.surveys) if np.isfinite(data.index_t[..., at]).any()}
    derived = set(user.surveys or ()) - indexed
    tagged = {"petersen": "petersen", "monthly-tags": "monthly_tags"}
    yield from (tagged.get(name, "catch_rates") for name in derived)
    if not indexed and user.surveys is None:
        yield from RAW_TABLES - ({"petersen"} if "monthly_tags" in data.extra_tables else set())


@shows.register
def _(method: BiomassDynamics, data: Data) -> Iterator[str]:
    yield from RAW_TABLES


def _catch_at_age(data: Data, mortality: str, q: object) -> Iterator[str]:
    yield from (*(name for name in SURVEYED if name != "Survey.q"), *AGED, *CALENDAR, "index_sd", "oldest_aged")
    yield from ("maturity", "yearly_maturity", "catch_weight_g", "Fleet.selects_by_weight", "Fleet.free_selectivity")
    yield from ("Survey.timing", "Survey.measures")
    if isinstance(q, str) and q == "as-in-data":
        yield "Survey.q"
    if mortality == "as-in-data":
        yield "natural_mortality"
    if any(survey.measures == "eggs" for survey in data.surveys):
        yield "eggs_per_fish"


@uses.register
def _(user: CatchAtAge, data: Data) -> Iterator[str]:
    yield from _catch_at_age(data, user.mortality, user.q)


@uses.register
def _(user: FittedModel, data: Data) -> Iterator[str]:
    yield from (*_catch_at_age(data, user.mortality.kind, user.fit.q), "tags", "Survey.every_years")


@uses.register
def _(user: ImportedModel, data: Data) -> Iterator[str]:
    """It fits nothing, but the projection goes on with the data's fleets, surveys and samples."""
    yield from (*(name for name in SURVEYED if name != "Survey.q"), *AGED, *CALENDAR, "index_sd", "oldest_aged")
    yield from ("maturity", "yearly_maturity", "catch_weight_g", "natural_mortality", "eggs_per_fish")
    yield from ("Survey.timing", "Survey.measures", "Survey.every_years")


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
