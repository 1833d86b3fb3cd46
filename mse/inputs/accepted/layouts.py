"""The tables in which any assessment can give its estimates."""

from dataclasses import replace

from mse.inputs.columns import AGE, FLEET, GRAMS, MILLIONS, STOCK, SURVEY, TONNES, YEAR, Column, Layout

DRAW = Column("draw", "the draw's number", "whole", key=True, optional=True, gaps=True, at_most=1e9)
M = Column("m", "natural mortality, per year", positive=True, at_most=20)


def _optional(name: str, about: str, **limits: object) -> Column:
    return replace(Column(name, about, optional=True, gaps=True), **limits)  # type: ignore[arg-type]


LAYOUTS = {
    "numbers": Layout(
        "Numbers at age at the start of each year.",
        (DRAW, STOCK, YEAR, AGE, Column("numbers_millions", "the fish alive", units=MILLIONS)),
        across="age",
    ),
    "fishing_mortality": Layout(
        "F at age. A fleet needs no rows for a year in which it caught nothing.",
        (DRAW, STOCK, YEAR, FLEET, AGE, Column("f", "fishing mortality, per year", at_most=1000)),
        across="age",
    ),
    "natural_mortality": Layout(
        "M, if it is not the data's.",
        (DRAW, STOCK, replace(YEAR, optional=True), replace(AGE, optional=True), M),
        across="age",
    ),
    "parameters": Layout(
        "What would otherwise be estimated from the history.",
        (
            DRAW,
            STOCK,
            replace(SURVEY, gaps=True),
            _optional("b0_t", "unfished spawning biomass", units=TONNES, positive=True),
            _optional("steepness", "the share of R0 produced at 0.2 B0", at_least=0.2, at_most=100),
            _optional("recruitment", "the kind of curve that the steepness belongs to", kind="name"),
            _optional("strength", "of density dependence in M", at_least=-20, at_most=20),
            _optional("mortality", "the kind of M that the strength belongs to", kind="name"),
            _optional("q", "the survey's index over what it measures", positive=True),
            _optional("sd", "the SD of the survey's log error", at_most=5),
        ),
    ),
    "unfished": Layout(
        "The biology behind B0, if it is not the mean of all years.",
        (
            DRAW,
            STOCK,
            AGE,
            replace(M, optional=True, gaps=True),
            _optional("weight_g", "the mean weight of one fish", units=GRAMS, positive=True),
            _optional("maturity", "the share that spawns", at_most=1),
        ),
    ),
    "selectivity": Layout(
        "Selectivity in the projection, if it is not the recent pattern of F.",
        (DRAW, STOCK, FLEET, AGE, Column("selectivity", "on any scale")),
        across="age",
    ),
    "selectivity_by_weight": Layout(
        "Likewise, for fleets whose selectivity is logistic in weight.",
        (
            DRAW,
            STOCK,
            FLEET,
            Column("weight50_g", "the weight that is half selected", units=GRAMS, at_least=-1e15),
            Column("slope_per_g", "the slope of the logistic"),
        ),
    ),
    "movement": Layout(
        "The share of each stock that is in each stock a year later.",
        (
            DRAW,
            replace(STOCK, optional=False),
            replace(STOCK, name="to_stock", about="the stock that they move to", optional=False),
            Column("share", "the share of the stock", at_most=1),
        ),
    ),
    "summary": Layout(
        "The assessment's own spawning biomass, to check the reading by.",
        (DRAW, STOCK, YEAR, _optional("spawning_biomass_t", "spawning biomass", units=TONNES)),
    ),
}

# The table and the column of each estimate.
PLACES = {
    "numbers_millions": ("numbers", "numbers_millions"),
    "fishing_mortality": ("fishing_mortality", "f"),
    "mortality": ("natural_mortality", "m"),
    "b0_t": ("parameters", "b0_t"),
    "steepness": ("parameters", "steepness"),
    "strength": ("parameters", "strength"),
    "survey_q": ("parameters", "q"),
    "survey_sd": ("parameters", "sd"),
    "unfished_mortality": ("unfished", "m"),
    "unfished_weight_g": ("unfished", "weight_g"),
    "unfished_maturity": ("unfished", "maturity"),
    "selectivity": ("selectivity", "selectivity"),
    "weight50_g": ("selectivity_by_weight", "weight50_g"),
    "slope_per_g": ("selectivity_by_weight", "slope_per_g"),
    "movement": ("movement", "share"),
    "spawning_t": ("summary", "spawning_biomass_t"),
}

PAIRS = Layout(
    "Spawners, and the recruits that came of them.",
    (
        STOCK,
        Column("spawners_t", "spawning biomass", units=TONNES),
        Column("recruits_millions", "recruits at the first age", units=MILLIONS),
    ),
    repeats=True,
)
