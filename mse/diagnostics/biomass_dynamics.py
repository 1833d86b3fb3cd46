"""What `biomass-dynamics` finds in real data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.biomass_dynamics.fitting import estimate_at_mode
from mse.assessments.biomass_dynamics.indices import derived_indices
from mse.assessments.biomass_dynamics.model import FIRST_LOG_Q, LOGIT_Q_CHANGE, residuals, within
from mse.assessments.biomass_dynamics.posterior import GROUPS, Draws, decision_table, draw
from mse.diagnostics.derived_indices import derived_charts, derived_listings
from mse.diagnostics.dynamics_doubts import dynamics_doubts, problem_of
from mse.diagnostics.findings import FIT_COLUMNS, INTERVAL, Chart, Findings, Listing, estimate_rows
from mse.diagnostics.sampling import sampling_doubts
from mse.inputs.data import Data

LEVELS = (0.5, *INTERVAL)
DRAWS_FOR_FITS = 2000


def examine_dynamics(settings: BiomassDynamics, data: Data) -> Findings:
    warnings = dynamics_doubts(settings, data)
    derived, data = derived_indices(settings, data), settings.with_indices(data)
    problems = {stock: problem_of(settings, data, at) for at, stock in enumerate(data.stocks)}
    at_mode_t = estimate_at_mode(settings, data).forecast_t[0]
    estimates, fits, charts, listings = [], [], [], []
    for at, (stock, problem) in enumerate(problems.items()):
        draws = draw(settings, problem)
        quantities, decisions = _quantities(draws), decision_table(settings, draws)
        convergence = draws.posterior.convergence(quantities)
        estimates += _estimates(stock, draws)
        fits.append(_fit_rows(stock, draws))
        charts.append(_decision_chart(settings, stock, draws, decisions))
        listings += [
            *_decision_listings(settings, stock, draws, decisions),
            _posterior_listing(stock, quantities, convergence),
            _mode_listing(stock, draws, at_mode_t[at]),
        ]
        found = sampling_doubts(convergence, draws.posterior.divergent.mean())
        warnings += [f"{stock}: {text}" if len(problems) > 1 else text for text in found]
    fitted = {name for problem in problems.values() for name in problem.surveys}
    charts += [chart for index in derived for chart in derived_charts(index)]
    for index in derived:
        listings += derived_listings(settings, data, index, index.survey.name in fitted)
    return Findings(
        method=_method(settings),
        estimates=pd.concat(estimates, ignore_index=True),
        fits=pd.concat(fits, ignore_index=True),
        charts=_joined(charts, "values"),
        listings=_joined(listings, "rows"),
        warnings=warnings,
    )


def _method(settings: BiomassDynamics) -> str:
    lowest, highest = settings.natural_mortality
    return (
        "Vulnerable biomass loses the catch and natural deaths, and gains a constant production (Kronlund and others "
        f"2003). It is fitted to the last {settings.years} years, with M between {lowest:g} and {highest:g}. "
        "Values are posterior medians. Vulnerable biomass is that at the start of a year, spawning biomass what is "
        "left at its end, and the forecast what would be left with no catch."
    )


def _joined(parts: list, table: str) -> list:
    """One chart or listing for each title, holding every stock."""
    by_title: dict[str, list] = {}
    for part in parts:
        by_title.setdefault(part.title, []).append(part)
    return [
        replace(
            same[0],
            caption=" ".join(dict.fromkeys(part.caption for part in same)),
            **{table: pd.concat([getattr(part, table) for part in same], ignore_index=True)},
        )
        for same in by_title.values()
    ]


def _quantities(draws: Draws) -> dict[str, Floats]:
    problem, pooled = draws.problem, draws.posterior.pooled
    quantities = {
        f"biomass in {problem.years[0]} (t)": draws.biomass_t[:, 0],
        f"biomass in {problem.years[-1] + 1} (t)": draws.biomass_t[:, -1],
        "production (t)": draws.production_t,
        "M": draws.mortality,
        **{f"q of {name}": np.exp(pooled[:, FIRST_LOG_Q + at]) for at, name in enumerate(problem.surveys)},
    }
    if problem.observed.q_changed.any():
        bounds = problem.observed.q_change_range
        quantities["new q / old q"] = np.array([within(logit, bounds)[0] for logit in pooled[:, LOGIT_Q_CHANGE]])
    return quantities


def _estimates(stock: str, draws: Draws) -> list[pd.DataFrame]:
    years = draws.problem.years
    return [
        estimate_rows(stock, quantity, year, *np.quantile(values, LEVELS, axis=0))
        for quantity, year, values in (
            ("spawning_biomass_t", years, draws.spawning_t),
            ("vulnerable_biomass_t", np.append(years, years[-1] + 1), draws.biomass_t),
            ("forecast_t", years[-1] + 1, draws.forecast_t),
            ("production_t", None, draws.production_t),
            ("natural_mortality", None, draws.mortality),
        )
    ]


def _fit_rows(stock: str, draws: Draws) -> pd.DataFrame:
    problem, observed, pooled = draws.problem, draws.problem.observed, draws.posterior.pooled
    errors = [residuals(parameters, observed)[0] for parameters in pooled[:: max(len(pooled) // DRAWS_FOR_FITS, 1)]]
    residual = -np.median(errors, axis=0)[: len(observed.year)]
    rows = {
        "stock": stock,
        "source": np.array(problem.surveys)[observed.survey],
        "year": problem.years[observed.year],
        "age": np.nan,
        "observed": np.exp(observed.log_index),
        "predicted": np.exp(observed.log_index - residual * observed.sd),
        "residual": residual,
    }
    return pd.DataFrame(rows)[FIT_COLUMNS].sort_values(["source", "year"])


def _compared_years(settings: BiomassDynamics, draws: Draws) -> tuple[int, int]:
    now = int(draws.problem.years[-1]) + 1
    return now, now + settings.projection_years


def _decision_chart(settings: BiomassDynamics, stock: str, draws: Draws, decisions: pd.DataFrame) -> Chart:
    rows, (now, then) = decisions[decisions["biomass_group"] == "all"], _compared_years(settings, draws)
    series = rows["production_multiplier"].map("{:g} × production".format)
    return Chart(
        title="Chance that the stock grows",
        caption=f"That biomass in {then} is above that of {now}, with the same catch each year and no process error.",
        x_label="Yearly catch (t)",
        y_label="Probability",
        values=pd.DataFrame({"stock": stock, "series": series, "x": rows["catch_t"], "y": rows["prob_increase"]}),
    )


def _decision_listings(settings: BiomassDynamics, stock: str, draws: Draws, table: pd.DataFrame) -> Iterator[Listing]:
    now, then = _compared_years(settings, draws)
    caption = (
        f"Poor is the lowest quarter of the draws of biomass in {now}, medium the middle half, and good the rest. "
        "Another seed may change the last digit."
    )
    for measure, title in (
        ("prob_increase", f"Decision table: chance that biomass in {then} is above that of {now}"),
        ("mean_ratio", f"Decision table: mean of biomass in {then} / biomass in {now}"),
    ):
        wide = table.pivot_table(measure, ["production_multiplier", "catch_t"], "biomass_group")[list(GROUPS)]
        wide = (
            wide.map("{:.2f}".format)
            .rename(columns=str.capitalize)
            .rename_axis(["Production ×", "Catch (t)"])
            .reset_index()
        )
        wide.insert(0, "Stock", stock)
        yield Listing(title=title, caption=caption, rows=wide.rename_axis(columns=None))
    rows = [
        (stock, name.capitalize(), _three_digits(np.median(draws.biomass_t[at, -1])))
        for name, at in draws.groups().items()
    ]
    yield Listing(
        title=f"Biomass groups in {now}",
        caption="Medians, since the upper tail is too long for a stable mean.",
        rows=pd.DataFrame(rows, columns=["Stock", "Group", "Vulnerable biomass (t)"]),
    )


def _posterior_listing(stock: str, quantities: dict[str, Floats], convergence: pd.DataFrame) -> Listing:
    rows = [
        (
            stock,
            name,
            *map(_three_digits, np.quantile(quantities[name], LEVELS)),
            f"{r_hat:.3f}",
            round(bulk),
            round(tail),
        )
        for name, r_hat, bulk, tail in convergence.fillna({"ess_bulk": 0, "ess_tail": 0}).itertuples(index=False)
    ]
    return Listing(
        title="Posterior",
        caption="R-hat compares the two chains, and should be at most 1.01. ESS is the effective sample size.",
        rows=pd.DataFrame(rows, columns=["Stock", "Quantity", "Median", "5%", "95%", "R-hat", "Bulk ESS", "Tail ESS"]),
    )


def _three_digits(value: float) -> str:
    """The quantities differ too much in size to share a column's format."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}"


def _mode_listing(stock: str, draws: Draws, at_mode_t: float) -> Listing:
    mode = _three_digits(at_mode_t) if np.isfinite(at_mode_t) else "none"
    row = {"Stock": stock, "Posterior median (t)": _three_digits(np.median(draws.forecast_t)), "Mode (t)": mode}
    return Listing(
        title="The forecast used for advice",
        caption="`mse advise` and simulations use the posterior's mode, which is quick to find.",
        rows=pd.DataFrame([row]),
    )
