"""Lognormal recruitment deviations: autocorrelated in time, and correlated between stocks."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, context_of
from herring_common.values import ByStock, square_matrix
from operating_models.streams import autocorrelated, mean_one_lognormal


def _read_correlation(value: Any, info: ValidationInfo) -> Floats:
    stocks, entry = len(context_of(info).stocks), ByStock(at_least=-1, at_most=1)
    if isinstance(value, list | dict):
        matrix = square_matrix(value, info, entry)
    else:
        matrix = np.where(np.eye(stocks, dtype=bool), 1.0, entry.number(value))
    if not np.allclose(matrix, matrix.T) or not np.allclose(np.diag(matrix), 1):
        raise KeyProblem("is no correlation matrix. Make it symmetric, with 1 on the diagonal.")
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise KeyProblem(
            "is not positive semi-definite: no stocks can have all these correlations at once. Move them toward 0."
        )
    return matrix


Correlation = Annotated[Floats, PlainValidator(_read_correlation)]


@dataclass(frozen=True, kw_only=True)
class DeviationProcess:
    mean: Floats | float  # of the deviation itself, not of its log
    sd: Floats  # stationary, of its log
    autocorrelation: Floats
    correlation: Floats  # [..., stock, stock] between the yearly shocks
    last: Floats | None = None  # the standardised log deviation to go on from

    @classmethod
    def continuing(cls, deviations: Floats) -> "DeviationProcess":
        """The process with the mean, spread and correlations of each replicate's own history."""
        by_stock = np.ascontiguousarray(deviations.transpose(1, 2, 0))
        logs = np.log(by_stock)
        sd = logs.std(axis=-1, ddof=1)
        standard = (logs - logs.mean(axis=-1, keepdims=True)) / np.maximum(sd, 1e-12)[..., None]
        lagged = (standard[..., 1:] * standard[..., :-1]).sum(axis=-1) / (logs.shape[-1] - 1)
        shocks = standard[..., 1:] - lagged[..., None] * standard[..., :-1]
        shocks /= np.maximum(np.sqrt((shocks**2).sum(axis=-1, keepdims=True)), 1e-12)
        return cls(
            mean=by_stock.mean(axis=-1),
            sd=sd,
            autocorrelation=lagged,
            correlation=(shocks[:, :, None] * shocks[:, None]).sum(axis=-1),
            last=standard[..., -1],
        )

    def standard_series(self, independent: Floats) -> Floats:
        # The symmetric root exists for a singular matrix too, and leaves uncorrelated stocks alone.
        values, vectors = np.linalg.eigh(self.correlation)
        scaled = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
        root = (scaled[..., :, None, :] * vectors[..., None, :, :]).sum(axis=-1)
        shocks = np.zeros_like(independent)
        for stock in range(independent.shape[-1]):
            shocks += independent[..., stock, None] * root[..., stock, :]
        return autocorrelated(shocks, self.autocorrelation, self.last)

    def deviations(self, standard_series: Floats) -> Floats:
        return self.mean * mean_one_lognormal(standard_series, self.sd)
