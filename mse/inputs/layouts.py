"""The tables of a user's data, and their columns."""

from dataclasses import replace

from mse.inputs.columns import AGE, FLEET, GRAMS, MILLIONS, STOCK, SURVEY, TONNES, YEAR, Column, Layout
from mse.inputs.method_tables import METHOD_TABLES

RELATIVE = "relative"  # the unit of an index that is not a weight of fish
TAG_TABLES = ("tag_releases", "tag_scanning", "tag_recoveries")

LAYOUTS: dict[str, Layout] = {
    "catch": Layout(
        "Catch in weight. A year with no row had no catch.",
        (STOCK, YEAR, FLEET, Column("catch_t", "the catch", units=TONNES)),
        across="fleet",
        sets_years=True,
    ),
    "index": Layout(
        "Survey indices of spawning biomass. A year with no row was not surveyed.",
        (
            STOCK,
            YEAR,
            SURVEY,
            Column("index_t", "the index", units=TONNES | {RELATIVE: 1.0}, gaps=True, positive=True),
            Column("sd", "SD of the log index, near its CV", optional=True, gaps=True, positive=True, at_most=5),
        ),
        across="survey",
        sets_years=True,
    ),
    "ages": Layout(
        "Age samples. An age with no row had no fish in the sample.",
        (
            STOCK,
            YEAR,
            replace(FLEET, about="the fleet or the survey that took the sample"),
            AGE,
            Column("count", "the number of fish aged", gaps=True),
        ),
        across="age",
        sets_years=True,
    ),
    "weights": Layout(
        "Mean weight at age. Gaps are filled from the years on either side.",
        (
            STOCK,
            replace(YEAR, optional=True),
            AGE,
            Column("weight_g", "the mean weight of one fish", units=GRAMS, gaps=True, positive=True),
        ),
        across="age",
    ),
    "maturity": Layout(
        "Maturity at age.",
        (STOCK, AGE, Column("maturity", "the share that spawns and can be caught", at_most=1)),
        across="age",
    ),
    "fleets": Layout(
        "The fleets, in the order in which they fish.",
        (
            replace(FLEET, optional=False),
            Column(
                "mortality_share",
                "the share of the year's natural mortality that falls in its season; 0 if empty",
                optional=True,
                gaps=True,
                at_most=1,
            ),
            Column(
                "selects_by",
                "age, or weight as a gillnet does; age if empty",
                "name",
                optional=True,
                gaps=True,
                choices=("age", "weight"),
            ),
        ),
    ),
    "surveys": Layout(
        "What is known of each survey.",
        (
            replace(SURVEY, optional=False),
            Column("q", "index / biomass; estimated if empty", optional=True, gaps=True, positive=True),
            Column("timing", "the share of the year gone at the survey", optional=True, gaps=True, at_most=1),
        ),
    ),
    "catch_at_age": Layout(
        "Catch in numbers at age, over all fleets.",
        (STOCK, YEAR, AGE, Column("numbers_millions", "the fish caught", units=MILLIONS, gaps=True)),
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
        (STOCK, YEAR, Column("released", "the number of fish tagged")),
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
            Column("recovered", "the number of tags found"),
        ),
        across="fleet",
    ),
    **METHOD_TABLES,
}
