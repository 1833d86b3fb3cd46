"""Tanasichuk (2002): recruits forecast from a summer trawl."""

from dataclasses import replace

import numpy as np
import pandas as pd

import mse
from mse.diagnostics.trawl_forecast import forecast_table, paired_shares, regression_table
from mse.inputs.data import Data
from mse.procedures.forecasts import TrawlSurvey
from mse.procedures.forecasts.past_runs import STATED_BREAKPOINTS, past_runs
from mse.procedures.forecasts.trawl import shares_from_tows
from validation.rows import Row, published

TITLE = "Strait of Georgia recruit forecasts of 2002"
YEAR = 2002
SUMMARY = (
    "The regressions, forecasts and categories, to rounding.",
    "Six of the 16 yearly shares, from the printed tows.",
)
MEASURE = "Share of recruits"
NOT_REPRODUCED = [
    "The tows give the printed yearly share in only 10 of 16 years, so the regressions start from the printed shares.",
    "The breakpoints between categories are not printed. Those in the data were chosen to fit the report's labels.",
]
LEFT_OUT = [
    "The age-length key that gives each tow's share: its lengths are not printed.",
    "The tests for outliers, for equal slopes between years, and against the west coast of Vancouver Island.",
]

ROUNDED = "The printed shares are rounded to two decimals."
NOT_FROM_TOWS = (1988, 1989, 1991, 1993, 1997, 2001)
# Ours, then the report's.
REGRESSION_COLUMNS = {
    "slopes": (["slope"], ["gmr_slope"], 0.01),
    "intercepts": (["intercept"], ["gmr_intercept"], 0.01),
    "least-squares slopes, intercepts and their SEs": (
        ["ols_slope", "ols_intercept", "ols_slope_se", "ols_intercept_se"],
        ["ols_slope", "ols_intercept", "ols_slope_se", "ols_intercept_se"],
        0.01,
    ),
    "R²": (["r_squared"], ["r_squared"], 0.015),
    "p of the slope": (["ols_slope_p"], ["ols_slope_p"], 0.01),
    "p of the intercept": (["ols_intercept_p"], ["ols_intercept_p"], 0.04),
}


def rows() -> list[Row]:
    data = mse.read_data("sog-recruitment")
    regressions, forecasts = _tables(data)
    return [*_regression_rows(regressions), *_forecast_rows(forecasts), _own_breakpoints_row(data), *_tow_rows(data)]


def _tables(data: Data, **keys: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    forecast = TrawlSurvey.read(keys)
    runs = past_runs(forecast, data, None, "recruit_share")
    pairs = paired_shares(forecast, data, runs)
    return regression_table(pairs).set_index("year"), forecast_table(forecast, pairs, runs)


def _regression_rows(regressions: pd.DataFrame) -> list[Row]:
    printed = published("strait-of-georgia", "regressions")
    return [
        Row(
            quantity=f"11 regressions: {name}",
            published=printed[theirs],
            ours=regressions.loc[printed["last_survey_year"], ours],
            tolerance=tolerance,
            decimals=3,
            reason=ROUNDED,
        )
        for name, (ours, theirs, tolerance) in REGRESSION_COLUMNS.items()
    ]


def _forecast_rows(made: pd.DataFrame) -> list[Row]:
    shares = published("strait-of-georgia", "proportion_forecasts")
    recruits, errors = published("strait-of-georgia", "recruit_forecasts"), made["assessed_share"] - made["share"]
    labels = made[["category", "assessed_category"]].to_numpy() == recruits[["forecast_category", "observed_category"]]
    return [
        Row(
            quantity="8 forecast shares",
            published=shares["forecast_proportion"],
            ours=made["share"],
            drawn_as="forecasts",
            tolerance=0.006,
            decimals=3,
        ),
        Row(
            quantity="16 limits",
            published=shares[["lower95_proportion", "upper95_proportion"]],
            ours=made[["lower", "upper"]],
            tolerance=0.01,
            decimals=3,
            reason="The report names neither the line nor the multiplier; ours is two SEs about the fitted line.",
        ),
        Row(
            quantity="Assessed shares inside the limits",
            published=8,
            ours=made["assessed_share"].between(made["lower"], made["upper"]).sum(),
            tolerance=0,
        ),
        Row(quantity="Mean error of the share", published=-0.02, ours=errors.mean(), tolerance=0.006, decimals=3),
        Row(quantity="Twice its SE", published=0.084, ours=2 * errors.sem(), tolerance=0.002, decimals=3),
        Row(
            quantity="8 forecasts of recruits (millions)",
            published=recruits["forecast_recruits_1e5_fish"] / 10,
            ours=made["recruits"],
            tolerance=0.025,
            relative=True,
            reason="The report rounds the share to two decimals first.",
        ),
        Row(
            quantity="Categories right of 8, forecast and always average; labels as printed of 16",
            published=[6, 2, 16],
            ours=[*_right(made), labels.to_numpy().sum()],
            tolerance=0,
            reason="None, but the breakpoints are assumed.",
        ),
    ]


def _right(made: pd.DataFrame) -> list[int]:
    return [(made["assessed_category"] == guess).sum() for guess in (made["category"], "average")]


def _own_breakpoints_row(data: Data) -> Row:
    earlier = published("strait-of-georgia", "rasm_2000_age3").set_index("year")
    in_run = earlier["numbers_millions"] * earlier["availability"] * np.exp(-earlier["natural_mortality"])
    runs = data.extra_tables["assessed_run"].drop(columns=STATED_BREAKPOINTS).set_index("year")
    runs = runs.combine_first(in_run.to_frame("run_recruits_millions")).reset_index().assign(stock="SOG")
    return Row(
        quantity="Categories right of 8, with breakpoints from the 2000 assessment",
        published=[6, 2],
        ours=_right(_tables(replace(data, extra_tables={"assessed_run": runs}))[1]),
        reason="The report used the 2001 assessment, which we lack. With the 2000 one the lower breakpoint is near "
        "170 million, and the forecast for 1999 is poor.",
    )


def _tow_rows(data: Data) -> list[Row]:
    assert data.recruit_share is not None
    printed, towed, odd = data.recruit_share[0, 0], shares_from_tows(data)[0], np.isin(data.years, NOT_FROM_TOWS)
    line = _tables(data, from_tows=True)[0].loc[2000]
    unexplained = "The printed tows do not give the printed shares in six years."
    return [
        Row(
            quantity="Shares from tows, 10 years",
            published=printed[~odd],
            ours=towed[~odd],
            drawn_as="tows, 10 years",
            tolerance=0.006,
            decimals=3,
        ),
        Row(
            quantity="Shares from tows, 6 years",
            published=printed[odd],
            ours=towed[odd],
            drawn_as="tows, 6 years",
            decimals=3,
            reason=unexplained,
        ),
        Row(
            quantity="Slope, intercept and R² to 2000, from the tows",
            published=[0.78, 0.28, 0.39],
            ours=line[["slope", "intercept", "r_squared"]],
            decimals=2,
            reason=unexplained,
        ),
    ]
