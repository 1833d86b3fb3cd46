"""What every forecast takes and gives."""

from abc import abstractmethod
from typing import ClassVar, Literal

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Kind
from mse.assessments.base import Assessment, Estimate
from mse.assessments.outlook import Outlook
from mse.inputs.data import Data


class Forecast(Kind):
    """How the coming year class is forecast. Left out: the assessment's own way."""

    needs: ClassVar[frozenset[str]] = frozenset()  # tables

    @abstractmethod
    def __call__(self, estimate: Estimate, data: Data) -> Floats:
        """Pre-fishery biomass [replicate, stock]. NaN counts as a failed assessment."""

    @abstractmethod
    def check_assessment(self, assessment: Assessment) -> None:
        """Raise a `KeyProblem` if the assessment does not give what this forecast starts from."""

    def outlook(self, estimate: Estimate, data: Data) -> Outlook | None:
        """The assessment's, with this forecast's recruits."""
        return estimate.outlook

    def check(self, data: Data) -> None:
        """Refuse data that this forecast can never use."""

    def cautions(self, data: Data, estimate: Estimate | None) -> list[str]:
        """Why it cannot yet work as it is meant to. Before a run there is no estimate to judge by."""
        return []


class StockRecruit(Forecast):
    """Recruits come from the assessment's fitted curve, times the mean of its fitted deviations."""

    kind: Literal["stock-recruit"] = "stock-recruit"

    def __call__(self, estimate: Estimate, data: Data) -> Floats:
        return estimate.forecast_t  # an assessment that has a curve forecasts this way itself

    def check_assessment(self, assessment: Assessment) -> None:
        if not assessment.has_recruitment_curve:
            raise KeyProblem(
                f"the assessment `{assessment.kind}` fits no stock-recruit curve. Leave the forecast out.",
                "forecast",
            )
