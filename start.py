"""Set up herring-mse in `.venv`, then run it. This needs only Python 3.11 or later, with pip.

python start.py run bc-herring    any `mse` command
python start.py test              the tests; further arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: str) -> None:
    """Install once, and again only when the requirements or the folder change."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed{extras}.txt"
    if stamp.is_file() and stamp.read_text(encoding="utf-8") == wanted:
        return
    print("Setting up in .venv. This takes a minute or two, once.", flush=True)
    if not PYTHON.exists() or subprocess.call([PYTHON, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        venv.create(ENVIRONMENT, with_pip=True)
    # Compiling every library's bytecode would double the wait; Python keeps what it uses, where it may.
    bytecode = "--compile" if sys.dont_write_bytecode else "--no-compile"
    install = ["-m", "pip", "install", "--quiet", bytecode, "--prefer-binary", "--editable", f".{extras}"]
    if subprocess.call([PYTHON, *install], cwd=ROOT):
        sys.exit("The install failed; pip says why above. Mend that, and give the same command again.")
    stamp.write_text(wanted, encoding="utf-8")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything checks the version)
        sys.exit("herring-mse needs Python 3.11 or later. Install it, and run this script with it.")
    if arguments[:1] == ["test"]:
        set_up("[dev]")
        return subprocess.call([PYTHON, "-m", "pytest", "--numprocesses=2", *arguments[1:]], cwd=ROOT)
    set_up("")
    return subprocess.call([PYTHON, "-m", "mse", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
