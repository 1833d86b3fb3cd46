"""Every metric of every model and procedure, computed from the results one pair at a time."""

import functools
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from herring_common.arrays import Floats
from mse.performance.estimates import Estimate, WeightedMean
from mse.performance.metrics import ZERO_IF_NEVER, Metric
from mse.performance.settings import Judging, Objective
from mse.performance.trial import ALL, Reader, Trial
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
    paired: dict[Key, list[Estimate]]  # by procedure, of the weighted mean, for the headline and the objectives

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

    def value(
        self, metric: str, procedure: int, *, model: int = -1, stock: int = -1, period: str = ALL
    ) -> tuple[float, float]:
        """The value and its error."""
        value, error, _ = self.numbers[period, metric][model, procedure, stock]
        return value, error

    def verdicts(self, objective: Objective, procedure: int, model: int = -1) -> list[Verdict]:
        """One for each stock that must meet the objective."""
        numbers = self.numbers[objective.period, objective.metric][model, procedure]
        return _verdicts(objective, self.metrics[objective.metric], numbers, self.stocks, self.replicates)

    def verdict(self, objective: Objective, procedure: int, model: int = -1) -> Verdict:
        return worst(self.verdicts(objective, procedure, model))


def evaluate(results: xr.Dataset, judging: Judging) -> Evaluation:
    metrics, spans = _metrics(results, judging), judging.metrics.spans(results.sizes["year"])
    models, procedures, stocks = (results.sizes[name] + 1 for name in ("operating_model", "procedure", "stock"))
    numbers = {(period, name): np.empty((models, procedures, stocks, 3)) for period in spans for name in metrics}
    compared = [(ALL, name) for name in HEADLINE] + [(one.period, one.metric) for one in judging.objectives.values()]
    paired: dict[Key, list[Estimate]] = {key: [] for key in compared}
    weights, reader = reference_weights(results), Reader(results)

    for position, procedure in enumerate([*range(procedures - 1), None]):
        means: dict[Key, WeightedMean] = defaultdict(WeightedMean)
        for model, weight in enumerate(weights):
            trial = Trial(reader=reader, model=model, procedure=procedure)
            for period, span in spans.items():
                during = trial.during(span)
                for name, metric in metrics.items():
                    estimate = metric.formula(during)
                    numbers[period, name][model, position] = _numbers(estimate)
                    means[period, name].add(estimate, weight)
        for key, mean in means.items():
            weighted = mean.result()
            numbers[key][-1, position] = _numbers(weighted)
            if key in paired:
                paired[key].append(replace(weighted, pulls=weighted.pulls.astype(np.float32)))
    return Evaluation(results=results, judging=judging, metrics=metrics, numbers=numbers, paired=paired)


def judge(results: xr.Dataset, judging: Judging, objective: str, procedure: str) -> Verdict:
    """One procedure against one objective, on the reference models: the verdict of the stock that decides it."""
    wanted, mean = judging.objectives[objective], WeightedMean()
    metric, span = (
        _metrics(results, judging)[wanted.metric],
        judging.metrics.spans(results.sizes["year"])[wanted.period],
    )
    position, reader = names(results, "procedure").index(procedure), Reader(results)
    for model, weight in enumerate(reference_weights(results)):
        if weight:
            mean.add(metric.formula(Trial(reader=reader, model=model, procedure=position).during(span)), weight)
    stocks = [*names(results, "stock"), ALL]
    return worst(_verdicts(wanted, metric, _numbers(mean.result()), stocks, results.sizes["replicate"]))


def names(results: xr.Dataset, dimension: str) -> list[str]:
    return [str(name) for name in results[dimension].values]


def reference_weights(results: xr.Dataset) -> Floats:
    """They sum to 1, and are 0 for robustness models. Results cut down to those alone are judged on them."""
    is_reference = results["model_role"].values == "reference"
    weights = results["model_weight"].values * (is_reference if is_reference.any() else 1)
    return weights / weights.sum()


def _metrics(results: xr.Dataset, judging: Judging) -> dict[str, Metric]:
    own = {name: as_metric(name, settings) for name, settings in judging.metrics.own.items()}
    return judging.metrics.built_in(tuple(names(results, "fleet"))) | own


def _numbers(estimate: Estimate) -> Floats:
    numbers = np.empty((len(estimate.value), 3))
    numbers[:, 0], numbers[:, 1], numbers[:, 2] = estimate.value, estimate.error, estimate.headroom
    return numbers


def _verdicts(
    objective: Objective, metric: Metric, numbers: Floats, stocks: Iterable[str], replicates: int
) -> list[Verdict]:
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
            replicates=replicates,
            is_share=metric.unit == "share",
        )
        for stock, (value, error, headroom) in zip(stocks, numbers.tolist(), strict=True)
        if stock in objective.thresholds
    ]
