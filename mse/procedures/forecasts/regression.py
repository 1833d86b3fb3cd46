"""The geometric mean regression of Tanasichuk (2002). Pairs lie along the last axis; NaN marks a missing one."""

from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.assessments.survey.spawners import mean_where, ratio

LIMIT_STANDARD_ERRORS = 2  # the report's 95% limits


def log_ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN unless both are above 0."""
    return np.log(ratio(np.where(top > 0, top, np.nan), bottom))


def logit(share: Floats) -> Floats:
    return log_ratio(share, 1 - share)


def share_of(logits: Floats) -> Floats:
    return (1 + np.tanh(logits / 2)) / 2


@dataclass(frozen=True, kw_only=True)
class Regression:
    pairs: Integers
    mean_x: Floats
    mean_y: Floats
    sum_xx: Floats  # of deviations from the means
    sum_xy: Floats
    sum_yy: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats) -> "Regression":
        paired = np.isfinite(x) & np.isfinite(y)
        mean_x, mean_y = mean_where(x, paired), mean_where(y, paired)
        dx, dy = np.where(paired, x - mean_x[..., None], 0.0), np.where(paired, y - mean_y[..., None], 0.0)
        return cls(
            pairs=paired.sum(axis=-1),
            mean_x=mean_x,
            mean_y=mean_y,
            # Equal values differ from their mean by rounding, which is no spread to regress on.
            sum_xx=np.where(np.abs(dx) > 1e-9, dx * dx, 0.0).sum(axis=-1),
            sum_xy=(dx * dy).sum(axis=-1),
            sum_yy=(dy * dy).sum(axis=-1),
        )

    @property
    def slope(self) -> Floats:
        """b = sign(r) × sd(y) / sd(x)"""
        return np.sign(self.sum_xy) * np.sqrt(ratio(self.sum_yy, self.sum_xx))

    @property
    def intercept(self) -> Floats:
        return self.mean_y - self.slope * self.mean_x

    def predict(self, x: Floats) -> Floats:
        return self.intercept + self.slope * x

    def standard_error(self, x: Floats) -> Floats:
        """Of a new observation at `x`: s × sqrt(1 + 1/n + (x − mean x)² / Σ(x − mean x)²), s about this line."""
        variance = ratio(np.maximum(2 * (self.sum_yy - self.slope * self.sum_xy), 0.0), self.pairs.astype(float) - 2)
        return np.sqrt(variance * (1 + 1 / np.maximum(self.pairs, 1) + ratio((x - self.mean_x) ** 2, self.sum_xx)))
