"""The time and memory that a report takes, and the size of its page, for a grid of models by a grid of procedures."""

import argparse
import multiprocessing
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np


def scenario_text(models: int, procedures: int, stocks: int, replicates: int) -> str:
    """Each grid has two factors, the second with two values, so the counts are rounded down to even numbers."""
    multipliers = np.linspace(1, 0.7, max(models // 2, 1)).round(3).tolist()
    rates = np.linspace(0.05, 0.4, max(procedures // 2, 1)).round(3).tolist()
    b0_t = ", ".join(f"stock-{number} = {20_000 * number}" for number in range(1, stocks + 1))
    return f"""
title = "A grid of models by a grid of rules"
years = 25
replicates = {replicates}

[operating_models.grid]
b0_t = {{ {b0_t} }}
ages = [2, 10]
weight_g = [50, 80, 105, 125, 140, 155, 165, 175, 185]
maturity = [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1]
history = {{ years = 30, harvest_rate = 0.15 }}
mortality = {{ kind = "constant", rate.each = [0.4, 0.6] }}
recruitment = {{ kind = "beverton-holt", steepness = 0.7, sd = 0.6, multiplier.each = {multipliers} }}

[procedures.cutoff]
assessment = {{ kind = "noisy", sd = 0.3 }}
rule = {{ kind = "cutoff", rate.each = {rates}, cutoff_b0.each = [0.2, 0.4] }}

[metrics]
periods = {{ short = [1, 5], long = [16, 25] }}

[objectives.conservation]
metric = "prob_above_limit"
at_least = 0.75

[objectives.open]
metric = "prob_closed"
at_most = 0.2
"""


def measure(results: Path, out: Path) -> str:
    """Run in a process of its own, so that the peak is the report's."""
    started = time.process_time()
    import mse

    page = mse.write_report(results, out=out)
    seconds, status = time.process_time() - started, Path("/proc/self/status")
    lines = status.read_text(encoding="utf-8").splitlines() if status.exists() else []
    peak = next(
        (f"{int(line.split()[1]) * 1024 / 1e6:.0f} MB" for line in lines if line.startswith("VmHWM")), "unknown"
    )
    return f"{seconds:.1f} s of CPU with imports, peak memory {peak}, page {page.stat().st_size / 1e6:.2f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, help="Measure these results, and simulate nothing.")
    parser.add_argument("--models", type=int, default=20)
    parser.add_argument("--procedures", type=int, nargs="+", default=[4, 40])
    parser.add_argument("--stocks", type=int, default=5)
    parser.add_argument("--replicates", type=int, default=100)
    options = parser.parse_args()
    import mse

    for procedures in [None] if options.results else options.procedures:
        with tempfile.TemporaryDirectory() as scratch:
            results = options.results or Path(scratch, "results")
            if procedures:
                file = Path(scratch, "grid.toml")
                text = scenario_text(options.models, procedures, options.stocks, options.replicates)
                file.write_text(text, encoding="utf-8")
                with warnings.catch_warnings(action="ignore", category=UserWarning):
                    mse.run(file, out=results).close()
            with mse.open_results(results) as opened:
                sizes = [
                    f"{opened.sizes[name]} {name}s" for name in ("operating_model", "procedure", "stock", "replicate")
                ]
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(f"{', '.join(sizes)}: {pool.submit(measure, results, Path(scratch)).result()}")


if __name__ == "__main__":
    main()
