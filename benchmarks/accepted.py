"""Starting from an accepted assessment: reading 5,000 draws of 70 years, and projecting from a fit of SAM's."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import made_up_assessment as made_up
from mse import shipped
from validation.agencies import agency_file
from validation.rows import Unavailable

CLOSED = '[procedures.closed]\nrule = { kind = "constant-catch", catch_t = 0 }\n'
# In a process of its own, so that its time includes starting Python, and its memory is nobody else's.
READ = """
import sys, mse
from operating_models.streams import Streams
mse.load_scenario(sys.argv[1]).operating_models["accepted"].imported.draw(Streams(1, range(1, 101)))
print(next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1024)
"""
FROM_SAM = """
format = 2
years = 20

[operating_models.sam]
data = "{data}"
from_assessment = "estimates"
recruitment = {{ kind = "segmented" }}

[procedures.ices]
assessment = {{ kind = "noisy", sd = 0.2 }}
rule = {{ kind = "fishing-mortality", f = 0.22, ages = [2, 6], trigger_t = 1_400_000 }}
"""


def timed(*command: object, folder: Path) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - start, done.stdout


def reading(folder: Path, draws: int) -> None:
    run = made_up.made_up(draws, years=70)
    made_up.write_iscam(run, folder / "iscam")
    made_up.write_tables(run, folder / "tables")
    models = {
        "an iSCAM folder": 'from_assessment = "iscam"',
        "tables, a row a value": 'from_assessment = "tables"\ndata = "herring.dat"\nreading.add = "fleets.csv"',
    }
    for words, keys in models.items():
        (folder / "study.toml").write_text(
            f"years = 1\n[operating_models.accepted]\n{keys}\n{CLOSED}", encoding="utf-8"
        )
        seconds, peak_mb = timed(sys.executable, "-c", READ, "study.toml", folder=folder)
        print(f"{draws:,} draws of 70 years, {words}: {seconds:.1f} s, {float(peak_mb):.0f} MB (target: 10 s, 500 MB)")


def projecting(folder: Path, replicates: int, workers: int) -> None:
    timed("Rscript", shipped.SAM_SCRIPT, agency_file("north-sea/sam/fit.rds"), "estimates", folder=folder)
    scenario = FROM_SAM.format(data=agency_file("north-sea/lowestoft").as_posix())
    (folder / "sam.toml").write_text(scenario, encoding="utf-8")
    run = (sys.executable, "-m", "mse", "run", "sam.toml", "--workers", workers)
    timed(*run, "--replicates", 2, "--out", "warm-up", folder=folder)
    seconds, _ = timed(*run, "--replicates", replicates, "--out", "results", folder=folder)
    print(f"{replicates:,} replicates of 20 years from SAM's fit, with the report: {seconds:.0f} s (target: 60 s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=5000)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        reading(Path(folder), options.draws)
        try:
            projecting(Path(folder), options.replicates, options.workers)
        except (Unavailable, FileNotFoundError) as reason:
            print(f"SAM's fit was skipped: {reason}.")


if __name__ == "__main__":
    main()
