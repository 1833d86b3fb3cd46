"""From the TAC to the catch that the fleets try to take."""

from typing import Annotated

import numpy as np
from pydantic import Field

from herring_common.arrays import Floats
from herring_common.tables import Table
from herring_common.values import ByStock, LogSdPerStock, SharePerStock, default
from operating_models.streams import Streams, mean_one_lognormal


class CarryOver(Table):
    """Quota moved to the next year. It lapses if the fishery is closed then."""

    under: SharePerStock = default(0)
    """Uncaught quota is added to next year's, up to this share of the TAC."""
    over: SharePerStock = default(0)
    """Catch above the quota is taken off next year's, up to this share of the TAC."""


class Implementation(Table):
    """How the catch differs from the TAC. Left out, the TAC is taken exactly."""

    sd: LogSdPerStock = default(0)
    """The SD of the log of a yearly error with mean 1."""
    bias: Annotated[Floats, ByStock(at_least=-1, at_most=10, rest=0)] = default(0)
    """0.1 takes 10% more than the quota on average, and -0.1 takes 10% less."""
    fixed_catch_t: Annotated[Floats, ByStock(at_least=0, rest=0)] = default(0)
    """Taken every year on top of the quota, in closed years too."""
    carry_over: CarryOver | None = None
    max_fishing_mortality: Annotated[float, Field(gt=0, le=10)] = 3.0
    """The highest F that one fleet can put on any age; 3 takes 95%. What it cannot take is `shortfall_t`."""

    def errors(self, streams: Streams, years: int) -> Floats:
        """[year, replicate, stock]: the catch aimed at, over the quota."""
        if not self.sd.any():
            return np.broadcast_to(1 + self.bias, (years, 1, len(self.bias)))
        draws = streams.normal("implementation", years, len(self.sd))
        return (1 + self.bias) * mean_one_lognormal(draws, self.sd)


class QuotaAccount:
    """The fleets' balance of quota from year to year."""

    def __init__(self, settings: Implementation, errors: Floats) -> None:
        self._settings, self._errors = settings, iter(errors)
        self._carried_t: Floats | float = 0.0

    def aim_t(self, tac_t: Floats) -> Floats:
        """What the fleets set out to land this year."""
        self._tac_t = tac_t
        self._quota_t = np.where(tac_t > 0, np.maximum(tac_t + self._carried_t, 0.0), 0.0)
        return self._quota_t * next(self._errors) + self._settings.fixed_catch_t

    def settle(self, landed_t: Floats) -> None:
        if carry := self._settings.carry_over:
            unused_t = self._quota_t - np.maximum(landed_t - self._settings.fixed_catch_t, 0.0)
            self._carried_t = np.clip(unused_t, -carry.over * self._tac_t, carry.under * self._tac_t)
