"""The model's memory: its data, its parameters, and all that the forward pass leaves for the reverse pass.

`d_x` is the derivative of the objective with respect to `x`. Millions of fish times grams are tonnes.
All records are views of one flat array, so a parameter is known by its position there.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from herring_common.arrays import Floats

Record = Any
Records = Any

COSTS = ("index", "ages", "catch", "tags", "recruitment", "mortality")


def _record(*, parameters: str = "", derived: str = "", values: str = "", integers: str = "") -> np.dtype:
    """A parameter is followed by its derivative and its normal prior, and what is derived by its derivative."""
    names = [field for x in parameters.split() for field in (x, f"d_{x}", f"{x}_prior_mean", f"{x}_prior_sd")]
    names += [field for x in derived.split() for field in (x, f"d_{x}")] + values.split()
    return np.dtype([(x, np.float64) for x in names] + [(x, np.int64) for x in integers.split()], align=True)


STOCK = _record(
    parameters="log_b0 scaled_steepness strength m_age_slope log_early_f",
    derived="mean_rate log_r0 unfished_crowd_t",
    values="b0_t steepness per_recruit_g unclaimed_share floor recruitment_sd walk_sd usual_m usual_m_sd "
    "steepness_slope m_prior_share plus_group_sd typical_t mean_deviation "
    + " ".join(f"{name}_cost" for name in COSTS),
    integers="curve recruitment_lag crowded_from keeps_floor m_is_typical available_ages",
)
AGE = _record(
    parameters="log_first_numbers logit_availability",
    derived="early_spawning_t",
    values="m_factor from_middle early_survival early_recruits d_log_early_recruits early_escapement_g "
    "d_log_early_escapement",
)
YEAR = _record(
    parameters="steered_recruits log_m",
    derived="log_recruits spawning_t",
    values="older_t rate crowd_t crowded_rate log_expected_recruits per_recruit_g prefishery_t sample_size",
    integers="at_floor",
)
SHIFT = _record(parameters="availability_shift")
CELL = _record(
    derived="numbers maturity mortality spawners survivors per_recruit",
    values="weight_g survival early_survival sampled",
)
GEAR = _record(parameters="midpoint log_slope", values="mortality_share", integers="selects")
SEASON = _record(
    derived="f",
    values="catch_t taken_t ceiling_t saturation shortfall catch_slope sample_size scanned_share",
    integers="largest",
)
HAUL = _record(
    derived="selectivity before survival exposure",
    values="size logistic mortality selected_t reach dying_per_z dying_slope sampled",
)
SURVEY = _record(parameters="log_q")
INDEX = _record(values="log_index precision")
ROUTE = _record(parameters="log_odds", derived="share")
GROUP = _record(parameters="logit_tag_survival", values="released", integers="stock year fleet last_year")
RECOVERY = _record(values="observed expected")


class Tape(NamedTuple):
    memory: Floats
    stocks: Records  # [stock]
    ages: Records  # [stock, age]
    unfished: Records  # [stock, age] of cells
    years: Records  # [stock, year + 1]; the last is the forecast year
    shifts: Records  # [stock, year + 1, age whose availability varies]
    cells: Records  # [stock, year + 1, age]
    gears: Records  # [stock, fleet]
    seasons: Records  # [stock, year, fleet]
    hauls: Records  # [stock, year, fleet, age]
    surveys: Records  # [stock, survey]
    indices: Records  # [stock, year, survey]
    routes: Records  # [from, to]
    groups: Records  # [tag group]
    recoveries: Records  # [tag group, stock, year, fleet]


def blank_tape(*, stocks: int, years: int, ages: int, fleets: int, surveys: int, groups: int, shifts: int) -> Tape:
    parts = {
        "stocks": (STOCK, (stocks,)),
        "ages": (AGE, (stocks, ages)),
        "unfished": (CELL, (stocks, ages)),
        "years": (YEAR, (stocks, years + 1)),
        "shifts": (SHIFT, (stocks, years + 1, shifts)),
        "cells": (CELL, (stocks, years + 1, ages)),
        "gears": (GEAR, (stocks, fleets)),
        "seasons": (SEASON, (stocks, years, fleets)),
        "hauls": (HAUL, (stocks, years, fleets, ages)),
        "surveys": (SURVEY, (stocks, surveys)),
        "indices": (INDEX, (stocks, years, surveys)),
        "routes": (ROUTE, (stocks, stocks)),
        "groups": (GROUP, (groups,)),
        "recoveries": (RECOVERY, (groups, stocks, years, fleets)),
    }
    ends = np.cumsum([dtype.itemsize // 8 * math.prod(shape) for dtype, shape in parts.values()])
    memory = np.zeros(ends[-1])
    pieces = np.split(memory, ends[:-1])
    return Tape(
        memory,
        *(piece.view(dtype).reshape(shape) for piece, (dtype, shape) in zip(pieces, parts.values(), strict=True)),
    )


def position(tape: Tape, field: Floats) -> np.ndarray:
    """Where in the tape's memory each value of a field lies."""
    start = field.ctypes.data - tape.memory.ctypes.data
    steps = (index * stride for index, stride in zip(np.indices(field.shape), field.strides, strict=True))
    return np.asarray(start + sum(steps)) // 8
