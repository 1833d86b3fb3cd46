"""The doubts about a procedure's view of real data, which follow its advice and its results."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mse.assessments.yardsticks import Yardstick
from mse.diagnostics.gaps import gap_doubts
from mse.diagnostics.methods import doubts, forecast_doubts
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.index_rules import IndexRule
from mse.procedures.procedure import Procedure


def procedure_doubts(procedure: Procedure, data: Data) -> list[str]:
    """Of its assessment, its forecast and any index that a rule reads. `data` are by stock, and not yet pooled."""
    assessment, forecast, pooled = procedure.assessment, procedure.forecast, procedure.units.pool(data)
    found = list(_index_doubts(procedure, pooled))
    if assessment is None or isinstance(assessment, Yardstick):
        return found
    # A model may simulate a table that its real data lack.
    if _accepts(assessment.check, pooled):
        try:
            found += doubts(assessment, pooled)
            if forecast and _accepts(forecast.check, pooled):
                found += forecast_doubts(forecast, pooled, assessment)
        except MseError as error:  # the careful fit can fail, which is a doubt itself
            found.append(str(error))
    return found


def _index_doubts(procedure: Procedure, data: Data) -> Iterator[str]:
    for at, unit in enumerate(data.stocks):
        rule = procedure.rule_for(unit)
        if isinstance(rule, IndexRule) and _accepts(partial(rule.check, units=[at]), data):
            own = data.select([unit])
            yield from gap_doubts(own, np.isfinite(rule.index(own)[0]))


def _accepts(check: Callable[[Data], None], data: Data) -> bool:
    try:
        check(data)
    except MseError:
        return False
    return True
