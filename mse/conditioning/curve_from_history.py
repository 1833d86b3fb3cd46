"""B0 and steepness from a history of spawners and recruits, for whichever of them is not known."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from mse.conditioning.regression import between, least, misfit, over_years
from operating_models.biology import Biology
from operating_models.population import Year
from operating_models.recruitment import Recruitment, Ricker, Segmented

LOWEST_STEEPNESS = 0.21
SHAPE = 0.5  # at this steepness, each shape that a curve can take belongs to some B0
WIDEST = 100.0  # how far beyond the history's spawning biomass B0 is looked for


@dataclass(frozen=True, kw_only=True)
class StockAndRecruits:
    """[year, replicate, stock], by the year of spawning."""

    recruitment: Recruitment
    spawning_t: Floats
    mortality: Floats  # at age
    recruits_millions: Floats

    @classmethod
    def of(cls, years: tuple[Year, ...], recruitment: Recruitment) -> "StockAndRecruits":
        lag = years[0].opening.biology.recruitment_lag
        return cls(
            recruitment=recruitment,
            spawning_t=np.array([year.spawning_t for year in years[:-lag]]).clip(min=1e-9),
            mortality=np.array([year.opening.mortality for year in years[:-lag]]),
            recruits_millions=np.array([year.opening.numbers_millions[..., 0] for year in years[lag:]]),
        )

    def fitted(self, biology: Biology) -> Biology:
        """`biology`, with an estimate in place of each NaN in its B0 and its steepness."""
        breakpoint_t = self.recruitment.breakpoint_t if isinstance(self.recruitment, Segmented) else None
        if breakpoint_t is not None:  # the curve then needs no steepness
            b0_t = self._b0_t(replace(biology, steepness=np.ones_like(biology.b0_t)))
            return replace(biology, b0_t=b0_t, steepness=0.2 * b0_t / breakpoint_t)
        if (neither := np.isnan(biology.b0_t) & np.isnan(biology.steepness)).any():
            b0_t = np.where(neither, self._where_it_replaces_itself_t(biology), biology.b0_t)
            steepness = np.where(neither & np.isnan(b0_t), LOWEST_STEEPNESS, biology.steepness)
            biology = replace(biology, b0_t=b0_t, steepness=steepness)
        biology = replace(biology, b0_t=self._b0_t(biology))
        return replace(biology, steepness=self._steepness(biology))

    def _expected(self, biology: Biology) -> Floats:
        return self.recruitment.curve(self.spawning_t, self.mortality, biology)

    def _b0_t(self, biology: Biology) -> Floats:
        def cost(log_b0: Floats) -> Floats:
            return misfit(self.recruits_millions, self._expected(replace(biology, b0_t=np.exp(log_b0))))

        bounds = between(np.log(biology.b0_t), np.log(self.spawning_t.min(axis=0) / WIDEST), self._log_highest_t)
        return np.where(np.isnan(biology.b0_t), np.exp(least(cost, *bounds)), biology.b0_t)

    def _steepness(self, biology: Biology) -> Floats:
        def cost(log_steepness: Floats) -> Floats:
            return misfit(self.recruits_millions, self._expected(replace(biology, steepness=np.exp(log_steepness))))

        low, high = np.array(LOWEST_STEEPNESS), np.array(10.0 if isinstance(self.recruitment, Ricker) else 1.0)
        if isinstance(self.recruitment, Segmented):  # the data cannot place a breakpoint beyond their own range
            low, high = (np.maximum(0.2 * biology.b0_t / end_t, LOWEST_STEEPNESS) for end_t in self._range_t[::-1])
        found = np.exp(least(cost, *between(np.log(biology.steepness), np.log(low), np.log(high))))
        return np.where(np.isnan(biology.steepness), found, biology.steepness)

    @property
    def _range_t(self) -> tuple[Floats, Floats]:
        return self.spawning_t.min(axis=0), self.spawning_t.max(axis=0)

    @property
    def _log_highest_t(self) -> Floats:
        return np.log(WIDEST * self._range_t[1])

    def _where_it_replaces_itself_t(self, biology: Biology) -> Floats:
        """B0 of the best curve of any height and shape; NaN if no stock could live on it."""

        def shaped(log_scale: Floats) -> Biology:
            return replace(biology, b0_t=np.exp(log_scale), steepness=np.full_like(log_scale, SHAPE))

        def log_height_and_variance(log_scale: Floats) -> tuple[Floats, Floats]:
            logs = np.log(self.recruits_millions / np.maximum(self._expected(shaped(log_scale)), 1e-300))
            variance = over_years((logs - over_years(logs)) ** 2)
            return over_years(logs) + variance / 2, variance

        low_t, high_t = self._range_t
        spread = (SHAPE / 0.2,) * 2 if isinstance(self.recruitment, Segmented) else (1 / WIDEST, 10.0)
        bounds = np.log(spread[0] * low_t), np.log(spread[1] * high_t)
        log_scale = least(lambda each: log_height_and_variance(each)[1], *bounds, points=49)
        curve, mortality = shaped(log_scale), biology.unfished_mortality
        per_recruit_g = np.exp(log_height_and_variance(log_scale)[0]) * biology.spawning_per_recruit_g(mortality)

        def grows(log_t: Floats) -> np.ndarray:
            return self.recruitment.curve(np.exp(log_t), mortality, curve) * per_recruit_g > np.exp(log_t)

        low, high = np.log(low_t / WIDEST), self._log_highest_t
        lives = grows(low)
        for _ in range(45):
            middle = (low + high) / 2
            low, high = np.where(rising := grows(middle), middle, low), np.where(rising, high, middle)
        return np.where(lives, np.exp(low), np.nan)
