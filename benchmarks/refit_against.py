"""A refit's time in this checkout and in an earlier one, on the same data and by turns in the same run.

git worktree add ../first-release a5c9cd7
python -m benchmarks.refit_against ../first-release [--replicates N] [--rounds N]
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.refit import ASSESSMENTS, REFITS, simulated_data

HERE = Path(__file__).resolve().parents[1]
FORMAT_1 = {"recruitment_sd": 0.8, "index_sd": 0.3}
# Run in either checkout, so it uses only what the first release has. It times one round for each line that it reads.
TIMER = """
import ast, pickle, sys, time
from threadpoolctl import threadpool_limits
from herring_common.tables import Context
from mse.assessments.base import Assessment

with open(sys.argv[1], "rb") as file:
    first, *later = pickle.load(file)
for line in sys.stdin:
    assess = Assessment.read(ast.literal_eval(line), Context(stocks=first.stocks)).start()
    with threadpool_limits(1):
        assess(first)
        started = time.process_time()
        for data in later:
            assess(data)
    print((time.process_time() - started) / len(later) / first.replicates / len(first.stocks), flush=True)
"""


def timer(checkout: Path, data_file: Path) -> "subprocess.Popen[str]":
    command, env = [sys.executable, "-c", TIMER, str(data_file)], os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen(command, cwd=checkout, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def refit_ms(process: "subprocess.Popen[str]", keys: dict[str, Any]) -> float:
    assert process.stdin and process.stdout
    print(keys, file=process.stdin, flush=True)
    return 1000 * float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=5, help="the fastest counts")
    options = parser.parse_args()
    data = simulated_data(options.replicates)
    with tempfile.TemporaryDirectory() as folder:
        data_file = Path(folder, "data.pickle")
        data_file.write_bytes(pickle.dumps([data.until(year) for year in data.years[-REFITS - 1 :]]))
        with timer(options.checkout.resolve(), data_file) as earlier, timer(HERE, data_file) as ours:
            for keys in ASSESSMENTS:
                turns = [(earlier, keys), (ours, keys | FORMAT_1), (ours, keys)]
                rounds = [[refit_ms(*turn) for turn in turns] for _ in range(options.rounds)]
                then, format_1, format_2 = map(min, zip(*rounds, strict=True))
                print(
                    f"{keys}\n  earlier {then:.2f} ms; format 1 {format_1:.2f} ms ({format_1 / then - 1:+.0%}); "
                    f"format 2 {format_2:.2f} ms ({format_2 / then - 1:+.0%})"
                )


if __name__ == "__main__":
    main()
