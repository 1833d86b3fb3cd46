"""The surveys: what each measures, and its q. An index at age becomes a survey for each age."""

from collections import defaultdict
from dataclasses import replace

from mse.inputs.axes import outside_ages
from mse.inputs.cells import name_key
from mse.inputs.columns import MILLIONS
from mse.inputs.data import COUNTED, Measure, Survey
from mse.inputs.grid import Grid
from mse.inputs.layouts import RELATIVE
from mse.inputs.rows import Row, Tables, quoted, spans

WEIGHT, COUNT = "a weight", "a count"
NO_Q = "With no q in a table `surveys`"  # starts the note on a q that was assumed


def read_surveys(grid: Grid, names: list[str]) -> tuple[Survey, ...]:
    """In the order of `surveys`, or else of their first years. The rows of `index` leave with these surveys' names."""
    tables, observed = grid.tables, _observed(grid.tables)
    stated = {row["survey"]: row for row in tables["surveys"]}
    if not stated:
        names = sorted(names, key=lambda name: (min((row["year"] for row in observed[name]), default=0), name))
    sampling = {row["fleet"] for row in tables["ages"]}
    # These indices are worked out from raw tables, and a row of `surveys` gives their q and timing.
    derived = {row.values.get("survey") or "catch-rates" for row in tables["catch_rates"]}
    derived |= {table.replace("_", "-") for table in ("petersen", "monthly_tags") if tables[table]}
    surveys: list[Survey] = []
    for name in names:
        if observed[name] or name in sampling | derived:
            surveys += _surveys_named(name, observed[name], stated.get(name), grid)
        else:
            tables.note(f"The survey {quoted(name)} has no index and no ages in these years, and was left out.")
    surveys = _with_parts(surveys, stated, tables)
    if any("q" in row.values for row in tables["surveys"]):
        return tuple(surveys)
    whole = [survey for survey in surveys if observed[survey.name] and survey.ages is None]
    absolute = [survey for survey in whole if survey.in_tonnes] or [survey for survey in whole if survey.in_millions]
    latest = _latest({survey.name: observed[survey.name] for survey in absolute}, tables)
    return tuple(replace(survey, q=1.0) if survey.name == latest else survey for survey in surveys)


def _observed(tables: Tables) -> dict[str, list[Row]]:
    if idle := [row["year"] for row in tables["index"] if row["sd"] and not row["index_t"]]:
        tables.note(f"`index` has an `sd` and no index for {spans(idle)}: those rows were left out.")
    tables.rows["index"] = [row for row in tables["index"] if row["index_t"]]
    observed = defaultdict(list)
    for row in tables["index"]:
        observed[row["survey"]].append(row)
    return observed


def _surveys_named(name: str, rows: list[Row], stated: Row | None, grid: Grid) -> list[Survey]:
    _check_alike(name, rows)
    values = stated.values if stated else {}
    survey = Survey(
        name=name,
        q=values.get("q"),
        timing=values.get("timing"),
        in_tonnes=not rows or rows[0].unit != RELATIVE,
        measures=_measure(name, rows, stated, grid.tables),
        ages=_seen_ages(stated, grid.ages) if stated else None,
        every_years=values.get("every_years"),
        part_of=values.get("part_of"),
    )
    return _by_age(survey, rows, stated, grid) if rows and rows[0]["age"] is not None else [survey]


def _kind_of_unit(row: Row) -> str:
    return RELATIVE if row.unit == RELATIVE else COUNT if row.unit in MILLIONS else WEIGHT


def _check_alike(name: str, rows: list[Row]) -> None:
    for row in rows:
        if _kind_of_unit(row) != _kind_of_unit(rows[0]):
            kinds = " and ".join(sorted(map(_kind_of_unit, (row, rows[0]))))
            raise row.mistake("index_t", f"{quoted(name)} is both {kinds}. Make it two surveys.")
        if (row["age"] is None) != (rows[0]["age"] is None):
            problem = f"{quoted(name)} has rows with an age and rows with none."
            raise row.mistake("age", f"{problem} Give each row its age, or make it two surveys.")


def _measure(name: str, rows: list[Row], stated: Row | None, tables: Tables) -> Measure:
    measure: Measure | None = stated["measures"] if stated else None
    kind = _kind_of_unit(rows[0]) if rows else RELATIVE
    if stated and measure == "eggs" and not any(row["eggs_per_fish"] for row in tables["fecundity"]):
        problem = f"{quoted(name)} counts eggs, and the data do not say how many a fish lays."
        raise stated.mistake("measures", f"{problem} Add a table `fecundity`, with columns age and eggs_per_fish.")
    if measure is None and rows and (rows[0].unit == "fish" or (kind != WEIGHT and rows[0]["age"] is not None)):
        tables.note(f"`surveys` does not say what {quoted(name)} measures, so it was taken as numbers of fish.")
        return "numbers"
    if kind == COUNT and measure not in COUNTED:
        raise rows[0].mistake(
            "index_t",
            f"{quoted(name)} is a count, not a weight of {measure or 'spawners'}. Say what it counts in the table "
            "`surveys`, with the columns survey and measures: numbers or eggs.",
        )
    if kind == WEIGHT and measure in COUNTED:
        raise rows[0].mistake(
            "index_t",
            f"{quoted(name)} measures {measure}, but this is a weight. Name the column for its unit, such as "
            "index_millions or index_relative, or change `measures` in the table `surveys`.",
        )
    return measure or "spawners"


def _seen_ages(stated: Row, ages: range) -> tuple[int, int] | None:
    given = [column for column in ("first_age", "last_age") if stated[column] is not None]
    for column in given:
        if not ages:
            raise stated.mistake(column, "the data have no ages. Add `weights` and `maturity`, or leave this empty.")
        if stated[column] not in ages:
            raise stated.mistake(column, outside_ages(stated[column], ages))
    if not given:
        return None
    first = stated["first_age"] if "first_age" in given else ages[0]
    last = stated["last_age"] if "last_age" in given and not stated.plus_group else ages[-1]
    if first > last:
        raise stated.mistake("last_age", f"the last age, {last}, is below the first, {first}. Correct either.")
    return first, last


def _by_age(survey: Survey, rows: list[Row], stated: Row | None, grid: Grid) -> list[Survey]:
    """A survey for each age. One that is written as 6+ sees all the older fish too."""
    _check_at_age(survey, stated, grid.tables)
    members: dict[str, Survey] = {}
    for row in sorted(rows, key=lambda row: (row["age"], row.plus_group)):
        age = row["age"]
        if grid.ages and age not in grid.ages:
            raise row.mistake("age", outside_ages(age, grid.ages))
        last = grid.ages[-1] if row.plus_group and grid.ages else age
        name = row.values["survey"] = f"{survey.name}_age_{age}{'_plus' if last > age else ''}"
        members.setdefault(name, replace(survey, name=name, ages=(age, last), series=survey.name))
    return list(members.values())


def _check_at_age(survey: Survey, stated: Row | None, tables: Tables) -> None:
    for column in ("first_age", "last_age", "part_of"):
        if stated and stated[column] is not None:
            problem = f"{quoted(survey.name)} is an index at age, which has its own ages and is part of no other."
            raise stated.mistake(column, f"{problem} Leave this empty.")
    for row in tables["ages"]:
        if row["fleet"] == survey.name:
            problem = f"{quoted(survey.name)} is an index at age, so its samples would count twice."
            raise row.mistake("fleet", f"{problem} Remove them, or give its index as a total.")


def _with_parts(surveys: list[Survey], stated: dict[str, Row], tables: Tables) -> list[Survey]:
    """Check that the parts of each index can be added up, and spell its name one way."""
    wholes = defaultdict(list)
    for survey in surveys:
        if (survey.series or survey.name) != survey.name and survey.name in stated:
            raise stated[survey.name].mistake("survey", f"this names an age of {quoted(survey.series)}. Rename it.")
        if survey.part_of:
            wholes[name_key(survey.part_of)].append(survey)
    for parts in wholes.values():
        if len(parts) == 1:
            tables.note(f"{quoted(parts[0].name)} is the only part of {quoted(parts[0].part_of)}, so it is all of it.")
        for part in parts:
            _check_adds_up(part, parts[0], stated[part.name])
    spelling = {part.name: min(str(other.part_of) for other in parts) for parts in wholes.values() for part in parts}
    return [replace(survey, part_of=spelling.get(survey.name)) for survey in surveys]


def _check_adds_up(part: Survey, first: Survey, row: Row) -> None:
    for what in ("measures", "unit", "timing", "ages"):
        if getattr(part, what) != getattr(first, what):
            problem = (
                f"{quoted(first.name)} and {quoted(part.name)} are parts of one index, but differ in their {what}."
            )
            raise row.mistake("part_of", f"{problem} Make them the same, or keep them as two indices.")


def _latest(observed: dict[str, list[Row]], tables: Tables) -> str | None:
    """The survey whose q is taken as 1 where none is stated."""
    last = sorted((max(rows, key=lambda row: row["year"]) for rows in observed.values()), key=lambda row: row["year"])
    if not last:
        return None
    name = last[-1]["survey"]
    if len(last) > 1 and last[-2]["year"] == last[-1]["year"]:
        raise last[-1].mistake(
            "survey",
            f"{quoted(last[-2]['survey'])} and {quoted(name)} both run to {last[-1]['year']}, so it is not clear which "
            "measures the whole stock. Add a table `surveys` with columns survey and q: 1 for it, empty to estimate.",
        )
    others = ", and the others' q is estimated" if len(last) > 1 else ""
    tables.note(f"{NO_Q}, {quoted(name)}, the most recent, has q = 1{others}.")
    return str(name)
