"""What has been observed. Real and simulated data share this type; real data are one replicate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from herring_common.arrays import Floats, Integers
from herring_common.seasons import Catches, Season, fleet_seasons

if TYPE_CHECKING:
    import pandas as pd

Measure = Literal["spawners", "biomass", "numbers", "eggs"]
COUNTED = ("numbers", "eggs")  # the measures that are no weight
RECENT_YEARS = 5  # whose mean is `Data.maturity`, where it changes by year


@dataclass(frozen=True, kw_only=True)
class Fleet:
    name: str
    mortality_share: float = 0.0  # of the year's M, suffered while this fleet fishes
    selects_by_weight: bool = False  # as a gillnet does; otherwise by age
    season: Season | None = None  # where stated; `Data.seasons` has every fleet's
    catches: Catches = "mature"
    free_selectivity: bool = False  # a fit estimates it at each age; otherwise it is logistic


@dataclass(frozen=True, kw_only=True)
class Survey:
    """One column of the index. An index at age has one for each age, and they name it in `series`."""

    name: str
    q: float | None = None  # index / what it measures, where it is taken as known
    timing: float | None = None  # share of the year gone; None: at spawning
    in_tonnes: bool = True  # otherwise `index_t` is a count, or in the survey's own unit, such as fish per trap
    measures: Measure = "spawners"  # biomass in tonnes; fish and eggs in millions
    ages: tuple[int, int] | None = None  # the first and last that it sees; None: all
    every_years: int | None = None  # its rhythm in a projection, where stated; 0 ends it
    part_of: str | None = None  # surveys with the same value add up to one index
    series: str | None = None  # the index at age that this is one age of
    in_millions: bool = False  # of fish or eggs: what `in_tonnes` is to a weight

    def __post_init__(self) -> None:
        absolute, counted = self.in_tonnes or self.in_millions, self.measures in COUNTED
        object.__setattr__(self, "in_tonnes", absolute and not counted)
        object.__setattr__(self, "in_millions", absolute and counted)

    @property
    def unit(self) -> str:
        return "t" if self.in_tonnes else "millions" if self.in_millions else "relative"


@dataclass(frozen=True, kw_only=True)
class Listing:
    """How format 1 reads the same tables, in which the order of their rows counts."""

    fleets: tuple[Fleet, ...]
    surveys: tuple[str, ...]
    notes: tuple[tuple[str, str], ...] = ()  # each note that differs, and format 1's


@dataclass(frozen=True, kw_only=True)
class Tags:
    """Groups of tagged fish, each released in one stock and year, and what came back."""

    release_stock: Integers  # [group], position in `stocks`
    release_year: Integers  # [group], calendar year
    released: Floats  # [group]
    scanned_share: Floats  # [stock, year, fleet] of the catch; 0 where none was scanned
    recovered: Floats  # [replicate, group, stock, year, fleet]


# The arrays of `Data` whose first axes are [replicate, stock, year], and the table each comes from.
YEARLY_TABLES = {
    "catch_t": "catch",
    "index_t": "index",
    "index_sd": "index",
    "age_counts": "ages",
    "oldest_aged": "ages",
    "weight_g": "weights",
    "catch_weight_g": "weights",
    "yearly_maturity": "maturity",
    "natural_mortality": "natural_mortality",
    "eggs_per_fish": "fecundity",
    "catch_at_age_millions": "catch_at_age",
    "recruit_share": "trawl",
    "tac_t": "advice",
    "forecast_t": "advice",
}


@dataclass(frozen=True, kw_only=True)
class Data:
    """Observations over consecutive years. An array is None where its table is absent."""

    stocks: tuple[str, ...]
    years: Integers
    ages: Integers  # the last is a plus group; empty where no table has ages
    fleets: tuple[Fleet, ...]  # in the order they fish
    surveys: tuple[Survey, ...]
    catch_t: Floats  # [replicate, stock, year, fleet]; 0 where closed; NaN where marked unknown
    index_t: Floats  # [replicate, stock, year, survey]; NaN where not surveyed
    index_sd: Floats  # of the log index, like index_t; NaN where not stated
    age_counts: Floats | None = None  # [replicate, stock, year, fleets then surveys, age]; 0 where no sample
    weight_g: Floats | None = None  # [replicate, stock, year, age]; no gaps
    maturity: Floats | None = None  # [stock, age]; the recent mean where it changes by year
    spawning_time: float = 1.0  # share of the year gone
    oldest_aged: Floats | None = None  # [replicate, stock, year, fleets then surveys]: a sample's own plus age, or NaN
    catch_weight_g: Floats | None = None  # like weight_g, of the fish caught; None: the stock's
    yearly_maturity: Floats | None = None  # like weight_g, where maturity changes by year
    natural_mortality: Floats | None = None  # like weight_g: M, taken as known
    eggs_per_fish: Floats | None = None  # like weight_g, for each spawner of either sex
    catch_at_age_millions: Floats | None = None  # [replicate, stock, year, age] of all fleets
    recruit_share: Floats | None = None  # [replicate, stock, year] in the trawl after that year's spawning
    tac_t: Floats | None = None  # [replicate, stock, year] advised for that year; NaN where none
    forecast_t: Floats | None = None  # the forecast behind that advice
    tags: Tags | None = None
    next_weight_g: Floats | None = None  # [stock, age] expected in the year after the last, where given
    weighed_years: Integers | None = None  # the years whose weights were measured, not filled in; None: all
    extra_tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)  # raw surveys that one method reads
    source: str = "simulated data"  # names the data in messages and reports
    notes: tuple[str, ...] = ()  # what the reader assumed, such as years taken as closed
    caveats: tuple[str, ...] = ()  # what every report that rests on these data must say
    format_1: Listing | None = field(default=None, compare=False, repr=False)  # None: it reads them the same

    @property
    def replicates(self) -> int:
        return len(self.catch_t)

    @property
    def seasons(self) -> tuple[Season, ...]:
        """When each fleet fishes."""
        return fleet_seasons(self.fleets, self.spawning_time)

    def tables(self) -> frozenset[str]:
        """The names of the tables that these data hold."""
        present = {table for name, table in YEARLY_TABLES.items() if getattr(self, name) is not None}
        if not self.fleets:
            present.discard("catch")
        if not self.surveys:
            present.discard("index")
        if self.maturity is not None:
            present.add("maturity")
        if self.tags is not None:
            present |= {"tag_releases", "tag_scanning", "tag_recoveries"}
        return frozenset(present | self.extra_tables.keys())

    def latest_survey(self) -> int:
        """The position of the survey that ran most recently; of several, the last listed."""
        surveyed = np.isfinite(self.index_t).any(axis=(0, 1))
        last_year = (surveyed * np.arange(1, len(self.years) + 1)[:, None]).max(axis=0, initial=0)
        return int(np.flatnonzero(last_year == last_year.max())[-1])

    def until(self, last_year: int) -> "Data":
        """The data as they stood at the end of `last_year`."""
        kept = slice(int(np.searchsorted(self.years, last_year, side="right")))
        if kept.stop == len(self.years):
            return self
        tags = self.tags
        if tags is not None:
            tags = replace(tags, scanned_share=tags.scanned_share[:, kept], recovered=tags.recovered[:, :, :, kept])
            tags = _groups(tags, tags.release_year <= last_year)
        extra = {
            name: table[table["year"] <= last_year] if "year" in table else table
            for name, table in self.extra_tables.items()
        }
        yearly = self._yearly((slice(None), slice(None), kept))
        if self.yearly_maturity is not None and kept.stop:
            yearly["maturity"] = recent_mean(yearly["yearly_maturity"][0])
        return replace(self, years=self.years[kept], tags=tags, next_weight_g=None, extra_tables=extra, **yearly)

    def replicate(self, position: int) -> "Data":
        kept = slice(position, position + 1)
        tags = self.tags and replace(self.tags, recovered=self.tags.recovered[kept])
        return replace(self, tags=tags, **self._yearly((kept,)))

    def select(self, stocks: Sequence[str]) -> "Data":
        """These stocks, in this order, with the tags that were released in them."""
        kept = [self.stocks.index(name) for name in stocks]
        tags = self.tags
        if tags is not None:
            tags = _groups(tags, np.isin(tags.release_stock, kept))
            tags = replace(
                tags,
                release_stock=np.array([kept.index(old) for old in tags.release_stock], dtype=np.int64),
                scanned_share=tags.scanned_share[kept],
                recovered=tags.recovered[:, :, kept],
            )
        return replace(
            self,
            stocks=tuple(stocks),
            maturity=None if self.maturity is None else self.maturity[kept],
            next_weight_g=None if self.next_weight_g is None else self.next_weight_g[kept],
            tags=tags,
            extra_tables={
                name: table[table["stock"].isin(stocks)] if "stock" in table else table
                for name, table in self.extra_tables.items()
            },
            **self._yearly((slice(None), kept)),
        )

    def _yearly(self, index: tuple[Any, ...]) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in YEARLY_TABLES}
        return {name: array[index] for name, array in arrays.items() if array is not None}


def recent_mean(yearly: Floats) -> Floats:
    """[stock, age], from [stock, year, age]."""
    return np.asarray(yearly[:, -RECENT_YEARS:].mean(axis=1))


def _groups(tags: Tags, kept: Any) -> Tags:
    return replace(
        tags,
        release_stock=tags.release_stock[kept],
        release_year=tags.release_year[kept],
        released=tags.released[kept],
        recovered=tags.recovered[:, kept],
    )
