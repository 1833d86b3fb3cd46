"""A small study with every awkward part: unequal fleets and histories, and a user's rule that can be made to crash."""

import functools
import io
import tempfile
import time
from pathlib import Path

import xarray as xr

import mse
from mse.batches.runner import Options, simulated

STUDY = """
years = 5
replicates = 7

[operating_models.base]
b0_t = { nord = 50_000, "sud-é" = 150_000 }
ages = [2, 5]
weight_g = [50, 80, 105, 125]
maturity = [0.25, 0.9, 1, 1]
history = { years = 6, harvest_rate = 0.15 }
mortality = { kind = "constant", rate = 0.5 }
recruitment = { kind = "beverton-holt", steepness = 0.75, sd = 0.5 }

[operating_models.two-fleets]
extends = "base"
history.years = 3
fleets = [
  { name = "winter", mortality_share = 0.9, catch_share = 0.2 },
  { name = "roe", mortality_share = 0.1, catch_share = 0.8 },
]

[procedures.fifth]
assessment = { kind = "noisy", sd = 0.3 }
rule = { kind = "constant-rate", rate = 0.2 }

[procedures."my own"]
assessment = { kind = "perfect" }
rule = { kind = "python", function = "rules.py:share", rate = 0.1 }
"""

# Each file in the folder TRAPS springs once, in the last year of a block, and leaves the process's number behind.
RULES = """
import os, pathlib, time, psutil

def share(status, rate):
    if status.year == 5 and "TRAPS" in os.environ:
        for trap in sorted(pathlib.Path(os.environ["TRAPS"]).glob("*.set")):
            try:
                trap.rename(trap.with_suffix(f".{os.getpid()}"))
            except OSError:
                continue
            if "die" in trap.name:
                psutil.Process().kill()
            if "hang" in trap.name:
                time.sleep(120)
            break
    return rate * status.forecast_t
"""


def write_study(folder, text=STUDY, rules=RULES):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rules.py").write_text(rules, encoding="utf-8")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def set_traps(folder, *actions):
    (folder / "traps").mkdir(exist_ok=True)
    for position, action in enumerate(actions):
        (folder / "traps" / f"{position}-{action}.set").touch()
    return folder / "traps"


def sprung(traps, action):
    """The processes that fell into such traps."""
    return [int(path.suffix[1:]) for path in traps.glob(f"*-{action}.*") if path.suffix != ".set"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def run_into(out, study, changes=None, *, workers=1, **options):
    """`mse run` without the report."""
    scenario = mse.load_scenario(study, overrides=changes) if isinstance(study, Path) else study
    with simulated(scenario, out, Options(workers=workers, **options)) as file:
        return load(file)


def load(file):
    return xr.load_dataset(file, engine="h5netcdf")


@functools.cache
def unbroken_file():
    with tempfile.TemporaryDirectory() as scratch:
        run_into(Path(scratch), write_study(Path(scratch)))
        return Path(scratch, "results.nc").read_bytes()


@functools.cache
def unbroken():
    return load(io.BytesIO(unbroken_file()))


def assert_same(results, expected=None):
    """Every variable and coordinate, bit for bit."""
    expected = unbroken() if expected is None else expected
    own_metrics = [name for name in results.variables if name.startswith("user_metric")]
    xr.testing.assert_equal(results.drop_vars(own_metrics), expected)
