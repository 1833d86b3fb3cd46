"""Rerun DFO's 2018 evaluation of WCVI herring from its 2017 data file, and print our table beside theirs."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
import xarray as xr

import mse
from mse.batches.trials import Trials
from mse.overrides import parse_overrides
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario
from validation.agencies import WCVI_2017, dfo_file
from validation.rows import Unavailable

YEARS, PAST_YEARS = 15, 67
TEST_FISHERY_T = 136
CONTROL_RULES: dict[str, dict[str, Any]] = {
    "minE18.8": {"kind": "cutoff", "cutoff_t": 18_800},
    "minE.5B0": {"kind": "cutoff", "cutoff_b0": 0.5},
    "HS30-60": {"kind": "hockey-stick", "lower_b0": 0.3, "upper_b0": 0.6},
}
RATES: dict[str, dict[str, Any]] = {
    "HR.2": {"rate": 0.2},
    "HR.1": {"rate": 0.1},
    "HR.1_cap2": {"rate": 0.1, "cap_t": 2000},
}
# Our name for each measure, DFO's column, and what its values are multiplied by.
MEASURES = {
    "P(0.3 B0)": ("ProbBtGt.3B0", 1),
    "P(0.6 B0)": ("ProbBtGt.6B0", 1),
    "AAV %": ("medAAV", 1),
    "catch t": ("medAveCatch", 1000),
    "closed": ("probClosure", 1),
}
OBJECTIVES = {"P(0.3 B0)": (0.75, np.inf), "P(0.6 B0)": (0.5, np.inf), "AAV %": (-np.inf, 25)}
# Each is added to those before it.
CONVENTIONS: dict[str, dict[str, Any]] = {
    "as above": {},
    "with independent year classes": {"recruitment.autocorrelation": 0},
    "and the mean weights of all years": {"growth": {"kind": "recent-mean", "last_years": PAST_YEARS}},
}


def scenario_keys(method: str) -> dict[str, Any]:
    def drifting(mean_of_years: int) -> dict[str, Any]:
        # DFO's noise lies about the trend, and does not add up as a walk's steps would, so we leave it out.
        return {"kind": "random-walk", "sd": 0, "trend": {"years": [1, YEARS], "to_mean_of_last": mean_of_years}}

    mortalities = {
        "DDM": drifting(PAST_YEARS) | {"pulses": {"chance": 1 / 16, "multiplier": 1.5, "below_b0": 0.3}},
        "DIM": drifting(10),
        "conM": {"kind": "constant"},
    }
    model = {
        "data": {"WCVI": str(dfo_file(WCVI_2017))},
        "recruitment": {"kind": "beverton-holt"},
        "implementation": {"fixed_catch_t": TEST_FISHERY_T},
        "fit": {"method": method},
    }
    procedures = {
        f"{name}_{suffix}": {"assessment": {"kind": "catch-at-age"}, "rule": rule | rate}
        for name, rule in CONTROL_RULES.items()
        for suffix, rate in RATES.items()
    }
    return {
        "title": "DFO's 2018 evaluation of WCVI herring",
        "years": YEARS,
        "operating_models": {name: model | {"mortality": mortality} for name, mortality in mortalities.items()},
        "procedures": {"NoFish": {"rule": {"kind": "constant-catch", "catch_t": 0}}} | procedures,
    }


def our_table(results: xr.Dataset) -> pd.DataFrame:
    """By model and procedure. DFO's catch is a median over replicates, where the product's metric is a mean."""
    stock = results.isel(stock=0, drop=True)
    metrics = mse.summarize(results, overrides={"metrics.limit_b0": 0.3, "metrics.target_b0": 0.6})
    metrics = metrics.query("stock == 'WCVI' and period == 'all'").set_index(["metric", "operating_model", "procedure"])
    return pd.DataFrame(
        {
            "P(0.3 B0)": metrics["value"]["prob_above_limit"],
            "P(0.6 B0)": metrics["value"]["prob_above_target"],
            "AAV %": 100 * metrics["value"]["aav"],
            "catch t": stock["catch_t"].mean("year").median("replicate").to_series(),
            "closed": metrics["value"]["prob_closed"],
            "error of P(0.3 B0)": metrics["mc_se"]["prob_above_limit"],
        }
    )


def their_table() -> pd.DataFrame:
    table = pd.read_csv(dfo_file("2017/WCVI_HerringObjectiveTable.csv"), encoding="utf-8")
    table.index = pd.MultiIndex.from_arrays([table["Scenario"].str.removeprefix("WCVI_"), table["Label"]])
    return pd.DataFrame({name: scale * table[column] for name, (column, scale) in MEASURES.items()})


def verdicts(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: table[name].between(*limits) for name, limits in OBJECTIVES.items()})


def ranks(table: pd.DataFrame) -> pd.Series:
    """By the objectives in their order, and then by catch. Of those that fail the first, the safest leads."""
    met, first = verdicts(table), next(iter(OBJECTIVES))
    met[first] = table[first].clip(upper=OBJECTIVES[first][0])
    order = met.assign(catch=table["catch t"]).apply(tuple, axis="columns")
    return order.rank(ascending=False, method="min").astype(int)


def show(model: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    def shown(table: pd.DataFrame) -> pd.DataFrame:
        met = verdicts(table).apply(lambda row: "".join("+" if each else "-" for each in row), axis="columns")
        rounded = (
            table[list(MEASURES)].round(2).round({"AAV %": 0, "catch t": -1}).astype({"AAV %": int, "catch t": int})
        )
        return rounded.assign(met=met, rank=ranks(table))

    sides = {"ours": shown(ours), "DFO": shown(theirs)}
    table = pd.concat(sides, axis="columns").swaplevel(axis="columns")[list(sides["ours"])]
    print(f"\n{model}\n{table.sort_values(('rank', 'DFO')).rename_axis(None).to_string()}")
    print(f"Monte Carlo error of our P(0.3 B0): up to {ours['error of P(0.3 B0)'].max():.3f}")
    for name in MEASURES:
        agreed = (verdicts(ours)[name] == verdicts(theirs)[name]).sum() if name in OBJECTIVES else None
        print(
            f"{name}: rank correlation {ours[name].corr(theirs[name], method='spearman'):.2f}, ours less DFO's "
            f"{(ours[name] - theirs[name]).mean():+.2f}" + ("" if agreed is None else f", {agreed} verdicts agree")
        )


def their_fit(model: str) -> pd.Series:
    """DFO's B0, and its spawning biomass in 2017."""
    estimates = pd.read_csv(dfo_file("2017/wcvi_iscam_estimates.csv"), encoding="utf-8").set_index(["model", "year"])
    return estimates.loc["constant_m" if model == "conM" else "time_varying_m"].loc[2017]


def show_starts(results: xr.Dataset) -> None:
    print("\nMedians over replicates")
    for model in results["operating_model"].to_numpy():
        fished, theirs = results.sel(operating_model=model, procedure="minE18.8_HR.2"), their_fit(model)
        b0_t, last_t = float(fished["b0_t"].median()), float(fished["history_spawning_biomass_t"][:, -1].median())
        print(
            f"{model}: B0 {b0_t:,.0f} t, {b0_t / theirs['b0_t']:.2f} of DFO's; spawners in 2017 {last_t:,.0f} t, "
            f"{last_t / theirs['spawning_biomass_t']:.2f} of DFO's; the assessment's forecast is "
            f"{float((fished['forecast_t'] / fished['prefishery_biomass_t']).median()):.2f} of the truth"
        )


def show_causes(study: Scenario, fits: Path, replicates: int, theirs: pd.DataFrame) -> None:
    """The closed fishery, which needs no assessment, as one convention after another is changed."""
    rows: dict[str, dict[tuple[str, str], float]] = {}
    with Trials(workers=1, fits_folder=fits) as trials:
        for words, keys in CONVENTIONS.items():
            changes = {f"operating_models.{model}.{key}": keys[key] for model in study.operating_models for key in keys}
            study = read_scenario(study.document.changed(changes))
            closed = trials.run(study, "NoFish", range(1, replicates + 1))
            rows[words] = _shares_above(closed, closed["b0_t"])
    their_b0_t = xr.DataArray([their_fit(model)["b0_t"] for model in study.operating_models], dims="operating_model")
    rows["and DFO's B0"] = _shares_above(closed, their_b0_t)
    rows["DFO"] = {(model, name): theirs.loc[(model, "NoFish"), name] for model, name in rows["as above"]}
    print(f"\nNoFish\n{pd.DataFrame(rows).T.round(2).to_string()}")


def _shares_above(results: xr.Dataset, b0_t: xr.DataArray) -> dict[tuple[str, str], float]:
    depletion = results["spawning_biomass_t"] / b0_t
    return {
        (model, f"P({level} B0)"): float((depletion.sel(operating_model=model) >= level).mean())
        for model in results["operating_model"].to_numpy()
        for level in (0.3, 0.6)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--method", choices=["nuts", "normal"], default="nuts", help="how the posterior is drawn")
    parser.add_argument("--set", action="append", default=[], metavar="PATH=VALUE", help="change a key, as in mse run")
    parser.add_argument("--out", type=Path, default=Path("results", "dfo-2018"))
    options = parser.parse_args()
    try:
        keys, theirs = scenario_keys(options.method), their_table()
    except Unavailable as reason:
        print(f"Skipped: {reason}.")
        return
    options.out.mkdir(parents=True, exist_ok=True)
    (path := options.out / "dfo-2018.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
    study = mse.load_scenario(path, overrides=parse_overrides(options.set))
    results = mse.run(study, out=options.out, replicates=options.replicates, workers=options.workers, overwrite=True)
    ours = our_table(results)
    for model in keys["operating_models"]:
        show(model, ours.loc[model], theirs.loc[model].loc[ours.loc[model].index])
    show_starts(results)
    show_causes(study, options.out / "fits", options.replicates, theirs)


if __name__ == "__main__":
    main()
