"""Tables that one method reads. Each reaches it in `Data.extra_tables`, as a DataFrame sorted by its keys."""

from mse.inputs.columns import MILLIONS, STOCK, TONNES, YEAR, Column, Layout

_BED = Column("bed", "the spawning bed's name", "name")
_LENGTH = Column("length_m", "the bed's length along the shore")
_TRANSECT = Column("transect", "the transect's name", "name")
_LAYERS = Column("layers", "the mean number of egg layers")
_RELEASED = Column("released", "the fish tagged in the year before", positive=True)
_RECOVERED = Column("recovered", "their tags returned from the examined catch")
_REPORTING_RATE = Column("reporting_rate", "the share of recovered tags that are returned", positive=True, at_most=1)

METHOD_TABLES: dict[str, Layout] = {
    "trawl_tows": Layout(
        "The tows of the summer trawl survey.",
        (
            STOCK,
            YEAR,
            Column("tow", "the tow's label", "name"),
            Column("cpue", "the catch rate, in any one unit", optional=True, gaps=True),
            Column("recruit_share", "the share of next year's recruits", optional=True, gaps=True, at_most=1),
            Column("immature", "1 for a school of immature fish", "whole", optional=True, gaps=True, at_most=1),
        ),
        repeats=True,
        sets_years=True,
    ),
    "assessed_run": Layout(
        "What an assessment made of each year's run.",
        (
            STOCK,
            YEAR,
            Column("recruit_share", "the share of recruits in the run", optional=True, gaps=True, at_most=1),
            Column("run_recruits_millions", "the recruits in the run", units=MILLIONS, optional=True, gaps=True),
            Column("adults_forecast_millions", "the older fish forecast", units=MILLIONS, optional=True, gaps=True),
            Column("poor_below_millions", "the bound of poor recruitment", units=MILLIONS, optional=True, gaps=True),
            Column("good_above_millions", "the bound of good recruitment", units=MILLIONS, optional=True, gaps=True),
        ),
    ),
    "spawn_surface": Layout(
        "Spawn seen from the surface.",
        (STOCK, YEAR, _BED, _LENGTH, Column("width_m", "the bed's width", optional=True, gaps=True), _LAYERS),
        repeats=True,
        sets_years=True,
    ),
    "spawn_dive": Layout(
        "Spawn on the bottom and its plants, by quadrat.",
        (
            STOCK,
            YEAR,
            _BED,
            _LENGTH,
            _TRANSECT,
            Column("width_m", "the width of the spawn on the transect"),
            Column("quadrat", "the quadrat's name", "name"),
            Column("quadrat_m2", "the quadrat's area"),
            Column("substrate", "what the eggs lie on", "name"),
            _LAYERS,
            Column("cover", "the share of the quadrat that the substrate covers", at_most=1),
        ),
        repeats=True,
        sets_years=True,
    ),
    "spawn_kelp": Layout(
        "Spawn on giant kelp, by transect.",
        (
            STOCK,
            YEAR,
            _BED,
            Column("area_m2", "the bed's area"),
            _TRANSECT,
            Column("plants_per_m2", "the density of plants"),
            _LAYERS,
            Column("height_m", "the plants' mean height"),
            Column("fronds", "the mean number of fronds on a plant"),
        ),
        repeats=True,
        sets_years=True,
    ),
    "petersen": Layout(
        "Tags returned in the year after their release, by year of recovery.",
        (
            STOCK,
            YEAR,
            _RELEASED,
            _RECOVERED,
            Column("examined_t", "the catch examined for tags", units=TONNES, positive=True),
            _REPORTING_RATE,
            Column("recovered_other_gear", "tags returned from other gears", optional=True, gaps=True),
            Column("recovered_unknown_gear", "tags returned with no gear stated", optional=True, gaps=True),
            Column("landings_t", "the landings of all gears", units=TONNES, optional=True, gaps=True),
        ),
        sets_years=True,
    ),
    "monthly_tags": Layout(
        "Tags returned in the year after their release, by month of recovery.",
        (
            STOCK,
            YEAR,
            Column("month", "from 1 to 12", "whole", key=True, at_least=1, at_most=12),
            _RELEASED,
            _RECOVERED,
            Column("catch_t", "the catch of all gears", units=TONNES),
            Column("examined_t", "the catch examined for tags", units=TONNES),
            _REPORTING_RATE,
        ),
        sets_years=True,
    ),
    "catch_rates": Layout(
        "Catch and effort, a row for each set. Each further column is a factor, such as locality or depth.",
        (
            STOCK,
            YEAR,
            Column("catch", "the set's catch, in any one unit"),
            Column("effort", "the set's effort, in any one unit", positive=True),
            Column("survey", "the name of the series", "name", optional=True),
            Column("timing", "the share of the year gone", optional=True, gaps=True, at_most=1),
        ),
        repeats=True,
        keeps_others=True,
        sets_years=True,
    ),
}
