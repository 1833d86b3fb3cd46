"""A model's surveys: those of its data and those that it adds, changed by whatever it states."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from herring_common.arrays import Integers
from herring_common.tables import KeyProblem, suggest
from operating_models.model import OperatingModel, TypedModel
from operating_models.surveys import DEFAULT_SURVEY_SD, Rhythm, Survey, SurveyPlan, View

MAIN = "survey"


def planned_surveys(
    of_data: tuple[SurveyPlan, ...], model: OperatingModel, ages: Integers, has_fecundity: bool
) -> tuple[SurveyPlan, ...]:
    """The data's surveys keep their places."""
    known = list(dict.fromkeys(plan.title for plan in of_data))
    plans = [_continued(plan, model) for plan in of_data]
    for name in [name for name in model.surveys if name not in known] or ([] if of_data else [MAIN]):
        _check_new(name, model, known, [plan.name for plan in plans])
        plans += _started(name, model, ages)
    for plan in plans:
        if plan.view.measures == "eggs" and not has_fecundity:
            remedy = "`eggs_per_fish`" if isinstance(model, TypedModel) else "data with the table `fecundity`"
            problem = f"a survey of eggs needs the fecundity at each age. Give the model {remedy}."
            raise KeyProblem(problem, *_place(model, plan.title, "measures"))
        first = next(other for other in plans if other.part_of == plan.part_of)
        if plan.part_of and first.view != plan.view:
            problem = f'"{plan.name}" and "{first.name}" do not see the same fish, so they cannot add up.'
            remedy = "Give them the same `measures`, `timing` and `ages`."
            raise KeyProblem(f"{problem} {remedy}", *_place(model, plan.title, "part_of"))
    return tuple(plans)


def _keys(model: OperatingModel, name: str) -> Survey:
    return model.surveys[name].over(model.survey) if name in model.surveys else model.survey


def _place(model: OperatingModel, name: str, key: str) -> tuple[str, ...]:
    is_own = name in model.surveys and (key in model.surveys[name].model_fields_set or not getattr(model.survey, key))
    return ("surveys", name, key) if is_own else ("survey", key)


def _check_new(name: str, model: OperatingModel, known: list[str], columns: list[str]) -> None:
    if known and (model.surveys[name].q is None or _keys(model, name).sd is None):
        remedy = f"{suggest(name, known)} To start a new survey, give it a `q` and an `sd`."
        raise KeyProblem(f"the data have no survey of this name. {remedy}", "surveys", name)
    if not name or name in columns:
        raise KeyProblem(f'the name "{name}" is taken. Choose another.', "surveys", name)


def _started(name: str, model: OperatingModel, ages: Integers) -> Iterator[SurveyPlan]:
    """It ran in the last year of a simulated history, and otherwise starts in the first projected year."""
    keys = _keys(model, name)
    stocks, has_history = len(keys.q_drift), isinstance(model, TypedModel) and model.history.years > 0
    everywhere = np.ones(stocks, dtype=bool)
    rhythm = Rhythm(every_years=np.ones(stocks, int), last_year=np.full(stocks, 1 - has_history), began=everywhere)
    rhythm = rhythm if keys.every_years is None else rhythm.at(keys.every_years, everywhere)
    span = (keys.ages[0], keys.ages[1]) if keys.ages else None
    plan = SurveyPlan(
        name=name,
        view=View(measures=keys.measures or "spawners", timing=keys.timing, ages=span),
        part_of=keys.part_of,
        share=np.ones(stocks),
        index=rhythm,
        sd=np.full(stocks, DEFAULT_SURVEY_SD) if keys.sd is None else keys.sd,
        sd_is_stated=everywhere,
        ageing=rhythm,
        age_samples=np.zeros(stocks) if keys.age_samples is None or keys.at_age else keys.age_samples,
        is_main=name == MAIN and isinstance(model, TypedModel) and not keys.at_age,
        keys=keys,
    )
    if not keys.at_age:
        yield plan
        return
    first, last = span or (ages[0], ages[-1])
    for age in range(first, last + 1):
        yield replace(plan, name=f"{name}_age_{age}", series=name, view=replace(plan.view, ages=(age, age)))


def _continued(plan: SurveyPlan, model: OperatingModel) -> SurveyPlan:
    """Only its own `every_years` brings back a survey that has ended."""
    keys, own = _keys(model, plan.title), model.surveys.get(plan.title)
    _check_as_fitted(plan, keys, model)
    index, ageing, age_samples = plan.index, plan.ageing, plan.age_samples
    if keys.every_years is not None:
        ended = ~(index.running | ageing.running) & (own is not None and own.every_years is not None)
        index, ageing = (each.at(keys.every_years, each.running | ended) for each in (index, ageing))
    if keys.age_samples is not None and plan.series is None:
        age_samples = keys.age_samples
        ageing = Rhythm(**{key: np.where(index.running, vars(index)[key], old) for key, old in vars(ageing).items()})
    elif own is not None and own.age_samples is not None:
        problem = "an index at age already gives the ages. Remove this."
        raise KeyProblem(problem, "surveys", plan.title, "age_samples")
    return replace(
        plan,
        view=plan.view if keys.timing is None else replace(plan.view, timing=keys.timing),
        index=index,
        sd=plan.sd if keys.sd is None else keys.sd,
        sd_is_stated=plan.sd_is_stated | (keys.sd is not None),
        ageing=ageing,
        age_samples=age_samples,
        keys=keys,
    )


def _check_as_fitted(plan: SurveyPlan, keys: Survey, model: OperatingModel) -> None:
    """Its q was estimated for what the data say that it measures."""
    as_fitted = {
        "measures": plan.view.measures,
        "ages": plan.view.ages and list(plan.view.ages),
        "part_of": plan.part_of,
        "at_age": plan.series is not None,
    }
    for key, value in as_fitted.items():
        if key in keys.model_fields_set and getattr(keys, key) != value:
            problem = f'the data say otherwise of "{plan.title}", and its q rests on them.'
            raise KeyProblem(f"{problem} Remove it, and change the table `surveys`.", *_place(model, plan.title, key))
