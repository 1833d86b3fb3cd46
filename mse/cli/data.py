"""Show what was read from DATA."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mse.cli.terminal import say, show_table, warn

if TYPE_CHECKING:
    from herring_common.arrays import Flags
    from mse.inputs.data import Data


def show_data(data: "Data") -> None:
    from mse.inputs.rows import spans

    say(f"Data: {data.source}")
    say(f"Stocks, in order: {', '.join(data.stocks)}")
    say(f"Years: {spans(data.years) or 'none'}")
    if len(data.ages):
        say(f"Ages: {spans(data.ages)}+")
    say(f"Tables: {', '.join(sorted(data.tables()))}")
    if data.fleets:
        headings = ("Stock", "Fleet, in order", "Selects by", "Share of M", "Years fished", "Total t", "Largest t")
        show_table((*headings, "Age samples", "Fish aged"), _fleet_rows(data), text_columns=3)
    if data.surveys:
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


def _samples(data: "Data", stock: int, sampler: int) -> tuple[int, str]:
    if data.age_counts is None:
        return 0, "0"
    sizes = data.age_counts[0, stock, :, sampler].sum(axis=-1)
    return int((sizes > 0).sum()), _amount(sizes.sum())


def _fleet_rows(data: "Data") -> Iterator[tuple[object, ...]]:
    for at, stock in enumerate(data.stocks):
        for position, fleet in enumerate(data.fleets):
            catch_t = data.catch_t[0, at, :, position]
            gear = fleet.name, "weight" if fleet.selects_by_weight else "age", f"{fleet.mortality_share:g}"
            totals = (catch_t > 0).sum(), _amount(catch_t.sum()), _amount(catch_t.max(initial=0))
            yield stock, *gear, *totals, *_samples(data, at, position)


def _survey_rows(data: "Data") -> Iterator[tuple[object, ...]]:
    for at, stock in enumerate(data.stocks):
        for position, survey in enumerate(data.surveys):
            index = data.index_t[0, at, :, position]
            years = data.years[index > 0]
            kind = "t" if survey.in_tonnes else "relative", "estimated" if survey.q is None else f"{survey.q:g}"
            span, mean = (f"{years[0]} to {years[-1]}", _amount(index[index > 0].mean())) if len(years) else ("", "")
            yield stock, survey.name, *kind, span, len(years), mean, *_samples(data, at, len(data.fleets) + position)


def _other_tables(data: "Data") -> Iterator[str]:
    for at, stock in enumerate(data.stocks):
        if data.weight_g is not None:
            yield f"{stock}, mean weight at age (g): {' '.join(map(_amount, data.weight_g[0, at].mean(axis=0)))}"
        if data.maturity is not None:
            yield f"{stock}, maturity at age: {' '.join(f'{share:.3g}' for share in data.maturity[at])}"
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


def _gaps(data: "Data") -> Iterator[str]:
    from mse.inputs.rows import spans

    present: dict[str, Flags] = {}  # [stock, year]
    if data.fleets:
        present["closed"] = data.catch_t[0].any(axis=-1)
    if data.surveys:
        present["no index"] = (data.index_t[0] > 0).any(axis=-1)
    if data.age_counts is not None:
        present["no age sample"] = data.age_counts[0].any(axis=(-2, -1))
    if data.catch_at_age_millions is not None:
        present["no catch at age"] = (data.catch_at_age_millions[0] >= 0).any(axis=-1)
    if data.recruit_share is not None:
        present["no trawl"] = data.recruit_share[0] >= 0
    for at, stock in enumerate(data.stocks):
        gaps = [f"{gap} in {spans(data.years[~flags[at]])}" for gap, flags in present.items() if not flags[at].all()]
        if gaps:
            yield f"{stock}: {'; '.join(gaps)}"
