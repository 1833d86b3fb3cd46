"""The model's memory: its data, its parameters, and all that the forward pass leaves for the reverse pass.

`d_x` is the derivative of the objective with respect to `x`. Millions of fish times grams are tonnes.
All records are views of one flat array, so a parameter is known by its position there.

A period is a part of the year in which the same fleets fish, or none. A shoal is the fish that are mature, or those
that are not. The mature ones come first, and the others are followed only if a fleet or a survey meets them.

The parts in `ROWS` can be read an age at a time, or as rows of all the ages through `lanes.in_lanes`. The spare lanes
of a row hold no fish, weight or selectivity, so they add nothing to any total.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.assessments.catch_at_age.lanes import row_dtype, width_for

Record = Any
Records = Any
Row = Any  # a record whose fields are `Lanes`
Rows = Any

COSTS = ("index", "ages", "catch", "tags", "recruitment", "mortality")
ROWS = ("m_shapes", "unfished", "cells", "shoals", "stages", "picks", "tallies", "tagged")
MATURE, IMMATURE = 0, 1
LINE = 8  # values in a line of the processor's cache


def _record(*, parameters: str = "", derived: str = "", values: str = "", integers: str = "") -> np.dtype:
    """A parameter is followed by its derivative, its normal prior and its number, from 1, or 0 if it is held.

    What is derived is followed by its derivative.
    """
    forms = ("{}", "d_{}", "{}_prior_mean", "{}_prior_sd", "{}_number")
    names = [form.format(x) for x in parameters.split() for form in forms]
    names += [field for x in derived.split() for field in (x, f"d_{x}")] + values.split()
    return np.dtype([(x, np.float64) for x in names] + [(x, np.int64) for x in integers.split()], align=True)


STOCK = _record(
    parameters="log_b0 scaled_steepness strength log_strength m_age_slope log_early_f log_recruitment_sd",
    derived="mean_rate mean_base_rate log_r0 unfished_crowd_t",
    values="b0_t steepness per_recruit_g floor recruitment_sd walk_sd usual_m usual_m_sd steepness_slope "
    "m_prior_share plus_group_sd plus_group_share typical_t mean_deviation spawning_time spawning_fraction "
    "unfished_excess " + " ".join(f"{name}_cost" for name in COSTS),
    integers="curve recruitment_lag crowded_from keeps_floor m_is_typical is_depensatory available_ages "
    "spawning_period estimates_sd is_sampled plus",  # the position of the plus group
)
AGE = _record(
    parameters="log_first_numbers logit_availability",
    derived="early_spawning_t",
    values="age early_survival early_recruits d_log_early_recruits early_escapement_g d_log_early_escapement "
    "information",
)
M_SHAPE = _record(values="factor multiplier from_middle")
YEAR = _record(
    parameters="steered_recruits log_m",
    derived="log_recruits spawning_t",
    values="older_t base_rate rate crowd_t crowded_rate log_expected_recruits per_recruit_g prefishery_t information",
    integers="at_floor",
)
SHIFT = _record(parameters="availability_shift")
CELL = _record(
    derived="numbers maturity mortality survivors per_recruit",
    values="weight_g catch_weight_g eggs_per_fish given_m survival to_spawning",
)
SHOAL = _record(derived="mortality", values="catch_weight_g")
PERIOD = _record(values="length", integers="first end")  # its fleets are `turns[first:end]`
STAGE = _record(derived="alive z", values="mortality survival alive_t dying_per_z dying_slope")
GEAR = _record(parameters="midpoint log_slope", integers="form catches_all period")
STEP = _record(parameters="selectivity_step")
PICK = _record(derived="selectivity", values="size logistic")
SEASON = _record(
    parameters="log_catch",
    derived="f taken_t",
    values="catch_t rough_t ceiling_t first_t second_t third_t gap_t step bend scanned_share",
    integers="block pattern largest catch_is_unknown",
)
STRAIN = _record(values="demand saturation shortfall", integers="is_fished")
SURVEY = _record(
    parameters="log_q log_extra_sd",
    values="q variance fraction",
    integers="period first end sees_all measure next_part is_first_part",
)
INDEX = _record(values="log_index precision share measured variance", integers="sd_is_unstated")
SAMPLE = _record(values="size", integers="oldest")
TALLY = _record(values="expected count")
ROUTE = _record(parameters="log_odds", derived="share")
GROUP = _record(parameters="logit_tag_survival", values="released", integers="stock year fleet last_year")
RECOVERY = _record(values="observed expected")
TAGGED = _record(derived="alive")


class Tape(NamedTuple):
    memory: Floats
    stocks: Records  # [stock]
    ages: Records  # [stock, age]
    m_shapes: Records  # [stock, age]: how M changes with age
    unfished: Records  # [stock, age] of cells
    years: Records  # [stock, year + 1]; the last is the forecast year
    shifts: Records  # [stock, year + 1, age whose availability varies]
    cells: Records  # [stock, year + 1, age]
    shoals: Records  # [stock, year, shoal, age]
    periods: Records  # [period]
    turns: Integers  # the fleets, in the order of the year
    stages: Records  # [stock, year, period + 1, shoal, age]: the fish as each period starts, and as the year ends
    strains: Records  # [stock, year, period]: how near its catches come to the most that could be taken
    slopes: Floats  # [fleet, fleet], scratch for solving the Fs
    gears: Records  # [stock, fleet, block]
    steps: Records  # [stock, fleet, block, age] of a free selectivity
    picks: Records  # [stock, year, fleet, shoal, age]; a season's selectivity is that of the year `season.pattern`
    seasons: Records  # [stock, year, fleet]
    surveys: Records  # [stock, survey]
    indices: Records  # [stock, year, survey]
    samples: Records  # [stock, year, sampler]: the fleets, the surveys, and last the whole catch
    tallies: Records  # [stock, year, sampler, age]
    routes: Records  # [from, to]
    groups: Records  # [tag group]
    recoveries: Records  # [tag group, stock, year, fleet]
    tagged: Records  # [year, stock, period + 1, age], scratch for one group


class Sizes(NamedTuple):
    stocks: int
    years: int
    ages: int
    shoals: int
    periods: int
    fleets: int
    blocks: int
    surveys: int
    groups: int
    shifts: int


def blank_tape(sizes: Sizes) -> Tape:
    stocks, years, ages, shoals, periods, fleets, blocks, surveys, groups, shifts = sizes
    parts: dict[str, tuple[np.dtype, tuple[int, ...]]] = {
        "stocks": (STOCK, (stocks,)),
        "ages": (AGE, (stocks, ages)),
        "m_shapes": (M_SHAPE, (stocks, ages)),
        "unfished": (CELL, (stocks, ages)),
        "years": (YEAR, (stocks, years + 1)),
        "shifts": (SHIFT, (stocks, years + 1, shifts)),
        "cells": (CELL, (stocks, years + 1, ages)),
        "shoals": (SHOAL, (stocks, years, shoals, ages)),
        "periods": (PERIOD, (periods,)),
        "turns": (np.dtype(np.int64), (fleets,)),
        "stages": (STAGE, (stocks, years, periods + 1, shoals, ages)),
        "strains": (STRAIN, (stocks, years, periods)),
        "slopes": (np.dtype(np.float64), (fleets, fleets)),
        "gears": (GEAR, (stocks, fleets, blocks)),
        "steps": (STEP, (stocks, fleets, blocks, ages)),
        "picks": (PICK, (stocks, years, fleets, shoals, ages)),
        "seasons": (SEASON, (stocks, years, fleets)),
        "surveys": (SURVEY, (stocks, surveys)),
        "indices": (INDEX, (stocks, years, surveys)),
        "samples": (SAMPLE, (stocks, years, fleets + surveys + 1)),
        "tallies": (TALLY, (stocks, years, fleets + surveys + 1, ages)),
        "routes": (ROUTE, (stocks, stocks)),
        "groups": (GROUP, (groups,)),
        "recoveries": (RECOVERY, (groups, stocks, years, fleets)),
        "tagged": (TAGGED, (years if groups else 0, stocks, periods + 1, ages)),
    }
    width = width_for(ages)
    # In memory a row is [field, lane].
    counts = [
        dtype.itemsize // 8 * math.prod((*shape[:-1], width) if name in ROWS else shape)
        for name, (dtype, shape) in parts.items()
    ]
    starts = np.cumsum([0, *(count + -count % LINE for count in counts)])
    memory = np.zeros(starts[-1] + LINE)
    memory = memory[-memory.ctypes.data // 8 % LINE :][: starts[-1]]
    views: list[Any] = []
    for (name, (dtype, shape)), start, count in zip(parts.items(), starts, counts, strict=False):
        piece = memory[start : start + count]
        views.append(_rows(piece, dtype, shape, width) if name in ROWS else piece.view(dtype).reshape(shape))
    return Tape(memory, *views)


def _rows(piece: Floats, record: np.dtype, shape: tuple[int, ...], width: int) -> Records:
    assert record.names is not None
    strides = piece.reshape(*shape[:-1], len(record.names) * width).strides
    return np.ndarray(shape, row_dtype(record.names, width), piece, strides=strides)


def position(tape: Tape, field: Floats) -> np.ndarray:
    """Where in the tape's memory each value of a field lies."""
    start = field.ctypes.data - tape.memory.ctypes.data
    steps = (index * stride for index, stride in zip(np.indices(field.shape), field.strides, strict=True))
    return np.asarray(start + sum(steps)) // 8
