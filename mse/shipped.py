"""Where the shipped studies and data sets are: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

SCENARIOS = _ROOT / "scenarios"
DATA = _ROOT / "data"
SAM_SCRIPT = _PACKAGE / "inputs" / "accepted" / "sam_tables.R"


def studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SCENARIOS.glob("*.toml"))}


def data_sets() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DATA.glob("*/README.md"))}
