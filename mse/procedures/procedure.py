"""A procedure: an assessment, a forecast and a harvest rule, as the scenario file states them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, field_validator, model_validator

import mse.procedures.rule_in_f
import mse.procedures.user_rule  # noqa: F401 (defines a kind)
from herring_common.tables import Context, KeyProblem, Table, context_of, suggest
from mse.assessments.base import Assessment, Estimate
from mse.errors import first_problem
from mse.inputs.data import Data
from mse.procedures.forecasts import Forecast
from mse.procedures.index_rules import IndexRule
from mse.procedures.pools import Pool, Units
from mse.procedures.rules import Rule


class _Pools(Table):
    pools: dict[str, Pool]


class Procedure(Table):
    """One way to manage the fishery."""

    assessment: Assessment | None = None
    forecast: Forecast | None = None
    rule: Rule
    stock_rules: dict[str, Rule] = Field(default_factory=dict)
    """A table of rules by stock, which replace `rule` for those stocks."""
    pools: dict[str, Pool] = Field(default_factory=dict)
    """A table of pools by name."""
    assess_every_years: Annotated[int, Field(ge=1, le=100)] = 1
    """The stock is assessed and the TAC set this often, counting from the first advice. In between, the TAC stands,
    within the rule's limits. A rule that uses no assessment applies every year."""
    on_failure: Literal["last-tac", "close"] = "last-tac"
    """What happens when the assessment fails: last year's TAC stands, within the rule's limits, or the fishery
    closes."""

    _units: Units = PrivateAttr()

    @classmethod
    def read(cls, keys: Mapping[str, Any], context: Context | None = None) -> Self:
        """Numbers by stock are read by unit: a pool's name stands in for its members."""
        context = context or Context()
        units = Units.of(context.stocks, _Pools.read({"pools": keys.get("pools", {})}).pools)
        procedure = super().read(keys, replace(context, stocks=units.names))
        procedure._units = units
        return procedure

    @model_validator(mode="before")
    @classmethod
    def _rule_may_omit_stocks_with_their_own(cls, keys: Any, info: ValidationInfo) -> Any:
        own = keys.get("stock_rules") if isinstance(keys, dict) else None
        if isinstance(own, dict) and "rule" in keys:
            return {**keys, "rule": _read_rule(keys["rule"], context_of(info), tuple(own), "rule")}
        return keys

    @field_validator("stock_rules", mode="before")
    @classmethod
    def _read_stock_rules(cls, tables: Any, info: ValidationInfo) -> Any:
        if not isinstance(tables, dict):
            return tables
        context, rules = context_of(info), {}
        for stock, keys in tables.items():
            if stock not in context.stocks:
                raise KeyProblem(f"unknown stock. {suggest(stock, context.stocks)}", stock)
            rules[stock] = _read_rule(keys, context, tuple(set(context.stocks) - {stock}), stock)
        return rules

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.assessment is None:
            waits = any(rule.reopen_after_years > 1 and not rule.ignores_assessment for rule in self.rules)
            looks_back = any(rule.basis != "forecast" for rule in self.rules)
            if self.forecast or waits or looks_back or any(rule.needs_forecast for rule in self.rules):
                remedy = 'Add one, such as assessment = { kind = "catch-at-age" }.'
                raise KeyProblem(f"this key is missing, and the rule needs an assessment. {remedy}", "assessment")
            return self
        if any(rule.needs_b0() for rule in self.rules) and not self.assessment.estimates_b0:
            raise KeyProblem(
                f"the rule is in shares of B0, which `{self.assessment.kind}` does not estimate. "
                "State the rule in tonnes, or choose an assessment such as `catch-at-age`.",
                "assessment",
            )
        if self.needs_outlook() and not self.assessment.gives_outlook:
            raise KeyProblem(
                f"a rule in F needs numbers and selectivity at age, which `{self.assessment.kind}` does not give. "
                "Choose `catch-at-age`, or state the rule as a harvest rate.",
                "assessment",
            )
        if self.forecast:
            self.forecast.check_assessment(self.assessment)
        return self

    @property
    def units(self) -> Units:
        return self._units

    @property
    def rules(self) -> list[Rule]:
        return [self.rule, *self.stock_rules.values()]

    def rule_for(self, unit: str) -> Rule:
        return self.stock_rules.get(unit, self.rule)

    def needs_outlook(self) -> bool:
        return any(rule.needs_outlook for rule in self.rules)

    def remembers(self) -> bool:
        """Whether past advice bears on the TAC."""
        limits = (rule.max_increase is not None or rule.max_decrease is not None for rule in self.rules)
        scales = any(isinstance(rule, IndexRule) for rule in self.rules)
        return self.skips_years() or scales or any(limits) or any(rule.reopen_after_years > 1 for rule in self.rules)

    def skips_years(self) -> bool:
        assessed = self.assessment is not None and not all(rule.ignores_assessment for rule in self.rules)
        return self.assess_every_years > 1 and assessed

    def lacking(self, tables: frozenset[str]) -> frozenset[str]:
        """The tables that it needs, and for which none of these will serve."""
        of_others = frozenset().union(*(part.needs for part in (self.forecast, *self.rules) if part)) - tables
        return of_others | self.assessment.lacking(tables) if self.assessment else of_others

    def needs(self) -> frozenset[str]:
        """The tables that it cannot do without."""
        return frozenset().union(*(part.needs for part in (self.assessment, self.forecast, *self.rules) if part))

    def cautions(self, data: Data, estimate: Estimate | None = None) -> list[str]:
        """Why advice from these data may not be what the user has in mind."""
        return self.forecast.cautions(self.units.pool(data), estimate) if self.forecast else []

    def check(self, data: Data) -> None:
        data = self.units.pool(data)
        for part in (self.assessment, self.forecast):
            if part:
                part.check(data)
        for rule in self.rules:
            if units := [at for at, unit in enumerate(data.stocks) if self.rule_for(unit) is rule]:
                rule.check(data, units)


def _read_rule(keys: Any, context: Context, unused_stocks: tuple[str, ...], key: str) -> Rule:
    try:
        return Rule.model_validate(keys, context=replace(context, unused_stocks=unused_stocks))
    except ValidationError as error:
        path, message = first_problem(error)
        raise KeyProblem(message, key, *path) from None
