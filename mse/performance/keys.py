"""The `metrics` and `objectives` tables of a scenario."""

import re
from dataclasses import replace
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import Field, PlainValidator, PrivateAttr, ValidationInfo, field_validator, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Table, context_of, suggest
from herring_common.units import TONNE, MassUnit, converted, known_as
from herring_common.values import ByStock, YearSpan, default
from mse.performance.metrics import (
    STOCK,
    Metric,
    assessment_metrics,
    biomass_metrics,
    catch_metrics,
    stability_metrics,
)
from mse.performance.trajectories import ALL, Basis, Level
from mse.user_code import UserFunction

BASES: tuple[Basis, ...] = ("b0", "dynamic_b0", "t", "history")
DEFAULT_LIMIT_B0 = 0.3
LARGEST_FRACTION = 3  # a threshold above this was meant as a percentage
# Each group holds other ways to say one thing.
ALTERNATIVES = (
    tuple(f"limit_{basis}" for basis in BASES),
    tuple(f"target_{basis}" for basis in BASES),
    ("at_least", "at_most"),
)

ShareOfB0 = Annotated[Floats, ByStock(above=0, at_most=2)]
Tonnes = Annotated[Floats, ByStock(above=0)]


class UserMetric(Table):
    """A metric of your own. Its value is the mean over replicates of what the function returns."""

    function: UserFunction | None = None
    """"file.py:function", which must be given. It is called with the results of one model, procedure and period, as an
    xarray Dataset, and returns an array [replicate, stock], or [replicate] for the stocks together."""
    definition: str
    """One plain line, shown wherever the metric is."""
    unit: str = ""
    """Written after its values. "share" marks a probability, which is shown as a percentage and judged as one."""


def _read_years(value: Any, info: ValidationInfo) -> tuple[tuple[int, int], ...]:
    stocks = context_of(info).stocks
    if not isinstance(value, dict):
        return (_first_and_last(value),) * len(stocks)
    for name in value:
        if name not in stocks:
            raise KeyProblem(f"unknown stock. {suggest(name, stocks)}", name)
    if missing := [name for name in stocks if name not in value]:
        raise KeyProblem(f"no years for {', '.join(missing)}. Give them for every stock.")
    return tuple(_first_and_last(value[name], name) for name in stocks)


def _first_and_last(pair: Any, *path: str) -> tuple[int, int]:
    is_pair = isinstance(pair, list) and len(pair) == 2 and all(type(year) is int for year in pair)
    if not is_pair or pair[0] > pair[1]:
        raise KeyProblem(f"{pair!r} is no span of years. Give [first, last], such as [1988, 2007].", *path)
    return pair[0], pair[1]


class PastLevel(Table):
    """A share of each replicate's own mean spawning biomass in some years of the history."""

    years: Annotated[list[int] | dict[str, list[int]], PlainValidator(_read_years)]
    """[first, last], as the years are labelled, or a table of such pairs by stock. Where the projection starts in
    year 1, the history ends in year 0."""
    share: Annotated[Floats, ByStock(above=0, at_most=5)] = default(1)
    """The share of that mean."""

    @property
    def level(self) -> Level:
        return Level("history", self.share, cast(tuple[tuple[int, int], ...], self.years))


class MetricSettings(Table):
    """How results are measured."""

    limit_b0: ShareOfB0 | None = None
    """The limit, as a share of B0. With no limit of any sort, it is 0.3."""
    limit_dynamic_b0: ShareOfB0 | None = None
    """The limit, as a share of the biomass that there would have been that year had there never been a fishery."""
    limit_t: Tonnes | None = None
    """The limit, in tonnes."""
    limit_history: PastLevel | None = None
    """The limit, as a share of the mean spawning biomass in some past years."""
    target_b0: ShareOfB0 | None = None
    """The target, as a share of B0. With no target of any sort, it is twice the limit."""
    target_dynamic_b0: ShareOfB0 | None = None
    """The target, as a share of dynamic B0."""
    target_t: Tonnes | None = None
    """The target, in tonnes."""
    target_history: PastLevel | None = None
    """The target, likewise."""
    tac_drop: Annotated[float, Field(gt=0, lt=1)] = 0.3
    """A fall in the TAC of more than this share is a large one."""
    periods: dict[str, YearSpan] = Field(default_factory=dict, max_length=20)
    """A table of [first, last] projected years, counted from 1, by name. `all`, the whole projection, is built in."""
    own: dict[str, UserMetric] = Field(default_factory=dict)
    """A table of your own metrics by name."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        _refuse_two_ways(self)
        if ALL in self.periods:
            raise KeyProblem('"all" is the whole projection, and is always there. Rename this period.', "periods", ALL)
        for name, metric in self.own.items():
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in self.built_in(()):
                raise KeyProblem("give it a name of letters, digits and _ that no built-in metric has.", "own", name)
            if metric.function:
                metric.function.check_call({}, "results")
        return self

    @property
    def limit(self) -> Level:
        return self._level("limit") or Level("b0", np.array([DEFAULT_LIMIT_B0]))

    @property
    def target(self) -> Level:
        return self._level("target") or replace(self.limit, amount=2 * self.limit.amount)

    def spans(self, years: int) -> dict[str, tuple[int, int]]:
        return {ALL: (1, years)} | {name: (first, last) for name, (first, last) in self.periods.items()}

    def built_in(self, fleets: tuple[str, ...], unit: MassUnit = TONNE) -> dict[str, Metric]:
        metrics = [
            *biomass_metrics(replace(self.limit, unit=unit), replace(self.target, unit=unit)),
            *catch_metrics(fleets),
            *stability_metrics(self.tac_drop),
            *assessment_metrics(),
        ]
        return {metric.name: metric for metric in metrics}

    def _level(self, name: str) -> Level | None:
        if past := getattr(self, f"{name}_history"):
            return past.level
        amounts = {basis: getattr(self, f"{name}_{basis}") for basis in BASES}
        return next((Level(basis, amount) for basis, amount in amounts.items() if amount is not None), None)


def _read_threshold(value: Any) -> float | dict[str, float]:
    if isinstance(value, dict) and value:
        return {stock: ByStock().number(one, stock) for stock, one in value.items()}
    return ByStock().number(value)


def _read_stocks(value: Any) -> str | list[str]:
    if isinstance(value, str) or (isinstance(value, list) and value and all(isinstance(one, str) for one in value)):
        return value
    raise KeyProblem('give "each", "all", or a list of stocks.')


Threshold = Annotated[float | dict[str, float], PlainValidator(_read_threshold)]


class Objective(Table):
    """Something that a procedure must achieve, on the weighted mean of the reference models."""

    metric: str
    """The name of a metric. One that ends in `_t` may end in `_kt` or `_short_tons`, which is then the threshold's
    unit."""
    at_least: Threshold | None = None
    """The least that will do: one number, or a table for the stocks that it applies to. Shares are fractions."""
    at_most: Threshold | None = None
    """The most that will do, in place of `at_least`."""
    period: str = ALL
    """One of the periods in `metrics`. Left out: the whole projection."""
    stocks: Annotated[str | list[str], PlainValidator(_read_stocks)] = "each"
    """"each": every stock must meet it. "all": the stocks added together must. Or a list of the stocks that must."""
    relative_to: Literal["no-fishing"] | None = None
    """"no-fishing": the threshold is a share of what no fishing achieves. It is for the metrics of the stock."""

    _thresholds: dict[str, float] = PrivateAttr()

    @model_validator(mode="after")
    def _find_thresholds(self, info: ValidationInfo) -> Self:
        _refuse_two_ways(self)
        threshold, stocks = getattr(self, self.bound), context_of(info).stocks
        if threshold is None:
            raise KeyProblem("it has no threshold. Add `at_least` or `at_most`.")
        if isinstance(threshold, dict) and "stocks" in self.model_fields_set:
            raise KeyProblem(f"the table in `{self.bound}` names the stocks already. Remove this key.", "stocks")
        allowed = (ALL,) if self.metric == "prob_any_stock_below_limit" else (*stocks, ALL)
        if isinstance(threshold, dict):
            self._thresholds = threshold
        elif self.stocks == "each":
            self._thresholds = dict.fromkeys(allowed[:-1] or allowed, threshold)
        else:
            self._thresholds = dict.fromkeys([self.stocks] if isinstance(self.stocks, str) else self.stocks, threshold)
        for stock in self._thresholds:
            if stock not in allowed:
                key = self.bound if isinstance(threshold, dict) else "stocks"
                raise KeyProblem(f'this metric has no stock "{stock}". {suggest(stock, allowed)}', key)
        return self

    @property
    def bound(self) -> Literal["at_least", "at_most"]:
        return "at_least" if self.at_most is None else "at_most"

    @property
    def sign(self) -> int:
        """1 if more is better, and −1 if less is."""
        return 1 if self.at_most is None else -1

    @property
    def thresholds(self) -> dict[str, float]:
        """By the stocks that must meet it."""
        return self._thresholds


class Judging(Table):
    """All that says how results are judged. Changing it needs no new simulation."""

    metrics: MetricSettings = default({})
    objectives: dict[str, Objective] = Field(default_factory=dict, max_length=50)

    @field_validator("objectives", mode="before")
    @classmethod
    def _thresholds_in_tonnes(cls, objectives: Any, info: ValidationInfo) -> Any:
        if not isinstance(objectives, dict) or (metrics := info.data.get("metrics")) is None:
            return objectives
        known = {*metrics.built_in(()), *metrics.own}
        return {name: _in_tonnes(keys, known) for name, keys in objectives.items()}

    def check_history(self, history: range) -> None:
        """`history` holds the years for which every model has a spawning biomass."""
        for key in ("limit_history", "target_history"):
            past = getattr(self.metrics, key)
            for first, last in past.years if past else ():
                if first not in history or last not in history:
                    known = f"Give years from {history[0]} to {history[-1]}." if history else "Give them a history."
                    problem = f"the years {first} to {last} are not all in the history of every model. {known}"
                    raise KeyProblem(problem, "metrics", key, "years")

    def check(self, years: int, fleets: tuple[str, ...], *, stored: tuple[str, ...] = ()) -> None:
        """Raise a `KeyProblem` for what the scenario does not have. The metrics in `stored` need no function."""
        for name, (_, last) in self.metrics.periods.items():
            if last > years:
                problem = f"this ends in year {last}, but {years} are projected. Count years from 1, up to {years}."
                raise KeyProblem(problem, "metrics", "periods", name)
        for name, metric in self.metrics.own.items():
            if metric.function is None and name not in stored:
                raise KeyProblem("this key is missing. Add it.", "metrics", "own", name, "function")
        units = {name: metric.unit for name, metric in (self.metrics.built_in(fleets) | self.metrics.own).items()}
        for name, objective in self.objectives.items():
            for key, known in (("metric", units), ("period", self.metrics.spans(years))):
                if (given := getattr(objective, key)) not in known:
                    raise KeyProblem(f'there is no {key} "{given}". {suggest(given, known)}', "objectives", name, key)
            if objective.relative_to:
                self._check_relative(name, objective)
            elif units[objective.metric] == "share" and not all(0 <= one <= 1 for one in objective.thresholds.values()):
                problem = "this metric is a share. Give a number from 0 to 1, such as 0.75 for 75%."
                raise KeyProblem(problem, "objectives", name, objective.bound)
            elif units[objective.metric] == "%" and max(map(abs, objective.thresholds.values())) > LARGEST_FRACTION:
                problem = "this metric is a fraction, not a percentage. Give 0.2 for 20%."
                raise KeyProblem(problem, "objectives", name, objective.bound)

    def _check_relative(self, name: str, objective: Objective) -> None:
        of_stock = [one.name for one in self.metrics.built_in(()).values() if one.topic == STOCK]
        if objective.metric not in of_stock:
            problem = f"no fishing gives no {objective.metric} to take a share of. Remove this key, or use one of: "
            raise KeyProblem(f"{problem}{', '.join(of_stock)}.", "objectives", name, "relative_to")
        if not all(0 <= one <= LARGEST_FRACTION for one in objective.thresholds.values()):
            problem = f"this is a share of what no fishing achieves, from 0 to {LARGEST_FRACTION}. Give 0.9 for 90%."
            raise KeyProblem(problem, "objectives", name, objective.bound)


def _in_tonnes(keys: Any, known: set[str]) -> Any:
    """An objective on `mean_catch_kt` is one on `mean_catch_t`, with its threshold converted."""
    if not isinstance(keys, dict) or not isinstance(keys.get("metric"), str):
        return keys
    given, colon, fleet = keys["metric"].partition(":")
    if (metric := known_as(given, known)) == given:
        return keys
    masses = () if "relative_to" in keys else ("at_least", "at_most")
    thresholds = {key: converted(keys[key], given, metric) for key in masses if key in keys}
    return keys | thresholds | {"metric": metric + colon + fleet}


def _refuse_two_ways(table: Table) -> None:
    for keys in ALTERNATIVES:
        given = [key for key in keys if getattr(table, key, None) is not None]
        if len(given) > 1:
            raise KeyProblem(f"`{given[0]}` is given too. Keep one of them.", given[1])
