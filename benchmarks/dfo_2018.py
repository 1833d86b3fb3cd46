"""Run dfo_2018.toml, DFO's 2018 evaluation of WCVI herring, and print our table beside theirs."""

import argparse
from dataclasses import replace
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
CLOSED, IN_USE, EARLY = "NoFish", "minE18.8_HR.2", "-early-index"
# P(B > 0.3 B0) when closed, in a replay of DFO's conventions from the same draws that shares no code with ours.
REPLAYED, TOLERANCE = {"DDM": 0.88, "DIM": 0.73, "conM": 0.94}, 0.05
# Our name for each measure, DFO's column, and what its values are multiplied by.
MEASURES = {
    "P(0.3 B0)": ("ProbBtGt.3B0", 1),
    "P(0.6 B0)": ("ProbBtGt.6B0", 1),
    "AAV %": ("medAAV", 1),
    "catch t": ("medAveCatch", 1000),
    "closed": ("probClosure", 1),
}
OBJECTIVES = {"P(0.3 B0)": (0.75, np.inf), "P(0.6 B0)": (0.5, np.inf), "AAV %": (-np.inf, 25)}


def study(*, closed_only: bool = False) -> Scenario:
    """The scenario, as if its file stood in the folder of the agencies' files."""
    dfo_file("2017/posterior")
    scenario = load(SCENARIO)
    if not closed_only:
        return scenario
    models = {name: scenario.operating_models[name] for name in REPLAYED}
    return replace(scenario, operating_models=models, procedures={CLOSED: scenario.procedures[CLOSED]})


def our_table(results: xr.Dataset) -> pd.DataFrame:
    """By model and procedure. DFO's catch is a median over replicates, where the product's metric is a mean."""
    stock = results.isel(stock=0, drop=True)
    metrics = mse.summarize(results).query("stock == 'WCVI' and period == 'all'")
    metrics = metrics.set_index(["metric", "operating_model", "procedure"])
    too_high = (
        (stock["forecast_t"] / stock["prefishery_biomass_t"]).to_series().groupby(["operating_model", "procedure"])
    )
    return pd.DataFrame(
        {
            "P(0.3 B0)": metrics["value"]["prob_above_limit"],
            "P(0.6 B0)": metrics["value"]["prob_above_target"],
            "AAV %": 100 * metrics["value"]["aav"],
            "catch t": stock["catch_t"].mean("year").median("replicate").to_series(),
            "closed": metrics["value"]["prob_closed"],
            "error": metrics["mc_se"]["prob_above_limit"],
            "forecast / truth": too_high.median(),
        }
    )


def their_table() -> pd.DataFrame:
    table = pd.read_csv(dfo_file("2017/WCVI_HerringObjectiveTable.csv"), encoding="utf-8")
    table.index = pd.MultiIndex.from_arrays([table["Scenario"].str.removeprefix("WCVI_"), table["Label"]])
    return pd.DataFrame({name: scale * table[column] for name, (column, scale) in MEASURES.items()})


def show_closed(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    print("Closed")
    for model, replayed in REPLAYED.items():
        own, dfo = ours.loc[model, CLOSED], theirs.loc[model, CLOSED]
        verdict = "within" if abs(own["P(0.3 B0)"] - replayed) <= TOLERANCE else "NOT within"
        print(
            f"{model}: P(0.3 B0) {own['P(0.3 B0)']:.3f} ± {own['error']:.3f}, {verdict} {TOLERANCE} of the replay's "
            f"{replayed} (DFO {dfo['P(0.3 B0)']}); P(0.6 B0) {own['P(0.6 B0)']:.3f} (DFO {dfo['P(0.6 B0)']})"
        )


def sides_of(model: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The fished rows."""
    dfo = theirs.loc[model].drop(CLOSED).sort_index()
    return {"one timing": ours.loc[model].loc[dfo.index], "early": ours.loc[model + EARLY].loc[dfo.index], "DFO": dfo}


def show_fished(model: str, sides: dict[str, pd.DataFrame]) -> None:
    table = pd.concat({name: side[list(MEASURES)] for name, side in sides.items()}, axis="columns")
    table = table.swaplevel(axis="columns")[list(MEASURES)].rename_axis(None)
    print(f"\n{model}\n{table.to_string(float_format=lambda value: f'{value:.{2 * (value <= 1)}f}')}")


def agreement(side: pd.DataFrame, dfo: pd.DataFrame) -> list[str]:
    """The cells of a row in docs/dfo-comparison.md."""
    agreed = sum((side[key].between(*ends) == dfo[key].between(*ends)).sum() for key, ends in OBJECTIVES.items())
    return [
        f"{side.loc[IN_USE, 'P(0.3 B0)']:.2f} ± {side.loc[IN_USE, 'error']:.2f} ({dfo.loc[IN_USE, 'P(0.3 B0)']:.2f})",
        *(f"{(side[key] - dfo[key]).mean():+.2f}" for key in ("P(0.3 B0)", "P(0.6 B0)")),
        f"{(side['catch t'] / dfo['catch t']).mean():.2f}",
        f"{agreed} of {len(OBJECTIVES) * len(dfo)}",
        f"{side['forecast / truth'].median():.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100, help="of the fished rows")
    parser.add_argument("--closed-replicates", type=int, default=1000)
    parser.add_argument("--closed-only", action="store_true", help="skip the fished rows, which take minutes")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="a folder for the fished run's results and report")
    options = parser.parse_args()
    try:
        closed, theirs = study(closed_only=True), their_table()
    except Unavailable as reason:
        print(f"Skipped: {reason}.")
        return
    show_closed(our_table(run(closed, options.closed_replicates, workers=1)), theirs)
    if not options.closed_only:
        ours = our_table(run(study(), options.replicates, out=options.out, workers=options.workers, overwrite=True))
        compared = {model: sides_of(model, ours, theirs) for model in REPLAYED}
        for model, sides in compared.items():
            show_fished(model, sides)
        print(f"\nFor docs/dfo-comparison.md, from {options.replicates} replicates:")
        for model, sides in compared.items():
            for timing in ("one timing", "early"):
                print("|", " | ".join([f"`{model}`", timing, *agreement(sides[timing], sides["DFO"])]), "|")


if __name__ == "__main__":
    main()
