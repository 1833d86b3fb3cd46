"""The keys of an operating model that is fitted to data."""

from typing import Annotated, Any

from pydantic import PlainValidator

from herring_common.tables import KeyProblem, Table
from herring_common.values import default
from mse.inputs.sources import Reading
from operating_models.model import OperatingModel


class FitSettings(Table):
    """How the model is fitted."""

    age_overdispersion: float = 0.009
    """An age sample of n fish counts as 1 / (1 / n + this)."""


def read_source(value: Any) -> str | dict[str, str]:
    if isinstance(value, str) or (isinstance(value, dict) and all(isinstance(v, str) for v in value.values())):
        return value
    raise KeyProblem('give a name or a path in quotes, or a table of them by stock: { north = "north.dat" }.')


class FittedModel(OperatingModel):
    """A model fitted to data. The kinds, `rate`, `strength`, `floor`, `from_age`, `steepness` and the movement
    matrix enter the fit. All else acts in the projected years only."""

    data: Annotated[str | dict[str, str], PlainValidator(read_source)]
    """A shipped data set, a folder, a workbook, an iSCAM file, or a table of them by stock."""
    reading: Reading = default({})
    fit: FitSettings = default({})
