"""What a harvest rule knows."""

from dataclasses import dataclass

from herring_common.arrays import Floats
from mse.assessments.outlook import Outlook
from mse.inputs.data import Data


@dataclass(frozen=True, kw_only=True)
class Status:
    """What a harvest rule knows when it sets a TAC. The arrays are [replicate, stock], and read-only."""

    forecast_t: Floats
    """The assessment's forecast of this year's pre-fishery biomass; NaN with no assessment."""
    b0_t: Floats
    """The assessment's own estimate of B0; NaN if it has none."""
    last_tac_t: Floats
    """Last year's TAC, or last year's catch if no TAC is on record."""
    data: Data
    """What has been observed, up to last year."""
    year: int
    """The year that the TAC is for."""
    outlook_per_tonne: Outlook | None = None
    """Internal, for rules in F: the fish behind each tonne of `forecast_t`."""
