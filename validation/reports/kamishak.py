"""Otis (2000), refitted from the shipped data set."""

from dataclasses import replace

import numpy as np

from mse.api.reading import read_data
from mse.assessments.kamishak_asa import KamishakAsa
from mse.assessments.kamishak_asa.fitting import Fit, Refitter
from mse.assessments.kamishak_asa.model import STEADYING, sums_of_squares
from mse.inputs.columns import TONNES
from mse.inputs.data import Data
from validation.rows import Row, published

TITLE = "Kamishak forecast for 2000"
YEAR = 2000
SUMMARY = (
    "The forecast, the parameters and the sums of squares, to rounding.",
    "The runs of two years, which are garbled in our copy. The trials' forecasts are a little high.",
)
MEASURE = "Biomass (short tons)"
SHORT_TON_T = TONNES["short_tons"]
GARBLED_YEARS = (1994, 1997)

NOT_REPRODUCED = [
    "The forecasts of weighting trials 1-29 are all about 1.5% high, because their weights at age are not printed.",
    "The cohorts aged 5 and 6 in 1978 were gone before the samples could size them, so they are not compared.",
    "The text calls age 13 a plus group, but the published numbers come from a model with none, which is our default.",
]
LEFT_OUT = [
    "The refit of the 1999 forecast, the trend lines behind the weights for 2000 (the printed weights are used), and "
    "the conversion of aerial sightings to biomass.",
]


def rows() -> list[Row]:
    data = read_data("kamishak")
    fit, forecast = _fit(KamishakAsa(), data)
    at_age = published("kamishak", "forecast_2000_at_age")["biomass_short_tons"]
    assert data.next_weight_g is not None
    ours_at_age = fit.numbers_millions[-1] * fit.maturity * data.next_weight_g[0] / SHORT_TON_T
    printed = published("kamishak", "run_biomass").set_index("year")["run_biomass_short_tons"][2000]
    return [
        Row(
            quantity="forecast for 2000 (short tons)", published=printed, ours=forecast, tolerance=0.002, relative=True
        ),
        Row(quantity="forecast at ages 3-13 (short tons)", published=at_age, ours=ours_at_age, tolerance=2, decimals=1),
        *_fit_rows(fit, data),
        *_stock_rows(fit, data),
        *_trial_rows(data),
        Row(
            quantity="forecast with a true plus group (short tons)",
            published=printed,
            ours=_fit(KamishakAsa(plus_group=True), data)[1],
            reason="Another model: the one that the text describes, not the one that gave its numbers.",
        ),
    ]


def _fit(settings: KamishakAsa, data: Data) -> tuple[Fit, float]:
    refitter = Refitter(settings)
    forecast_t = refitter(data).forecast_t.item()
    fit = refitter.fits[0, 0]
    assert fit is not None
    return fit, forecast_t / SHORT_TON_T


def _squares(fit: Fit) -> np.ndarray:
    return sums_of_squares(fit.parameters, fit.observed)[0][:STEADYING]


def _fit_rows(fit: Fit, data: Data) -> list[Row]:
    squares = published("kamishak", "ssq_components")
    values = published("kamishak", "parameters").query("forecast_year == 2000").set_index("parameter")["value"]
    curves = [
        Row(
            quantity=f"{name}: age at 50%; slope",
            published=values[[f"{name}_age50", f"{name}_slope"]],
            ours=[data.ages[0] + age50, np.exp(log_slope)],
            tolerance=0.005,
            decimals=3,
        )
        for name, (age50, log_slope) in zip(("selectivity", "maturity"), fit.parameters[:4].reshape(2, 2), strict=True)
    ]
    quantity, total = "sums of squares: catch ages; surveys; run ages", _squares(fit) @ fit.observed.lambdas
    return [
        Row(quantity=quantity, published=squares["ssq"], ours=_squares(fit), tolerance=5e-4, decimals=4),
        Row(
            quantity="their weighted sum",
            published=squares["weighted_ssq"].sum(),
            ours=total,
            tolerance=3e-4,
            decimals=4,
        ),
        *curves,
    ]


def _stock_rows(fit: Fit, data: Data) -> list[Row]:
    cohorts = published("kamishak", "initial_abundance").query("forecast_year == 2000 and age <= 4")
    sizes = cohorts["abundance_million_fish"].to_numpy()
    ours = fit.numbers_millions[cohorts["year"] - data.years[0], cohorts["age"] - data.ages[0]]
    past = cohorts["year"].to_numpy() < 2000
    run = published("kamishak", "run_biomass").query("year < 2000")
    printed, garbled = run["run_biomass_short_tons"].to_numpy(), run["year"].isin(GARBLED_YEARS).to_numpy()
    run_t = (fit.numbers_millions[:-1] * fit.maturity * fit.observed.weight_g).sum(axis=-1)
    our_run = run_t[run["year"] - data.years[0]] / SHORT_TON_T
    return [
        Row(
            quantity=f"{past.sum()} cohorts (millions)",
            published=sizes[past],
            ours=ours[past],
            tolerance=0.005,
            relative=True,
            decimals=2,
        ),
        Row(quantity="age 3 in 2000 (millions)", published=sizes[~past], ours=ours[~past], tolerance=0.1, decimals=2),
        Row(
            quantity="run in 1991-99, but for 1994 and 1997 (short tons)",
            published=printed[~garbled],
            ours=our_run[~garbled],
            drawn_as="runs",
            tolerance=0.002,
            relative=True,
        ),
        Row(
            quantity="run in 1994; 1997 (short tons)",
            published=printed[garbled],
            ours=our_run[garbled],
            drawn_as="garbled runs",
            reason="Appendix F is garbled in the available text. The printed parameters do not give these two either.",
        ),
    ]


def _with_surveys(data: Data, scenario: int) -> Data:
    """The report's surveys are runs, and their weights are inverse variances."""
    surveys = published("kamishak", "survey_scenarios").query(f"scenario == {scenario}")
    index_t, index_sd = np.full_like(data.index_t, np.nan), np.full_like(data.index_t, np.nan)
    at = surveys["year"].to_numpy() - data.years[0]
    index_t[0, 0, at, 0] = surveys["biomass_short_tons"] * SHORT_TON_T - data.catch_t[0, 0, at].sum(axis=-1)
    index_sd[0, 0, at, 0] = surveys["year_weight"] ** -0.5
    return replace(data, index_t=index_t, index_sd=index_sd)


def _trial_rows(data: Data) -> list[Row]:
    trials, totals, forecasts = published("kamishak", "weighting_trials"), [], []
    for trial in trials.itertuples():
        settings = KamishakAsa(
            catch_ages_weight=trial.lambda_catch, survey_weight=trial.lambda_survey, run_ages_weight=trial.lambda_run
        )
        seen = data if trial.forecast_weights == "table_2000_row" else replace(data, next_weight_g=None)
        fit, forecast = _fit(settings, _with_surveys(seen, trial.scenario))
        totals.append(_squares(fit) @ fit.observed.lambdas)
        forecasts.append(forecast)
    return [
        Row(
            quantity="weighted sums of squares of the 30 weighting trials",
            published=trials["total_ssq"],
            ours=totals,
            tolerance=3e-4,
            decimals=4,
        ),
        Row(
            quantity="forecasts of the 30 weighting trials (short tons)",
            published=trials["forecast_short_tons"],
            ours=forecasts,
            drawn_as="30 forecasts",
            tolerance=0.02,
            relative=True,
            reason="The forecast weights of trials 1-29 are not printed. We use the means of 1995-99.",
        ),
    ]
