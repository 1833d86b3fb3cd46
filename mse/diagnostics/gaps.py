"""Gaps in the last year, on which advice leans hardest, and which is the likeliest to be only partly entered."""

from collections.abc import Iterator

import numpy as np

from herring_common.arrays import Flags
from mse.inputs.data import Data


def gap_doubts(data: Data, surveyed: Flags | None = None) -> Iterator[str]:
    """`surveyed` [stock, year] is where the method has an index. Left out: where the data have one."""
    surveyed, year = np.isfinite(data.index_t[0]).any(axis=-1) if surveyed is None else surveyed, data.years[-1]
    for at, stock in enumerate(data.stocks):
        if surveyed[at].any() and not surveyed[at, -1]:
            last = data.years[surveyed[at]][-1]
            yield f"{stock} has no index after {last}, though the data run to {year}. Its forecast is less sure."
        if data.tac_t is not None and data.tac_t[0, at, -1] > 0 and not data.catch_t[0, at, -1].any():
            yield f"{stock} had a TAC in {year} but has no catch. If its catch rows are missing, add them."
