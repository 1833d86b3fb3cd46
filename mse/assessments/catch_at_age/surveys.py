"""The indices: what each survey measures, and its lognormal likelihood, which also starts the reverse pass."""

import math

from herring_common.compiling import compiled, compiled_inside
from mse.assessments.catch_at_age.population import present, reverse_present
from mse.assessments.catch_at_age.tape import Record, Records, Tape

TONNES, NUMBERS, EGGS = 0, 1, 2
LOWEST_SD = 0.1  # of those that are estimated: the stock could else be bent to pass through every point
USUAL_SD = 0.3


@compiled_inside
def score_indices(tape: Tape, s: int) -> None:
    surveys = tape.surveys[s]
    for k in range(len(surveys)):
        survey = surveys[k]
        survey.q, survey.variance = math.exp(survey.log_q), LOWEST_SD**2 + math.exp(2 * survey.log_extra_sd)
    for k in range(len(surveys)):
        survey = surveys[k]
        if survey.is_first_part:
            for y in range(tape.indices.shape[1]):
                if tape.indices[s, y, k].precision > 0:
                    stages, cells = tape.stages[s, y, survey.period], tape.cells[s, y]
                    cost, d_measured = _score(surveys, tape.indices[s, y], k, measured(survey, stages, cells))
                    tape.stocks[s].index_cost += cost
                    _reverse_measured(survey, stages, cells, d_measured)


@compiled_inside
def _score(surveys: Records, indices: Records, first: int, amount: float) -> tuple[float, float]:
    """Lognormal about q × `amount`. Where parts add up, q and the variance are theirs, weighted by their shares.

    Gives the cost, and its derivative by `amount`.
    """
    q, variance, is_estimated, k = 0.0, 0.0, False, first
    while k >= 0:
        part = indices[k]
        q += part.share * surveys[k].q
        variance += part.share * (surveys[k].variance if part.sd_is_unstated else 1 / part.precision)
        is_estimated |= part.sd_is_unstated > 0
        k = surveys[k].next_part
    residual = indices[first].log_index - math.log(q * amount)
    slope, k = residual / variance, first
    while k >= 0:
        part, survey = indices[k], surveys[k]
        part.variance = variance
        survey.d_log_q -= slope * part.share * survey.q / q
        if part.sd_is_unstated:
            survey.d_log_extra_sd += (1 - slope * residual) / variance * part.share * (survey.variance - LOWEST_SD**2)
        k = survey.next_part
    normaliser = math.log(variance / USUAL_SD**2) if is_estimated else 0.0
    return (slope * residual + normaliser) / 2, -slope / amount


@compiled_inside
def measured(survey: Record, stages: Records, cells: Records) -> float:
    """The tonnes, fish or eggs that a survey would find with a q of 1."""
    total = 0.0
    for a in range(survey.first, survey.end):
        total += seen(survey, stages, a, len(cells)) * per_fish(survey, cells[a])
    return total


@compiled_inside
def _reverse_measured(survey: Record, stages: Records, cells: Records, d_total: float) -> None:
    for a in range(survey.first, survey.end):
        reverse_seen(survey, stages, a, len(cells), d_total * per_fish(survey, cells[a]))


@compiled_inside
def seen(survey: Record, stages: Records, a: int, ages: int) -> float:
    """The mature fish of one age at the survey's time, and the immature too if it sees them."""
    mature = present(stages[a], survey.fraction)
    return mature + present(stages[ages + a], survey.fraction) if survey.sees_all else mature


@compiled_inside
def reverse_seen(survey: Record, stages: Records, a: int, ages: int, d_seen: float) -> None:
    reverse_present(stages[a], survey.fraction, d_seen)
    if survey.sees_all:
        reverse_present(stages[ages + a], survey.fraction, d_seen)


@compiled_inside
def per_fish(survey: Record, cell: Record) -> float:
    return cell.weight_g if survey.measure == TONNES else cell.eggs_per_fish if survey.measure == EGGS else 1.0


@compiled
def measure_all(tape: Tape) -> None:
    """After `evaluate`: what each survey would find in each year, whether it ran or not."""
    for s in range(len(tape.stocks)):
        for y in range(tape.indices.shape[1]):
            for k in range(tape.indices.shape[2]):
                survey = tape.surveys[s, k]
                tape.indices[s, y, k].measured = measured(survey, tape.stages[s, y, survey.period], tape.cells[s, y])
