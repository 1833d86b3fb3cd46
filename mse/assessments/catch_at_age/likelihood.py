"""Negative log likelihoods, without their constants. Each also starts the reverse pass with its derivatives."""

import math

from herring_common.compiling import compiled
from mse.assessments.catch_at_age.tape import Record, Records

SMALLEST_SHARE = 1e-6  # added to each predicted share, so that one fish of an impossible age is not fatal


@compiled
def score_index(stock: Record, years: Records, indices: Records, surveys: Records) -> None:
    """Lognormal about q × spawning biomass."""
    for y in range(len(indices)):
        for survey in range(len(surveys)):
            index = indices[y, survey]
            if index.precision > 0:
                residual = index.log_index - surveys[survey].log_q - math.log(years[y].spawning_t)
                stock.index_cost += index.precision * residual * residual / 2
                surveys[survey].d_log_q -= index.precision * residual
                years[y].d_spawning_t -= index.precision * residual / years[y].spawning_t


@compiled
def score_fleet_ages(stock: Record, hauls: Records) -> None:
    """Multinomial about the catch at age. With no catch, about what a very small one would hold."""
    total = cost = mean_slope = 0.0
    for a in range(len(hauls)):
        total += hauls[a].before * hauls[a].exposure
    per_fish = 1 / total
    for a in range(len(hauls)):
        haul = hauls[a]
        if haul.sampled > 0:
            share = haul.before * haul.exposure * per_fish
            cost -= haul.sampled * math.log(share + SMALLEST_SHARE)
            haul.d_before = -haul.sampled / (share + SMALLEST_SHARE)  # by the share, until the next loop
            mean_slope += haul.d_before * share
    for a in range(len(hauls)):
        haul = hauls[a]
        d_caught = (haul.d_before - mean_slope) * per_fish
        haul.d_before, haul.d_exposure = d_caught * haul.exposure, d_caught * haul.before
    stock.ages_cost += cost


@compiled
def score_survey_ages(stock: Record, cells: Records) -> None:
    """Multinomial about the spawners at age."""
    total = cost = mean_slope = 0.0
    for a in range(len(cells)):
        total += cells[a].spawners
    per_fish = 1 / total
    for a in range(len(cells)):
        cell = cells[a]
        if cell.sampled > 0:
            share = cell.spawners * per_fish
            cost -= cell.sampled * math.log(share + SMALLEST_SHARE)
            cell.d_spawners = -cell.sampled / (share + SMALLEST_SHARE)  # by the share, until the next loop
            mean_slope += cell.d_spawners * share
    for a in range(len(cells)):
        cells[a].d_spawners = (cells[a].d_spawners - mean_slope) * per_fish
    stock.ages_cost += cost
