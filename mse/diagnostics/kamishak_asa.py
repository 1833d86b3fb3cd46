"""What `kamishak-asa` finds in real data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.kamishak_asa import KamishakAsa
from mse.assessments.kamishak_asa.fitting import Fit, Refitter, observations, shortcoming
from mse.assessments.kamishak_asa.model import MATURITY, SELECTIVITY, curve, sums_of_squares
from mse.assessments.next_year import RECENT_YEARS, forecast_weight_g
from mse.assessments.spawning_run import mature_catch_t
from mse.assessments.survey.spawners import surveyed_spawners_t
from mse.diagnostics.assumptions import age_assumptions, run_assumptions
from mse.diagnostics.findings import FIT_COLUMNS, Chart, Findings, Listing, estimate_rows
from mse.diagnostics.gaps import gap_doubts
from mse.diagnostics.retrospective import retrospective_doubts
from mse.errors import MseError
from mse.inputs.columns import TONNES
from mse.inputs.data import Data
from mse.inputs.rows import spans

SOURCES = ("Ages of the catch", "Surveyed run (t)", "Ages of the run")
SENSITIVITY = (0.2, 1.0, 5.0)  # multiples of the surveys' weight
WORRYING_CHANGE = 0.2
FEWEST_SAMPLED_YEARS = 5


def examine_asa(settings: KamishakAsa, data: Data) -> Findings:
    for (_, stock), observed in observations(settings, data):
        if problem := shortcoming(observed):
            raise MseError(f'{data.source}: for `{settings.kind}`, the stock "{data.stocks[stock]}" {problem}.')
    refitter = Refitter(settings)
    estimate = refitter(data)
    fits = {data.stocks[stock]: fit for (_, stock), fit in refitter.fits.items() if fit is not None}
    if failed := [stock for stock in data.stocks if stock not in fits]:
        raise MseError(
            f'{data.source}: `{settings.kind}` found no best fit for the stock "{failed[0]}". '
            "Check its ages and weights, or raise `survey_weight`."
        )
    estimates = [
        rows
        for at, (stock, fit) in enumerate(fits.items())
        for rows in (
            estimate_rows(stock, "spawning_biomass_t", data.years, estimate.spawning_biomass_t[0, at]),
            estimate_rows(stock, "prefishery_biomass_t", data.years, _run_t(fit)),
            estimate_rows(stock, "recruits_millions", data.years, fit.numbers_millions[:-1, 0] / fit.observed.survival),
            estimate_rows(stock, "forecast_t", data.years[-1] + 1, estimate.forecast_t[0, at]),
        )
    ]
    sensitivity_t = np.array([_forecast_t(settings, data, multiple) for multiple in SENSITIVITY])
    return Findings(
        method=_method(settings, data),
        estimates=pd.concat(estimates, ignore_index=True),
        fits=pd.concat([rows for stock, fit in fits.items() for rows in _fit_rows(stock, fit, data)])[FIT_COLUMNS],
        charts=[_curve_chart(fits, data)],
        listings=[
            _forecast_listing(fits, data),
            _squares_listing(fits),
            _curve_listing(fits, data),
            _sensitivity_listing(settings, data, sensitivity_t),
        ],
        warnings=[
            *(text for at, stock in enumerate(fits) for text in _warnings(at, fits[stock], data, sensitivity_t)),
            *retrospective_doubts(settings, data),
            *gap_doubts(data),
            *run_assumptions(data),
            *age_assumptions(data),
        ],
        short_tons=True,
    )


def _method(settings: KamishakAsa, data: Data) -> str:
    last_age = "is a plus group" if settings.plus_group else "holds only the survivors of the age before it"
    weights = "given for that year" if data.next_weight_g is not None else f"of the last {RECENT_YEARS} years"
    return (
        "Weighted least squares on the ages of the catch, the ages of the run and the surveys (Otis 2000), which gives "
        f"no intervals. Age {data.ages[-1]} {last_age}. The forecast takes the median of past recruits, and the "
        f"weights {weights}. Recruits are counted at the start of the year; Otis counts them at the fishery."
    )


def _forecast_t(settings: KamishakAsa, data: Data, multiple: float) -> Floats:
    return settings.model_copy(update={"survey_weight": multiple * settings.survey_weight}).start()(data).forecast_t[0]


def _run_t(fit: Fit) -> Floats:
    return (fit.numbers_millions[:-1] * fit.maturity * fit.observed.weight_g).sum(axis=-1)


def _fit_rows(stock: str, fit: Fit, data: Data) -> Iterator[pd.DataFrame]:
    """Least squares states no error, so each source's residuals are scaled by their own root mean square."""
    observed, surveyed = fit.observed, fit.observed.year_weights > 0
    residuals = np.sqrt(observed.year_weights) * (observed.log_run_t - np.log(_run_t(fit)))
    columns = {"year": data.years, "observed": np.exp(observed.log_run_t), "predicted": _run_t(fit)}
    rows = pd.DataFrame(columns)[surveyed]
    yield rows.assign(stock=stock, source=SOURCES[1], age=np.nan, residual=_scaled(residuals[surveyed]))
    for source, angles, first in (
        (SOURCES[0], observed.catch_angles, SELECTIVITY),
        (SOURCES[2], observed.run_angles, MATURITY),
    ):
        if (sampled := np.isfinite(angles[:, 0])).any():
            counted = fit.numbers_millions[:-1][sampled] * curve(fit.parameters, first, observed)[0]
            shares = counted / counted.sum(axis=-1, keepdims=True)
            yield pd.DataFrame(
                {
                    "stock": stock,
                    "source": source,
                    "year": data.years[sampled].repeat(len(data.ages)),
                    "age": np.tile(data.ages, sampled.sum()),
                    "observed": np.sin(angles[sampled]).ravel() ** 2,
                    "predicted": shares.ravel(),
                    "residual": _scaled(angles[sampled] - np.arcsin(np.sqrt(shares))).ravel(),
                }
            )


def _scaled(residuals: Floats) -> Floats:
    return residuals / max(np.sqrt(np.mean(residuals**2)), 1e-3)


def _estimated_curves(fits: dict[str, Fit]) -> Iterator[tuple[str, Fit, str, int]]:
    for stock, fit in fits.items():
        if np.isfinite(fit.observed.catch_angles).any():
            yield stock, fit, "Selectivity", SELECTIVITY
        if np.isnan(fit.observed.maturity).all():
            yield stock, fit, "Maturity", MATURITY


def _curve_chart(fits: dict[str, Fit], data: Data) -> Chart:
    frames = [
        pd.DataFrame({"stock": stock, "series": name, "x": data.ages, "y": curve(fit.parameters, at, fit.observed)[0]})
        for stock, fit, name, at in _estimated_curves(fits)
    ]
    return Chart(
        title="Selectivity and maturity",
        caption="Selectivity is of all fish, so it includes the absence of immature ones from the grounds.",
        x_label="Age",
        y_label="Share",
        values=pd.concat(frames, ignore_index=True),
    )


def _curve_listing(fits: dict[str, Fit], data: Data) -> Listing:
    rows = [
        (stock, name, data.ages[0] + fit.parameters[at], np.exp(fit.parameters[at + 1]))
        for stock, fit, name, at in _estimated_curves(fits)
    ]
    return Listing(
        title="Curves",
        caption="Each is 1 / (1 + exp(−slope × (age − age at 50%))).",
        rows=pd.DataFrame(rows, columns=["Stock", "Curve", "Age at 50%", "Slope"]),
    )


def _forecast_listing(fits: dict[str, Fit], data: Data) -> Listing:
    frames = []
    for (stock, fit), weight_g in zip(fits.items(), forecast_weight_g(data)[0], strict=True):
        run = fit.numbers_millions[-1] * fit.maturity
        columns = {
            "Stock": stock,
            "Age": data.ages,
            "Run (millions)": run,
            "Share by number (%)": 100 * run / run.sum(),
            "Weight (g)": weight_g,
            "Biomass (t)": run * weight_g,
            "Biomass (short tons)": run * weight_g / TONNES["short_tons"],
        }
        frames.append(pd.DataFrame(columns))
    return Listing(
        title="Forecast at age",
        caption=f"The run of {data.years[-1] + 1}, before any catch.",
        rows=pd.concat(frames, ignore_index=True),
    )


def _squares_listing(fits: dict[str, Fit]) -> Listing:
    rows = []
    for stock, fit in fits.items():
        observed = fit.observed
        counts = (np.isfinite(observed.catch_angles), observed.year_weights > 0, np.isfinite(observed.run_angles))
        parts = sums_of_squares(fit.parameters, observed)[0][: len(SOURCES)]
        for source, counted, part, weight in zip(SOURCES, counts, parts, observed.lambdas, strict=True):
            rows.append((stock, source, int(counted.sum()), part, weight, part * weight))
    return Listing(
        title="Sums of squares",
        caption="Shares at age are compared as arcsin √share, and surveys as logs. The fit minimises the last "
        "column's sum. Each source's residuals are scaled by their own root mean square, so its SDNR is no test.",
        rows=pd.DataFrame(rows, columns=["Stock", "Source", "Terms", "Sum of squares", "Weight", "Weighted"]),
    )


def _sensitivity_listing(settings: KamishakAsa, data: Data, forecasts_t: Floats) -> Listing:
    rows = [
        (stock, multiple * settings.survey_weight, forecast_t, forecast_t / TONNES["short_tons"])
        for stock, by_weight in zip(data.stocks, forecasts_t.T, strict=True)
        for multiple, forecast_t in zip(SENSITIVITY, by_weight, strict=True)
        if np.isfinite(forecast_t)
    ]
    return Listing(
        title="Other weights for the surveys",
        caption="The weights are a matter of judgement, and the surveys set the scale of the stock.",
        rows=pd.DataFrame(rows, columns=["Stock", "Survey weight", "Forecast (t)", "Forecast (short tons)"]),
    )


def _warnings(at: int, fit: Fit, data: Data, sensitivity_t: Floats) -> Iterator[str]:
    observed, name = fit.observed, f"{data.stocks[at]}: " if len(data.stocks) > 1 else ""
    sampled = np.isfinite(observed.catch_angles[:, 0]) | np.isfinite(observed.run_angles[:, 0])
    if sampled.sum() < FEWEST_SAMPLED_YEARS:
        yield f"{name}Only {sampled.sum()} year(s) have age samples, too few to tell cohorts from the curves."
    if first := int(np.argmax(sampled)):
        yield (
            f"{name}Age samples start in {data.years[first]}. Cohorts that were gone by then count only for their "
            f"catches, so biomass in {spans(data.years[:first])} is too low."
        )
    if len(guessed := data.years[~observed.sampled[len(data.ages) - 1 :] & (data.years > data.years[first])]):
        yield f"{name}No age sample covers the recruits of {spans(guessed)}, so they are held near the mean."
    if len(unused := data.years[np.isfinite(surveyed_spawners_t(data)[0, at]) & (observed.year_weights == 0)]):
        yield f"{name}The surveys of {spans(unused)} are not fitted: each is 0, or comes before the first age sample."
    if len(overdrawn := data.years[(_run_t(fit) < mature_catch_t(data)[0, at])]):
        yield f"{name}The catch of {spans(overdrawn)} is more than the fitted run, so spawning biomass is shown as 0."
    if np.isfinite(observed.maturity).all():
        yield f"{name}No survey has age samples, so maturity is taken from the data and not estimated."
    changes = sensitivity_t[:, at] / sensitivity_t[SENSITIVITY.index(1.0), at] - 1
    if np.nanmax(np.abs(changes)) > WORRYING_CHANGE:
        yield (
            f"{name}The surveys and the age samples disagree: a fifth of the surveys' weight, or five times it, moves "
            f"the forecast by {np.nanmin(changes):+.0%} to {np.nanmax(changes):+.0%}."
        )
