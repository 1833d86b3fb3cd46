"""Random numbers keyed by seed, replicate and process, so that nothing else can shift them."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats


@dataclass(frozen=True)
class Streams:
    seed: int
    replicates: Sequence[int]  # their numbers, counted from 1

    def generators(self, process: str) -> Iterator[np.random.Generator]:
        """One generator for each replicate. Use each before taking the next."""
        digest = hashlib.blake2b(f"{self.seed}/{process}".encode(), digest_size=16).digest()
        philox = np.random.Philox(key=int.from_bytes(digest, "little"))
        generator, state = np.random.Generator(philox), philox.state
        for replicate in self.replicates:
            # Each replicate owns a block of the counter. Moving to it is far cheaper than seeding.
            state["state"]["counter"][2] = replicate
            philox.state = state
            yield generator

    def normal(self, process: str, years: int, columns: int) -> Floats:
        """[year, replicate, column]. A longer run starts with the same numbers."""
        return np.stack([each.standard_normal((years, columns)) for each in self.generators(process)], axis=1)

    def uniform(self, process: str, years: int, columns: int) -> Floats:
        return np.stack([each.random((years, columns)) for each in self.generators(process)], axis=1)


def autocorrelated(shocks: Floats, autocorrelation: Floats, before: Floats | None = None) -> Floats:
    """An AR(1) series along the first axis, with SD 1. It continues `before`, or starts stationary."""
    series = shocks.copy()
    for year in range(len(series)):
        if before is not None:
            series[year] = autocorrelation * before + np.sqrt(1 - autocorrelation**2) * shocks[year]
        before = series[year]
    return series


def mean_one_lognormal(standard_normal: Floats, sd: Floats) -> Floats:
    return np.exp(sd * standard_normal - sd**2 / 2)
