"""Try the project as others will install it. Each trial makes an environment of its own, and removes it."""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TRIALS = {
    "lowest": "the tests, on the oldest Python and the lowest versions that pyproject.toml allows",
    "newest": "the tests, on the newest of both",
    "wheel": "the main job and the R scripts, from a wheel, outside the checkout",
    "git": "the same, from a git URL of the last commit",
}
# Between them, these run every R script that ships.
R_TESTS = ["tests/user_code/test_own_code.py", "tests/inputs/test_estimate_tables.py", "tests/report/test_slick.py"]


def pythons() -> list[str]:
    """The versions that pyproject.toml lists, oldest first."""
    classifiers = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["classifiers"]
    return [line.rpartition(" ")[2] for line in classifiers if line.startswith("Programming Language :: Python :: 3.")]


def run(*command: str | Path, cwd: Path = ROOT) -> None:
    print(">", *command, flush=True)
    # A path to the checkout would hide what the install lacks.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if status := subprocess.call(command, cwd=cwd, env=environment):
        sys.exit(status)


def uv(*arguments: str | Path) -> None:
    run(sys.executable, "-m", "uv", *arguments)


@contextlib.contextmanager
def fresh_python(version: str) -> Iterator[tuple[Path, Path]]:
    """An empty folder, and a Python with nothing installed."""
    with tempfile.TemporaryDirectory(prefix="herring-mse-") as name:
        folder, environment = Path(name, "work"), Path(name, "environment")
        folder.mkdir()
        uv("venv", "--quiet", "--no-project", "--python", version, environment)
        yield folder, environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def try_versions(version: str, resolution: str, pytest_arguments: list[str]) -> None:
    with fresh_python(version) as (_, python):
        uv("pip", "install", "--python", python, "--resolution", resolution, "--editable", ".[dev]")
        run(python, "-m", "pytest", "--numprocesses=2", *pytest_arguments)


def try_install(trial: str, pytest_arguments: list[str]) -> None:
    if not shutil.which("Rscript"):
        sys.exit("This trial runs the R scripts. Install R, and put Rscript on the PATH.")
    with fresh_python(sys.executable) as (folder, python):
        if trial == "wheel":
            uv("build", "--quiet", "--out-dir", folder / "dist")
            source = next(folder.glob("dist/*.whl")).as_uri()
        else:
            source = f"git+{ROOT.as_uri()}"
        uv("pip", "install", "--quiet", "--python", python, f"herring-mse @ {source}")
        run(python.with_name("mse"), "run", "bc-herring", cwd=folder)
        uv("pip", "install", "--quiet", "--python", python, f"herring-mse[dev] @ {source}")
        for name in ("tests", "validation", "benchmarks", "tools", "docs"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "README.md", folder)
        run(python, "-m", "pytest", "--import-mode=importlib", "-ra", *R_TESTS, *pytest_arguments, cwd=folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Further arguments go to pytest.")
    parser.add_argument("trial", choices=TRIALS, help="; ".join(f"{name}: {what}" for name, what in TRIALS.items()))
    options, pytest_arguments = parser.parse_known_args()
    if options.trial == "lowest":
        try_versions(pythons()[0], "lowest-direct", pytest_arguments)
    elif options.trial == "newest":
        try_versions(pythons()[-1], "highest", pytest_arguments)
    else:
        try_install(options.trial, pytest_arguments)


if __name__ == "__main__":
    main()
