"""Some draws of an accepted assessment as the operating model has them, and their first projected year."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.conditioning.imported import Imported
from mse.inputs.accepted.estimates import Accepted, Estimates
from operating_models.fitted import FittedStocks
from operating_models.population import Opening, open_year
from operating_models.streams import Streams
from operating_models.world import World, fitted_world

MOST_DRAWS, FEWEST_FUTURES = 500, 100
USUAL_STEP = 0.95  # the quantile of the history's yearly changes
SMALLEST_JUMP = 0.15  # in logs


class Step(NamedTuple):
    """Medians over the draws, [stock]."""

    name: str
    last: Floats
    first: Floats
    usual: Floats  # the size of the log change that the history seldom passes
    remedy: str

    @property
    def jumps(self) -> np.ndarray:
        return np.abs(np.log(self.first / self.last)) > np.maximum(self.usual, SMALLEST_JUMP)


@dataclass(frozen=True, kw_only=True)
class Taken:
    imported: Imported
    positions: list[Integers]  # for each run
    given: Estimates
    stocks: FittedStocks
    world: World

    @classmethod
    def of(cls, imported: Imported) -> "Taken":
        """Draws spread evenly along each chain. Where there are few, each has several futures."""
        chains = [imported.kept(run) for run in imported.runs]
        longest = min(max(map(len, chains)), MOST_DRAWS)
        count = longest * -(-FEWEST_FUTURES // longest)
        positions = [chain[0] + np.arange(count) * len(chain) // count for chain in chains]
        given = imported.given(positions)
        stocks = imported.stocks_of(given)
        world = fitted_world(imported.model, imported.fishery, stocks, Streams(1, range(1, count + 1)), 1)
        return cls(imported=imported, positions=positions, given=given, stocks=stocks, world=world)

    def by_stock(self) -> list[tuple[int, str, Accepted, Integers]]:
        """Each stock's position and name, with its run and the draws of that."""
        runs = [
            (run, own) for run, own in zip(self.imported.runs, self.positions, strict=True) for _ in run.data.stocks
        ]
        return [(at, stock, *runs[at]) for at, stock in enumerate(self.imported.data.stocks)]

    @cached_property
    def series(self) -> dict[str, Floats]:
        """[draw, stock, year]"""
        years = self.world.past
        series = {
            "spawning_biomass_t": [year.spawning_t for year in years],
            "prefishery_biomass_t": [year.opening.prefishery_t for year in years],
            "depletion": [year.spawning_t / self.stocks.b0_t for year in years],
            "recruits_millions": [year.opening.numbers_millions[..., 0] for year in years],
            "catch_t": [year.catch_t.sum(axis=-1) for year in years],
            "highest_fishing_mortality": [year.fishing_mortality.max(axis=-1) for year in years],
            "natural_mortality": [year.opening.mortality[..., -1] for year in years],
        }
        return {name: np.stack(values, axis=-1) for name, values in series.items()}

    @cached_property
    def first_year(self) -> Opening:
        return open_year(self.world.start, self.world.projection, 0)

    @cached_property
    def steps(self) -> list[Step]:
        openings = [*(year.opening for year in self.world.past), self.first_year]
        numbers = openings[-2].numbers_millions  # held, so that only the change at each age counts
        mature = numbers * openings[-2].traits.maturity
        measures = {
            "Pre-fishery biomass (t)": (
                [each.prefishery_t for each in openings],
                "Look at the last year's numbers and F, and at the other steps.",
            ),
            "Recruits (millions)": (
                [each.numbers_millions[..., 0] for each in openings],
                "Look at the curve, `recruitment.mean` and `recruitment.autocorrelation`.",
            ),
            "M of mature fish": (
                [(each.mortality * mature).sum(axis=-1) / mature.sum(axis=-1) for each in openings],
                "If that is not meant, change `mortality`.",
            ),
            "Weight of mature fish (g)": (
                [(each.traits.weight_g * mature).sum(axis=-1) / mature.sum(axis=-1) for each in openings],
                "If that is not meant, change `growth`.",
            ),
        }
        return [_step(name, np.median(values, axis=1), remedy) for name, (values, remedy) in measures.items()]


def _step(name: str, medians: Floats, remedy: str) -> Step:
    medians = np.maximum(medians, 1e-300)
    usual = np.quantile(np.abs(np.diff(np.log(medians[:-1]), axis=0)), USUAL_STEP, axis=0)
    return Step(name, medians[-2], medians[-1], usual, remedy)
