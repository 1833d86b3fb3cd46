"""Diagnostics that fit again: with its last years dropped, or with a parameter held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.model import Model, Prediction
from mse.assessments.catch_at_age.observed import FEWEST_YEARS, observe
from mse.assessments.catch_at_age.optimum import Optimum, refit_holding
from mse.assessments.catch_at_age.parameters import Parameter
from mse.assessments.catch_at_age.search import Continuation, descend, search_from_cold
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import Chart, Listing
from mse.diagnostics.retrospective import PEELS, rho_doubts
from mse.scenario.wording import in_full

YEARS_SHOWN = 20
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
    """Of one stock."""

    stock: str
    biomass_t: dict[int, pd.Series]  # spawning biomass by year, by the last year fitted; the latest comes first
    rho: Floats | None  # of spawning biomass, the forecast and B0

    @property
    def peels(self) -> int:
        return len(self.biomass_t) - 1


def retrospectives(part: Fitted) -> Iterator[Retrospective]:
    data, now, peels = part.model.data, part.best, dict(_peels(part.optimum))
    for at, stock in enumerate(data.stocks):
        biomass_t = {
            year: pd.Series(fit.spawning_biomass_t[at], data.years[data.years <= year])
            for year, fit in ({int(data.years[-1]): now} | peels).items()
        }
        rho = np.mean([_revisions(peel, now, at) for peel in peels.values()], axis=0) if peels else None
        yield Retrospective(stock=stock, biomass_t=biomass_t, rho=rho)


def _peels(optimum: Optimum) -> Iterator[tuple[int, Prediction]]:
    """Each fit starts from that with one year more."""
    form, data = optimum.model.model_form, optimum.model.data
    last = descend(optimum.model, optimum.x.copy(), optimum.covariance)
    for year in data.years[FEWEST_YEARS - 1 : -1][::-1][:PEELS].tolist():
        known = data.until(year)
        observed = observe(known, form).pick(0)
        if not observed.usable.all():
            return
        model = Model(form, known, observed)
        point = Continuation(last.parameters, model).search(last)
        if (point := point if point.converged else search_from_cold(model)).converged:
            last = point
            yield year, model.predict(point.x)


def _revisions(then: Prediction, now: Prediction, at: int) -> Floats:
    last = then.spawning_biomass_t.shape[-1] - 1
    then_t, now_t = (
        np.array([fit.spawning_biomass_t[at, last], fit.prefishery_biomass_t[at, last + 1], fit.b0_t[at]])
        for fit in (then, now)
    )
    return then_t / now_t - 1


def retrospective_warnings(past: Retrospective) -> Iterator[str]:
    if past.peels < PEELS:
        yield f"{past.stock}: the retrospective analysis could fit only {past.peels} of {PEELS} past years."
    if past.rho is not None:
        yield from rho_doubts(past.stock, past.rho[0])


def retrospective_chart(pasts: Sequence[Retrospective]) -> Chart:
    lines = [
        pd.DataFrame({"stock": past.stock, "series": f"To {year}", "x": shown.index, "y": shown.to_numpy()})
        for past in pasts
        for year, biomass_t in past.biomass_t.items()
        for shown in [biomass_t[biomass_t.index > max(past.biomass_t) - YEARS_SHOWN]]
    ]
    return Chart(
        title="Retrospective analysis",
        caption="The fit, as the data stood in each of the last years.",
        x_label="Year",
        y_label="Spawning biomass (t)",
        values=pd.concat(lines, ignore_index=True),
    )


def retrospective_listing(pasts: Sequence[Retrospective]) -> Listing:
    rows = [(past.stock, past.peels, *past.rho) for past in pasts if past.rho is not None]
    return Listing(
        title="Mohn's rho",
        caption="The mean of each past fit's last estimate over today's estimate of the same thing, less 1. "
        "Above 0, past fits were too hopeful.",
        rows=pd.DataFrame(rows, columns=["Stock", "Past fits", "Spawning biomass", "Forecast", "B0"]),
    )


def profile_charts(parts: Sequence[Fitted]) -> Iterator[Chart]:
    """Of B0, and of M where that is constant, for stocks that were fitted alone."""
    parts = [part for part in parts if len(part.model.data.stocks) == 1]
    is_constant = all(part.model.model_form.mortality == "constant" for part in parts)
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
                f"{in_full(best['x'])}. The model has more than one optimum, so do not rely on these estimates."
            )
