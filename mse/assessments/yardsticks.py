"""Stand-ins for an assessment, which the loop feeds from the truth. They show what real error costs."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np

from herring_common.arrays import Floats
from herring_common.values import AutocorrelationPerStock, ByStock, LogSdPerStock, default
from mse.assessments.base import Assessment, Assessor, Estimate
from mse.assessments.outlook import Outlook
from mse.errors import MseError


@dataclass(frozen=True, kw_only=True)
class Truth:
    prefishery_t: Floats  # [replicate, stock] in the year advised on
    spawning_biomass_t: Floats  # [replicate, stock, year] before it
    b0_t: Floats
    outlook: Outlook | None = None


class Yardstick(Assessment):
    estimates_b0: ClassVar[bool] = True
    gives_outlook: ClassVar[bool] = True

    def read_truth(self, truth: Truth, noise: Floats | None) -> Estimate:
        """`noise` [replicate, stock] is standard normal, with the autocorrelation that the yardstick asks for."""
        return Estimate(
            forecast_t=truth.prefishery_t,
            spawning_biomass_t=truth.spawning_biomass_t,
            b0_t=truth.b0_t,
            outlook=truth.outlook,
            failed=np.zeros(truth.b0_t.shape, dtype=bool),
        )

    def noise_autocorrelation(self) -> Floats | None:
        return None

    def start(self) -> Assessor:
        raise MseError(self.why_not_real())

    def why_not_real(self) -> str:
        return (
            f"`{self.kind}` is fed the true biomass, which real data do not hold. "
            "Choose one that estimates it, such as `survey` or `catch-at-age`."
        )


class Perfect(Yardstick):
    """The true pre-fishery biomass and B0."""

    kind: Literal["perfect"] = "perfect"


class Noisy(Yardstick):
    """The truth times 1 + `bias`, and biomass also times a lognormal error with mean 1."""

    kind: Literal["noisy"] = "noisy"
    sd: LogSdPerStock
    """The stationary SD of the log error."""
    autocorrelation: AutocorrelationPerStock = default(0)
    """Of the log error, from one year to the next."""
    bias: Annotated[Floats, ByStock(above=-1, at_most=10, rest=0)] = default(0)
    """0.1 puts biomass and B0 10% too high on average."""

    def noise_autocorrelation(self) -> Floats | None:
        return self.autocorrelation

    def read_truth(self, truth: Truth, noise: Floats | None) -> Estimate:
        error = (1 + self.bias) * np.exp(self.sd * (0.0 if noise is None else noise) - self.sd**2 / 2)
        outlook = truth.outlook
        seen = Truth(
            prefishery_t=truth.prefishery_t * error,
            spawning_biomass_t=truth.spawning_biomass_t * error[..., None],
            b0_t=truth.b0_t * (1 + self.bias),
            outlook=outlook and replace(outlook, numbers_millions=outlook.numbers_millions * error[..., None]),
        )
        return super().read_truth(seen, None)
