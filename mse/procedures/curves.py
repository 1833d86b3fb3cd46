"""What a rule would give at other values of what it reads, for drawing it."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.data import YEARLY_TABLES
from mse.procedures.index_rules import IndexRule
from mse.procedures.limits import tac_steps, within_yearly_change
from mse.procedures.rules import Rule
from mse.procedures.status import Status
from mse.procedures.user_rule import RuleFailure


def tac_against_biomass_t(rule: Rule, status: Status, biomass_t: Floats) -> Floats:
    """[point, unit], from the status of one replicate, with no memory of earlier years. NaN if there is no curve."""
    if isinstance(rule, IndexRule):
        return np.full_like(biomass_t, np.nan)
    forgetful = rule.model_copy(update={"reopen_after_years": 1, "max_increase": None, "max_decrease": None})
    try:
        steps = tac_steps(forgetful, replace(_repeated(status, len(biomass_t)), forecast_t=biomass_t.copy()))
    except RuleFailure:  # it may fail only at a biomass that never comes up; if not, the run will say so
        return np.full_like(biomass_t, np.nan)
    return next(reversed(steps.values()))


def factor_against_signal(rule: IndexRule, signal: Floats) -> Floats:
    """[point, unit]: the TAC as a share of last year's, within the limits on yearly change."""
    return within_yearly_change(rule, rule.factor(signal), np.ones_like(signal))


def _repeated(status: Status, times: int) -> Status:
    def repeat(holder: Any, names: Any) -> Any:
        arrays = {name: one for name in names if (one := getattr(holder, name)) is not None}
        return replace(holder, **{name: np.broadcast_to(one, (times, *one.shape[1:])) for name, one in arrays.items()})

    outlook = status.outlook_per_tonne
    return replace(
        repeat(status, ("b0_t", "last_tac_t")),
        data=repeat(status.data, YEARLY_TABLES),
        outlook_per_tonne=outlook and repeat(outlook, [field.name for field in fields(outlook)]),
    )
