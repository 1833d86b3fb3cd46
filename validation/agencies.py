"""Agencies' files, which may not be passed on, and so are read from a folder that the user names."""

import os
from pathlib import Path

from validation.rows import Unavailable

STOCK_FILES = {
    "QCI": "QCIHerring2011.dat",
    "PRD": "prdherring2011.dat",
    "CC": "ccherring2011.dat",
    "SOG": "sogherring2011.dat",
    "WCVI": "WCVIHerring2011.dat",
}
WCVI_2017 = "2017/HerringWCVI2017v2.dat"


def agency_file(name: str) -> Path:
    """A file or folder below the one that holds `dfo`, `alaska`, `north-sea` and `sitka-unfished`."""
    folder = os.environ.get("HERRING_MSE_AGENCY_DATA")
    if not folder or not (path := Path(folder, name)).exists():
        raise Unavailable(f"HERRING_MSE_AGENCY_DATA names no folder of agencies' files with {name} in it")
    return path.resolve()


def dfo_file(name: str) -> Path:
    return agency_file(f"dfo/{name}")
