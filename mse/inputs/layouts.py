"""The tables of a user's data, and their columns."""

from dataclasses import replace
from functools import partial
from typing import get_args

from herring_common.seasons import Catches
from mse.inputs.columns import AGE, FLEET, GRAMS, MILLIONS, STOCK, SURVEY, TONNES, YEAR, Column, Layout
from mse.inputs.data import Measure
from mse.inputs.method_tables import METHOD_TABLES

RELATIVE = "relative"  # the unit of an index that is neither a weight nor a count
TAG_TABLES = ("tag_releases", "tag_scanning", "tag_recoveries")

_setting = partial(Column, optional=True, gaps=True)  # the column, or any cell of it, may be left out
_ANY_YEAR = replace(YEAR, optional=True)

LAYOUTS: dict[str, Layout] = {
    "catch": Layout(
        "Catch in weight. A year with no row had no catch.",
        (
            STOCK,
            YEAR,
            FLEET,
            Column("catch_t", "the catch, or the word unknown", units=TONNES, unknowns=True, total=True),
        ),
        across="fleet",
        sets_years=True,
    ),
    "index": Layout(
        "Survey indices. A year with no row was not surveyed.",
        (
            STOCK,
            YEAR,
            SURVEY,
            replace(AGE, about="for an index at age; else empty", optional=True, gaps=True),
            Column(
                "index_t",
                "the index",
                units=TONNES | MILLIONS | {RELATIVE: 1.0},
                gaps=True,
                positive=True,
                at_most=1e20,
            ),
            Column("sd", "SD of the log index, near its CV", optional=True, gaps=True, positive=True, at_most=5),
        ),
        across="survey",
        sets_years=True,
    ),
    "ages": Layout(
        "Age samples. An age with no row had no fish in the sample. Write 6+ where a sample was aged only to 6.",
        (
            STOCK,
            YEAR,
            replace(FLEET, about="the fleet or the survey that took the sample"),
            AGE,
            Column("count", "the number of fish aged", gaps=True, total=True),
        ),
        across="age",
        sets_years=True,
    ),
    "weights": Layout(
        "Mean weight at age. Gaps are filled from the years on either side.",
        (
            STOCK,
            _ANY_YEAR,
            AGE,
            Column("weight_g", "the mean weight of one fish", units=GRAMS, gaps=True, positive=True),
            _setting("catch_weight_g", "that of one fish caught; the stock's if left out", units=GRAMS, positive=True),
        ),
        across="age",
    ),
    "maturity": Layout(
        "Maturity at age.",
        (STOCK, _ANY_YEAR, AGE, Column("maturity", "the share that spawns", gaps=True, at_most=1)),
        across="age",
    ),
    "natural_mortality": Layout(
        "Natural mortality, where it is taken as known.",
        (STOCK, _ANY_YEAR, replace(AGE, optional=True), Column("m", "the yearly rate", gaps=True, at_most=20)),
        across="age",
    ),
    "fecundity": Layout(
        "Eggs at age, for a survey of eggs.",
        (STOCK, _ANY_YEAR, AGE, Column("eggs_per_fish", "the eggs laid for each spawner of either sex", gaps=True)),
        across="age",
    ),
    "biology": Layout(
        "The stocks' year, in one row.",
        (Column("spawning_time", "the share of the year gone at spawning", at_most=1),),
    ),
    "fleets": Layout(
        "The fleets. Give each a start and an end, or a timing, or a mortality_share; with none it fishes at spawning.",
        (
            replace(FLEET, optional=False),
            _setting("mortality_share", "the share of the year that it fishes, in turn, up to spawning", at_most=1),
            _setting("selects_by", "age, or weight as a gillnet does; age if empty", "name", choices=("age", "weight")),
            _setting("start", "the share of the year gone when its season opens", at_most=1),
            _setting("end", "the share of the year gone when its season closes", at_most=1),
            _setting("timing", "the share of the year gone, if it takes its catch at once", at_most=1),
            _setting("catches", "mature fish, or all; mature if empty", "name", choices=get_args(Catches)),
            _setting(
                "selectivity", "logistic, or free by age; logistic if empty", "name", choices=("logistic", "free")
            ),
        ),
    ),
    "surveys": Layout(
        "What is known of each survey.",
        (
            replace(SURVEY, optional=False),
            _setting("q", "index / what it measures; estimated if empty", positive=True),
            _setting("timing", "the share of the year gone at the survey; at spawning if empty", at_most=1),
            _setting(
                "measures", "spawners, biomass, numbers or eggs; spawners if empty", "name", choices=get_args(Measure)
            ),
            _setting("first_age", "the youngest age that it sees", "age", at_most=AGE.at_most),
            _setting("last_age", "the oldest age that it sees", "age", at_most=AGE.at_most),
            _setting(
                "every_years", "its rhythm from here on, or 0 if it has ended; as lately if empty", "whole", at_most=100
            ),
            _setting("part_of", "surveys with the same name here add up to one index", "name"),
        ),
    ),
    "catch_at_age": Layout(
        "Catch in numbers at age, over all fleets.",
        (STOCK, YEAR, AGE, Column("numbers_millions", "the fish caught", units=MILLIONS, gaps=True, total=True)),
        across="age",
        sets_years=True,
    ),
    "trawl": Layout(
        "The summer trawl survey after each year's spawning.",
        (STOCK, YEAR, Column("recruit_share", "the share of next year's recruits in it", gaps=True, at_most=1)),
        sets_years=True,
    ),
    "advice": Layout(
        "Past advice, for rules that remember.",
        (
            STOCK,
            YEAR,
            Column("tac_t", "the TAC set for that year", units=TONNES, optional=True, gaps=True),
            Column("forecast_t", "the forecast behind it", units=TONNES, optional=True, gaps=True),
        ),
    ),
    "tag_releases": Layout(
        "Tagged fish, released at spawning.",
        (STOCK, YEAR, Column("released", "the number of fish tagged", total=True)),
    ),
    "tag_scanning": Layout(
        "The search for tags. A catch with no row was not scanned.",
        (STOCK, YEAR, FLEET, Column("scanned_share", "the share of the catch scanned", gaps=True, at_most=1)),
        across="fleet",
    ),
    "tag_recoveries": Layout(
        "Tags found. A scanned catch with no row held none.",
        (
            replace(STOCK, name="release_stock", about="the stock in which they were released"),
            replace(YEAR, name="release_year", about="the year of their release", aliases=()),
            STOCK,
            YEAR,
            FLEET,
            Column("recovered", "the number of tags found", total=True),
        ),
        across="fleet",
    ),
    **METHOD_TABLES,
}
