"""The unfished biomass of Sitka Sound herring, by the method of the Alaska Department of Fish and Game."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

import mse
from mse.inputs.columns import TONNES_PER_SHORT_TON
from validation.agencies import agency_file
from validation.rows import Row

TITLE = "Sitka's unfished biomass"
YEAR = 2023
SUMMARY = (
    "ADF&G's value within 0.2%, from a scenario with recruits drawn by stratum.",
    "Nothing that was compared.",
)
MEASURE = "The median of the years so far"
PUBLISHED_SHORT_TONS = 85_576
YEARS, BURN_IN_YEARS, REPLICATES = 500, 50, 2300  # over a million years count


def scenario_text() -> str:
    """The biomass is counted at the start of the year. B0 only says where each series starts."""
    folder = agency_file("sitka-unfished")
    at_age, strata = (pd.read_csv(folder / name, encoding="utf-8") for name in ("at_age.csv", "strata.csv"))
    model = {
        "b0_t": {"Sitka": 80_000},
        "ages": [int(at_age["age"].min()), int(at_age["age"].max())],
        "weight_g": at_age["weight_g"].tolist(),
        "maturity": at_age["maturity"].tolist(),
        "spawning_time": 0,
        "mortality": {"kind": "constant", "rate": float(-np.log(at_age["survival"][0]))},
        "recruitment": {
            "kind": "resampled",
            "pairs": (folder / "spawners_recruits.csv").as_posix(),
            "strata_t": strata["from_t"][1:].tolist(),
        },
    }
    closed = {"rule": {"kind": "constant-catch", "catch_t": 0}}
    keys = {"format": 2, "years": YEARS, "replicates": REPLICATES}
    return tomlkit.dumps(keys | {"operating_models": {"unfished": model}, "procedures": {"closed": closed}})


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        (path := Path(folder, "sitka.toml")).write_text(scenario_text(), encoding="utf-8")
        biomass_t = mse.run(path, workers=1)["spawning_biomass_t"].isel(year=slice(BURN_IN_YEARS, None))
    short_tons = biomass_t.transpose("replicate", ...).to_numpy().ravel() / TONNES_PER_SHORT_TON
    thousands = pd.RangeIndex(20, len(short_tons) // 1000, 20, name="thousands of years")
    so_far = pd.Series([np.median(short_tons[: 1000 * each]) for each in thousands], thousands)
    return [
        Row(
            quantity="Median of a million years (short tons), as in ADF&G's commfish/sitka-herring-unfished-biomass",
            published=PUBLISHED_SHORT_TONS,
            ours=np.median(short_tons),
            tolerance=0.002,
            relative=True,
            reason="Monte Carlo error, whose SD is about 30 short tons.",
            drawn_as="Sitka",
            ratio=so_far / PUBLISHED_SHORT_TONS,
        )
    ]
