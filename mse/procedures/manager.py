"""A procedure at work: data in, TAC out. The loop and `mse advise` both call this."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.assessments.base import Assessor, Estimate
from mse.inputs.data import Data
from mse.procedures.limits import tac_steps
from mse.procedures.procedure import Procedure
from mse.procedures.rules import Rule
from mse.procedures.status import Status


@dataclass(frozen=True, kw_only=True)
class Decision:
    """Arrays are [replicate, unit]: a unit is a pool, or a stock outside any."""

    tac_t: Floats
    forecast_t: Floats  # the biomass that the rule acted on; NaN where there was none
    b0_t: Floats
    failed: Flags
    estimate: Estimate | None = None
    steps: tuple[dict[str, Floats], ...] = ()  # for each unit, the TAC [replicate] after each step


class Manager:
    def __init__(self, procedure: Procedure, assess: Assessor | None = None) -> None:
        """`assess` stands in for the procedure's own assessment; the loop feeds yardsticks through it."""
        self._procedure = procedure
        self._assess = assess or (procedure.assessment.start() if procedure.assessment else None)

    def decide(self, data: Data, year: int) -> Decision:
        """The TAC for `year`, from data that end the year before."""
        procedure = self._procedure
        data = procedure.units.pool(data)
        last_t = last_tac_t(data)
        unknown, failed = np.full(last_t.shape, np.nan), np.zeros(last_t.shape, dtype=bool)
        if not self._assessment_is_due(data):
            return Decision(tac_t=last_t, forecast_t=unknown, b0_t=unknown, failed=failed)

        estimate, forecast_t, b0_t = self._assess(data) if self._assess else None, unknown, unknown
        if estimate is not None:
            forecast_t = self._biomass_for_rules(estimate, data)
            failed = estimate.failed | ~np.isfinite(forecast_t) | (forecast_t < 0)
            if estimate.b0_t is not None:
                b0_t = estimate.b0_t
                failed |= ~np.isfinite(b0_t)

        # Where the assessment failed the rule's answer is dropped, so any harmless number will do.
        status = Status(
            forecast_t=_read_only(np.where(failed, 1.0, forecast_t)),
            b0_t=_read_only(np.where(failed, 1.0, b0_t)),
            last_tac_t=_read_only(last_t),
            data=data,
            year=year,
        )
        steps = steps_by_unit(procedure, status, tac_steps)
        tac_t = np.stack([next(reversed(unit_steps.values())) for unit_steps in steps], axis=1)
        return Decision(
            tac_t=np.where(failed, last_t if procedure.on_failure == "last-tac" else 0.0, tac_t),
            forecast_t=np.where(failed, np.nan, forecast_t),
            b0_t=np.where(failed, np.nan, b0_t),
            failed=failed,
            estimate=estimate,
            steps=steps,
        )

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


def steps_by_unit(
    procedure: Procedure, status: Status, steps_of: Callable[[Rule, Status], dict[str, Floats]]
) -> tuple[dict[str, Floats], ...]:
    """Each unit's column of what its own rule gives. Each rule is called once."""
    rules = [procedure.rule_for(unit) for unit in status.data.stocks]
    results = {key: steps_of(rule, status) for key, rule in {id(rule): rule for rule in rules}.items()}
    return tuple(
        {step: values[:, unit] for step, values in results[id(rule)].items()} for unit, rule in enumerate(rules)
    )


def last_tac_t(data: Data) -> Floats:
    if not len(data.years):
        return np.zeros(data.catch_t.shape[:2])
    catch_t = data.catch_t[:, :, -1].sum(axis=-1)
    return catch_t if data.tac_t is None else np.where(np.isnan(data.tac_t[..., -1]), catch_t, data.tac_t[..., -1])


def _read_only(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
