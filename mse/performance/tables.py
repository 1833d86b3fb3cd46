"""An evaluation as tidy tables."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from mse.performance.evaluation import Evaluation

METRIC_COLUMNS = ["operating_model", "procedure", "stock", "period", "metric", "value", "mc_se"]
VERDICT_COLUMNS = [
    *("operating_model", "procedure", "objective", "stock", "period", "metric", "bound", "threshold"),
    *("value", "mc_se", "lower", "upper", "verdict", "replicates_needed"),
]


def metric_rows(evaluation: Evaluation) -> Iterator[tuple]:
    """The file's own models and procedures. A metric that does not apply has no row."""
    return _rows(evaluation, range(len(evaluation.models) - 1), range(len(evaluation.procedures) - 1))


def weighted_rows(evaluation: Evaluation) -> Iterator[tuple]:
    """The weighted mean of the reference models, no fishing included."""
    return _rows(evaluation, [-1], sorted([*evaluation.rules, evaluation.unfished]))


def verdict_rows(evaluation: Evaluation) -> Iterator[tuple]:
    """First the verdicts that decide, on the weighted mean; then those on each model alone."""
    for model in range(-1, len(evaluation.models) - 1):
        for procedure in sorted([*evaluation.rules, evaluation.unfished]):
            for name, objective in evaluation.judging.objectives.items():
                metric = evaluation.metric_of(objective).name
                for one in evaluation.verdicts(objective, procedure, model):
                    interval = [end if math.isfinite(end + one.value) else math.nan for end in one.interval()]
                    yield (
                        *(evaluation.models[model], evaluation.procedures[procedure], name, one.stock),
                        *(objective.period, metric, objective.bound, one.threshold, one.value, one.error),
                        *(*interval, one.outcome, one.replicates_needed),
                    )


def _rows(evaluation: Evaluation, models: Iterable[int], procedures: Iterable[int]) -> Iterator[tuple]:
    for model in models:
        for procedure in procedures:
            place = evaluation.models[model], evaluation.procedures[procedure]
            by_stock = np.stack([one[model, procedure, :, :2] for one in evaluation.numbers.values()], axis=1)
            for stock, numbers in zip(evaluation.stocks, by_stock.tolist(), strict=True):
                for key, (value, error) in zip(evaluation.numbers, numbers, strict=True):
                    if not math.isnan(value):
                        yield *place, stock, *key, value, error
