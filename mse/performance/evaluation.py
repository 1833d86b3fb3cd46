"""Every metric of every model and procedure, computed from the results one pair at a time."""

import functools
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from herring_common.arrays import Floats
from herring_common.units import MASS_UNITS, MassUnit
from mse.performance.estimates import Estimate, WeightedMean
from mse.performance.keys import Judging, Objective
from mse.performance.metrics import ZERO_IF_NEVER, Metric
from mse.performance.trajectories import ALL, Reader, Trajectories
from mse.performance.user_metrics import as_metric
from mse.performance.verdicts import Verdict, worst

NO_FISHING = "(no fishing)"
WEIGHTED = "(reference models)"
# Procedures are always compared on these, whatever the objectives.
HEADLINE = ("prob_above_limit", "mean_catch_t", "prob_closed", "aav")

Key = tuple[str, str]  # period, metric


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Models, procedures and stocks are given by position.

    After the file's own come the weighted mean of the reference models, no fishing, and the stocks together.
    """

    results: xr.Dataset
    judging: Judging
    metrics: dict[str, Metric]
    numbers: dict[Key, Floats]  # [model, procedure, stock, (value, error, headroom)]
    ratios: dict[Key, Floats]  # the same over no fishing's, for the objectives that are relative to it
    paired: dict[Key, dict[int, Estimate]]  # by procedure, of the weighted mean, for the headline and the objectives

    @functools.cached_property
    def models(self) -> list[str]:
        return [*names(self.results, "operating_model"), WEIGHTED]

    @functools.cached_property
    def procedures(self) -> list[str]:
        return [*names(self.results, "procedure"), NO_FISHING]

    @functools.cached_property
    def stocks(self) -> list[str]:
        return [*names(self.results, "stock"), ALL]

    @functools.cached_property
    def spans(self) -> dict[str, tuple[int, int]]:
        return self.judging.metrics.spans(self.results.sizes["year"])

    @functools.cached_property
    def weights(self) -> Floats:
        return reference_weights(self.results)

    @functools.cached_property
    def replicates(self) -> int:
        return self.results.sizes["replicate"]

    @functools.cached_property
    def unfished(self) -> int:
        """The procedure that stands for no fishing: the scenario's own if it has one."""
        tables = json.loads(self.results.attrs["scenario"])["procedures"]
        for position, name in enumerate(self.procedures[:-1]):
            is_fixed = tables.get(name, {}).get("rule", {}).get("kind") == "constant-catch"
            if is_fixed and not self.numbers[ALL, "mean_catch_t"][:, position, :, 0].any():
                return position
        return len(self.procedures) - 1

    @functools.cached_property
    def rules(self) -> list[int]:
        """The other procedures."""
        return [position for position in range(len(self.procedures) - 1) if position != self.unfished]

    @functools.cached_property
    def stocks_mix(self) -> bool:
        """Whether fish move between the stocks in any reference model."""
        movement, elsewhere = self.results.variables["movement"], ~np.eye(len(self.stocks) - 1, dtype=bool)
        return any(movement[int(model)].values[:, elsewhere].any() for model in np.flatnonzero(self.weights))

    def value(
        self, metric: str, procedure: int, *, model: int = -1, stock: int = -1, period: str = ALL
    ) -> tuple[float, float]:
        """The value and its error."""
        value, error, _ = self.numbers[period, metric][model, procedure, stock]
        return value, error

    def metric_of(self, objective: Objective) -> Metric:
        """What the values and thresholds of its verdicts are."""
        metric = self.metrics[objective.metric]
        return metric.against_no_fishing() if objective.relative_to else metric

    def verdicts(self, objective: Objective, procedure: int, model: int = -1) -> list[Verdict]:
        """One for each stock that must meet the objective."""
        metric, is_ratio = self.metrics[objective.metric], bool(objective.relative_to)
        numbers = (self.ratios if is_ratio else self.numbers)[objective.period, metric.name][model, procedure]
        if metric.name in ZERO_IF_NEVER:
            numbers = np.where(np.isnan(numbers[:, :1]), 0.0, numbers)
        return [
            Verdict(
                stock=stock,
                value=value,
                error=error,
                headroom=headroom,
                threshold=objective.thresholds[stock],
                sign=objective.sign,
                replicates=self.replicates,
                # The part of the good years that is kept under fishing is a share too.
                is_share=metric.is_safety and value <= 1 if is_ratio else metric.unit == "share",
                is_exact=is_ratio and procedure == self.unfished,
            )
            for stock, (value, error, headroom) in zip(self.stocks, numbers.tolist(), strict=True)
            if stock in objective.thresholds
        ]

    def verdict(self, objective: Objective, procedure: int, model: int = -1) -> Verdict:
        return worst(self.verdicts(objective, procedure, model))


def evaluate(results: xr.Dataset, judging: Judging, *, briefly: bool = False) -> Evaluation:
    """`briefly` leaves out the metrics and periods that neither the headline nor an objective needs."""
    metrics, spans = _metrics(results, judging), judging.metrics.spans(results.sizes["year"])
    models, procedures, stocks = (results.sizes[name] + 1 for name in ("operating_model", "procedure", "stock"))
    compared = [(ALL, name) for name in HEADLINE] + [(one.period, one.metric) for one in judging.objectives.values()]
    keys = [(period, name) for period in spans for name in metrics if not briefly or (period, name) in compared]
    relative = [(one.period, one.metric) for one in judging.objectives.values() if one.relative_to]
    numbers, ratios = ({key: np.empty((models, procedures, stocks, 3)) for key in each} for each in (keys, relative))
    paired: dict[Key, dict[int, Estimate]] = {key: {} for key in compared}
    unfished: dict[tuple[Key, int], Estimate] = {}
    reader = Reader(results)

    # No fishing goes first, since the ratios are to it.
    for position, procedure in [(procedures - 1, None), *enumerate(range(procedures - 1))]:
        for key, model, estimate in _estimates(reader, procedure, keys, metrics, spans):
            numbers[key][model, position] = _numbers(estimate)
            if key in ratios:
                ratios[key][model, position] = _numbers(estimate / unfished.setdefault((key, model), estimate))
            if key in paired and model == -1:
                paired[key][position] = replace(estimate, pulls=estimate.pulls.astype(np.float32))
    return Evaluation(results=results, judging=judging, metrics=metrics, numbers=numbers, ratios=ratios, paired=paired)


def _estimates(
    reader: Reader,
    procedure: int | None,
    keys: list[Key],
    metrics: dict[str, Metric],
    spans: dict[str, tuple[int, int]],
) -> Iterator[tuple[Key, int, Estimate]]:
    """Of one procedure on each model, and then on their weighted mean, which is the model −1."""
    if reader.is_large and len(keys) > 1:  # metrics share no reading then, and each mean keeps every replicate's pull
        for key in keys:
            yield from _estimates(reader, procedure, [key], metrics, spans)
        return
    means: dict[Key, WeightedMean] = defaultdict(WeightedMean)
    for model, weight in enumerate(reference_weights(reader.results)):
        run = Trajectories(reader=reader, model=model, procedure=procedure)
        during = {period: run.during(span) for period, span in spans.items()}
        for period, name in keys:
            estimate = metrics[name].formula(during[period])
            means[period, name].add(estimate, weight)
            yield (period, name), model, estimate
    for key, mean in means.items():
        yield key, -1, mean.result()


def common_history(results: xr.Dataset) -> range:
    """The years for which every model has a spawning biomass."""
    past_t = results.variables["history_spawning_biomass_t"][:, 0].values
    unknown, years = np.isnan(past_t).any(axis=(0, 2)), results["history_year"].values
    years = years[np.flatnonzero(unknown)[-1] + 1 :] if unknown.any() else years
    return range(years[0], years[-1] + 1) if len(years) else range(0)


def names(results: xr.Dataset, dimension: str) -> list[str]:
    return [str(name) for name in results[dimension].values]


def mass_unit(results: xr.Dataset) -> MassUnit:
    """In which the study asks to be shown."""
    return MASS_UNITS[json.loads(results.attrs["scenario"]).get("units", "t")]


def reference_weights(results: xr.Dataset) -> Floats:
    """They sum to 1, and are 0 for robustness models. Results cut down to those alone are judged on them."""
    is_reference = results["model_role"].values == "reference"
    weights = results["model_weight"].values * (is_reference if is_reference.any() else 1)
    return weights / weights.sum()


def _metrics(results: xr.Dataset, judging: Judging) -> dict[str, Metric]:
    own = {name: as_metric(name, settings) for name, settings in judging.metrics.own.items()}
    unit = mass_unit(results)
    metrics = judging.metrics.built_in(tuple(names(results, "fleet")), unit) | own
    return {name: replace(metric, mass_unit=unit) for name, metric in metrics.items()}


def _numbers(estimate: Estimate) -> Floats:
    numbers = np.empty((len(estimate.value), 3))
    numbers[:, 0], numbers[:, 1], numbers[:, 2] = estimate.value, estimate.error, estimate.headroom
    return numbers
