"""The keys of the assessment `biomass-dynamics`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from herring_common.tables import KeyProblem, Table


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


class DynamicsKeys(Table):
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
