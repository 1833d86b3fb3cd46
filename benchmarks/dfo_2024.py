"""Run dfo_2024.toml, DFO's 2024 evaluation of Strait of Georgia herring, and print our table beside theirs."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mse
from benchmarks.agency_studies import load, run
from mse.scenario.schema import Scenario
from validation.agencies import dfo_file
from validation.rows import Unavailable

SCENARIO = Path(__file__).with_suffix(".toml")
FAIR_FOR_A_REFIT = 0.12


def published(name: str) -> pd.DataFrame:
    return pd.read_csv(dfo_file(f"2024-sog/{name}.csv"), encoding="utf-8")


def fits_beside_theirs(scenario: Scenario) -> pd.DataFrame:
    """The scenario lists the models in the order of DFO's numbers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        estimates = mse.condition(scenario).set_index(["operating_model", "quantity"]).sort_index()
    modes = published("published/operating_model_parameters").set_index(["model", "parameter"])["mode"]
    histories = published("derived/operating_models_by_year").set_index(["model", "year"])["spawning_biomass_t"]
    rows = {}
    for number, name in enumerate(scenario.operating_models, 1):
        own = estimates.loc[name]
        spawners_t = own.loc["spawning_biomass_t"].set_index("year")["value"]
        theirs_t = histories[number].loc[spawners_t.index]
        rows[name] = {
            "B0 t": own["value"]["b0_t"],
            "DFO's B0 t": modes[number, "b0_t"],
            "strength": own["value"]["strength"],
            "DFO's strength": modes[number, "m1"],
            "last spawners t": spawners_t.iloc[-1],
            "DFO's last t": theirs_t.iloc[-1],
            "correlation of logs": np.corrcoef(np.log(spawners_t), np.log(theirs_t))[0, 1],
            "median difference": (spawners_t / theirs_t - 1).abs().median(),
        }
    return pd.DataFrame(rows).T


def our_table(results: xr.Dataset) -> pd.DataFrame:
    """Weighted over the models, by top rate. DFO's catch is a median over replicates, and its B0 a simulated one."""
    stock = results.isel(stock=0, drop=True)
    weights = stock["model_weight"] / stock["model_weight"].sum()
    simulated_b0_kt = (
        published("published/reference_points").query("quantity == 'b0_kt' and model != 'weighted'")["value"].to_numpy()
    )
    their_b0_t = xr.DataArray(1000 * simulated_b0_kt, dims="operating_model")
    spawners_t = stock["spawning_biomass_t"]

    def by_rate(by_model: xr.DataArray) -> xr.DataArray:
        return (by_model * weights).sum("operating_model")

    above = by_rate((spawners_t >= 0.3 * stock["b0_t"]).mean("year"))
    columns = {
        "P(0.3 B0)": above.mean("replicate"),
        "error": above.std("replicate", ddof=1) / np.sqrt(above.sizes["replicate"]),
        "by DFO's B0": by_rate((spawners_t >= 0.3 * their_b0_t).mean(["year", "replicate"])),
        "catch t": by_rate(stock["catch_t"].mean("year").median("replicate")),
        "2038 spawners t": by_rate(spawners_t.isel(year=-1, drop=True).median("replicate")),
        "forecast / truth": (stock["forecast_t"] / stock["prefishery_biomass_t"]).median(
            ["operating_model", "replicate", "year"]
        ),
        "failed": stock["assessment_failed"].mean(["operating_model", "replicate", "year"]),
    }
    table = pd.DataFrame({name: column.to_series() for name, column in columns.items()})
    return table.set_axis([int(name.removeprefix("rate-")) / 100 for name in table.index]).rename_axis("top rate")


def beside_theirs(ours: pd.DataFrame) -> pd.DataFrame:
    theirs = published("published/performance").set_index("rate").loc[ours.index]
    table = ours.assign(
        **{
            "DFO's P": theirs["p_above_0.3_b0"],
            "DFO's catch t": theirs["mean_catch_t"],
            "DFO's 2038 t": 1000 * theirs["spawning_biomass_2038_kt"],
        }
    )
    return table.assign(
        **{f"within {FAIR_FOR_A_REFIT}": (table["P(0.3 B0)"] - table["DFO's P"]).abs() <= FAIR_FOR_A_REFIT}
    )


def show(table: pd.DataFrame) -> None:
    print(table.T.to_string(float_format=lambda value: f"{value:,.{3 * (value < 100)}f}"), end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a folder for the results and the report")
    options = parser.parse_args()
    try:
        dfo_file("2024-sog")
    except Unavailable as reason:
        print(f"Skipped: {reason}.")
        return
    scenario = load(SCENARIO)
    show(fits_beside_theirs(scenario))
    results = run(scenario, options.replicates, out=options.out, workers=options.workers, overwrite=True)
    show(beside_theirs(our_table(results)))


if __name__ == "__main__":
    main()
