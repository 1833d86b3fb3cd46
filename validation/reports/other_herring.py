"""Herring beyond British Columbia: the agencies' files, unedited, under the defaults that any stock gets."""

from typing import NamedTuple

import pandas as pd

import mse
from validation.agencies import agency_file
from validation.agreement import biomass_rows, default_estimate
from validation.rows import Row

TITLE = "Sitka, Prince William Sound and the North Sea"
YEAR = 2018
SUMMARY = (
    "Sitka's and the North Sea's spawning biomass within 15% in the median year, from unedited files and with our"
    " defaults. Prince William Sound's trend.",
    "Prince William Sound's level: ours is about a third lower.",
)
MEASURE = "Spawning biomass"
NOT_REPRODUCED = ["The level of Prince William Sound's biomass, which rests on the form of M."]


class Stock(NamedTuple):
    data: str
    estimates: str
    years: tuple[int, int]
    least_correlation: float | None
    reason: str


STOCKS = {
    "Sitka": Stock(
        "alaska/sitka",
        "alaska/published/sitka.csv",
        (1980, 2018),
        0.9,
        "The agency has blocks of M and of maturity, where we have a random walk and one maturity.",
    ),
    "Prince William Sound": Stock(
        "alaska/prince-william-sound",
        "alaska/published/prince-william-sound.csv",
        (1980, 2024),
        None,
        "Ours is the lower. Their M is held at 0.25 but for disease, where ours is a random walk.",
    ),
    "North Sea": Stock(
        "north-sea/lowestoft",
        "north-sea/sam/summary.csv",
        (1990, 2014),
        0.9,
        "The SAM package's test fit has process error, and a selectivity that changes every year.",
    ),
}


def rows() -> list[Row]:
    return [row for stock in STOCKS for row in rows_of(stock)]


def rows_of(name: str) -> list[Row]:
    stock = STOCKS[name]
    ours_t, _ = default_estimate(mse.read_data(agency_file(stock.data)))
    first, last = stock.years
    theirs_t = pd.read_csv(agency_file(stock.estimates), encoding="utf-8", index_col="year")["spawning_biomass_t"]
    return biomass_rows(
        f"{name} spawning biomass, {first}-{last}",
        "theirs",
        ours_t,
        theirs_t.loc[first:last],
        least_correlation=stock.least_correlation,
        reason=stock.reason,
        label=name,
    )
