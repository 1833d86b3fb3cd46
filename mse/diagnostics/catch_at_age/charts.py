"""The fitted processes, as charts and tables."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from herring_common.arrays import Floats, Integers
from mse.assessments.catch_at_age.recruitment import curve
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import Chart, Listing

CURVE_POINTS = 60

Lines = Iterator[tuple[str, Floats | Integers, Floats]]  # series, x and y


def process_charts(parts: Sequence[Fitted]) -> list[Chart]:
    def values(lines: Callable[[Fitted, int], Lines]) -> pd.DataFrame:
        return pd.concat(
            pd.DataFrame({"stock": stock, "series": series, "x": x, "y": y})
            for part in parts
            for at, stock in enumerate(part.model.data.stocks)
            for series, x, y in lines(part, at)
        ).reset_index(drop=True)

    form, first_age = parts[0].model.model_form, parts[0].model.data.ages[0]
    adjusted = " The curve is drawn at the unfished M." if form.recruitment == "adjusted-beverton-holt" else ""
    return [
        Chart(
            title="Stock and recruitment",
            caption=f"The forecast takes the curve times the mean of the year classes over it.{adjusted}",
            x_label="Spawning biomass (t)",
            y_label=f"Recruits at age {first_age} (millions)",
            values=values(_stock_and_recruits),
            point_series=("Year classes",),
        ),
        Chart(
            title="Catch",
            caption="The fit takes less than was reported only where it has too few fish.",
            x_label="Year",
            y_label="Catch (t)",
            values=values(_catch),
            point_series=("Reported",),
        ),
        Chart(
            title="Maturity and selectivity",
            caption="In the last year. A fleet selects among the mature fish, unless it catches all.",
            x_label="Age",
            y_label="Share",
            values=values(_at_age),
        ),
    ]


def _stock_and_recruits(part: Fitted, at: int) -> Lines:
    best, lag = part.best, part.model.model_form.lag(part.model.data.ages)
    part.model.objective(part.optimum.x)  # `curve` reads its steepness from the tape
    largest = max(best.spawning_biomass_t[at].max() / best.b0_t[at], 1.0)
    depletions = largest * np.linspace(0.01, 1, CURVE_POINTS) ** 2
    recruits = best.r0_millions[at] * np.exp([curve(part.model.tape.stocks[at], each)[0] for each in depletions])
    yield "Year classes", best.spawning_biomass_t[at, :-lag], best.numbers_millions[at, lag:-1, 0]
    yield "Curve", depletions * best.b0_t[at], recruits
    yield "Curve × mean", depletions * best.b0_t[at], recruits * best.mean_deviation[at]


def _catch(part: Fitted, at: int) -> Lines:
    data = part.model.data
    yield "Fitted", data.years, part.best.catch_t[at].sum(axis=-1)
    yield "Reported", data.years, data.catch_t[0, at].sum(axis=-1)


def _at_age(part: Fitted, at: int) -> Lines:
    data, estimated = part.model.data, part.model.model_form.availability_by_year
    yield "Availability" if estimated else "Maturity", data.ages, part.best.maturity[at, -2]
    for fleet, selectivity in zip(data.fleets, part.best.selectivity[at, -1], strict=True):
        yield f"Selectivity: {fleet.name}", data.ages, selectivity


def movement_listing(part: Fitted) -> Listing:
    stocks, estimates = part.model.data.stocks, part.estimates.set_index(["stock", "quantity"]).sort_index()

    def cell(origin: str, target: str) -> str:
        share = estimates.loc[[(origin, f"movement_to_{target}")]].iloc[0]
        held = pd.isna(share["lower"])
        return f"{share['value']:.3f}" + ("" if held else f" ({share['lower']:.3f} to {share['upper']:.3f})")

    return Listing(
        title="Movement",
        caption="The share of each stock that goes to each other in a year, with its 90% interval unless it was held.",
        rows=pd.DataFrame(
            [(origin, *(cell(origin, target) for target in stocks)) for origin in stocks],
            columns=["From", *(f"To {stock}" for stock in stocks)],
        ),
    )
