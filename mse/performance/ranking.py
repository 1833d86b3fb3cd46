"""Procedures in order of merit, and those that another beats on every count."""

from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats
from mse.performance.evaluation import HEADLINE, Evaluation, Key
from mse.performance.trajectories import ALL
from mse.performance.verdicts import WORST_FIRST, Outcome, Verdict, outcome_of, t_95


@dataclass(frozen=True, kw_only=True)
class Standing:
    procedure: int
    verdicts: dict[str, Verdict]  # by objective
    beaten_by: int | None

    @property
    def outcome(self) -> Outcome:
        return outcome_of(self.verdicts.values())


def merit(verdicts: list[Verdict]) -> tuple:
    """Highest are those that pass everything, then those that fail nothing, then by objectives in their order.

    Among those that fail the same objectives, the one that comes nearest the first of them leads.
    """
    outcomes = [WORST_FIRST.index(one.outcome) for one in verdicts]
    return min(outcomes, default=0), outcomes, next((one.margin for one in verdicts if one.outcome == "fail"), 0)


def rank(evaluation: Evaluation) -> list[Standing]:
    """By merit, and ties by catch."""
    objectives = evaluation.judging.objectives
    verdicts = {
        rule: {name: evaluation.verdict(objective, rule) for name, objective in objectives.items()}
        for rule in evaluation.rules
    }

    def worth(rule: int) -> tuple:
        return merit(list(verdicts[rule].values())), evaluation.value("mean_catch_t", rule)[0]

    order = sorted(evaluation.rules, key=worth, reverse=True)
    counts = _counts(evaluation)
    scores = np.array(
        [[sign * evaluation.paired[key][rule].value[stock] for key, stock, sign in counts] for rule in order]
    )
    return [
        Standing(procedure=rule, verdicts=verdicts[rule], beaten_by=_beaten_by(evaluation, order, scores, place))
        for place, rule in enumerate(order)
    ]


def difference(evaluation: Evaluation, key: Key, one: tuple[int, int], other: tuple[int, int]) -> tuple[float, float]:
    """One (procedure, stock) less the other, and the error of that, replicate against replicate."""
    first, second = (evaluation.paired[key][procedure].of_stock(stock) for procedure, stock in (one, other))
    return float((first - second).value[0]), float((first - second).error[0])


def is_clear(gap: float, error: float, replicates: int) -> bool:
    return replicates > 1 and abs(gap) > t_95(replicates) * error + 1e-9


def _counts(evaluation: Evaluation) -> list[tuple[Key, int, int]]:
    """What procedures are compared on: each objective, and the headline metrics of every stock."""
    signs = {metric: 1 if evaluation.metrics[metric].better == "higher" else -1 for metric in HEADLINE}
    counts = [((ALL, metric), stock, signs[metric]) for metric in signs for stock in range(len(evaluation.stocks) - 1)]
    for objective in evaluation.judging.objectives.values():
        key = (objective.period, objective.metric)
        counts += [(key, evaluation.stocks.index(stock), objective.sign) for stock in objective.thresholds]
    return counts


def _beaten_by(evaluation: Evaluation, order: list[int], scores: Floats, place: int) -> int | None:
    """The first that is worse on no count, and better on one by more than chance."""
    for rival in np.flatnonzero((scores >= scores[place]).all(axis=1) & (scores > scores[place]).any(axis=1)):
        gaps = (
            difference(evaluation, key, (order[rival], stock), (order[place], stock))
            for key, stock, _ in _counts(evaluation)
        )
        if any(is_clear(gap, error, evaluation.replicates) for gap, error in gaps):
            return order[rival]
    return None
