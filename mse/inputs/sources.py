"""Find and read DATA: a shipped data set, a folder, a workbook, an iSCAM file, or a table of them by stock."""

from collections.abc import Mapping
from pathlib import Path

from herring_common.tables import Table
from mse.inputs.data import Data


class Reading(Table):
    """How to read files whose columns have other names or units."""


def load_data(source: str | Path | Mapping[str, str | Path], reading: Reading, folder: Path) -> Data:
    """Relative paths start from `folder`."""
    raise NotImplementedError
