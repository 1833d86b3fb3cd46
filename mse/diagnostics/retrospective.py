"""Whether a method's past estimates were revised always the same way (Mohn 1999)."""

from collections.abc import Iterator

import numpy as np

from mse.assessments.base import Assessment
from mse.inputs.data import Data

PEELS = 5
FEWEST_PEELS = 3
NOTABLE_RHO = 0.2


def rho_doubts(stock: str, rho: float) -> Iterator[str]:
    if abs(rho) > NOTABLE_RHO:
        yield (
            f"{stock}: Mohn's rho is {rho:.2f}, so past fits put the last year's spawning biomass "
            f"{abs(rho):.0%} {'above' if rho > 0 else 'below'} today's view of it. This one may too."
        )


def retrospective_doubts(method: Assessment, data: Data) -> Iterator[str]:
    """For a method that revises its past, from its yearly refits."""
    assess = method.start()
    fits = [assess(data.until(year)) for year in data.years[-PEELS - 1 :]]
    then_t = np.array([np.where(fit.failed, np.nan, fit.spawning_biomass_t[..., -1])[0] for fit in fits])
    now_t = fits[-1].spawning_biomass_t[0, :, -len(fits) :]
    for at, stock in enumerate(data.stocks):
        known = np.flatnonzero(np.isfinite(then_t[:-1, at]) & (now_t[at, :-1] > 0))
        if len(known) >= FEWEST_PEELS and not fits[-1].failed[0, at]:
            yield from rho_doubts(stock, float(np.mean(then_t[known, at] / now_t[at, known] - 1)))
