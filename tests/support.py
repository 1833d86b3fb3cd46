"""Small scenarios, and short ways to run them."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.simulation.arrays import model_arrays
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel
from validation.agencies import agency_file
from validation.rows import Unavailable

ROOT = Path(__file__).resolve().parents[1]

TWO_STOCKS = """
format = 1
title = "Two stocks"
years = 12
replicates = 6
seed = 1

[operating_models.base]
b0_t = { north = 50_000, south = 150_000 }
ages = [2, 10]
weight_g = [50, 80, 105, 125, 140, 155, 165, 175, 185]
maturity = [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]
history = { years = 30, harvest_rate = 0.15 }
mortality = { kind = "constant", rate = 0.4 }
recruitment = { kind = "beverton-holt", steepness = 0.75, sd = 0.5 }
survey = { q = 1.0, sd = 0.3, age_samples = 100 }

[procedures.rule]
assessment = { kind = "perfect" }
rule = { kind = "constant-rate", rate = 0.2 }
"""


def scenario(model=None, procedure=None, *, text=TWO_STOCKS, folder=ROOT, **top_level):
    """`text`, with dotted keys of the model "base" and of the procedure "rule" replaced."""
    overrides = {f"operating_models.base.{key}": value for key, value in (model or {}).items()}
    overrides |= {f"procedures.rule.{key}": value for key, value in (procedure or {}).items()}
    return read_scenario(Document(label="test.toml", folder=folder, text=text, overrides=overrides | top_level))


def world(model=None, **top_level):
    study = scenario(model, **top_level)
    return PreparedModel.of(study, "base").world(range(1, study.replicates + 1))


def outcome(model=None, procedure=None, **top_level):
    """The loop's arrays [replicate, year, stock] with the model's beside them, and the data that it made."""
    study = scenario(model, procedure, **top_level)
    prepared = PreparedModel.of(study, "base")
    truth = prepared.world(range(1, study.replicates + 1))
    result = run_loop(prepared, truth, study.procedures["rule"].procedure, observe_all=True)
    result.arrays.update(model_arrays(truth))
    return result


def command(*arguments, cwd=None, env=None):
    """Run `mse` as a user does."""
    return subprocess.run(
        [sys.executable, "-m", "mse", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (env or {}),
        capture_output=True,
        encoding="utf-8",
        check=False,
    )


def agency(name):
    """A file or folder of an agency's, which may not be passed on. The test is skipped without it."""
    try:
        return agency_file(name)
    except Unavailable as reason:
        pytest.skip(str(reason))


def case(name, folder):
    """A copy, in `folder`, of the made-up inputs in tests/cases."""
    return Path(shutil.copytree(ROOT / "tests" / "cases" / name, folder / name))


@contextlib.contextmanager
def held_open(file):
    """As when Excel has the file on Windows: it can be read, but not renamed, replaced or removed."""

    def refusing(action):
        def act(*paths, **options):
            if any(Path(path).resolve() == file.resolve() for path in paths):
                raise PermissionError(13, "Access is denied", str(file))
            return action(*paths, **options)

        return act

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        yield
