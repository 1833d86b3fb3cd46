"""What every assessment takes and gives."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

from herring_common.arrays import Flags, Floats
from herring_common.tables import Kind
from mse.assessments.outlook import Outlook
from mse.errors import MseError
from mse.inputs.data import Data

INTERVAL = (0.05, 0.95)  # the quantiles at the ends of every interval


@dataclass(frozen=True, kw_only=True)
class AgeStructure:
    """Numbers at age, for forecasts that replace one year class. The last year is the forecast year."""

    numbers_millions: Floats  # [replicate, stock, year + 1, age] at the start of the year
    run_share: Floats  # [replicate, stock, year + 1, age]: the share of those that would spawn with no catch
    weight_g: Floats  # [replicate, stock, age] in the forecast year


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One assessment of every replicate and stock. Where `failed` is set, the other values are ignored."""

    forecast_t: Floats  # [replicate, stock] pre-fishery biomass in the year after the data
    spawning_biomass_t: Floats  # [replicate, stock, year] over the data's years
    failed: Flags  # [replicate, stock]
    b0_t: Floats | None = None  # [replicate, stock]
    b0_is_optional: bool = False  # NaN then means that none was given, and is no failure
    at_age: AgeStructure | None = None
    outlook: Outlook | None = None


Assessor = Callable[[Data], Estimate]


class Assessment(Kind):
    """How the stock is estimated from the data."""

    needs: ClassVar[frozenset[str]] = frozenset()  # tables
    reads_all_data: ClassVar[bool] = False
    estimates_b0: ClassVar[bool] = False
    estimates_ages: ClassVar[bool] = False
    gives_outlook: ClassVar[bool] = False
    has_recruitment_curve: ClassVar[bool] = False
    refit_seconds: ClassVar[float] = 0.0  # a rough cost, to size the pieces of a run and estimate its time

    @abstractmethod
    def start(self) -> Assessor:
        """A function to call once a year on growing data. It may remember its last fit, to start from it.

        What it gives for one replicate must not depend on which others are beside it.
        """

    def giving(self, quantities: set[str]) -> Self:
        """The assessment, bound to give what the rules read. Only a user's function could leave something out."""
        return self

    def lacking(self, tables: frozenset[str]) -> frozenset[str]:
        """The tables that this method needs, and for which none of these will serve."""
        return self.needs - tables

    def check(self, data: Data) -> None:
        """Refuse data that this method can never use."""
        missing = sorted(self.lacking(data.tables()))
        if missing:
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs the table "
                f"{' and '.join(f'`{name}`' for name in missing)}. Add it, or choose another assessment."
            )
