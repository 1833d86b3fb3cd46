"""Tables and charts of the indices that `biomass-dynamics` works out from raw tables."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from mse.assessments.biomass_dynamics.indices import DerivedIndex
from mse.assessments.biomass_dynamics.keys import DynamicsKeys
from mse.assessments.biomass_dynamics.tagging import PETERSEN_TAG_SURVIVAL
from mse.diagnostics.findings import Chart, Listing
from mse.inputs.data import Data


def derived_listings(settings: DynamicsKeys, data: Data, index: DerivedIndex, fitted: bool) -> list[Listing]:
    make = {"petersen": _petersen, "monthly_tags": _monthly, "catch_rates": _catch_rates}[index.table]
    first, *others = make(settings, data, index)
    note = "It is fitted" if fitted else "It is not fitted; to fit it, name it in the key `surveys`"
    return [replace(first, caption=f'{first.caption} The index is "{index.survey.name}". {note}.'), *others]


def derived_charts(index: DerivedIndex) -> Iterator[Chart]:
    if index.table != "monthly_tags" or (months := index.working) is None:
        return
    when = months["year"] + (months["month"] - 0.5) / 12
    returns = [
        pd.DataFrame({"stock": index.stock, "series": series, "x": when, "y": months[column]})
        for series, column in (("Predicted", "predicted"), ("Returned", "recovered"))
    ]
    yield Chart(
        title="Tags returned each month",
        caption="The fit of the monthly tag model.",
        x_label="Year",
        y_label="Tags",
        values=pd.concat(returns, ignore_index=True),
        point_series=("Returned",),
    )


def _petersen(settings: DynamicsKeys, data: Data, index: DerivedIndex) -> Iterator[Listing]:
    survival = settings.tag_survival or PETERSEN_TAG_SURVIVAL
    names = {"year": "Year", "returned": "Tags", "index": "Biomass (t)", "exploitation_rate": "Exploitation rate"}
    caption = (
        f"From the tags released in the year before, of which {survival:.1%} are taken to be on live fish. "
        "Tags include a share of those returned with no gear stated. A year with no returns has no estimate."
    )
    yield _listing("Petersen estimates", caption, index.stock, index.values, names)


def _monthly(settings: DynamicsKeys, data: Data, index: DerivedIndex) -> Iterator[Listing]:
    assert index.working is not None
    table, stock = data.extra_tables[index.table], index.stock
    empty = int(((table["stock"] == stock) & (table["recovered"] == 0) & (table["examined_t"] > 0)).sum())
    caption = "Vulnerable biomass on 1 January."
    if empty:
        caption += f" {empty} month(s) with a catch and no returns are left out, which makes it too low."
    yield _listing("Monthly tag model", caption, stock, index.values, {"year": "Year", "index": "Biomass (t)"})
    effects, names = index.working.drop_duplicates("month").sort_values("month"), {"month": "Month", "effect": "Effect"}
    yield _listing("Month effects", "Tags per tonne, against October.", stock, effects, names)


def _catch_rates(settings: DynamicsKeys, data: Data, index: DerivedIndex) -> Iterator[Listing]:
    name, stock = index.survey.name, index.stock
    caption = f"The fitted catch / effort at the first level of each factor, on the {settings.catch_rate_scale} scale."
    names = {"year": "Year", "index": "Catch rate", "lower": "5%", "upper": "95%"}
    yield _listing(f"Standardised catch rates: {name}", caption, stock, index.values, names)
    names = {"factor": "Factor", "levels": "Levels", "share_explained": "Share of variance"}
    yield _listing(f"Factors: {name}", "Each is added to those above it.", stock, index.working, names)


def _listing(title: str, caption: str, stock: str, rows: pd.DataFrame, names: dict[str, str]) -> Listing:
    rows = rows[list(names)].rename(columns=names).dropna(axis="columns", how="all")
    rows.insert(0, "Stock", stock)
    return Listing(title=title, caption=caption, rows=rows.reset_index(drop=True))
