"""The `trawl-survey` forecast on real data: each year's regression and forecast, from the years before it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mse.assessments.base import Assessment
from mse.diagnostics.findings import Chart, Findings, Listing, estimate_rows
from mse.errors import MseError
from mse.inputs.data import Data
from mse.inputs.rows import spans
from mse.procedures.forecasts.past_runs import PastRuns, breakpoints_for, category_name, past_runs
from mse.procedures.forecasts.regression import LIMIT_STANDARD_ERRORS, Regression, logit, share_of
from mse.procedures.forecasts.trawl import TrawlSurvey, shares_from_tows

FEWEST_PAIRS = 3
SIGNIFICANCE = 0.05
SHARE_ROUNDING = 0.006

REGRESSION_HEADINGS = {
    "stock": "Stock",
    "year": "Trawls to",
    "pairs": "Pairs",
    "slope": "Slope",
    "intercept": "Intercept",
    "r_squared": "R²",
    "ols_slope": "OLS slope",
    "ols_slope_se": "SE of slope",
    "ols_slope_p": "p of slope",
    "ols_intercept": "OLS intercept",
    "ols_intercept_se": "SE of intercept",
    "ols_intercept_p": "p of intercept",
}
FORECAST_HEADINGS = {
    "stock": "Stock",
    "year": "Year",
    "share": "Forecast share",
    "lower": "Lower",
    "upper": "Upper",
    "recruits": "Recruits (millions)",
    "category": "Category",
    "assessed_share": "Assessed share",
    "assessed_recruits": "Assessed recruits (millions)",
    "assessed_category": "Assessed category",
}


def examine_trawl(forecast: TrawlSurvey, data: Data, assessment: Assessment | None) -> Findings:
    runs = past_runs(forecast, data, assessment, "recruit_share")
    pairs = paired_shares(forecast, data, runs)
    regressions, forecasts = regression_table(pairs), forecast_table(forecast, pairs, runs)
    if regressions.empty:
        raise MseError(
            f"{data.source}: a regression needs {FEWEST_PAIRS} years of different trawl shares, each with the "
            "assessed share of the year after, and all above 0 and below 1. Add years to the table `trawl`."
        )
    final_t = _biomass_rows(forecast, data, runs)
    return Findings(
        method="The logit of the recruits' share of the run is regressed on the logit of their share in the trawl of "
        f"the summer before, by geometric mean regression (Tanasichuk 2002). {runs.origin}",
        estimates=pd.concat([*_estimates(pairs, regressions, forecasts), *final_t], ignore_index=True),
        summary=Listing(
            title="Forecasts",
            caption="Each forecast uses only the years before it. Its limits are two standard errors.",
            rows=forecasts.loc[:, :"category"].rename(columns=FORECAST_HEADINGS),
        ),
        charts=[_regression_chart(pairs, regressions), *([] if forecasts.empty else [_forecast_chart(forecasts)])],
        listings=[
            _skill_listing(forecasts),
            Listing(
                title="Forecasts beside later assessments",
                caption="",
                rows=forecasts[list(FORECAST_HEADINGS)]
                .drop(columns=["lower", "upper"])
                .rename(columns=FORECAST_HEADINGS),
            ),
            Listing(
                title="Regressions",
                caption="On the logit scale. The forecast uses the first slope and intercept; "
                "OLS is ordinary least squares, with two-sided t tests.",
                rows=regressions.rename(columns=REGRESSION_HEADINGS),
            ),
        ],
        warnings=[
            *_insignificant(regressions),
            *_set_aside(forecast, data, runs, forecasts),
            *_disagreements(forecast, data),
        ],
        interval="limits of two standard errors (about 95%)",
        uncharted=("forecast_recruit_share", "regression_slope", "regression_intercept", "trawl_recruit_share"),
    )


def paired_shares(forecast: TrawlSurvey, data: Data, runs: PastRuns) -> pd.DataFrame:
    """A row for each trawl, with the share that was assessed in the next year's run, and their logits x and y."""
    frames = [
        pd.DataFrame({"stock": stock, "year": data.years, "trawled": trawled}).assign(
            assessed=runs.by_stock[stock]["recruit_share"].reindex(data.years + 1).to_numpy()
        )
        for stock, trawled in zip(data.stocks, forecast.shares(data)[0], strict=True)
    ]
    pairs = pd.concat(frames, ignore_index=True).dropna(subset="trawled")
    return pairs.assign(x=logit(pairs["trawled"].to_numpy()), y=logit(pairs["assessed"].to_numpy()))


def regression_table(pairs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for stock, complete in pairs.dropna().groupby("stock", sort=False):
        for count in range(FEWEST_PAIRS, len(complete) + 1):
            used = complete.iloc[:count]
            line = Regression.of(used["x"].to_numpy(), used["y"].to_numpy())
            if np.isfinite(line.slope):
                fitted = (stock, used["year"].iloc[-1], count, float(line.slope), float(line.intercept))
                rows.append((*fitted, *_least_squares(used)))
    return pd.DataFrame(rows, columns=list(REGRESSION_HEADINGS))


def _least_squares(pairs: pd.DataFrame) -> tuple[float, ...]:
    fit = stats.linregress(pairs["x"], pairs["y"])
    t = abs(fit.intercept) / fit.intercept_stderr if fit.intercept_stderr else np.inf
    intercept_p = 2 * stats.t.sf(t, len(pairs) - 2)
    return fit.rvalue**2, fit.slope, fit.stderr, fit.pvalue, fit.intercept, fit.intercept_stderr, intercept_p


def forecast_table(forecast: TrawlSurvey, pairs: pd.DataFrame, runs: PastRuns) -> pd.DataFrame:
    rows = []
    for trawl in pairs.itertuples():
        earlier = pairs[(pairs["stock"] == trawl.stock) & (pairs["year"] < trawl.year)]
        line = Regression.of(earlier["x"].to_numpy(), earlier["y"].to_numpy())
        if forecast.trusts(line, trawl.x):
            rows.append(_forecast_row(line, trawl, runs.by_stock[trawl.stock]))
    return pd.DataFrame(rows, columns=[*FORECAST_HEADINGS, "fewest_recruits", "most_recruits"])


def _forecast_row(line: Regression, trawl: Any, runs: pd.DataFrame) -> dict[str, Any]:
    year = trawl.year + 1
    run, limits = runs.reindex([year]).iloc[0], breakpoints_for(runs, year)
    logits = line.predict(trawl.x) + LIMIT_STANDARD_ERRORS * line.standard_error(trawl.x) * np.array([0, -1, 1])
    recruits = run["adults_forecast_millions"] * np.exp(logits)
    return {
        "stock": trawl.stock,
        "year": year,
        **dict(zip(("share", "lower", "upper"), share_of(logits), strict=True)),
        **dict(zip(("recruits", "fewest_recruits", "most_recruits"), recruits, strict=True)),
        "category": category_name(recruits[0], limits),
        "assessed_share": trawl.assessed,
        "assessed_recruits": run["run_recruits_millions"],
        "assessed_category": category_name(run["run_recruits_millions"], limits),
    }


def _estimates(pairs: pd.DataFrame, regressions: pd.DataFrame, forecasts: pd.DataFrame) -> Iterator[pd.DataFrame]:
    quantities: dict[str, tuple[Any, ...]] = {
        "trawl_recruit_share": (pairs, "trawled"),
        "regression_slope": (regressions, "slope"),
        "regression_intercept": (regressions, "intercept"),
        "forecast_recruit_share": (forecasts, "share", "lower", "upper"),
        "forecast_recruits_millions": (forecasts, "recruits", "fewest_recruits", "most_recruits"),
    }
    for quantity, (table, *columns) in quantities.items():
        for stock, rows in table.groupby("stock", sort=False):
            yield estimate_rows(stock, quantity, rows["year"], *(rows[column] for column in columns))


def _biomass_rows(forecast: TrawlSurvey, data: Data, runs: PastRuns) -> Iterator[pd.DataFrame]:
    if runs.estimate is not None:
        tonnes = np.where(runs.estimate.failed, np.nan, forecast(runs.estimate, data))[0]
        for stock, forecast_t in zip(data.stocks, tonnes, strict=True):
            yield estimate_rows(stock, "forecast_t", data.years[-1] + 1, forecast_t)


def _skill_listing(forecasts: pd.DataFrame) -> Listing:
    rows = []
    for stock, made in forecasts.dropna(subset="assessed_share").groupby("stock", sort=False):
        errors, graded = made["assessed_share"] - made["share"], made.dropna(subset=["category", "assessed_category"])
        inside = made["assessed_share"].between(made["lower"], made["upper"])
        tallies = (inside, graded["category"] == graded["assessed_category"], graded["assessed_category"] == "average")
        counts = (f"{right.sum()} of {len(right)}" if len(right) else None for right in tallies)
        rows.append((stock, errors.mean(), errors.sem(), *counts))
    headings = ["Stock", "Mean error", "Its SE", "Inside the limits", "Category right", "Always average: right"]
    return Listing(
        title="How the forecasts fared",
        caption="An error is the assessed share less the forecast share.",
        rows=pd.DataFrame(rows, columns=headings),
    )


def _regression_chart(pairs: pd.DataFrame, regressions: pd.DataFrame) -> Chart:
    frames = [pairs.dropna().assign(series="Years")]
    for line in regressions.drop_duplicates("stock", keep="last").itertuples():
        x = frames[0].loc[frames[0]["stock"] == line.stock, "x"].agg(["min", "max"]).to_numpy()
        frames.append(
            pd.DataFrame({"stock": line.stock, "series": "Regression", "x": x, "y": line.intercept + line.slope * x})
        )
    return Chart(
        title="The trawl against the run",
        caption="The line is the geometric mean regression on all the years.",
        x_label="Logit of the share in the trawl",
        y_label="Logit of the share in the run",
        values=pd.concat(frames, ignore_index=True)[["stock", "series", "x", "y"]],
        point_series=("Years",),
    )


def _forecast_chart(forecasts: pd.DataFrame) -> Chart:
    rows = forecasts.assign(x=forecasts["year"])
    made = rows.assign(series="Forecast", y=rows["share"])[["stock", "series", "x", "y", "lower", "upper"]]
    found = rows.assign(series="Assessed later", y=rows["assessed_share"])[["stock", "series", "x", "y"]]
    return Chart(
        title="Forecast share of recruits",
        caption="The band spans two standard errors either way.",
        x_label="Year",
        y_label="Recruits' share of the run",
        values=pd.concat([made, found], ignore_index=True),
        point_series=("Assessed later",),
    )


def _insignificant(regressions: pd.DataFrame) -> Iterator[str]:
    for line in regressions.drop_duplicates("stock", keep="last").itertuples():
        if line.ols_slope_p > SIGNIFICANCE:
            yield f"{line.stock}: the trawl is not a significant predictor of the run (p = {line.ols_slope_p:.2f})."


def _set_aside(forecast: TrawlSurvey, data: Data, runs: PastRuns, forecasts: pd.DataFrame) -> Iterator[str]:
    if runs.estimate is not None:
        yield from (text[0].upper() + text[1:] for text in forecast.cautions(data, runs.estimate))
        return
    year = data.years[-1] + 1
    for stock in data.stocks:
        if not ((forecasts["stock"] == stock) & (forecasts["year"] == year)).any():
            yield (
                f"{stock}: the trawl gives no forecast for {year}, so recruitment is taken as average. It needs a "
                f"share for {year - 1} above 0 and below 1, {forecast.min_pairs} earlier pairs (`min_pairs`), "
                "and a positive slope."
            )


def _disagreements(forecast: TrawlSurvey, data: Data) -> Iterator[str]:
    if data.recruit_share is not None:
        differing = np.abs(shares_from_tows(data) - data.recruit_share[0]) > SHARE_ROUNDING
        used = "The tows were used." if forecast.from_tows else "That table was used; `from_tows = true` uses the tows."
        for stock, differs in zip(data.stocks, differing, strict=True):
            if differs.any():
                years = spans(data.years[differs])
                yield f"{stock}: the tows do not give the share in the table `trawl` in {years}. {used}"
