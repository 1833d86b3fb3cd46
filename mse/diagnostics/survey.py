"""Findings for the methods that take the survey at its word. Their test is how their past forecasts fared."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from herring_common.arrays import Floats, Integers
from mse.assessments.base import Assessor
from mse.assessments.spawning_run import mature_catch_t
from mse.assessments.survey import SurveyIndex
from mse.assessments.survey.spawners import catchabilities, caught_before_spawning_t, ratio, surveyed_log_sd
from mse.assessments.whole_stock import whole_stock_indices
from mse.diagnostics.assumptions import run_assumptions
from mse.diagnostics.findings import INTERVAL, Chart, Findings, Listing, estimate_rows
from mse.diagnostics.gaps import gap_doubts
from mse.diagnostics.retrospective import NOTABLE_RHO
from mse.errors import MseError
from mse.inputs.data import Data
from mse.inputs.rows import spans

FEWEST_PAST_FORECASTS = 10  # for an interval from their errors


def examine_survey(settings: SurveyIndex, data: Data) -> Findings:
    span = "the last surveyed year" if settings.years == 1 else f"the mean of the last {settings.years} surveyed years"
    return run_findings(
        f"Spawners are the index divided by q, and the run is spawners plus catch. The forecast is the run of {span}.",
        settings.start(),
        data,
        settings.spawners_t(data)[0],
        surveyed_log_sd(data)[0],
        failure=f"none of the last {settings.max_gap_years + 1} years has a survey. Add one, or raise `max_gap_years`",
    )


def run_findings(
    method: str, assess: Assessor, data: Data, spawners_t: Floats, log_sd: Floats, *, failure: str
) -> Findings:
    """`spawners_t` and `log_sd` are [stock, year]. `failure` says why a stock may have no forecast."""
    if np.isnan(spawners_t).all():
        raise MseError(f"{data.source}: no year has a survey. Add rows to the table `index`.")
    run_t = spawners_t + mature_catch_t(data)[0]
    forecasts_t = _forecasts_t(assess, data)
    errors = [_log_errors(run, forecast[:-1]) for run, forecast in zip(run_t, forecasts_t, strict=True)]
    estimates = [
        rows
        for at, stock in enumerate(data.stocks)
        for rows in (
            *_biomass_rows(stock, data.years, spawners_t[at], run_t[at], log_sd[at]),
            estimate_rows(stock, "forecast_t", data.years[-1] + 1, *_with_interval(forecasts_t[at, -1], errors[at])),
        )
    ]
    failed = np.isnan(forecasts_t[:, -1])
    return Findings(
        method=method,
        estimates=pd.concat(estimates, ignore_index=True),
        charts=[_forecast_chart(data, run_t, forecasts_t)],
        listings=[_error_listing(data.stocks, errors)],
        warnings=[
            *(f"{stock} has no forecast: {failure}." for stock in np.array(data.stocks)[failed]),
            *gap_doubts(data, np.isfinite(spawners_t) & ~failed[:, None]),
            *_zero_warnings(data, spawners_t),
            *_bias_warnings(data.stocks, errors),
            *_catchability_warnings(data),
            *run_assumptions(data),
        ],
        uncharted=("prefishery_biomass_t",),
    )


def _forecasts_t(assess: Assessor, data: Data) -> Floats:
    """[stock, year + 1]: each year's forecast from the data before it."""
    estimates = [assess(data.until(year)) for year in data.years]
    made = [np.where(estimate.failed, np.nan, estimate.forecast_t)[0] for estimate in estimates]
    return np.stack([np.full(len(data.stocks), np.nan), *made], axis=-1)


def _log_errors(run_t: Floats, forecast_t: Floats) -> Floats:
    found = ratio(run_t, forecast_t)
    return np.log(found[found > 0])


def _with_interval(forecast_t: float, log_errors: Floats) -> tuple[float, ...]:
    if len(log_errors) < FEWEST_PAST_FORECASTS:
        return (forecast_t,)
    return (forecast_t, *(forecast_t * np.exp(np.quantile(log_errors, INTERVAL))))


def _biomass_rows(
    stock: str, years: Integers, spawners_t: Floats, run_t: Floats, log_sd: Floats
) -> Iterator[pd.DataFrame]:
    limits = [spawners_t * np.exp(NormalDist().inv_cdf(level) * log_sd) for level in INTERVAL]
    yield estimate_rows(stock, "spawning_biomass_t", years, spawners_t, *limits)
    yield estimate_rows(stock, "prefishery_biomass_t", years, run_t, *(limit + run_t - spawners_t for limit in limits))


def _forecast_chart(data: Data, run_t: Floats, forecasts_t: Floats) -> Chart:
    years = np.append(data.years, data.years[-1] + 1)
    series = {"Forecast a year before": forecasts_t, "Spawners plus catch": run_t}
    frames = [
        pd.DataFrame({"stock": stock, "series": name, "x": years[: values.shape[1]], "y": values[at]})
        for name, values in series.items()
        for at, stock in enumerate(data.stocks)
    ]
    return Chart(
        title="Past forecasts",
        caption="What this method would have forecast from the data of the time, and the run that was then found.",
        x_label="Year",
        y_label="Pre-fishery biomass (t)",
        values=pd.concat(frames, ignore_index=True),
        point_series=("Spawners plus catch",),
    )


def _error_listing(stocks: tuple[str, ...], errors: list[Floats]) -> Listing:
    rows = [
        (stock, len(found), np.exp(np.median(found)), np.sqrt(np.mean(found**2)))
        for stock, found in zip(stocks, errors, strict=True)
        if len(found)
    ]
    return Listing(
        title="Errors of past forecasts",
        caption=f"With {FEWEST_PAST_FORECASTS} or more, these errors give the forecast its interval. "
        "They include the survey's own error.",
        rows=pd.DataFrame(rows, columns=["Stock", "Forecasts", "Median of run / forecast", "RMS error of the log"]),
    )


def _bias_warnings(stocks: tuple[str, ...], log_errors: list[Floats]) -> Iterator[str]:
    """These methods never revise their past, so their bias shows in their forecasts."""
    for stock, errors in zip(stocks, log_errors, strict=True):
        if len(errors) >= FEWEST_PAST_FORECASTS:
            bias, is_clear = (
                np.expm1(-errors.mean()),
                abs(errors.mean()) > 2 * errors.std(ddof=1) / np.sqrt(len(errors)),
            )
            if is_clear and abs(bias) > NOTABLE_RHO:
                yield (
                    f"{stock}: past forecasts were typically {abs(bias):.0%} {'above' if bias > 0 else 'below'} the "
                    "run that was then found. This one may be too."
                )


def _zero_warnings(data: Data, spawners_t: Floats) -> Iterator[str]:
    for stock, spawners in zip(data.stocks, spawners_t, strict=True):
        if len(zeros := data.years[spawners == 0]):
            yield (
                f"{stock} has a survey of 0 in {spans(zeros)}, which is taken to mean no spawners. "
                "If there was no survey, remove its rows."
            )


def _catchability_warnings(data: Data) -> Iterator[str]:
    indices = whole_stock_indices(data)
    found = catchabilities(indices, caught_before_spawning_t(data, indices))
    for position, survey in enumerate(indices.surveys):
        if survey.q is None and np.isfinite(indices.index_t[..., position]).any():
            used = dict.fromkeys(f"{q:.3g}" for q in found[0, :, position] if np.isfinite(q))
            outcome = (
                f"taken to be {' or '.join(used)} times the spawning biomass, before any key `q`"
                if used
                else "not used"
            )
            yield f'The data state no q for the survey "{survey.name}", so its index is {outcome}.'
