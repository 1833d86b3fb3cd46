"""Where R is. Its installer for Windows does not put it on the PATH."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

NO_R = (
    "R was not found. Install it from https://cran.r-project.org. If it is installed, put the folder of Rscript on "
    "the PATH, or set R_HOME to what R.home() gives in R."
)
_ON_MACOS = ("/Library/Frameworks/R.framework/Resources/bin", "/opt/homebrew/bin", "/usr/local/bin")


def find_rscript(environment: Mapping[str, str] = os.environ, platform: str = sys.platform) -> Path | None:
    name = "Rscript.exe" if platform == "win32" else "Rscript"
    if (home := environment.get("R_HOME")) and (chosen := Path(home, "bin", name)).is_file():
        return chosen
    if on_path := shutil.which("Rscript", path=environment.get("PATH", "")):
        return Path(on_path).absolute()
    usual = _on_windows(environment) if platform == "win32" else map(Path, _ON_MACOS if platform == "darwin" else ())
    return next((folder / name for folder in usual if (folder / name).is_file()), None)


def _on_windows(environment: Mapping[str, str]) -> Iterator[Path]:
    """The version that the installer recorded, and then the newest in its usual folders."""
    yield from (home / "bin" for home in _in_the_registry())
    roots = {"PROGRAMFILES": "R/R-*", "PROGRAMW6432": "R/R-*", "LOCALAPPDATA": "Programs/R/R-*"}
    homes = [
        home for root, where in roots.items() if root in environment for home in Path(environment[root]).glob(where)
    ]
    for home in sorted(homes, key=lambda home: [int(part) for part in re.findall(r"\d+", home.name)], reverse=True):
        yield home / "bin"


def _in_the_registry() -> list[Path]:
    homes: list[Path] = []
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            with contextlib.suppress(OSError), winreg.OpenKey(root, r"SOFTWARE\R-core\R") as key:
                homes.append(Path(winreg.QueryValueEx(key, "InstallPath")[0]))
    return homes
