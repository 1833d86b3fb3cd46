"""One replicate on its own: the data that it produced, and the truth behind them."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mse import results
from mse.api.reading import ScenarioSource, as_scenario, named
from mse.batches.fits import prepared_outside_a_run
from mse.errors import MseError
from mse.files import written_together
from mse.inputs.data import Data
from mse.inputs.layouts import LAYOUTS
from mse.inputs.writing import write_csv, write_data
from mse.scenario.schema import MAX_REPLICATES, Scenario
from mse.simulation.arrays import HISTORY, model_arrays
from mse.simulation.loop import Arrays, ReplicateFailure, run_loop
from mse.user_code.calls import logging_calls
from mse.user_code.sessions import ending_sessions

TRUTH_FILE = "truth.csv"


def simulate(
    scenario: ScenarioSource,
    *,
    operating_model: str | None = None,
    procedure: str | None = None,
    replicate: int = 1,
    seed: int | None = None,
    out: str | Path | None = None,
) -> tuple[Data, pd.DataFrame]:
    """Run one replicate, counted from 1, in this process. Gives its data, and the truth by stock and year.

    With `out`, the data are written there in the format that `read_data` reads, with `truth.csv` beside them.
    """
    data, truth, doubts = replay(as_scenario(scenario, seed=seed), operating_model, procedure, replicate, out)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return data, truth


def replay(
    study: Scenario, operating_model: str | None, procedure: str | None, replicate: int, out: str | Path | None
) -> tuple[Data, pd.DataFrame, list[str]]:
    model = named(study, "operating model", operating_model, study.operating_models)
    procedure = named(study, "procedure", procedure, study.procedures)
    if not 1 <= replicate <= MAX_REPLICATES:
        raise MseError(f"There is no replicate {replicate}. They are numbered from 1 to {MAX_REPLICATES:,}.")
    folder = None if out is None else Path(out).expanduser()
    if folder:
        _refuse_real_data(folder)
    prepared = prepared_outside_a_run(replace(study, operating_models={model: study.operating_models[model]}))[model]
    world = replace(prepared, years=study.years + 1).world([replicate])  # for the last summer's trawl
    try:
        with ending_sessions(), logging_calls() as log:
            outcome = run_loop(prepared, world, study.procedures[procedure].procedure, observe_all=True)
    except ReplicateFailure as failure:
        place = f'model "{model}", procedure "{procedure}", replicate {replicate}, year {failure.year}'
        raise MseError(f"{study.document.label}: {place}: {failure}") from failure.__cause__
    truth = _truth(outcome.data, outcome.arrays, model_arrays(world))
    if folder:
        with written_together():
            write_data(outcome.data, folder)
            write_csv(truth, folder / TRUTH_FILE)
    remarks = [f"For year {remark.year}, from the data before it: {remark.text}" for remark in log.remarks.values()]
    return outcome.data, truth, [*_of_another_format(study), *remarks]


def _of_another_format(study: Scenario) -> Iterator[str]:
    """A file that states no format took the defaults of the release that ran it."""
    folder = study.document.usual_out
    with contextlib.suppress(MseError), results.open_file(folder) as stored:
        if (then := results.scenario_format(stored)) != study.format:
            yield (
                f"The results in {folder} were made under format {then}, and this under format {study.format}, so it "
                f"may not be their replicate. To replay theirs, add --set format={then}."
            )


def _refuse_real_data(folder: Path) -> None:
    tables = [path for name in LAYOUTS if (path := folder / f"{name}.csv").exists()]
    if tables and not (folder / TRUTH_FILE).exists():
        raise MseError(f"{tables[0]}: simulated data would replace this file. Choose another folder.")


def _truth(data: Data, projected: Arrays, model: Arrays) -> pd.DataFrame:
    series = {
        name: np.concatenate([model[f"history_{name}"][0], (projected | model)[name][0]])[: len(data.years)]
        for name in (*HISTORY, "dynamic_b0_t")
    }
    series["b0_t"] = np.broadcast_to(model["b0_t"], series["catch_t"].shape)
    cells = pd.MultiIndex.from_product([data.stocks, data.years], names=["stock", "year"])
    return pd.DataFrame({name: values.T.ravel() for name, values in series.items()}, index=cells).reset_index()
