"""The indices: what each survey measures, and its lognormal likelihood, which also starts the reverse pass."""

import math

from herring_common.compiling import compiled_inside, compiled_small
from mse.assessments.catch_at_age.lanes import Lanes, in_lanes, positions, total, where
from mse.assessments.catch_at_age.population import present, reverse_present
from mse.assessments.catch_at_age.tape import IMMATURE, MATURE, Record, Records, Row, Rows, Tape

TONNES, NUMBERS, EGGS = 0, 1, 2
LOWEST_SD = 0.1  # of those that are estimated: the stock could else be bent to pass through every point
USUAL_SD = 0.3


@compiled_inside
def score_indices(tape: Tape, s: int) -> None:
    surveys, all_stages, cells = tape.surveys[s], in_lanes(tape.stages)[s], in_lanes(tape.cells)[s]
    for k in range(len(surveys)):
        survey = surveys[k]
        survey.q, survey.variance = math.exp(survey.log_q), LOWEST_SD**2 + math.exp(2 * survey.log_extra_sd)
    for k in range(len(surveys)):
        survey = surveys[k]
        if survey.is_first_part:
            for y in range(tape.indices.shape[1]):
                if tape.indices[s, y, k].precision > 0:
                    stages, each = all_stages[y, survey.period], per_fish(survey, cells[y])
                    cost, d_measured = _score(surveys, tape.indices[s, y], k, total(seen(survey, stages) * each))
                    tape.stocks[s].index_cost += cost
                    reverse_seen(survey, stages, d_measured * each)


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
def seen(survey: Record, stages: Rows) -> Lanes:
    """The mature fish of the survey's ages at its time, and the immature too if it sees them."""
    fish = present(stages[MATURE], survey.fraction)
    if survey.sees_all:
        fish += present(stages[IMMATURE], survey.fraction)
    return _of_its_ages(survey, fish)


@compiled_inside
def reverse_seen(survey: Record, stages: Rows, d_seen: Lanes) -> None:
    for j in range(1 + survey.sees_all):
        reverse_present(stages[j], survey.fraction, _of_its_ages(survey, d_seen))


@compiled_inside
def _of_its_ages(survey: Record, values: Lanes) -> Lanes:
    age = positions(values)
    return where(age >= survey.first, where(age < survey.end, values, 0.0), 0.0)


@compiled_inside
def per_fish(survey: Record, cell: Row) -> Lanes:
    """Tonnes, fish or eggs."""
    return cell.weight_g if survey.measure == TONNES else cell.eggs_per_fish if survey.measure == EGGS else 1.0


@compiled_small
def measure_all(tape: Tape) -> None:
    """After `evaluate`: what each survey would find with a q of 1 in each year, whether it ran or not."""
    for s in range(len(tape.stocks)):
        for y in range(tape.indices.shape[1]):
            for k in range(tape.indices.shape[2]):
                survey = tape.surveys[s, k]
                stages, cell = in_lanes(tape.stages)[s, y, survey.period], in_lanes(tape.cells)[s, y]
                tape.indices[s, y, k].measured = total(seen(survey, stages) * per_fish(survey, cell))
