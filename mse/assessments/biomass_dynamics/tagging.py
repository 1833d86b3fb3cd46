"""Biomass from the tags returned in the year after their release (Kronlund and others 2003)."""

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.errors import MseError

PETERSEN_TAG_SURVIVAL = (1 - 0.07) * (1 - 0.10)  # shedding and tagging deaths, Table G.2
MONTHLY_TAG_SURVIVAL = 0.8  # section 6.2
REFERENCE_MONTH = 10


def petersen(table: pd.DataFrame, tag_survival: float = PETERSEN_TAG_SURVIVAL) -> pd.DataFrame:
    """B = live tags × catch examined × reporting rate / tags returned (Appendix G). NaN with no returns.

    Tags returned with no gear stated are shared among the gears in proportion to the rest.
    """
    other, unknown = (table[name].fillna(0) for name in ("recovered_other_gear", "recovered_unknown_gear"))
    returned = (table["recovered"] * (1 + unknown / (table["recovered"] + other))).where(table["recovered"] > 0)
    biomass_t = table["released"] * tag_survival * table["examined_t"] * table["reporting_rate"] / returned
    columns = {"year": table["year"], "returned": returned, "index": biomass_t}
    return pd.DataFrame(columns | {"exploitation_rate": table["landings_t"] / biomass_t})


def monthly_tag_model(
    table: pd.DataFrame, tag_survival: float = MONTHLY_TAG_SURVIVAL, monthly_loss: float = 0.025
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each year's biomass on 1 January, and the months with their effect and predicted returns (section 6.2).

    Returns are T × examined / B × reporting rate × month effect. Fishing takes the same share of tags T and biomass B,
    so it cancels. The report does not give B's monthly net growth: here it is 1. Months with no returns are left out,
    as a lognormal error cannot give 0.
    """
    months = table[(table["recovered"] > 0) & (table["examined_t"] > 0)]
    if not (months["month"] == REFERENCE_MONTH).any():
        raise MseError(
            "the table `monthly_tags` has no returns in any October, the month whose effect is 1. "
            "Add them, or use the table `petersen`."
        )
    years, year_at = np.unique(months["year"], return_inverse=True)
    others = np.setdiff1d(months["month"], REFERENCE_MONTH)
    design = np.hstack([-np.eye(len(years))[year_at], months["month"].to_numpy()[:, None] == others])
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise MseError(
            "in the table `monthly_tags`, some years share no month of returns with the rest, so their biomass "
            "cannot be told from the months' effects. Remove those years."
        )
    tags = months["released"] * tag_survival * (1 - monthly_loss) ** (months["month"] - 1)
    log_returns_t = np.log(tags * months["examined_t"] * months["reporting_rate"]).to_numpy()
    fitted = np.linalg.lstsq(design, np.log(months["recovered"].to_numpy()) - log_returns_t)[0]
    biomass_t: Floats = np.exp(fitted[: len(years)])
    if len(short := years[biomass_t <= table.groupby("year")["catch_t"].sum()[years].to_numpy()]):
        raise MseError(
            f"the table `monthly_tags` gives less biomass in {short[0]} than was caught. "
            "Check that year's releases, returns and catch."
        )
    effects = dict(zip(others, np.exp(fitted[len(years) :]), strict=True)) | {REFERENCE_MONTH: 1.0}
    months = months.assign(effect=months["month"].map(effects), predicted=np.exp(log_returns_t + design @ fitted))
    return pd.DataFrame({"year": years, "index": biomass_t}), months
