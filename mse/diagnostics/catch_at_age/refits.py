"""Diagnostics that fit one stock again: with its last years dropped, or with a parameter held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.base import Assessor, Estimate
from mse.assessments.catch_at_age.observed import FEWEST_YEARS
from mse.assessments.catch_at_age.optimum import Optimum, refit_holding
from mse.assessments.catch_at_age.parameters import Parameter
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import Chart, Listing
from mse.inputs.data import Data

PEELS, YEARS_SHOWN = 5, 20
NOTABLE_RHO = 0.2
PROFILE_SDS, PROFILE_STEPS = 3.0, 6  # on each side of the optimum
NOTABLY_BETTER = 0.1
PROFILE_SERIES = {
    "Index": ("index",),
    "Ages": ("ages",),
    "Catch": ("catch",),
    "Recruitment": ("recruitment",),
    "Other priors": ("mortality", "other priors"),
}


@dataclass(frozen=True, kw_only=True)
class Retrospective:
    chart: Chart
    listing: Listing
    warnings: list[str]


def retrospective(assess: Assessor, data: Data, parts: Sequence[Fitted]) -> Retrospective:
    """`parts` are the fits to all the years, one for each stock."""
    peels = {int(year): assess(data.until(year)) for year in data.years[FEWEST_YEARS - 1 : -1][-PEELS:]}
    rows, lines, warnings = [], [], []
    for at, (stock, part) in enumerate(zip(data.stocks, parts, strict=True)):
        worked = {year: estimate for year, estimate in peels.items() if not estimate.failed[0, at]}
        series = {f"To {data.years[-1]}": part.best.spawning_biomass_t[0]}
        series |= {f"To {year}": worked[year].spawning_biomass_t[0, at] for year in reversed(worked)}
        for name, biomass_t in series.items():
            line = pd.DataFrame({"stock": stock, "series": name, "x": data.years[: len(biomass_t)], "y": biomass_t})
            lines.append(line[line["x"] > data.years[-1] - YEARS_SHOWN])
        if len(worked) < PEELS:
            warnings.append(f"{stock}: the retrospective analysis could fit only {len(worked)} of {PEELS} past years.")
        if worked:
            rho = np.mean([_revisions(estimate, at, part) for estimate in worked.values()], axis=0)
            rows.append((stock, len(worked), *rho))
            if abs(rho[0]) > NOTABLE_RHO:
                warnings.append(
                    f"{stock}: Mohn's rho is {rho[0]:.2f}, so past fits put the last year's spawning biomass "
                    f"{abs(rho[0]):.0%} {'above' if rho[0] > 0 else 'below'} today's view of it. This one may too."
                )
    chart = Chart(
        title="Retrospective analysis",
        caption="The fit, as the data stood in each of the last years.",
        x_label="Year",
        y_label="Spawning biomass (t)",
        values=pd.concat(lines, ignore_index=True),
    )
    listing = Listing(
        title="Mohn's rho",
        caption="The mean of each past fit's last estimate over today's estimate of the same thing, less 1. "
        "Above 0, past fits were too hopeful.",
        rows=pd.DataFrame(rows, columns=["Stock", "Past fits", "Spawning biomass", "Forecast", "B0"]),
    )
    return Retrospective(chart=chart, listing=listing, warnings=warnings)


def _revisions(peel: Estimate, at: int, final: Fitted) -> Floats:
    assert peel.b0_t is not None
    last, now = peel.spawning_biomass_t.shape[-1] - 1, final.best
    then_t = np.array([peel.spawning_biomass_t[0, at, last], peel.forecast_t[0, at], peel.b0_t[0, at]])
    return then_t / np.array([now.spawning_biomass_t[0, last], now.prefishery_biomass_t[0, last + 1], now.b0_t[0]]) - 1


def profile_charts(parts: Sequence[Fitted]) -> Iterator[Chart]:
    """Of B0, and of M where that is constant."""
    is_constant = parts[0].model.specification.mortality == "constant"
    for name, label in ({"log_b0": "B0 (t)"} | ({"log_m": "M"} if is_constant else {})).items():
        held = [(part.optimum, Parameter(name, part.model.data.stocks[0])) for part in parts]
        if frames := [profile(optimum, each) for optimum, each in held if each in optimum.model.parameters]:
            yield Chart(
                title=f"Likelihood profile of {label.removesuffix(' (t)')}",
                caption="All else is fitted again at each value. The total includes the priors, and rises by 1.35 at "
                "the ends of a 90% interval. Where the data's parts are flat, the priors decide. Parts that slope in "
                "opposite ways disagree.",
                x_label=label,
                y_label="Change in negative log likelihood",
                values=pd.concat(frames, ignore_index=True),
            )


def profile(optimum: Optimum, parameter: Parameter) -> pd.DataFrame:
    """Of a parameter that is a log. Each side ends where a search fails."""
    model, at = optimum.model, optimum.model.parameters.index(parameter)
    step = PROFILE_SDS * np.sqrt(optimum.covariance[at, at]) / PROFILE_STEPS
    costs = {optimum.x[at]: model.components(optimum.x)}
    for side in (-1, 1):
        x: Floats | None = optimum.x
        for value in optimum.x[at] + side * step * np.arange(1, PROFILE_STEPS + 1):
            if (x := refit_holding(optimum, {parameter: value}, x)) is None:
                break
            costs[value] = model.components(x)
    changes = pd.DataFrame(costs).T - pd.Series(costs[optimum.x[at]])
    series = {"Total": changes.sum(axis="columns")}
    series |= {name: changes[list(names)].sum(axis="columns") for name, names in PROFILE_SERIES.items()}
    wide = pd.DataFrame(series).assign(x=np.exp(changes.index), stock=parameter.stock)
    return wide.melt(["stock", "x"], var_name="series", value_name="y")


def profile_warnings(chart: Chart) -> Iterator[str]:
    for stock, totals in chart.values[chart.values["series"] == "Total"].groupby("stock", sort=False):
        best = totals.loc[totals["y"].idxmin()]
        if best["y"] < -NOTABLY_BETTER:
            yield (
                f"{stock}: the profile finds a fit that is better by {-best['y']:.1f}, at {chart.x_label} = "
                f"{best['x']:,.6g}. The model has more than one optimum, so do not rely on these estimates."
            )
