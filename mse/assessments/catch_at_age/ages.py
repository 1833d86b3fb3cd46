"""The age samples: what each would hold, and its multinomial likelihood, which also starts the reverse pass."""

import math

from herring_common.compiling import compiled, compiled_inside
from mse.assessments.catch_at_age.fishing import caught_per_f, met_by, reverse_caught_per_f
from mse.assessments.catch_at_age.population import age_of
from mse.assessments.catch_at_age.surveys import reverse_seen, seen
from mse.assessments.catch_at_age.tape import Record, Records, Tape

SMALLEST_SHARE = 1e-6  # added to each predicted share, so that one fish of an impossible age is not fatal


@compiled_inside
def score_ages(tape: Tape, s: int) -> None:
    for y in range(tape.samples.shape[1]):
        for sampler in range(tape.samples.shape[2]):
            sample = tape.samples[s, y, sampler]
            if sample.size > 0:
                total = _expect(tape, s, y, sampler)
                tape.stocks[s].ages_cost += _multinomial(sample, tape.tallies[s, y, sampler], total)
                _reverse_expect(tape, s, y, sampler)


@compiled_inside
def _multinomial(sample: Record, tallies: Records, total: float) -> float:
    """The sample's own plus group, `oldest`, takes in all that are older."""
    cost = mean_slope = 0.0
    oldest = sample.oldest
    for a in range(oldest + 1, len(tallies)):
        tallies[oldest].expected += tallies[a].expected
    per_fish = 1 / total
    for a in range(oldest + 1):
        tally, slope = tallies[a], 0.0
        if tally.count > 0:
            share = tally.expected * per_fish
            slope = -tally.count / (share + SMALLEST_SHARE)
            mean_slope += slope * share
            cost -= tally.count * math.log(share + SMALLEST_SHARE)
        tally.d_expected = slope  # by the share, until the next loop
    for a in range(oldest + 1):
        tallies[a].d_expected = (tallies[a].d_expected - mean_slope) * per_fish
    for a in range(oldest + 1, len(tallies)):
        tallies[a].d_expected = tallies[oldest].d_expected
    return cost


@compiled_inside
def _expect(tape: Tape, s: int, y: int, sampler: int) -> float:
    """A fleet samples its catch, or with no catch what a very small one would hold. A survey samples what it sees.

    Gives the total over the ages.
    """
    tallies, fleets, total = tape.tallies[s, y, sampler], len(tape.turns), 0.0
    if sampler < fleets:
        stages, picks = met_by(tape, s, y, sampler)
        for a in range(len(tallies)):
            tallies[a].expected = expected = _caught_at_age(stages, picks, a, len(tallies))
            total += expected
        return total
    for a in range(len(tallies)):
        expected = 0.0
        if sampler < fleets + tape.surveys.shape[1]:
            survey = tape.surveys[s, sampler - fleets]
            if survey.first <= a < survey.end:
                expected = seen(survey, tape.stages[s, y, survey.period], a, len(tallies))
        else:
            for fleet in range(fleets):
                stages, picks = met_by(tape, s, y, fleet)
                expected += tape.seasons[s, y, fleet].f * _caught_at_age(stages, picks, a, len(tallies))
        tallies[a].expected = expected
        total += expected
    return total


@compiled_inside
def _reverse_expect(tape: Tape, s: int, y: int, sampler: int) -> None:
    tallies, fleets = tape.tallies[s, y, sampler], len(tape.turns)
    if sampler < fleets:
        _reverse_catch(tape, s, y, sampler, 1.0, tallies)
    elif sampler < fleets + tape.surveys.shape[1]:
        survey = tape.surveys[s, sampler - fleets]
        for a in range(survey.first, survey.end):
            reverse_seen(survey, tape.stages[s, y, survey.period], a, len(tallies), tallies[a].d_expected)
    else:
        for fleet in range(fleets):
            season = tape.seasons[s, y, fleet]
            season.d_f += _reverse_catch(tape, s, y, fleet, season.f, tallies)


@compiled_inside
def _caught_at_age(stages: Records, picks: Records, a: int, ages: int) -> float:
    """Over F, mature or not."""
    mature = caught_per_f(stages[a], picks[a])
    return mature + caught_per_f(stages[ages + a], picks[ages + a]) if len(stages) > ages else mature


@compiled_inside
def _reverse_catch(tape: Tape, s: int, y: int, fleet: int, f: float, tallies: Records) -> float:
    """Gives the derivative by `f`."""
    (stages, picks), d_f = met_by(tape, s, y, fleet), 0.0
    for j in range(len(stages)):
        d_expected = tallies[age_of(j, len(tallies))].d_expected
        d_f += d_expected * caught_per_f(stages[j], picks[j])
        reverse_caught_per_f(stages[j], picks[j], f * d_expected)
    return d_f


@compiled
def expect_all(tape: Tape) -> None:
    """After `evaluate`: what each sampler would find in each year, whether it took a sample or not."""
    for s in range(len(tape.stocks)):
        for y in range(tape.samples.shape[1]):
            for sampler in range(tape.samples.shape[2]):
                _expect(tape, s, y, sampler)
