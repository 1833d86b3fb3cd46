"""The Bayesian biomass dynamics model of British Columbia sablefish (Kronlund and others 2003)."""

from dataclasses import replace
from typing import ClassVar, Literal

from herring_common.tables import suggest
from mse.assessments.base import Assessment, Assessor, Estimate
from mse.assessments.biomass_dynamics.keys import DynamicsKeys
from mse.assessments.whole_stock import SPAWNERS, check_any_usable, whole_stock_indices
from mse.errors import MseError
from mse.inputs.data import Data, Measure

RAW_TABLES = frozenset({"petersen", "monthly_tags", "catch_rates"})  # each gives an index
MEASURES: tuple[Measure, ...] = (*SPAWNERS, "biomass")


class BiomassDynamics(Assessment, DynamicsKeys):
    """Biomass loses the catch and natural deaths, and gains a constant production (Kronlund and others 2003).

    Advice and the loop use the posterior's mode; `mse assess` samples it. It estimates no B0.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index"})
    refit_seconds: ClassVar[float] = 3e-4

    kind: Literal["biomass-dynamics"] = "biomass-dynamics"

    def start(self) -> Assessor:
        return self._estimate

    def check(self, data: Data) -> None:
        data = self._with_derived(data)
        super().check(data)
        check_any_usable(data, self.kind, MEASURES)
        data = self.with_indices(data)
        names = [survey.name for survey in data.surveys]
        for name in [*(self.surveys or ()), *([self.q_change.survey] if self.q_change else ())]:
            if name not in names:
                raise MseError(f'{data.source}: `{self.kind}` finds no index called "{name}". {suggest(name, names)}')
        if not any(survey.q for survey in data.surveys if self._fits(survey.name)):
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs an index whose q is roughly known, to set the "
                "stock's scale. State one in the table `surveys`, or add one to the key `surveys`."
            )

    def with_indices(self, data: Data) -> Data:
        """The data, with the indices of the whole stock for surveys, and those that come from raw tables."""
        data = self._with_derived(data)
        indices = whole_stock_indices(data, MEASURES)
        surveys = indices.surveys
        if surveys is data.surveys:
            return data
        if any(survey.q for survey in surveys if survey.measures == "spawners" and self._fits(survey.name)):
            # The model has one biomass, and then it is the spawners'.
            surveys = tuple(replace(one, q=None) if one.measures == "biomass" else one for one in surveys)
        arrays = {"index_t": indices.index_t, "index_sd": indices.index_sd, "age_counts": None, "oldest_aged": None}
        return replace(data, surveys=surveys, **arrays)  # type: ignore[arg-type]

    def _fits(self, name: str) -> bool:
        return self.surveys is None or name in self.surveys

    def _with_derived(self, data: Data) -> Data:
        if not RAW_TABLES & data.extra_tables.keys():
            return data
        from mse.assessments.biomass_dynamics.indices import with_derived_indices

        return with_derived_indices(self, data)

    def _estimate(self, data: Data) -> Estimate:
        from mse.assessments.biomass_dynamics.fitting import estimate_at_mode

        return estimate_at_mode(self, self.with_indices(data))
