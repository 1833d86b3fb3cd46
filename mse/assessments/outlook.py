"""What a rule in F needs from an assessment."""

from dataclasses import dataclass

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
