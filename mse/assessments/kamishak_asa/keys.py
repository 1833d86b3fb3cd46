"""The keys of the assessment `kamishak-asa`."""

from typing import Annotated

from pydantic import Field

from herring_common.arrays import Floats
from herring_common.tables import Table
from herring_common.values import ByStock, default


class AsaKeys(Table):
    survival: Annotated[Floats, ByStock(at_least=0.05, below=1)] = default(0.67)
    """The share that survives a year's natural deaths, exp(−M). The default is Kamishak herring's."""
    plus_group: bool = False
    """Whether the last age keeps its own survivors. In the report it does not; in an operating model it does."""
    catch_ages_weight: Annotated[float, Field(gt=0, le=1e6)] = 0.5
    """The weight of the catch's age compositions in the sum of squares."""
    survey_weight: Annotated[float, Field(gt=0, le=1e6)] = 0.05
    """The weight of the surveys. Each year's is also multiplied by (the smallest `sd` of the index / its own)²."""
    run_ages_weight: Annotated[float, Field(gt=0, le=1e6)] = 0.5
    """The weight of the run's age compositions, which are the surveys' samples."""
