"""What a report is about: an evaluation, put in order, with the names and looks that every part shares."""

import functools
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from herring_common.units import MassUnit
from mse.performance.choices import Choice, choose
from mse.performance.estimates import Estimate, WeightedMean
from mse.performance.evaluation import Evaluation, mass_unit
from mse.performance.keys import Objective
from mse.performance.metrics import Metric, mean_of, quantile_of
from mse.performance.ranking import Standing, rank
from mse.performance.trajectories import ALL, Level, Reader, Trajectories
from mse.performance.verdicts import Verdict
from mse.report import digits, palette
from mse.report.blocks import Cell, Series

CHOSEN_AT_FIRST = 5
MOST_DRAWN = 60
_SIZES = {
    "b0_t": mean_of(lambda run: run["b0_t"]),
    "start": mean_of(lambda run: run["start_biomass_t"] / run["b0_t"]),
    "median": quantile_of(lambda run: run["no_fishing_biomass_t"] / run["b0_t"]),
    "mean": mean_of(lambda run: run["no_fishing_biomass_t"] / run["b0_t"]),
    "never fished": mean_of(lambda run: run["dynamic_b0_t"] / run["b0_t"]),
}


@dataclass(frozen=True)
class ReportedStudy:
    evaluation: Evaluation
    new_keys: dict[str, Any] | None = None  # the metrics and objectives, if they are not those of the run
    picked: tuple[int, ...] = ()  # procedures to draw in place of the best

    @functools.cached_property
    def standings(self) -> list[Standing]:
        return rank(self.evaluation)

    @functools.cached_property
    def stock_choices(self) -> list[Choice]:
        """Empty with one stock, whose answer the standings are, and where no stock has an objective of its own."""
        is_judged = any(set(one.thresholds) != {ALL} for one in self.objectives.values())
        has_choices = self.several_stocks and self.evaluation.rules and is_judged
        return [choose(self.evaluation, stock) for stock in range(self.together)] if has_choices else []

    @functools.cached_property
    def series(self) -> list[Series]:
        """The procedures in order of merit, and then no fishing. Colours follow the order of the scenario."""
        names, unfished = self.evaluation.procedures, self.evaluation.unfished
        looks = {rule: (palette.colour(at), palette.shape(at)) for at, rule in enumerate(self.evaluation.rules)}
        ranked = [Series(one.procedure, names[one.procedure], *looks[one.procedure]) for one in self.standings]
        name = "No fishing" if unfished == len(names) - 1 else names[unfished]
        return [*ranked, Series(unfished, name, palette.UNFISHED, "circle")]

    @property
    def drawn(self) -> list[Series]:
        """The procedures that can be followed year by year."""
        rules = [one for one in self.series[:-1] if one.procedure in self.picked or not self.picked]
        return [*rules[: len(self.picked) or MOST_DRAWN], self.series[-1]]

    @property
    def chosen(self) -> list[int]:
        """Those shown until the reader picks others."""
        drawn = [one.procedure for one in self.drawn]
        return drawn if self.picked or len(drawn) <= 9 else [*drawn[:CHOSEN_AT_FIRST], drawn[-1]]

    @functools.cached_property
    def unfished_levels(self) -> tuple[Floats, Floats]:
        """Each stock's median late in the run with no more fishing, as a share of B0; and the errors."""
        level = self.sizes(-1)["median"]
        return level.value[:-1], level.error[:-1]

    @property
    def late_years(self) -> tuple[int, int]:
        """The last third of the projection."""
        years = self.evaluation.spans[ALL][1]
        return years - max(years // 3, 1) + 1, years

    def model_weights(self, model: int) -> dict[int, float]:
        """The models that `model` stands for."""
        weights = self.evaluation.weights.tolist()
        return {at: weight for at, weight in enumerate(weights) if weight} if model == -1 else {model: 1.0}

    def model_range(self, model: int) -> range:
        models = self.model_weights(model)
        return range(min(models), max(models) + 1)

    def sizes(self, model: int) -> dict[str, Estimate]:
        """B0 in tonnes; and as shares of it, the start, and the late years with no more fishing and with none ever."""
        means: dict[str, WeightedMean] = defaultdict(WeightedMean)
        reader = Reader(self.evaluation.results, self.model_range(model))
        for at, weight in self.model_weights(model).items():
            run = Trajectories(reader=reader, model=at, procedure=None).during(self.late_years)
            for name, formula in _SIZES.items():
                means[name].add(formula(run), weight)
        return {name: total.result() for name, total in means.items()}

    @functools.cached_property
    def scenario(self) -> dict[str, Any]:
        keys: dict[str, Any] = json.loads(self.evaluation.results.attrs["scenario"])
        return keys

    @functools.cached_property
    def unit(self) -> MassUnit:
        return mass_unit(self.evaluation.results)

    @property
    def limit(self) -> Level:
        return replace(self.evaluation.judging.metrics.limit, unit=self.unit)

    @property
    def objectives(self) -> dict[str, Objective]:
        return self.evaluation.judging.objectives

    @functools.cached_property
    def safety_objective(self) -> Objective | None:
        """The first objective that asks for a chance of enough fish."""
        for objective in self.objectives.values():
            if self.evaluation.metrics[objective.metric].is_safety and objective.sign == 1:
                return objective
        return None

    @property
    def safety(self) -> Metric:
        """The metric that is set against catch."""
        return self.evaluation.metrics[self.safety_objective.metric if self.safety_objective else "prob_above_limit"]

    @property
    def first_period(self) -> str:
        return self.safety_objective.period if self.safety_objective else ALL

    @property
    def together(self) -> int:
        """The position of the stocks together."""
        return len(self.evaluation.stocks) - 1

    @property
    def several_stocks(self) -> bool:
        return self.together > 1

    @property
    def stocks(self) -> list[int]:
        """Those that the reader can pick."""
        return [self.together, *range(self.together)] if self.several_stocks else [0]

    @property
    def models(self) -> list[int]:
        """Those that the reader can pick: first, that which decides."""
        weights = self.evaluation.weights
        references, others = np.flatnonzero(weights).tolist(), np.flatnonzero(weights == 0).tolist()
        return [*([-1] if len(references) > 1 else []), *references, *others]

    def choices(self) -> Iterator[tuple[int, int, str]]:
        """Each stock with each period's position and name."""
        return ((stock, *period) for stock in self.stocks for period in enumerate(self.evaluation.spans))

    def stock_name(self, stock: int) -> str:
        return "All stocks" if stock == self.together else self.evaluation.stocks[stock]

    def model_name(self, model: int) -> str:
        if model == -1:
            return "All reference models"
        return self.evaluation.models[model] + ("" if self.evaluation.weights[model] else " (robustness)")

    def scope(self, model: int, stock: int, period: str) -> str:
        """What was picked, for a figure that stands alone."""
        picked = [self.model_name(model), self.stock_name(stock) * self.several_stocks, self.years_text(period)]
        return "; ".join(filter(None, picked))

    def years(self, period: str) -> tuple[int, int]:
        first, last = self.evaluation.results.indexes["year"][np.array(self.evaluation.spans[period]) - 1].tolist()
        return first, last

    def years_text(self, period: str) -> str:
        first, last = self.years(period)
        counted = self.years(ALL)[0] == 1
        return f"{'year ' * counted}{first}" if first == last else f"{'years ' * counted}{first}–{last}"

    def worst_stock(self, metric: Metric, procedure: int, *, model: int = -1, period: str = ALL) -> int:
        values = self.evaluation.numbers[period, metric.name][model, procedure, :-1, 0]
        return int(np.nan_to_num(-values if metric.better == "lower" else values, nan=np.inf).argmin())

    def safety_of(self, procedure: int, stock: int, *, model: int = -1, period: str = ALL) -> tuple[float, float, int]:
        """The value, its error and whose it is. So that no small stock is hidden, the worst speaks for all."""
        if stock == self.together:
            stock = self.worst_stock(self.safety, procedure, model=model, period=period)
        value, error = self.evaluation.value(self.safety.name, procedure, model=model, stock=stock, period=period)
        return value, error, stock

    def safety_label(self, stock: int) -> str:
        return self.safety.label + (", worst stock" if stock == self.together and self.several_stocks else "")

    def demand(self, objective: Objective) -> str:
        """ "Years above the limit: at least 75% for each stock, years 16–25"."""
        return f"{self.evaluation.metric_of(objective).label}: {self._bound(objective)}{self.reach(objective)}"

    def asks(self, name: str) -> str:
        """The same as a sentence."""
        objective = self.objectives[name]
        metric, bound = self.evaluation.metrics[objective.metric], self._bound(objective)
        label, thresholds = metric.label.lower(), set(objective.thresholds.values())
        counts_years = label.startswith("years") and metric.unit == "share"
        if not objective.relative_to:
            phrase = f"for {bound} of {label}" if counts_years else f"for {bound} on “{label}”"
        elif counts_years and objective.sign == 1 and len(thresholds) == 1 and max(thresholds) < 1:
            phrase = f"that fishing cut the number of {label} by at most {100 * (1 - max(thresholds)):.6g}%"
        else:
            phrase = f"for {bound} of what no fishing achieves on “{label}”"
        return f"The objective “{name}” asks {phrase}{self.reach(objective, as_phrase=True)}."

    def _bound(self, objective: Objective) -> str:
        metric = self.evaluation.metric_of(objective)
        amounts = [threshold_text(one, metric) for one in sorted(set(objective.thresholds.values()))]
        amount = amounts[0] if len(amounts) == 1 else f"{amounts[0]} to {amounts[-1]}"
        return f"{objective.bound.replace('_', ' ')} {amount}"

    def reach(self, objective: Objective, *, as_phrase: bool = False) -> str:
        """The stocks and years that it holds for."""
        if list(objective.thresholds) == self.evaluation.stocks[:-1]:
            whose = "" if as_phrase else " for each stock"
        else:
            stocks = ["the stocks together" if one == ALL else one for one in objective.thresholds]
            whose = f" for {digits.listed(stocks)}"
        when = "" if objective.period == ALL else f", {self.years_text(objective.period)}"
        return whose * self.several_stocks + when


def heading(series: Series, note: str = "") -> Cell:
    return Cell(series.name, series=series, note=note)


def measured(value: float, error: float, metric: Metric, **more: Any) -> Cell:
    unit = metric.shown_unit
    return Cell(digits.quantity(value, error, unit), digits.plus_minus(value, error, unit), **more)


def judged(verdict: Verdict, metric: Metric, note: str = "") -> Cell:
    return measured(verdict.value, verdict.error, metric, outcome=verdict.outcome, note=note)


def threshold_text(value: float, metric: Metric) -> str:
    if isinstance(unit := metric.shown_unit, MassUnit):
        return f"{unit.of(value):,.{10 if unit.tonnes == 1 else 6}g}\u00a0{unit.label}"
    return f"{100 * value:.10g}%" if metric.shown_unit == "%" else f"{value:,.10g}\u00a0{metric.unit}".strip()
