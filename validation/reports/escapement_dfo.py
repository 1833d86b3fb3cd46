"""Schweigert's (2000) escapement model for all five stocks, on DFO's later files, which hold their age samples."""

import mse
from mse.assessments.escapement import Escapement
from validation.agencies import STOCK_FILES, dfo_file
from validation.rows import Row, published

TITLE = "BC escapement model on DFO's files"
YEAR = 2000
SUMMARY = (
    "All five stocks' survivals and forecasts, roughly.",
    "The exact numbers: DFO's later files have another index.",
)
MEASURE = "Apparent survival"

REVISED = "These are the files of 2011, cut at 2000; their index differs from the report's."


def rows() -> list[Row]:
    data = mse.read_data(
        {stock: dfo_file(f"2011/{name}") for stock, name in STOCK_FILES.items()}, reading={"last_year": 2000}
    )
    method, printed = Escapement.read({"survival_from_year": 1971}), published("escapement", "apparent_survival")
    survival = method.reconstruct(data.until(1999)).survival[0]
    forecasts = published("escapement", "forecasts_2001").query("model == 'ESM' and recruitment == 'average'")
    return [
        Row(
            quantity="25 apparent survivals, 1971-1999",
            published=printed["apparent_survival"],
            ours=survival[printed["stock"].map(data.stocks.index), printed["from_age"] - data.ages[0]],
            decimals=2,
            drawn_as="five stocks",
            reason=REVISED,
        ),
        Row(
            quantity=f"Forecasts for 2001 with average recruits: {', '.join(data.stocks)} (t)",
            published=forecasts.set_index("stock").loc[list(data.stocks), "forecast_biomass_t"],
            ours=method.estimate(data).forecast_t[0],
            relative=True,
            reason=REVISED,
        ),
    ]
