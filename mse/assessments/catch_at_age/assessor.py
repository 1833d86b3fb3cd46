"""The yearly refit: each stock of each replicate alone, starting from its last fit."""

import functools
import hashlib
import pickle
from dataclasses import dataclass, replace

import numpy as np

from mse.assessments.base import Estimate
from mse.assessments.catch_at_age.curvature import one_thread
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.observed import FEWEST_YEARS, Observed, observe
from mse.assessments.catch_at_age.outputs import Outputs, all_failed
from mse.assessments.catch_at_age.parameters import patterns
from mse.assessments.catch_at_age.search import (
    COLD_SIZES,
    MOST_GRADIENTS_WARM,
    ColdSearch,
    Continuation,
    Point,
)
from mse.inputs.data import Data


@dataclass
class Effort:
    warm_fits: int = 0
    cold_fits: int = 0
    retries: int = 0  # cold fits after a warm one failed
    gradients: int = 0


@functools.lru_cache(maxsize=400)
def first_fits(identity: bytes) -> list[Point | None]:
    """A place to keep a first fit, which the replicates and procedures that have the same history share."""
    return []


class Refitter:
    def __init__(self, model_form: ModelForm) -> None:
        self._model_form = model_form
        self._last: dict[tuple[int, int], Point] = {}  # by replicate and stock
        self.effort = Effort()

    def __call__(self, data: Data) -> Estimate:
        with one_thread():
            return self._estimate(data)

    def _estimate(self, data: Data) -> Estimate:
        estimate = all_failed(data)
        if len(data.years) < FEWEST_YEARS:
            return estimate
        observed = observe(data, self._model_form)
        flags = patterns(self._model_form, observed)
        for stock, name in enumerate(data.stocks):
            models = _Models(self._model_form.for_stock(stock), replace(data, tags=None).replicate(0).select([name]))
            outputs = None
            for replicate in np.flatnonzero(observed.usable[:, stock]).tolist():
                model = models.loaded(
                    observed.pick(replicate, slice(stock, stock + 1)), flags[replicate, stock].tobytes()
                )
                last = self._last.pop((replicate, stock), None)
                point = self._refit(models, model, last) if last else self._first_fit(models, model)
                if point:
                    self._last[replicate, stock] = point
                    outputs = outputs or Outputs(model.tape)
                    outputs.keep(replicate, model.tape)
            if outputs:
                outputs.fill(estimate, stock)
        return estimate

    def _refit(self, models: "_Models", model: Model, last: Point) -> Point | None:
        point = models.continuation(last, model).search(last, MOST_GRADIENTS_WARM)
        self.effort.warm_fits += 1
        self.effort.gradients += point.gradients
        if point.converged:
            return point
        self.effort.retries += 1
        return self._cold_fit(models, model)

    def _first_fit(self, models: "_Models", model: Model) -> Point | None:
        kept = first_fits(hashlib.sha256(models.identity(model) + model.observed.identity()).digest())
        if not kept:
            kept.append(self._cold_fit(models, model))
        elif kept[0]:
            model.objective(kept[0].x)
        return kept[0]

    def _cold_fit(self, models: "_Models", model: Model) -> Point | None:
        self.effort.cold_fits += 1
        found = []
        for size in COLD_SIZES:
            point = models.cold_search(model)(size)
            self.effort.gradients += point.gradients
            found += [point] if point.converged else []
            if found and not self._model_form.estimates_strength:  # which alone brings several optima
                return point
        best = min(found, key=lambda point: point.objective, default=None)
        if best:
            model.objective(best.x)
        return best


def _identity(model: Model) -> bytes:
    """All but the observations."""
    data = model.data
    calendar = data.fleets, data.surveys, data.spawning_time
    return pickle.dumps((model.model_form, model.parameters, data.ages, data.maturity, calendar))


class _Models:
    """One stock's models for one year. Replicates with the same parameters take turns on one tape."""

    def __init__(self, model_form: ModelForm, template: Data) -> None:
        self._model_form, self._template = model_form, template
        self._models: dict[bytes, Model] = {}
        self._continuations: dict[tuple[int, int], tuple[Point, Continuation]] = {}
        self.cold_search, self.identity = functools.cache(ColdSearch), functools.cache(_identity)

    def loaded(self, observed: Observed, key: bytes) -> Model:
        if key in self._models:
            self._models[key].load(observed)
        else:
            self._models[key] = Model(self._model_form, self._template, observed)
        return self._models[key]

    def continuation(self, last: Point, model: Model) -> Continuation:
        key = (id(last.parameters), id(model))
        if key not in self._continuations:  # the point is kept so that its id is not used again
            self._continuations[key] = (last, Continuation(last.parameters, model))
        return self._continuations[key][1]
