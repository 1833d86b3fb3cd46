"""The age samples: what each would hold, and its multinomial likelihood, which also starts the reverse pass."""

from herring_common.compiling import compiled_inside, compiled_small
from mse.assessments.catch_at_age.fishing import fleet_catch_per_f, reverse_fleet_catch_per_f
from mse.assessments.catch_at_age.lane_math import log
from mse.assessments.catch_at_age.lanes import Lanes, in_lanes, positions, total, where
from mse.assessments.catch_at_age.surveys import reverse_seen, seen
from mse.assessments.catch_at_age.tape import Record, Row, Tape

SMALLEST_SHARE = 1e-6  # added to each predicted share, so that one fish of an impossible age is not fatal


@compiled_inside
def score_ages(tape: Tape, s: int) -> None:
    stock, tallies = tape.stocks[s], in_lanes(tape.tallies)[s]
    for y in range(tape.samples.shape[1]):
        for sampler in range(tape.samples.shape[2]):
            sample, tally = tape.samples[s, y, sampler], tallies[y, sampler]
            if sample.size > 0:
                cost, d_expected = _multinomial(sample, tally, _expected(tape, s, y, sampler), stock.plus)
                stock.ages_cost += cost
                _reverse_expected(tape, s, y, sampler, d_expected)


@compiled_inside
def _multinomial(sample: Record, tally: Row, expected: Lanes, plus: int) -> tuple[float, Lanes]:
    """The cost, and its derivatives. The sample's own plus group, `oldest`, takes in all that are older."""
    age, per_fish, count = positions(expected), 1 / total(expected), tally.count
    if sample.oldest < plus:
        expected = where(age < sample.oldest, expected, total(where(age < sample.oldest, 0.0, expected)))
        count = where(age > sample.oldest, 0.0, count)
    tally.expected, share = expected, expected * per_fish
    slope = -count / (share + SMALLEST_SHARE)
    d_expected = (slope - total(slope * share)) * per_fish
    if sample.oldest < plus:
        d_expected = where(age > sample.oldest, d_expected[sample.oldest], d_expected)
    return -total(count * log(share + SMALLEST_SHARE)), d_expected


@compiled_inside
def _expected(tape: Tape, s: int, y: int, sampler: int) -> Lanes:
    """A fleet samples its catch, or with no catch what a very small one would hold. A survey samples what it sees."""
    fleets = len(tape.turns)
    if fleets <= sampler < fleets + tape.surveys.shape[1]:
        survey = tape.surveys[s, sampler - fleets]
        return seen(survey, in_lanes(tape.stages)[s, y, survey.period])
    expected: Lanes = 0.0
    for fleet in _fleets_of(sampler, fleets):
        f = 1.0 if fleet == sampler else tape.seasons[s, y, fleet].f
        expected += f * fleet_catch_per_f(tape, s, y, fleet)
    return expected


@compiled_inside
def _reverse_expected(tape: Tape, s: int, y: int, sampler: int, d_expected: Lanes) -> None:
    fleets = len(tape.turns)
    if fleets <= sampler < fleets + tape.surveys.shape[1]:
        survey = tape.surveys[s, sampler - fleets]
        reverse_seen(survey, in_lanes(tape.stages)[s, y, survey.period], d_expected)
        return
    for fleet in _fleets_of(sampler, fleets):
        season = tape.seasons[s, y, fleet]
        if fleet != sampler:
            season.d_f += total(d_expected * fleet_catch_per_f(tape, s, y, fleet))
        reverse_fleet_catch_per_f(tape, s, y, fleet, d_expected if fleet == sampler else season.f * d_expected)


@compiled_inside
def _fleets_of(sampler: int, fleets: int) -> range:
    """Itself, or all of them for the whole catch."""
    return range(sampler, sampler + 1) if sampler < fleets else range(fleets)


@compiled_small
def expect_all(tape: Tape) -> None:
    """After `evaluate`: what each sampler would find in each year, whether it took a sample or not."""
    for s in range(len(tape.stocks)):
        for y in range(tape.samples.shape[1]):
            for sampler in range(tape.samples.shape[2]):
                in_lanes(tape.tallies)[s, y, sampler].expected = _expected(tape, s, y, sampler)
