"""Catch rates standardised by a linear model (Kronlund and others 2003, sections 3.2 and 4.3)."""

from typing import Literal

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from mse.assessments.base import INTERVAL
from mse.errors import MseError

NOT_FACTORS = ("stock", "survey", "year", "catch", "effort", "timing")
MOST_LEVELS = 500


def standardise(sets: pd.DataFrame, scale: Literal["sqrt", "log"]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit the transformed catch / effort to the year and each factor, with no interactions.

    The index is the fitted catch rate at the first level of each factor that the table lists, as in the report.
    Gives it by year with its interval, and each factor with its share of the variance, entered in turn.
    """
    sets = sets[sets["catch"] > 0] if scale == "log" else sets
    rates = (np.log if scale == "log" else np.sqrt)((sets["catch"] / sets["effort"]).to_numpy(dtype=float))
    years, year_at = np.unique(sets["year"], return_inverse=True)
    design, terms, unexplained = (
        np.eye(len(years))[year_at],
        [],
        ((rates - rates.mean()) ** 2).sum() if len(sets) else 0,
    )
    total = max(unexplained, 1e-300)
    for factor in ("year", *(name for name in sets if name not in NOT_FACTORS)):
        codes, levels = pd.factorize(sets[factor], use_na_sentinel=False)
        if len(levels) > MOST_LEVELS:
            raise MseError(
                f"in the table `catch_rates`, the column `{factor}` has {len(levels):,} different values, too many "
                "for a factor. Group them into classes, or remove the column."
            )
        if factor != "year":
            design = np.hstack([design, codes[:, None] == np.arange(1, len(levels))])
        _check_determined(design, factor)
        fit = OLS(rates, design).fit()
        terms.append((factor, len(levels), (unexplained - fit.ssr) / total))
        unexplained = fit.ssr
    effects = np.column_stack([fit.params, fit.conf_int(alpha=2 * INTERVAL[0])])[: len(years)]
    index = np.exp(effects) if scale == "log" else np.maximum(effects, 0) ** 2
    return (
        pd.DataFrame(index, columns=["index", "lower", "upper"]).assign(year=years),
        pd.DataFrame(terms, columns=["factor", "levels", "share_explained"]),
    )


def _check_determined(design: np.ndarray, factor: str) -> None:
    if len(design) <= design.shape[1]:
        raise MseError(
            f"the table `catch_rates` has too few sets to fit `{factor}`. Give a row for each set, "
            "and no column that only labels the sets."
        )
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise MseError(
            f"in the table `catch_rates`, the effect of `{factor}` cannot be told from those of the year and the "
            "columns before it. Merge some of its levels, or remove the column."
        )
