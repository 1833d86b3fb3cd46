"""Which years and ages the tables cover."""

import itertools

from mse.errors import MseError
from mse.inputs.layouts import LAYOUTS
from mse.inputs.method_tables import METHOD_TABLES
from mse.inputs.names import BIOLOGY_AT_AGE
from mse.inputs.rows import Row, Tables, spans

OBSERVATIONS = tuple(table for table, layout in LAYOUTS.items() if layout.sets_years)
COUNTED_AT_AGE = ("ages", "catch_at_age")
MAX_YEARS = 3000
LONGEST_SILENCE_YEARS = 40  # a longer run of years with no row in any table points to a mistyped year


def cut(tables: Tables, last_year: int) -> None:
    """Leave out what was not known at the end of `last_year`."""
    observed = [row["year"] for row in tables.of(*OBSERVATIONS)]
    if observed and min(observed) > last_year:
        raise MseError(f"reading.last_year: the data start in {min(observed)}, after {last_year}. Give a later year.")
    if any(row["year"] is not None and row["year"] > last_year for row in tables.of(*tables.rows)):
        tables.note(f"Rows after {last_year} were left out.")
    if observed and max(observed) > last_year:
        tables.last_year = last_year
    for table, rows in tables.rows.items():
        tables.rows[table] = [row for row in rows if row["year"] is None or row["year"] <= last_year]


def settle_years(tables: Tables, source: str) -> range:
    # A row with no value, such as one made ready for next year, must not add a year that would count as closed.
    rows = [row for table in OBSERVATIONS for row in tables[table] if _has_value(row, table)]
    by_year = {row["year"]: row for row in rows or tables.of(*METHOD_TABLES) if row["year"] is not None}
    if not by_year and tables.of(*METHOD_TABLES):
        return range(0)
    if not by_year:
        raise MseError(f"{source}: there are no yearly data. Give rows in `catch`, `index` or another yearly table.")
    years = sorted(by_year)
    for position, (before, after) in enumerate(itertools.pairwise(years), start=1):
        if after - before > LONGEST_SILENCE_YEARS + 1:
            stray, other = (before, after) if position < len(years) / 2 else (after, before)
            raise by_year[stray].mistake(
                "year",
                f"{stray} is {after - before} years from the next year with data, {other}. Write years in full, and "
                "correct this one; if it is right, add rows with a catch of 0 between them.",
            )
    last_year = years[-1] if tables.last_year is None else tables.last_year
    if last_year - years[0] >= MAX_YEARS:
        raise by_year[years[0]].mistake("year", f"the data span over {MAX_YEARS} years. Give fewer.")
    return range(years[0], last_year + 1)


def _has_value(row: Row, table: str) -> bool:
    return any(row[column.name] is not None for column in LAYOUTS[table].columns if not column.key)


def keep_years(tables: Tables, table: str, years: range) -> None:
    """Leave out the rows of other years, and say so if they held anything."""
    outside = [row for row in tables[table] if row["year"] is not None and row["year"] not in years]
    if lost := [row["year"] for row in outside if _has_value(row, table)]:
        tables.note(f"`{table}` for {spans(lost)} is outside the data's years, and was left out.")
    if outside:
        tables.rows[table] = [row for row in tables[table] if row["year"] is None or row["year"] in years]


def settle_ages(tables: Tables) -> range:
    """The ages of the weights and maturity. Older fish in a sample join the plus group."""
    rows = tables.of("weights", "maturity") or tables.of(*COUNTED_AT_AGE) or tables.of(*BIOLOGY_AT_AGE)
    found = {row["age"] for row in rows} - {None}
    if not found:
        return range(0)
    ages = range(min(found), max(found) + 1)
    for table in (*BIOLOGY_AT_AGE, *COUNTED_AT_AGE):
        aged = [row for row in tables[table] if row["age"] is not None]
        for row in aged:
            _check_age(row, table, ages)
        if aged and table in COUNTED_AT_AGE:
            _note_counted_ages(tables, table, ages)
    return ages


def _note_counted_ages(tables: Tables, table: str, ages: range) -> None:
    found = {row["age"] for row in tables[table]}
    if max(found) > ages[-1]:
        tables.note(f"Fish older than {ages[-1]} in `{table}` were added to the plus group, {ages[-1]}+.")
    oldest = max((row["age"] for row in tables[table] if row.plus_group), default=ages[-1])
    if unseen := {age for age in ages if age <= oldest} - found:
        plus = f" If {max(found)} is a plus group, write {max(found)}+." if max(unseen) > max(found) else ""
        tables.note(
            f"`{table}` has no row for age {spans(unseen)}, so no such fish were seen.{plus * (table == 'ages')}"
        )


def _check_age(row: Row, table: str, ages: range) -> None:
    if row.plus_group and row["age"] < ages[-1] and table != "ages":
        raise row.mistake(
            "age",
            f"{row['age']}+ is a plus group, but the data's ages go on to {ages[-1]}. "
            "Give every table but `ages` the same plus group, and write + after that age only.",
        )
    if row["age"] not in ages and table in BIOLOGY_AT_AGE:
        raise row.mistake("age", outside_ages(row["age"], ages))
    if row["age"] < ages[0] and row[LAYOUTS[table].value.name]:
        raise row.mistake(
            "age",
            f"age {row['age']} has no weight or maturity: they start at {ages[0]}. Add them, or remove these fish.",
        )


def outside_ages(age: int, ages: range) -> str:
    remedy = "Give one of those, or add it to `weights` and `maturity`."
    return f"age {age} is outside the data's ages, {spans(ages)}+. {remedy}"
