"""The past runs that a recruit forecast starts from, when it is examined on real data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.base import Assessment, Estimate
from mse.assessments.survey.spawners import ratio
from mse.assessments.thirds import CATEGORIES, breakpoints, category_of
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.forecasts.recruits import RecruitForecast

STATED_BREAKPOINTS = ["poor_below_millions", "good_above_millions"]
COLUMNS = ["recruit_share", "run_recruits_millions", "adults_forecast_millions", *STATED_BREAKPOINTS]
FEWEST_FOR_BREAKPOINTS = 3


@dataclass(frozen=True, kw_only=True)
class PastRuns:
    by_stock: dict[str, pd.DataFrame]  # COLUMNS, by year
    origin: str  # a sentence for the report
    estimate: Estimate | None = None


def past_runs(forecast: RecruitForecast, data: Data, assessment: Assessment | None, column: str) -> PastRuns:
    """From the assessment, or else from the table `assessed_run`, which must then have `column`."""
    if assessment is not None:
        return _assessed(forecast, data, assessment)
    table = data.extra_tables.get("assessed_run")
    if table is None or column not in table or table[column].isna().all():
        raise MseError(
            f"{data.source}: the forecast `{forecast.kind}` needs the table `assessed_run`, with `{column}`. "
            "Add it, or name an assessment to estimate past runs, as in --set assessment.kind=catch-at-age."
        )
    rows = {stock: table[table["stock"] == stock].set_index("year").sort_index() for stock in data.stocks}
    by_stock = {stock: found.reindex(columns=COLUMNS).astype(float) for stock, found in rows.items()}
    return PastRuns(by_stock=by_stock, origin="Past runs are those of the table `assessed_run`.")


def _assessed(forecast: RecruitForecast, data: Data, assessment: Assessment) -> PastRuns:
    assessment.check(data)
    forecast.check(data)
    estimate = assessment.start()(data)
    run, years, by_stock = forecast.run(estimate, data), np.append(data.years, data.years[-1] + 1), {}
    past = years < years[-1]
    for at, stock in enumerate(data.stocks):
        recruits, adults = run.recruits_millions[0, at], run.adults_millions[0, at]
        columns = {
            "recruit_share": np.where(past, ratio(recruits, recruits + adults), np.nan),
            "run_recruits_millions": np.where(past, run.year_class_millions[0, at] * run.run_share[0, at, -1], np.nan),
            "adults_forecast_millions": np.where(past, np.nan, adults),
        }
        by_stock[stock] = pd.DataFrame(
            {} if estimate.failed[0, at] else columns, index=years, columns=COLUMNS, dtype=float
        )
    origin = (
        f"Past runs come from the assessment `{assessment.kind}`, fitted once to all the years. "
        "Past recruits are counted at the forecast year's maturity and survival."
    )
    return PastRuns(by_stock=by_stock, origin=origin, estimate=estimate)


def breakpoints_for(runs: pd.DataFrame, year: int) -> Floats:
    """As the table states them for that year, or else from the recruits before it; NaN if those are too few."""
    stated = runs.reindex([year])[STATED_BREAKPOINTS].to_numpy()[0]
    earlier = runs.loc[runs.index < year, "run_recruits_millions"].dropna().to_numpy()
    return stated if len(earlier) < FEWEST_FOR_BREAKPOINTS else np.where(np.isnan(stated), breakpoints(earlier), stated)


def category_name(recruits_millions: float, limits: Floats) -> str | None:
    if np.isnan([recruits_millions, *limits]).any():
        return None
    return CATEGORIES[int(category_of(np.array(recruits_millions), limits))]
