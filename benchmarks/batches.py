"""Time `mse run` as a user starts it, and watch the memory of each of its processes."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parents[1]
MODEL = """
years = 25
[operating_models.base]
b0_t = { north = 50_000, south = 150_000 }
ages = [2, 10]
weight_g = [50, 80, 105, 125, 140, 155, 165, 175, 185]
maturity = [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]
history = { years = 50, harvest_rate = 0.15 }
mortality = { kind = "random-walk", rate = 0.4 }
recruitment = { kind = "beverton-holt", steepness = 0.75, sd = 0.6, multiplier = { each = MULTIPLIERS } }
survey = { q = 1.0, sd = 0.3, age_samples = 100 }
fleets = [
  { name = "winter", mortality_share = 0.9, catch_share = 0.2, age_samples = 100 },
  { name = "seine", mortality_share = 0.05, catch_share = 0.4, age_samples = 100, selectivity = SELECTIVE },
  { name = "gillnet", mortality_share = 0.05, catch_share = 0.4, age_samples = 100, selectivity = SELECTIVE },
]
[objectives.conservation]
metric = "prob_above_limit"
at_least = 0.75
""".replace("SELECTIVE", '{ kind = "logistic", age50 = 3.5, slope = 2 }')
REFITS_PER_PROJECTION = 2 * 25
CATCH_AT_AGE = '{ kind = "catch-at-age", mortality = "random-walk" }'
PERFECT = '{ kind = "perfect" }'


@dataclass(frozen=True, kw_only=True)
class Cost:
    seconds: float  # of the whole command, from its start to its exit
    simulating_seconds: float  # until results.nc was in place
    cpu_seconds: float  # with the workers'; 0 on Windows, which does not keep it
    peak_mb: float  # the largest resident size of any one process


def study(*, models: int = 1, procedures: int = 1, assessment: str = CATCH_AT_AGE, file_format: int = 2) -> str:
    multipliers = [round(1 - 0.4 * step / models, 4) for step in range(models)]
    rates = [round(0.2 * (step + 1) / procedures, 4) for step in range(procedures)]
    rule = f'{{ kind = "cutoff", cutoff_b0 = 0.25, rate = {{ each = {rates} }} }}'
    procedure = f"[procedures.cutoff]\nassessment = {assessment}\nrule = {rule}\n"
    return f"format = {file_format}" + MODEL.replace("MULTIPLIERS", str(multipliers)) + procedure


def measure(text: str, *, replicates: int, workers: int, checkout: Path = HERE) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study.toml").write_text(text, encoding="utf-8")
        flags = ["--out", ".", "--replicates", str(replicates), "--workers", str(workers)]
        command = [sys.executable, "-m", "mse", "run", "study.toml", *flags]
        start, cpu_start, peak_bytes = time.time(), _children_cpu_seconds(), 0
        env = os.environ | {"PYTHONPATH": str(checkout)}
        run = psutil.Popen(command, cwd=scratch, env=env, stdout=subprocess.DEVNULL)
        while run.poll() is None:
            with contextlib.suppress(psutil.Error, OSError):
                peak_bytes = max(peak_bytes, *map(_peak_bytes, [run, *run.children(recursive=True)]))
            with contextlib.suppress(psutil.TimeoutExpired):
                run.wait(0.25)
        seconds, cpu_seconds = time.time() - start, _children_cpu_seconds() - cpu_start
        if not Path(scratch, "report.html").exists():
            raise SystemExit("The run failed.")
        written = Path(scratch, "results.nc").stat().st_mtime
        return Cost(
            seconds=seconds, simulating_seconds=written - start, cpu_seconds=cpu_seconds, peak_mb=peak_bytes / 1e6
        )


def warm_the_cache() -> None:
    measure(study(), replicates=1, workers=1)


def _children_cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _peak_bytes(process: psutil.Process) -> int:
    """Linux and Windows keep the peak, so none is missed between two looks."""
    if os.name == "nt":
        return int(process.memory_info().peak_wset)
    if (status := Path(f"/proc/{process.pid}/status")).exists():
        lines = status.read_text(encoding="utf-8").splitlines()
        return max((1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM")), default=0)
    return int(process.memory_info().rss)
