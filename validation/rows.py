"""A row of the table, and the published values that it is compared with."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

PUBLISHED = Path(__file__).parent / "published"
MOST_LISTED = 5


class Unavailable(Exception):
    """These rows need files that are not here, so the table keeps them as they stand."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """One number, or a series of them. With a tolerance, the tests hold every difference within it."""

    quantity: str
    published: ArrayLike
    ours: ArrayLike
    reason: str = ""  # for any difference beyond rounding
    tolerance: float | None = None
    relative: bool = False  # differences and the tolerance are shares of the published value
    decimals: int = 0
    drawn_as: str = ""  # its label in the source's figure
    ratio: pd.Series | None = None  # ours over theirs, drawn where their values may not be passed on

    @property
    def largest_difference(self) -> float:
        published, ours = np.asarray(self.published, dtype=float), np.asarray(self.ours, dtype=float)
        if published.shape != ours.shape:
            raise ValueError(f"{self.quantity}: {published.shape} published values, but {ours.shape} of ours")
        return float(np.abs(ours / published - 1 if self.relative else ours - published).max())

    @property
    def agrees(self) -> bool:
        return self.tolerance is None or self.largest_difference <= self.tolerance

    def cells(self) -> tuple[str, str, str, str]:
        ours = self._listed(self.ours)
        if np.size(self.ours) > MOST_LISTED:
            largest = self.largest_difference
            ours += "; largest difference " + (f"{largest:.2%}" if self.relative else self._listed(largest))
        reason = (self.reason or "None beyond rounding.") if self.agrees else f"**Out of tolerance.** {self.reason}"
        return self.quantity, self._listed(self.published), ours, reason.strip()

    def _listed(self, values: ArrayLike) -> str:
        texts = [f"{value:,.{self.decimals}f}" for value in np.ravel(values)]
        return "; ".join(texts) if len(texts) <= MOST_LISTED else f"{texts[0]} … {texts[-1]}"


def published(report: str, table: str) -> pd.DataFrame:
    """A table from validation/published/<report>/, whose README.md gives its source."""
    return pd.read_csv(PUBLISHED / report / f"{table}.csv", encoding="utf-8")
