"""What an assessment, ours or another's, hands to the operating model: parameters and a history for each replicate."""

from dataclasses import dataclass

from herring_common.arrays import Floats, Integers
from operating_models.fleets import logistic


@dataclass(frozen=True, kw_only=True)
class FittedSelectivity:
    """A fleet's selectivity in the projection, on any scale: values at age, or else logistic in weight."""

    at_age: Floats | None = None  # [replicate, stock, age]
    weight50_g: Floats | None = None  # [replicate, stock]
    slope_per_g: Floats | None = None  # [replicate, stock]

    def __call__(self, ages: Integers, weight_g: Floats) -> Floats:
        if self.at_age is not None:
            return self.at_age
        assert self.weight50_g is not None and self.slope_per_g is not None
        return logistic(weight_g, self.weight50_g, self.slope_per_g)


@dataclass(frozen=True, kw_only=True)
class FittedStocks:
    """The history is taken as given. Its last year's F and M bring the numbers to the first projected year.

    Years, fleets and surveys are those of the data, which also give the calendar, the weights and the maturity.
    """

    ages: Integers
    b0_t: Floats  # [replicate, stock]
    steepness: Floats  # [replicate, stock]
    strength: Floats  # [replicate, stock] of density dependence; 0 for the other mortalities
    unfished_mortality: Floats  # [replicate, stock, age], behind B0
    unfished_weight_g: Floats  # [stock, age], behind B0
    unfished_maturity: Floats  # [stock, age], behind B0
    numbers_millions: Floats  # [replicate, stock, year, age] at the start of each year
    fishing_mortality: Floats  # [replicate, stock, year, fleet, age] on the fish that the fleet can catch
    mortality: Floats  # [replicate, stock, year, age]
    mortality_rate: Floats  # [replicate, stock, year], before density dependence and age
    mortality_by_age: Floats  # [replicate, stock, age]: what multiplies the rate in the projection, `by_age` included
    selectivity: tuple[FittedSelectivity, ...]  # [fleet]
    survey_q: Floats  # [replicate, stock, survey]
    survey_sd: Floats  # [replicate, stock, survey] of the log error; NaN: as the data state it
    movement: Floats | None = None  # [replicate, from, to]
