"""The years before the data, which the first year's numbers tell of (Haist and Schweigert 2009, Appendix I).

They have the first year's M, the mean weights, and one early F on the mature fish, before they spawn.
"""

import math

from herring_common.compiling import compiled_inside
from mse.assessments.catch_at_age.tape import Record, Records


@compiled_inside
def set_early_years(stock: Record, cells: Records, unfished: Records, ages: Records) -> None:
    """For each older age a, its recruits N(a) / l(a), and the spawning biomass of a years before the data.

    The plus group stands for year classes of one size, so any earlier year has the biomass of the last of these.
    """
    plus, escaping = len(cells) - 1, math.exp(-math.exp(stock.log_early_f))
    alive = 1.0
    for a in range(plus + 1):
        age, cell = ages[a], cells[a]
        age.early_survival = cell.survival * (1 - cell.maturity * (1 - escaping))
        per_recruit = alive if a < plus else alive / (1 - age.early_survival)
        age.early_recruits = cell.numbers / per_recruit
        age.early_escapement_g = per_recruit * cell.to_spawning * escaping * unfished[a].weight_g  # were all mature
        age.d_log_early_recruits = age.d_early_spawning_t = 0.0
        alive *= age.early_survival
    for before in range(1, plus + 1):
        total_t = 0.0
        for a in range(plus + 1):
            total_t += ages[min(a + before, plus)].early_recruits * ages[a].early_escapement_g * cells[a].maturity
        ages[before].early_spawning_t = total_t


@compiled_inside
def reverse_early_years(stock: Record, cells: Records, ages: Records) -> None:
    plus, early_f = len(cells) - 1, math.exp(stock.log_early_f)
    caught = -math.expm1(-early_f)
    for a in range(plus + 1):
        age, d_spawning_g = ages[a], 0.0
        for before in range(1, plus + 1):
            year_class = ages[min(a + before, plus)]
            d_share = ages[before].d_early_spawning_t * year_class.early_recruits
            year_class.d_log_early_recruits += d_share * age.early_escapement_g * cells[a].maturity
            d_spawning_g += d_share
        cells[a].d_maturity += d_spawning_g * age.early_escapement_g
        age.d_log_early_escapement = d_spawning_g * age.early_escapement_g * cells[a].maturity

    d_log_older = 0.0
    for a in range(plus, -1, -1):
        age, cell = ages[a], cells[a]
        d_log_per_recruit = age.d_log_early_escapement - age.d_log_early_recruits
        d_log_survival = d_log_older
        if a == plus:
            d_log_survival = d_log_per_recruit * age.early_survival / (1 - age.early_survival)
        d_removed = -d_log_survival / (1 - cell.maturity * caught)
        age.d_log_first_numbers = age.d_log_early_recruits
        cell.d_mortality -= d_log_survival + stock.spawning_time * age.d_log_early_escapement
        cell.d_maturity += d_removed * caught
        stock.d_log_early_f += (d_removed * cell.maturity * (1 - caught) - age.d_log_early_escapement) * early_f
        d_log_older += d_log_per_recruit
