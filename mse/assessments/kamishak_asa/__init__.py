"""The age-structured analysis of Kamishak Bay herring (Otis 2000)."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import Field

from herring_common.arrays import Floats
from herring_common.values import ByStock, default
from mse.assessments.base import Assessment, Assessor
from mse.assessments.survey.spawners import check_scale
from mse.errors import MseError
from mse.inputs.data import Data

if TYPE_CHECKING:
    from mse.diagnostics.findings import Findings

FEWEST_AGES = 3


class KamishakAsa(Assessment):
    """Weighted least squares on the ages of the catch and of the run, and on the surveys (Otis 2000).

    The catch at age is taken as known, and next year's recruits are the median of the past. It estimates no B0.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index", "ages", "weights"})
    estimates_ages: ClassVar[bool] = True
    refit_seconds: ClassVar[float] = 1e-3

    kind: Literal["kamishak-asa"] = "kamishak-asa"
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

    def start(self) -> Assessor:
        from mse.assessments.kamishak_asa.fitting import Refitter

        return Refitter(self)

    def check(self, data: Data) -> None:
        super().check(data)
        check_scale(data, self.kind)
        if len(data.ages) < FEWEST_AGES:
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs at least {FEWEST_AGES} ages, and the table `ages` "
                f"has {len(data.ages)}. Add ages, or choose `biomass-dynamics`."
            )
        assert data.age_counts is not None
        if data.maturity is None and not data.age_counts[..., len(data.fleets) :, :].any(axis=(0, 2, 3, 4)).all():
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs a survey's samples of each stock in the table "
                "`ages` to estimate maturity, or else the table `maturity`. Add one of them."
            )

    def doubts(self, data: Data) -> list[str]:
        return self.examine(data).warnings

    def examine(self, data: Data) -> "Findings":
        from mse.diagnostics.kamishak_asa import examine_asa

        self.check(data)
        return examine_asa(self, data)
