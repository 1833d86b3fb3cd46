"""The Bayesian biomass dynamics model of British Columbia sablefish (Kronlund and others 2003)."""

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field

from herring_common.tables import KeyProblem, Table, suggest
from mse.assessments.base import Assessment, Assessor, Estimate
from mse.errors import MseError
from mse.inputs.data import Data

if TYPE_CHECKING:
    from mse.diagnostics.findings import Findings

RAW_TABLES = frozenset({"petersen", "monthly_tags", "catch_rates"})  # each gives an index


def _range(pair: list[float]) -> list[float]:
    if len(pair) != 2 or not 0.001 <= pair[0] <= pair[1] <= 10:
        raise KeyProblem(f"{pair} is no range. Give [lowest, highest], from 0.001 to 10; the same twice fixes it.")
    return pair


Range = Annotated[list[float], AfterValidator(_range)]


class QChange(Table):
    """A lasting change in one index's catchability, as when traps were given escape rings."""

    survey: str
    """The index's name."""
    from_year: int
    """The first calendar year with the new q."""
    factor: Range = Field(default=[0.5, 1.0])
    """The range of the uniform prior on new q / old q."""


class BiomassDynamics(Assessment):
    """Biomass loses the catch and natural deaths, and gains a constant production (Kronlund and others 2003).

    Advice and the loop use the posterior's mode; `mse assess` samples it. It estimates no B0.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index"})
    refit_seconds: ClassVar[float] = 3e-4

    kind: Literal["biomass-dynamics"] = "biomass-dynamics"
    years: Annotated[int, Field(ge=3, le=200)] = 7
    """The number of latest years fitted, over which production is taken to be constant."""
    natural_mortality: Range = Field(default=[0.06, 0.1])
    """The range of the uniform prior on M. The default is for sablefish; for herring try [0.3, 0.5]."""
    q_sd: Annotated[float, Field(ge=0.001, le=2)] = 0.5
    """The SD of the prior on each q that the data state, as a share of it: normal, or lognormal if only one index is
    fitted. Other surveys' q have flat priors."""
    index_sd: Annotated[float, Field(ge=0.001, le=5)] = 0.35
    """The SD of the log of an index, where the data state none."""
    surveys: Annotated[list[str], Field(min_length=1)] | None = None
    """The indices fitted: surveys, series of the table `catch_rates`, "petersen" or "monthly-tags". Left out: those of
    the table `index`, or without it those of the raw tables."""
    q_change: QChange | None = None
    """A change in one index's catchability."""
    tag_survival: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of tags released that are still on live fish when the next year starts. Left out: the report's, 0.837
    for the Petersen estimate and 0.8 for the monthly model."""
    monthly_tag_loss: Annotated[float, Field(ge=0, lt=1)] = 0.025
    """The share of tagged fish that die naturally or leave each month, in the monthly model."""
    catch_rate_scale: Literal["sqrt", "log"] = "sqrt"
    """The scale of the linear model of catch rates. "log" leaves out the sets that caught nothing."""
    catches_t: Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=1, max_length=50)] | None = None
    """The yearly catches of the decision table. Left out: round steps from 0 to beyond the recent catch."""
    production_multipliers: Annotated[list[Annotated[float, Field(gt=0, le=100)]], Field(min_length=1)] = Field(
        default=[1.0, 1.25, 1.5]
    )
    """Future production in the decision table, as multiples of the fitted one."""
    projection_years: Annotated[int, Field(ge=1, le=100)] = 5
    """The years of catch in the decision table."""
    draws: Annotated[int, Field(ge=100, le=1_000_000)] = 5000
    """The posterior draws kept from each of two chains."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Of the posterior draws."""

    def start(self) -> Assessor:
        return self._estimate

    def check(self, data: Data) -> None:
        data = self.with_indices(data)
        super().check(data)
        names = [survey.name for survey in data.surveys]
        for name in [*(self.surveys or ()), *([self.q_change.survey] if self.q_change else ())]:
            if name not in names:
                raise MseError(f'{data.source}: `{self.kind}` finds no index called "{name}". {suggest(name, names)}')
        if not any(survey.q for survey in data.surveys if survey.name in (self.surveys or names)):
            raise MseError(
                f"{data.source}: the assessment `{self.kind}` needs an index whose q is roughly known, to set the "
                "stock's scale. State one in the table `surveys`, or add one to the key `surveys`."
            )

    def examine(self, data: Data) -> "Findings":
        from mse.diagnostics.biomass_dynamics import examine_dynamics

        self.check(data)
        return examine_dynamics(self, data)

    def doubts(self, data: Data) -> list[str]:
        if "natural_mortality" in self.model_fields_set or not len(data.ages) or data.ages[-1] >= 20:
            return []
        return [
            f"The prior on M is the default, for sablefish, but these data stop at age {data.ages[-1]}. "
            "Set `natural_mortality` for this species."
        ]

    def with_indices(self, data: Data) -> Data:
        """The data, with the indices that are to be worked out from raw tables among their surveys."""
        if not RAW_TABLES & data.extra_tables.keys():
            return data
        from mse.assessments.biomass_dynamics.indices import with_derived_indices

        return with_derived_indices(self, data)

    def _estimate(self, data: Data) -> Estimate:
        from mse.assessments.biomass_dynamics.fitting import estimate_at_mode

        return estimate_at_mode(self, self.with_indices(data))
