"""Show what was read from DATA."""

from collections.abc import Iterator

from herring_common.arrays import Flags, Floats
from herring_common.seasons import Season
from mse.cli.terminal import say, show_table, warn
from mse.inputs.data import Data, Fleet, Survey
from mse.inputs.rows import spans


def show_data(data: Data) -> None:
    say(f"Data: {data.source}")
    say(f"Stocks, in order: {', '.join(data.stocks)}")
    say(f"Years: {spans(data.years) or 'none'}")
    if len(data.ages):
        say(f"Ages: {spans(data.ages)}+")
    say(f"Tables: {', '.join(sorted(data.tables()))}")
    say(
        f"Spawning: {'at the end of the year' if data.spawning_time == 1 else f'at {data.spawning_time:g} of the year'}"
    )
    if data.fleets:
        say("Fleets:")
        for fleet, season in zip(data.fleets, data.seasons, strict=True):
            say(f"  {fleet.name}: {_fishing(fleet, season, together=data.seasons.count(season) > 1)}")
        headings = ("Stock", "Fleet", "Years fished", "Total t", "Largest t", "Age samples", "Fish aged")
        show_table(headings, _fleet_rows(data), text_columns=2)
    if data.surveys:
        say("Surveys:")
        for name in dict.fromkeys(survey.series or survey.name for survey in data.surveys):
            say(f"  {name}: {_surveying([one for one in data.surveys if (one.series or one.name) == name])}")
        headings = ("Stock", "Survey", "Unit", "q", "Span", "Years", "Mean")
        show_table((*headings, "Age samples", "Fish aged"), _survey_rows(data), text_columns=5)
    for line in (*_other_tables(data), *_gaps(data)):
        say(line)
    for note in data.notes:
        say(f"Note: {note}")
    for caveat in data.caveats:
        warn(caveat)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _fishing(fleet: Fleet, season: Season, *, together: bool) -> str:
    start, end = (f"{time:.4g}" for time in season)
    when = f"at {end}" if start == end else f"from {start} to {end}"
    company = ", together with others" if together and season[0] < season[1] else ""
    selects = "by weight" if fleet.selects_by_weight else "freely by age" if fleet.free_selectivity else "by age"
    return f"fishes {when}{company}; catches {fleet.catches} fish; selects {selects}"


def _surveying(ages: list[Survey]) -> str:
    """Of one survey, or of all the ages of an index at age."""
    survey, seen = ages[0], spans(age for one in ages if one.ages for age in range(one.ages[0], one.ages[1] + 1))
    what = survey.measures + (f" {'by age, at' if survey.series else 'aged'} {seen}" if seen else "")
    rhythm = {None: "", 0: "has ended", 1: "goes on yearly"}.get(
        survey.every_years, f"goes on every {survey.every_years} years"
    )
    when = "at spawning" if survey.timing is None else f"runs at {survey.timing:g}"
    return "; ".join(
        filter(None, (f"measures {what}", when, rhythm, survey.part_of and f"is part of {survey.part_of}"))
    )


def _samples(data: Data, stock: int, sampler: int) -> tuple[int, str]:
    if data.age_counts is None:
        return 0, "0"
    sizes = data.age_counts[0, stock, :, sampler].sum(axis=-1)
    return int((sizes > 0).sum()), _amount(sizes.sum())


def _fleet_rows(data: Data) -> Iterator[tuple[object, ...]]:
    for at, stock in enumerate(data.stocks):
        for position, fleet in enumerate(data.fleets):
            catch_t = data.catch_t[0, at, :, position]
            known_t = catch_t[catch_t > 0]
            totals = (catch_t != 0).sum(), _amount(known_t.sum()), _amount(known_t.max(initial=0))
            yield stock, fleet.name, *totals, *_samples(data, at, position)


def _survey_rows(data: Data) -> Iterator[tuple[object, ...]]:
    for at, stock in enumerate(data.stocks):
        for position, survey in enumerate(data.surveys):
            index = data.index_t[0, at, :, position]
            years = data.years[index > 0]
            kind = survey.unit, "estimated" if survey.q is None else f"{survey.q:g}"
            span, mean = (f"{years[0]} to {years[-1]}", _amount(index[index > 0].mean())) if len(years) else ("", "")
            yield stock, survey.name, *kind, span, len(years), mean, *_samples(data, at, len(data.fleets) + position)


def _at_age(data: Data) -> dict[str, Floats | None]:
    return {
        "mean weight at age (g)": data.weight_g,
        "mean weight at age in the catch (g)": data.catch_weight_g,
        "mean maturity at age, which changes by year": data.yearly_maturity,
        "mean natural mortality at age": data.natural_mortality,
        "mean eggs per fish at age": data.eggs_per_fish,
    }


def _other_tables(data: Data) -> Iterator[str]:
    for at, stock in enumerate(data.stocks):
        for what, values in _at_age(data).items():
            if values is not None and len(data.years):
                yield f"{stock}, {what}: {' '.join(map(_amount, values[0, at].mean(axis=0)))}"
        if data.maturity is not None and data.yearly_maturity is None:
            yield f"{stock}, maturity at age: {' '.join(map(_amount, data.maturity[at]))}"
        if data.catch_at_age_millions is not None:
            numbers = data.catch_at_age_millions[0, at]
            yield f"{stock}, catch at age: {_amount(numbers[numbers > 0].sum())} million fish"
    if data.next_weight_g is not None:
        yield f"Weights for {data.years[-1] + 1} are given, and serve the forecast."
    if tags := data.tags:
        totals = f"{tags.released.sum():,.0f} released, {tags.recovered.sum():,.0f} recovered"
        yield f"Tags: {len(tags.released)} groups, {totals}"
    for table, frame in data.extra_tables.items():
        yield f"{table}: {len(frame):,} rows"


def _gaps(data: Data) -> Iterator[str]:
    present: dict[str, Flags] = {}  # [stock, year]
    if data.fleets:
        present["closed"] = data.catch_t[0].any(axis=-1)
        present["catch unknown"] = (data.catch_t[0] >= 0).all(axis=-1)
    if data.surveys:
        present["no index"] = (data.index_t[0] > 0).any(axis=-1)
    if data.age_counts is not None:
        present["no age sample"] = data.age_counts[0].any(axis=(-2, -1))
    if data.oldest_aged is not None:
        present["a sample with a younger plus group"] = ~(data.oldest_aged[0] < data.ages[-1]).any(axis=-1)
    if data.catch_at_age_millions is not None:
        present["no catch at age"] = (data.catch_at_age_millions[0] >= 0).any(axis=-1)
    if data.recruit_share is not None:
        present["no trawl"] = data.recruit_share[0] >= 0
    for at, stock in enumerate(data.stocks):
        gaps = [f"{gap} in {spans(data.years[~flags[at]])}" for gap, flags in present.items() if not flags[at].all()]
        if gaps:
            yield f"{stock}: {'; '.join(gaps)}"
