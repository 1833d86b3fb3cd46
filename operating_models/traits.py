"""What the fish are like at each age, which may change from year to year."""

from collections.abc import Callable
from dataclasses import dataclass

from herring_common.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Traits:
    """Arrays are [year, replicate or 1, stock, age], or those of one year."""

    weight_g: Floats
    maturity: Floats
    catch_weight_g: Floats | None = None  # None: the stock's
    eggs_per_fish: Floats | None = None  # for each spawner of either sex
    stated_mortality: Floats | None = None  # the M that the data give, which need not be the true one

    @property
    def landed_weight_g(self) -> Floats:
        return self.weight_g if self.catch_weight_g is None else self.catch_weight_g

    def each(self, change: Callable[[Floats], Floats]) -> "Traits":
        return Traits(**{name: change(values) for name, values in vars(self).items() if values is not None})

    def in_year(self, year: int) -> "Traits":
        return self.each(lambda values: values[year])
