"""Set up herring-mse in `.venv`, then run it. This needs only Python 3.11 to 3.14, with pip.

python start.py run bc-herring    any `mse` command
python start.py test              the tests; further arguments go to pytest
"""

import hashlib
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Compiling every library's bytecode would double the wait; Python keeps what it uses, where it may.
BYTECODE = "--compile" if sys.dont_write_bytecode else "--no-compile"
PIP_INSTALL = [str(PYTHON), "-m", "pip", "install", "--quiet", BYTECODE, "--prefer-binary"]
# A first import is slow. Another core does these while the first command is busy with earlier ones.
LATER_IMPORTS = "import operating_models.fishing, scipy.linalg, mse.api.running, mse.api.judging"


def installed_by_uv(project: str) -> bool:
    """It takes a fraction of pip's time, but does not read pip's settings: where those name a source, pip must do."""
    settings = subprocess.run([PYTHON, "-m", "pip", "config", "list"], capture_output=True, check=False).stdout
    if re.search(rb"\.(index-url|no-index|proxy)=", settings):
        return False
    wheels_only = ["--only-binary=:all:", "--no-binary=herring-mse"]
    by_uv = [str(PYTHON), "-m", "uv", "pip", "install", BYTECODE, *wheels_only, "--editable", project]
    environment = os.environ | {"UV_SYSTEM_CERTS": "1", "UV_PYTHON": str(PYTHON)}
    return all(
        subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=False).returncode == 0
        for command in ([*PIP_INSTALL, "uv"], by_uv)
    )


def set_up(extras: str) -> bool:
    """Install once, and again only when the requirements or the folder change. Says whether it did."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed{extras}.txt"
    if stamp.is_file() and stamp.read_text(encoding="utf-8") == wanted:
        return False
    print("Setting up in .venv. This takes up to a minute or two, once.", flush=True)
    if not PYTHON.exists() or subprocess.call([PYTHON, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        venv.create(ENVIRONMENT, with_pip=True)
    if not installed_by_uv(f".{extras}") and subprocess.call([*PIP_INSTALL, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The install failed; pip says why above. Mend that, and give the same command again.")
    stamp.write_text(wanted, encoding="utf-8")
    return True


def main(arguments: list[str]) -> int:
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit("herring-mse needs Python 3.11 to 3.14. Install one of those, and run this script with it.")
    if arguments[:1] == ["test"]:
        set_up("[dev]")
        return subprocess.call([PYTHON, "-m", "pytest", "--numprocesses=2", *arguments[1:]], cwd=ROOT)
    command = [str(PYTHON), "-m", "mse", *arguments]
    if not set_up(""):
        return subprocess.call(command)
    with subprocess.Popen([PYTHON, "-c", LATER_IMPORTS], cwd=ROOT, stderr=subprocess.DEVNULL):
        return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
