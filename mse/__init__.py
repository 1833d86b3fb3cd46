"""Management strategy evaluation for fisheries. The public API is `__all__`, and nothing else."""

import importlib
from typing import TYPE_CHECKING, Any

from mse.version import __version__ as __version__

if TYPE_CHECKING:
    from mse.api.advice import advise
    from mse.api.analysis import assess
    from mse.api.conditioning import condition
    from mse.api.judging import figures, open_results, summarize, write_report
    from mse.api.reading import load_scenario, read_data
    from mse.api.replay import simulate
    from mse.api.running import run
    from mse.api.tuning import tune
    from mse.errors import MseError
    from mse.procedures.status import Status

__all__ = [
    "MseError",
    "Status",
    "advise",
    "assess",
    "condition",
    "figures",
    "load_scenario",
    "open_results",
    "read_data",
    "run",
    "simulate",
    "summarize",
    "tune",
    "write_report",
]

# Imported on first use, so that `mse --help` does not wait for numpy.
_MODULES = {
    "api.advice": ("advise",),
    "api.analysis": ("assess",),
    "api.conditioning": ("condition",),
    "api.judging": ("figures", "open_results", "summarize", "write_report"),
    "api.reading": ("load_scenario", "read_data"),
    "api.replay": ("simulate",),
    "api.running": ("run",),
    "api.tuning": ("tune",),
    "errors": ("MseError",),
    "procedures.status": ("Status",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"mse.{module}"), name)
    raise AttributeError(f"module 'mse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
