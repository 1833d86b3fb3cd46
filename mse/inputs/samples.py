"""Fish counted at age: the age samples, each with its own plus group, and the catch at age."""

from collections import defaultdict

import numpy as np

from herring_common.arrays import Floats
from mse.inputs.grid import Grid
from mse.inputs.rows import Row, spans


def settle_plus_groups(grid: Grid) -> None:
    """Mark the last row of each sample that was aged only so far, and drop the rows with no count."""
    samples = [sorted(rows, key=lambda row: row["age"]) for rows in _samples(grid).values()]
    gaps_are_zeros = _gaps_are_zeros(samples)
    stopped = []
    for rows in samples:
        counted = [row for row in rows if row["count"] is not None]
        _check_none_older(counted)
        if counted and counted[-1]["age"] < min(rows[-1]["age"], grid.ages[-1]) and not counted[-1].plus_group:
            counted[-1].plus_group = not gaps_are_zeros
            stopped.append(counted[-1])
    if stopped and gaps_are_zeros:
        grid.tables.note("`ages` has empty cells among its counts and no 0, so every empty cell was read as no fish.")
    elif stopped:
        years, ages = spans(row["year"] for row in stopped), spans(row["age"] for row in stopped)
        grid.tables.note(
            f"Samples of {years} in `ages` end in empty cells, so the last count of each was read as its plus group "
            f"(age {ages}). If no older fish were found, write 0."
        )
    if counted := [row for row in grid.tables["ages"] if row["count"] is not None]:
        grid.tables.rows["ages"] = counted


def _samples(grid: Grid) -> dict[tuple[str, int, str], list[Row]]:
    samples = defaultdict(list)
    for row in grid.tables["ages"]:
        samples[row["stock"], row["year"], row["fleet"]].append(row)
    return samples


def _gaps_are_zeros(samples: list[list[Row]]) -> bool:
    """Whether the table leaves a cell empty where it found no fish, as a pivot table does."""
    if any(row["count"] == 0 for rows in samples for row in rows):
        return False
    for rows in samples:
        counted = {row["age"] for row in rows if row["count"] is not None}
        if any(row["age"] not in counted and row["age"] < max(counted, default=0) for row in rows):
            return True
    return False


def _check_none_older(counted: list[Row]) -> None:
    for plus in (row for row in counted if row.plus_group):
        for row in counted:
            if row["age"] > plus["age"] and row["count"]:
                problem = f"this sample has a plus group at {plus['age']}+, and also fish of age {row['age']}."
                raise row.mistake("age", f"{problem} Write + after its oldest age only.")


def oldest_aged(grid: Grid, samplers: list[str]) -> Floats | None:
    """None where every sample has the data's own plus group."""
    early = [row for row in grid.tables["ages"] if row.plus_group and row["age"] < grid.ages[-1]]
    oldest = grid.blank(np.nan, len(grid.stocks), len(grid.years), len(samplers))
    sampled = {key for key, rows in _samples(grid).items() if any(row["count"] for row in rows)} if early else set()
    for row in sorted(early, key=lambda row: -row["age"]):
        if (row["stock"], row["year"], row["fleet"]) in sampled:
            cell = grid.stocks.index(row["stock"]), grid.years.index(row["year"]), samplers.index(row["fleet"])
            oldest[cell] = row["age"]
    return oldest[None] if np.isfinite(oldest).any() else None


def age_counts(grid: Grid, samplers: list[str]) -> Floats | None:
    counts = grid.optional("ages", "count", 0.0, fleet=samplers, age=grid.ages)
    if counts is None or (counts == counts.round()).all():
        return counts
    sizes = counts.sum(axis=-1)
    if np.allclose(sizes[sizes > 0], 1, atol=0.03):
        raise grid.tables["ages"][0].mistake(
            "count", "every sample sums to 1, so these are shares. Multiply each by the number of fish aged."
        )
    if np.allclose(sizes[sizes > 0], 100, atol=1):
        grid.tables.note("Every sample in `ages` sums to 100. If they are percentages, each counts as 100 fish.")
    return counts


def catch_at_age(grid: Grid) -> Floats | None:
    """NaN in a year with no rows. In other years, an age with no row was not caught."""
    numbers = grid.optional("catch_at_age", "numbers_millions", np.nan, age=grid.ages)
    if numbers is None:
        return None
    return np.where(np.isnan(numbers).all(axis=-1, keepdims=True), np.nan, np.nan_to_num(numbers))
