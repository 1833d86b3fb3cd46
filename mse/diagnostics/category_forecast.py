"""The `category` forecast on real data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.assessments.base import Assessment
from mse.assessments.thirds import CATEGORIES, breakpoints, means_of_thirds
from mse.diagnostics.findings import Chart, Findings, Listing, estimate_rows
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.forecasts.category import Category
from mse.procedures.forecasts.past_runs import PastRuns, past_runs

FEW_YEARS = 15
HEADINGS = {
    "stock": "Stock",
    "year": "Year",
    "category": "Category",
    "forecast_recruits_millions": "Recruits (millions)",
    "forecast_t": "Forecast (t)",
    **{f"{name}_recruits_millions": f"If {name} (millions)" for name in CATEGORIES},
    **{f"{name}_forecast_t": f"If {name} (t)" for name in CATEGORIES},
}


def examine_category(forecast: Category, data: Data, assessment: Assessment | None) -> Findings:
    runs = past_runs(forecast, data, assessment, "run_recruits_millions")
    recruits = {stock: table["run_recruits_millions"].dropna() for stock, table in runs.by_stock.items()}
    known = {stock: series for stock, series in recruits.items() if len(series)}
    if not known:
        raise MseError(f"{data.source}: the assessment failed for every stock. Run `mse assess` on it to see why.")
    table = pd.DataFrame([_row(forecast, data, runs, stock, series) for stock, series in known.items()])
    estimates = [estimate_rows(stock, "run_recruits_millions", past.index, past) for stock, past in known.items()]
    estimates += [
        estimate_rows(row["stock"], quantity, row["year"], value)
        for _, row in table.iterrows()
        for quantity, value in row.drop(["stock", "year", "category"]).items()
    ]
    table = table[[column for column in HEADINGS if column in table]]
    choice = (
        "average, unless the last three were all poor or all good" if forecast.choice == "recent" else forecast.choice
    )
    return Findings(
        method=f"Poor, average and good recruitment are the means of the thirds of past numbers at age {forecast.age} "
        f"(Schweigert 2000, section 2.2). The next year class is taken as {choice}. {runs.origin}",
        estimates=pd.concat(estimates, ignore_index=True),
        summary=Listing(
            title="Forecast",
            caption="",
            rows=table.loc[:, ~table.columns.str.startswith(CATEGORIES)].rename(columns=HEADINGS),
        ),
        charts=[_chart(known)],
        warnings=list(_doubts(recruits)),
        uncharted=("run_recruits_millions",),
    )


def _doubts(recruits: dict[str, pd.Series]) -> Iterator[str]:
    for stock, past in recruits.items():
        if past.empty:
            yield f"{stock} has no forecast: its past recruits are unknown."
        elif len(past) < FEW_YEARS:
            yield f"{stock}: the thirds and their breakpoints rest on only {len(past)} year classes."


def _row(forecast: Category, data: Data, runs: PastRuns, stock: str, past: pd.Series) -> dict[str, Any]:
    means, chosen = means_of_thirds(past.to_numpy()), int(forecast.chosen(past.to_numpy()))
    row = {"stock": stock, "year": past.index[-1] + 1, "category": CATEGORIES[chosen]}
    row |= {f"{name}_recruits_millions": mean for name, mean in zip(CATEGORIES, means, strict=True)}
    row["forecast_recruits_millions"] = means[chosen]
    if runs.estimate is not None:
        at = data.stocks.index(stock)
        tonnes = [forecast.biomass_t(np.array(mean), runs.estimate, data)[0, at] for mean in means]
        row |= {f"{name}_forecast_t": value for name, value in zip(CATEGORIES, tonnes, strict=True)}
        row |= {"year": data.years[-1] + 1, "forecast_t": tonnes[chosen]}
    return row


def _chart(recruits: dict[str, pd.Series]) -> Chart:
    frames = []
    for stock, past in recruits.items():
        poor, good = breakpoints(past.to_numpy())
        for name, values in {"Recruits": past.to_numpy(), "Poor below": poor, "Good above": good}.items():
            frames.append(pd.DataFrame({"stock": stock, "series": name, "x": past.index, "y": values}))
    return Chart(
        title="Past recruitment",
        caption="The lines are the 0.33 and 0.67 quantiles.",
        x_label="Year",
        y_label="Recruits in the run (millions)",
        values=pd.concat(frames, ignore_index=True),
        point_series=("Recruits",),
    )
