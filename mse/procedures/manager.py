"""A procedure at work: data in, TAC out. The loop and `mse advise` both call this."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.assessments.base import Assessor, Estimate
from mse.assessments.outlook import Outlook
from mse.inputs.data import Data
from mse.procedures.limits import with_limits
from mse.procedures.memory import last_tac_t
from mse.procedures.procedure import Procedure
from mse.procedures.rules import Rule
from mse.procedures.status import Status


@dataclass(frozen=True, kw_only=True)
class Decision:
    """Arrays are [replicate, unit]: a unit is a pool, or a stock outside any."""

    tac_t: Floats
    forecast_t: Floats  # the biomass that the rule acted on; NaN where there was none
    b0_t: Floats
    failed: Flags  # the assessment, or a rule that lacked its index
    due: bool  # False between assessments
    status: Status  # what the rules were told
    estimate: Estimate | None
    # For each unit, the TAC [replicate] after each step. "rule" is NaN where the rule gave none.
    steps: tuple[dict[str, Floats], ...]


class Manager:
    def __init__(self, procedure: Procedure, assess: Assessor | None = None) -> None:
        """`assess` stands in for the procedure's own assessment; the loop feeds yardsticks through it."""
        self._procedure, assessment = procedure, procedure.assessment
        self._assess = assess or (assessment.giving(_read_by_rules(procedure)).start() if assessment else None)

    def decide(self, data: Data, year: int) -> Decision:
        """The TAC for `year`, from data that end the year before."""
        procedure = self._procedure
        data = procedure.units.pool(data)
        last_t, due = last_tac_t(data), self._assess is None or self._assessment_is_due(data)
        estimate = self._assess(data) if self._assess and due else None
        forecast_t, b0_t, failed = self._read(estimate, data)
        # Where the assessment failed the rule's answer is dropped, so any harmless number will do.
        status = Status(
            forecast_t=_read_only(np.where(failed, 1.0, forecast_t)),
            b0_t=_read_only(np.where(failed, 1.0, b0_t)),
            last_tac_t=_read_only(last_t),
            data=data,
            year=year,
            outlook_per_tonne=self._outlook_per_tonne(estimate, data, forecast_t),
        )
        steps = steps_by_unit(procedure, status, partial(self._steps, due=due, failed=failed))
        stands = np.stack([np.isnan(unit_steps["rule"]) for unit_steps in steps], axis=1)
        between = np.array([not (due or procedure.rule_for(unit).ignores_assessment) for unit in data.stocks])
        return Decision(
            tac_t=np.stack([next(reversed(unit_steps.values())) for unit_steps in steps], axis=1),
            forecast_t=np.where(failed, np.nan, forecast_t),
            b0_t=np.where(failed, np.nan, b0_t),
            failed=failed | (stands & ~between),
            due=due,
            status=status,
            estimate=estimate,
            steps=steps,
        )

    def _read(self, estimate: Estimate | None, data: Data) -> tuple[Floats, Floats, Flags]:
        """The biomass that the rules act on, B0, and where they cannot be used."""
        unknown = np.full(data.catch_t.shape[:2], np.nan)
        if estimate is None:
            return unknown, unknown, np.zeros(unknown.shape, dtype=bool)
        forecast_t = self._biomass_for_rules(estimate, data)
        failed = estimate.failed | ~np.isfinite(forecast_t) | (forecast_t < 0)
        if estimate.b0_t is None:
            return forecast_t, unknown, failed
        return forecast_t, estimate.b0_t, failed if estimate.b0_is_optional else failed | ~np.isfinite(estimate.b0_t)

    def _outlook_per_tonne(self, estimate: Estimate | None, data: Data, forecast_t: Floats) -> Outlook | None:
        if estimate is None or not self._procedure.needs_outlook():
            return None
        forecast = self._procedure.forecast
        outlook = forecast.outlook(estimate, data) if forecast else estimate.outlook
        return outlook and outlook.per_tonne(forecast_t)

    def _steps(self, rule: Rule, status: Status, *, due: bool, failed: Flags) -> dict[str, Floats]:
        """Where the rule gives no TAC, last year's or the fallback takes its place, and meets the same limits."""
        otherwise_t = status.last_tac_t
        if rule.ignores_assessment or due:
            rule_t = rule(status) if rule.ignores_assessment else np.where(failed, np.nan, rule(status))
            otherwise_t = otherwise_t * (self._procedure.on_failure == "last-tac")
        else:
            rule_t = np.full(otherwise_t.shape, np.nan)
        return {"rule": rule_t} | with_limits(rule, np.where(np.isnan(rule_t), otherwise_t, rule_t), status)

    def _assessment_is_due(self, data: Data) -> bool:
        if self._procedure.assess_every_years == 1 or data.tac_t is None:
            return True
        advised = np.flatnonzero(np.isfinite(data.tac_t).any(axis=(0, 1)))
        return not len(advised) or (len(data.years) - advised[0]) % self._procedure.assess_every_years == 0

    def _biomass_for_rules(self, estimate: Estimate, data: Data) -> Floats:
        forecast = self._procedure.forecast
        forecast_t = forecast(estimate, data) if forecast else estimate.forecast_t
        looks_back = [self._procedure.rule_for(unit).basis == "last-year" for unit in data.stocks]
        if not any(looks_back):
            return forecast_t
        if not len(data.years):
            return np.where(looks_back, np.nan, forecast_t)
        last_year_t = estimate.spawning_biomass_t[..., -1] + data.catch_t[:, :, -1].sum(axis=-1)
        return np.where(looks_back, last_year_t, forecast_t)


def _read_by_rules(procedure: Procedure) -> set[str]:
    b0 = {"b0_t" for rule in procedure.rules if rule.needs_b0()}
    return b0 | {"spawning_biomass_t" for rule in procedure.rules if rule.basis == "last-year"}


def steps_by_unit(
    procedure: Procedure, status: Status, steps_of: Callable[[Rule, Status], dict[str, Floats]]
) -> tuple[dict[str, Floats], ...]:
    """Each unit's column of what its own rule gives. Each rule is called once."""
    rules = [procedure.rule_for(unit) for unit in status.data.stocks]
    results = {key: steps_of(rule, status) for key, rule in {id(rule): rule for rule in rules}.items()}
    return tuple(
        {step: values[:, unit] for step, values in results[id(rule)].items()} for unit, rule in enumerate(rules)
    )


def _read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
