"""When a key changes nothing. The tests change every key, and expect another result or one of these reasons.

A key that is wrong wherever it stands is refused by its own table. These depend on what is around them, and a grid or
an `extends` may bring them about, so they are only named.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.tables import Table
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.catch_at_age.keys import Weighting
from mse.assessments.escapement import Escapement
from mse.assessments.kamishak_asa import KamishakAsa
from mse.assessments.yardsticks import Noisy, Yardstick
from mse.conditioning.fitted_keys import FitSettings
from mse.diagnostics.place import Place
from mse.diagnostics.uses import uses
from mse.inputs.data import Data
from mse.procedures.index_rules import IndexRule
from mse.procedures.procedure import Procedure
from mse.procedures.rules import ConstantCatch
from mse.scenario.schema import Standing
from operating_models.fleets import Fleet
from operating_models.growth import RecentMean, WeightTrend
from operating_models.implementation import CarryOver
from operating_models.model import History, OperatingModel, TypedModel
from operating_models.mortality import FollowsDensity, Pulses, Trend
from operating_models.observation import Observation
from operating_models.recruitment import Recruitment, Resampled
from operating_models.recruitment_events import Failures, Regime, Switching
from operating_models.surveys import Survey
from operating_models.tagging import Tagging

Condition = Callable[[Any, Place], object]


@dataclass(frozen=True)
class Void:
    table: type[Table]
    keys: str  # with spaces between
    when: Condition
    reason: str


def _all(values: Any, level: float) -> bool:
    return values is not None and bool(np.all(values == level))


def _neutral(table: type[Table], key: str, level: float, keys: str) -> Void:
    return Void(table, keys, lambda own, place: _all(getattr(own, key), level), f"`{key}` is {level:g}")


def _alone(table: type[Table], keys: str) -> Void:
    return Void(table, keys, lambda own, place: place.one_stock, "there is only one stock")


def _too_late(table: type[Table], keys: str) -> Void:
    reason = "`years` starts after the last projected year. Count from 1"
    return Void(table, keys, lambda own, place: own.years[0] > place.years, reason)


def _unread(table: type[Table], keys: str, words: str, *inputs: str) -> Void:
    reason = f"no procedure reads {words}, so only `mse simulate` shows it"
    return Void(table, keys, lambda own, place: place.read.isdisjoint(inputs), reason)


def _in_all_data(test: Callable[[Any, Data], object], *, real_only: bool = False) -> Condition:
    """`real_only` is for what a projection may yet add."""
    return lambda own, place: not (real_only and place.years) and all(test(own, data) for data in place.data)


def _typed(place: Place) -> bool:
    return isinstance(place.model, TypedModel)


def _no_history(place: Place) -> bool:
    return isinstance(place.model, TypedModel) and not place.model.history.years


def _m_never_varies(own: object, place: Place) -> bool:
    assert place.model is not None
    mortality = place.model.mortality
    varies = mortality.trend or mortality.pulses or mortality.noise_sd is not None
    return _typed(place) and mortality.kind == "constant" and not varies


def _no_samples(own: object, place: Place) -> bool:
    return all(data.age_counts is None for data in place.data)


def _no_eggs(own: object, place: Place) -> bool:
    return "eggs_per_fish" not in place.read and all(survey.measures != "eggs" for survey in place.data[0].surveys)


def _never_over(own: CarryOver, place: Place) -> bool:
    assert place.model is not None
    return not place.model.implementation.sd.any() and bool((place.model.implementation.bias <= 0).all())


def _all_overridden(key: str) -> Void:
    def is_overridden(own: Survey, place: Place) -> bool:
        model = place.model
        assert model is not None
        names = {survey.series or survey.name for data in place.data for survey in data.surveys}
        return own is model.survey and all(
            key in getattr(model.surveys.get(name), "model_fields_set", ()) for name in names
        )

    return Void(Survey, key, is_overridden, "every survey has its own")


def _nothing_to_share(own: FitSettings, place: Place) -> bool:
    assert place.model is not None
    mortality, recruitment = place.model.mortality, place.model.recruitment
    held = {
        "rate": not {"rate", "base_rate"} & set(mortality.unstated()),
        "strength": "strength" not in mortality.unstated(),
        "steepness": recruitment.steepness is not None,
        "q": not isinstance(own.q, str) or (own.q == "as-in-data" and all(s.q for s in place.data[0].surveys)),
    }
    return all(held.get(name, False) for name in own.shared)


_SURVEY_KEYS = " ".join(Survey.model_fields)
OF_MODELS = [
    Void(Standing, "weight", lambda own, place: own.role != "reference", "only reference models are weighed"),
    Void(Standing, "weight", lambda own, place: place.deciding_models == 1, "it is the only reference model"),
    Void(History, "harvest_rate", lambda own, place: not own.years, "the history has no years"),
    _alone(OperatingModel, "movement"),
    _alone(Pulses, "shared"),
    _alone(Failures, "shared"),
    _alone(Recruitment, "correlation"),
    _alone(FitSettings, "shared"),
    Void(FitSettings, "shared", _nothing_to_share, "none of these is estimated"),
    Void(FitSettings, "draws", lambda own, place: own.method != "nuts", 'only method = "nuts" takes them'),
    _too_late(Trend, "years to to_mean_of_last"),
    _too_late(Regime, "years multiplier"),
    _too_late(WeightTrend, "years multiplier"),
    _too_late(Tagging, "years released survival"),
    _neutral(Pulses, "chance", 0, "multiplier below_b0 basis shared"),
    _neutral(Pulses, "multiplier", 1, "chance below_b0 basis shared"),
    _neutral(FollowsDensity, "strength", 0, "from_age floor"),
    _neutral(Failures, "chance", 0, "length_years multiplier shared"),
    _neutral(Failures, "multiplier", 1, "chance length_years shared"),
    _neutral(Switching, "multiplier", 1, "mean_years mean_gap_years"),
    _neutral(Regime, "multiplier", 1, "years"),
    _neutral(WeightTrend, "multiplier", 1, "years"),
    _neutral(Fleet, "catch_share", 0, "selectivity catches age_samples spawn_on_kelp"),
    _neutral(Survey, "sd", 0, "autocorrelation"),
    _neutral(Recruitment, "sd", 0, "autocorrelation correlation"),
    Void(
        Recruitment,
        "autocorrelation correlation",
        lambda own, place: _typed(place) and own.sd is None,
        "`sd` is left out, so recruitment never varies",
    ),
    Void(
        Resampled,
        "sd autocorrelation correlation",
        lambda own, place: not _typed(place) or _no_history(place),
        "year classes are resampled, and no history is simulated",
    ),
    Void(
        Trend,
        "years to_mean_of_last",
        lambda own, place: own.to is None and _no_history(place),
        "the history has no years to average",
    ),
    Void(Recruitment, "pre_recruit_mortality", _m_never_varies, "M is always at its unfished level"),
    Void(RecentMean, "last_years", lambda own, place: _typed(place), "a typed model has one set of weights"),
    Void(CarryOver, "over", _never_over, "with no `sd` or `bias`, the catch never passes the quota"),
    Void(
        TypedModel,
        "eggs_per_fish",
        _no_eggs,
        "no survey measures eggs",
    ),
    Void(
        Survey,
        "missed_years",
        lambda own, place: max(own.missed_years, default=0) > place.years,
        "its years after the last projected year never come. Count from 1",
    ),
    *(_all_overridden(key) for key in Survey.model_fields),
    _unread(Survey, _SURVEY_KEYS, "a survey", "index_t"),
    _unread(Survey, "age_samples", "age samples", "age_counts"),
    _unread(Survey, "stated_timing", "a survey's timing", "Survey.timing"),
    _unread(Fleet, "age_samples", "age samples", "age_counts"),
    _unread(Observation, "age_overdispersion ageing_sd_years", "age samples", "age_counts"),
    Void(Observation, "age_overdispersion ageing_sd_years", _no_samples, "nothing has `age_samples`"),
    _unread(Observation, "catch_at_age_sd", "the catch at age", "catch_at_age_millions"),
    _unread(Observation, "lag_years", "data that can be late", "index_t", "age_counts"),
    _unread(OperatingModel, "trawl", "the trawl", "recruit_share"),
    _unread(OperatingModel, "tagging", "tags", "tags"),
]


def _every_sd_is_stated(own: object, data: Data) -> bool:
    return not (np.isfinite(data.index_t) & np.isnan(data.index_sd)).any() and len(data.years) > 0


def _unsampled(data: Data, sources: slice) -> bool:
    return data.age_counts is None or not data.age_counts[..., sources, :].any()


def _without(*tables: str) -> Condition:
    def lacks(own: BiomassDynamics, place: Place) -> bool:
        shown = place.procedure is None
        return all(
            not set(tables) & data.extra_tables.keys() & set(tables if shown else uses(own, data))
            for data in place.data
        )

    return lacks


def _ignored(own: Procedure, place: Place) -> bool:
    return all(rule.ignores_assessment for rule in _applied(own))


def _applied(procedure: Procedure) -> list[Any]:
    return [procedure.rule_for(unit) for unit in procedure.units.names]


def _cannot_fail(own: Procedure, place: Place) -> bool:
    sure = own.assessment is None or isinstance(own.assessment, Yardstick)
    return all(not isinstance(rule, IndexRule) and (sure or rule.ignores_assessment) for rule in _applied(own))


def _no_fleet_is_aged(own: object, place: Place) -> bool:
    data = place.data[-1]  # a model's real data
    unaged = _unsampled(data, slice(len(data.fleets))) and data.catch_at_age_millions is None
    return unaged and not (place.procedure and place.years)


def _blocks_never_start(key: str) -> Void:
    def never_start(own: Weighting, place: Place) -> bool:
        blocks = getattr(own, key)
        years = [year for each in (blocks.values() if isinstance(blocks, dict) else [blocks]) for year in each or ()]
        later = max(place.years - 1, 0) if place.procedure else 0  # the years that the loop's refits will add
        return bool(years) and all(len(data.years) and min(years) > data.years[-1] + later for data in place.data)

    return Void(Weighting, key, never_start, "its years come after the last that is fitted")


OF_PROCEDURES = [
    Void(Weighting, "selectivity selectivity_blocks", _no_fleet_is_aged, "no fleet's catch is aged"),
    _blocks_never_start("selectivity_blocks"),
    _blocks_never_start("mortality_blocks"),
    Void(
        Procedure,
        "assess_every_years",
        lambda own, place: own.assess_every_years > 1 and not own.skips_years(),
        "a rule that needs no assessment applies every year",
    ),
    Void(Procedure, "assessment forecast", _ignored, "it sets no TAC, since the rule uses no estimate"),
    Void(Procedure, "on_failure", _cannot_fail, "nothing that sets the TAC can fail"),
    Void(
        Procedure,
        "forecast",
        lambda own, place: all(rule.basis == "last-year" for rule in _applied(own)),
        'the rule has basis = "last-year"',
    ),
    Void(
        Procedure,
        "rule",
        lambda own, place: all(rule is not own.rule for rule in _applied(own)),
        "every stock has its own in `stock_rules`",
    ),
    Void(ConstantCatch, "basis", lambda own, place: True, "this rule acts on no biomass"),
    _neutral(Noisy, "sd", 0, "autocorrelation"),
    Void(Weighting, "index_sd", _in_all_data(_every_sd_is_stated), "the data state every `sd`"),
    Void(
        BiomassDynamics,
        "index_sd",
        _in_all_data(lambda own, data: _every_sd_is_stated(own, own.with_indices(data))),
        "the data state every `sd`",
    ),
    Void(
        BiomassDynamics,
        "catches_t production_multipliers projection_years draws seed",
        lambda own, place: place.procedure,
        "only `mse assess` samples the posterior and makes a decision table",
    ),
    Void(BiomassDynamics, "tag_survival", _without("petersen", "monthly_tags"), "no index comes from tags"),
    Void(BiomassDynamics, "monthly_tag_loss", _without("monthly_tags"), "no index comes from `monthly_tags`"),
    Void(BiomassDynamics, "catch_rate_scale", _without("catch_rates"), "no index comes from `catch_rates`"),
    Void(
        Escapement,
        "plus_age",
        _in_all_data(lambda own, data: len(data.ages) and own.plus_age > data.ages[-1]),
        "the data's plus group is younger, and stands in for it",
    ),
    Void(
        Escapement,
        "survival_from_year",
        _in_all_data(lambda own, data: len(data.years) and (own.survival_from_year or 0) < data.years[0]),
        "the data start later",
    ),
    Void(
        KamishakAsa,
        "catch_ages_weight",
        _in_all_data(lambda own, data: _unsampled(data, slice(len(data.fleets))), real_only=True),
        "no fleet has age samples",
    ),
    Void(
        KamishakAsa,
        "run_ages_weight",
        _in_all_data(lambda own, data: _unsampled(data, slice(len(data.fleets), None)), real_only=True),
        "no survey has age samples",
    ),
]
VOIDS = [*OF_MODELS, *OF_PROCEDURES]
