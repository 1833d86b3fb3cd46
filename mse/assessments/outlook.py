"""What a rule in F needs from an assessment."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """The forecast year as the assessment expects it. Arrays are [replicate, stock, age]."""

    numbers_millions: Floats  # at the start of the year, mature or not
    natural_mortality: Floats
    maturity: Floats
    weight_g: Floats
    catch_weight_g: Floats
    selectivity: Floats  # [replicate, stock, fleet, age], on any scale
    catch_shares: Floats | None = None  # [replicate, stock, fleet] of a TAC; None: as in the recent catches

    def per_tonne(self, biomass_t: Floats) -> "Outlook":
        """So that the fish follow the biomass when a rule is asked about another, as for its curve."""
        numbers, per_t = np.zeros(self.numbers_millions.shape), biomass_t[..., None]
        return replace(self, numbers_millions=np.divide(self.numbers_millions, per_t, out=numbers, where=per_t > 0))
