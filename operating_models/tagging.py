"""A tagging programme: what is released, and which catch is scanned."""

from typing import Annotated

import numpy as np

from herring_common.arrays import Floats
from herring_common.tables import Table
from herring_common.values import ByStock, SharePerStock, YearSpan, default


class Tagging(Table):
    """A tagging programme in the projected years (Haist and Schweigert 2009)."""

    released: Annotated[Floats, ByStock(at_least=0, at_most=1e9, rest=0)]
    """Fish tagged in each year of the programme."""
    years: YearSpan
    """The first and last projected year with releases."""
    survival: SharePerStock = default(1)
    """The share that survives tagging and keeps its tag."""
    scanned_share: SharePerStock = default(1)
    """The share of the catch that is scanned for tags."""
    fleets: list[str] | None = None
    """The fleets whose catch is scanned. Tags go on fish like those that the earliest of them catches, at the
    start of its period. Left out: all."""

    def groups(self, years: int) -> list[tuple[int, int]]:
        """The projected year and the stock of each release."""
        span = range(self.years[0], min(self.years[1], years) + 1)
        return [(year, int(stock)) for year in span for stock in np.flatnonzero(self.released)]

    def scanned(self, fleet_names: tuple[str, ...]) -> Floats:
        """[stock, fleet]"""
        return np.outer(self.scanned_share, [name in (self.fleets or fleet_names) for name in fleet_names])
