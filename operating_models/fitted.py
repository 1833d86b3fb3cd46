"""What a fit to data hands to the operating model: parameters and a history for each replicate."""

from dataclasses import dataclass
from typing import Literal

from herring_common.arrays import Floats, Integers


@dataclass(frozen=True, kw_only=True)
class FittedFleet:
    """Selectivity is 1 / (1 + exp(−slope × (x − midpoint))), with x the age in years or the weight in grams."""

    name: str
    mortality_share: float
    selects_by: Literal["nothing", "age", "weight"]
    midpoint: Floats  # [replicate, stock]
    slope: Floats  # [replicate, stock]


@dataclass(frozen=True, kw_only=True)
class FittedStocks:
    """The operating model replays this history with its own equations, and projects from where it ends."""

    ages: Integers
    maturity: Floats  # [stock, age]
    unfished_weight_g: Floats  # [stock, age], the weights behind B0
    b0_t: Floats  # [replicate, stock]
    steepness: Floats  # [replicate, stock]
    unfished_mortality: Floats  # [replicate, stock]: `rate`, or a random walk's mean
    strength: Floats  # [replicate, stock] of density dependence; 0 for the other mortalities
    movement: Floats | None  # [replicate, from, to]
    fleets: tuple[FittedFleet, ...]
    survey_q: Floats  # [replicate, stock, survey]
    first_numbers_millions: Floats  # [replicate, stock, age] at the start of the first year
    recruits_millions: Floats  # [replicate, stock, year]
    mortality_rate: Floats  # [replicate, stock, year], before any density dependence
    weight_g: Floats  # [stock, year, age]
    catch_t: Floats  # [replicate, stock, year, fleet] that the fit removed
