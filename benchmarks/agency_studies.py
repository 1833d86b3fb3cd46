"""Run a scenario whose paths start from the folder of the agencies' files."""

import warnings
from dataclasses import replace
from pathlib import Path

import xarray as xr

import mse
from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario
from validation.agencies import agency_file


def load(scenario: Path, overrides: dict[str, object] | None = None) -> Scenario:
    return read_scenario(replace(Document.open(scenario, overrides), folder=agency_file("")))


def run(scenario: Scenario, replicates: int, **options: object) -> xr.Dataset:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # they are on the report, and `mse check` prints them
        return mse.run(replace(scenario, replicates=replicates), **options)
