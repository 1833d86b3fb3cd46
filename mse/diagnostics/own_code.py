"""What a user's own assessment makes of real data."""

import pandas as pd

from mse.assessments.own_code import OwnAssessment
from mse.diagnostics.findings import Findings, estimate_rows
from mse.diagnostics.gaps import gap_doubts
from mse.errors import MseError
from mse.inputs.data import Data
from mse.user_code.calls import FAILURE, logging_calls
from mse.user_code.sessions import ending_sessions


def examine_own(method: OwnAssessment, data: Data) -> Findings:
    with ending_sessions(), logging_calls() as log:
        estimate = method.start()(data)
    if estimate.failed.all():
        raise MseError(f"{data.source}: the assessment failed. {log.remarks[FAILURE].text}")
    assert estimate.b0_t is not None
    last_year = int(data.years[-1])
    rows = [
        estimate_rows(stock, quantity, year, value)
        for at, stock in enumerate(data.stocks)
        if not estimate.failed[0, at]
        for quantity, year, value in (
            ("spawning_biomass_t", last_year, estimate.spawning_biomass_t[0, at, -1]),
            ("forecast_t", last_year + 1, estimate.forecast_t[0, at]),
            ("b0_t", None, estimate.b0_t[0, at]),
        )
    ]
    return Findings(
        method=f"Your own function, {method.function}. Its fit is not examined here.",
        estimates=pd.concat(rows, ignore_index=True),
        warnings=[*log.texts, *gap_doubts(data)],
    )
