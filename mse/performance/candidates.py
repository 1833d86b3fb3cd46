"""What one run of a procedure shows, in the few numbers that tuning compares."""

import functools
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from mse.performance.estimates import Estimate
from mse.performance.evaluation import Evaluation
from mse.performance.keys import Judging
from mse.performance.metrics import RISKS
from mse.performance.search import meets
from mse.performance.trajectories import ALL
from mse.performance.verdicts import Verdict, worst

Values = tuple[float, ...]  # one for each parameter
Measured = tuple[float, float]  # a value and its Monte Carlo error


@dataclass(frozen=True)
class Goal:
    """The objectives that must be met, and the risk that is set against catch."""

    judging: Judging
    objectives: tuple[str, ...]

    @functools.cached_property
    def risk_objective(self) -> str | None:
        """The first that asks for a chance of enough fish."""
        wanted = self.judging.objectives
        return next((name for name in self.objectives if wanted[name].metric in RISKS and wanted[name].sign == 1), None)

    def applies_to(self, stocks: tuple[str, ...]) -> bool:
        return any(stock in self.judging.objectives[name].thresholds for name in self.objectives for stock in stocks)


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """For some stocks. Catch is their sum; risk and closures are those of the worst."""

    values: Values
    goal: Goal
    verdicts: dict[str, list[Verdict]]  # on each objective of the scenario that applies to these stocks
    catch_t: Measured
    closed: Measured
    risk: Measured
    risk_objective: str | None  # None where the goal has none for these stocks: the risk is years below the limit

    @classmethod
    def of(cls, evaluation: Evaluation, goal: Goal, stocks: tuple[str, ...], values: Values) -> "Candidate":
        """From the results of one procedure."""
        verdicts = {
            name: found
            for name, objective in goal.judging.objectives.items()
            if (found := [one for one in evaluation.verdicts(objective, 0) if one.stock in stocks])
        }
        places = [evaluation.stocks.index(stock) for stock in stocks if stock != ALL]
        catch = evaluation.paired[ALL, "mean_catch_t"][0]
        total = Estimate(catch.value[places].sum(keepdims=True), catch.pulls[:, places].sum(axis=1, keepdims=True))
        risk_objective = goal.risk_objective if goal.risk_objective in verdicts else None
        if risk_objective:
            safeties = [(np.nan_to_num(one.value), one.error) for one in verdicts[risk_objective]]
        else:
            safeties = [evaluation.value("prob_above_limit", 0, stock=at) for at in places]
        safety, error = min(safeties)
        return cls(
            values=values,
            goal=goal,
            verdicts=verdicts,
            catch_t=(float(total.value[0]), float(total.error[0])),
            closed=max(evaluation.value("prob_closed", 0, stock=at) for at in places),
            risk=(max(1 - float(safety), 0), error),
            risk_objective=risk_objective,
        )

    @functools.cached_property
    def demands(self) -> list[tuple[str, Verdict]]:
        """Each objective of the goal, with each stock's verdict on it."""
        return [(name, one) for name in self.goal.objectives for one in self.verdicts.get(name, [])]

    @property
    def verdict(self) -> Verdict:
        """The one that decides."""
        return worst(one for _, one in self.demands)

    @property
    def meets(self) -> bool:
        return all(meets(one) for _, one in self.demands)

    @property
    def meets_the_rest(self) -> bool:
        """Whatever its risk."""
        return all(meets(one) for name, one in self.demands if name != self.risk_objective)

    @property
    def margins(self) -> list[float]:
        """As shares of their thresholds, so that they can be compared."""
        return [one.margin / (abs(one.threshold) or 1) for _, one in self.demands]

    @property
    def least_margin(self) -> float:
        return float(np.nan_to_num(self.margins, nan=-np.inf).min())


# A search hands out the values to try, is sent what each showed, and returns the values that it ends on.
Steps = Generator[Values, Candidate, Values]
