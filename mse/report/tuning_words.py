"""The outcome of a tuning, in words."""

import math
import re
from collections.abc import Iterator

from herring_common.units import TONNE, MassUnit
from mse.performance.candidates import Candidate, Measured, Values
from mse.performance.frontier import best
from mse.performance.search import meets
from mse.performance.trajectories import ALL
from mse.performance.tuner import Tuned
from mse.performance.verdicts import Verdict, worst
from mse.report import digits
from mse.scenario.knobs import Knobs

CLEARLY_MORE = 1.02  # catch


def in_words(knobs: Knobs, tuned: Tuned) -> Iterator[str]:
    for name, found in tuned.found.parts.items():
        lines = _at_the_boundary(knobs, tuned, name) if tuned.seeks_boundary else _the_most_catch(knobs, tuned, name)
        if knobs.by_stock:
            fresh = [_afresh(knobs, tuned, name)] if found.meets else []
            yield " ".join([f"{name}:", *lines, *fresh])
        else:
            yield from lines
    yield from (f"{name} is not tuned: {reason}." for name, reason in knobs.left_alone(tuned.goal).items())
    if tuned.fresh:
        yield confirmation(knobs, tuned)
        yield from besides(knobs, tuned)


def confirmation(knobs: Knobs, tuned: Tuned) -> str:
    missed = tuned.unconfirmed or tuned.missed_afresh
    whose = f" for {digits.listed(list(dict.fromkeys(one.stock for _, one in missed)), most=6)}" * knobs.by_stock
    if tuned.unconfirmed:
        outcome = f"NOT confirmed{whose}. Tune with more replicates."
    elif missed:
        outcome = f"a near miss{whose}, within Monte Carlo error. For a clear pass, tune to a stricter threshold."
    else:
        outcome = "confirmed."
    if not knobs.by_stock:
        return f"{_afresh(knobs, tuned, next(iter(tuned.parts))).removesuffix('.')}: {outcome}"
    what = "it is" if tuned.found.whole.meets or missed else "the values that meet their objectives are"
    return f"The whole set was run together on {knobs.study.replicates} fresh replicates, and {what} {outcome}"


def besides(knobs: Knobs, tuned: Tuned) -> Iterator[str]:
    """What the values do that the search did not look at."""
    searched = {(name, verdict.stock) for one in tuned.found.parts.values() for name, verdict in one.demands}
    for name, verdicts in tuned.found.whole.verdicts.items():
        if missed := [one for one in verdicts if not meets(one) and (name, one.stock) not in searched]:
            whose = f" for {digits.listed([one.stock for one in missed], most=6)}" * (len(missed) > 1)
            yield f'"{name}" was not tuned to, and is missed{whose}: {_result(knobs, name, worst(missed))}'
    if heirs := knobs.heirs(tuned.found.values):
        yield f"Through `extends`, the new value also reaches: {', '.join(heirs)}."


def achieved(knobs: Knobs, objective: str, verdict: Verdict) -> str:
    unit = _mass_unit(knobs, objective)
    value, error = map((unit or TONNE).of, (verdict.value, verdict.error))
    spread = "" if math.isnan(error) else f" ± {error:,.2g}" if error < 100 else f" ± {error:,.0f}"
    number = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return f"{number}{spread}{f' {unit.label}' if unit else ''} ({verdict.stock})"


def _mass_unit(knobs: Knobs, objective: str) -> MassUnit | None:
    """The study's, where the objective is in tonnes."""
    judging = knobs.study.judging
    wanted = judging.objectives[objective]
    metric = (judging.metrics.built_in(()) | judging.metrics.own)[wanted.metric.partition(":")[0]]
    return knobs.study.unit if metric.unit == "t" and not wanted.relative_to else None


def settings_text(knobs: Knobs, values: Values) -> str:
    return ", ".join(f"{key} = {value:.10g}" for key, value in zip(knobs.parameters, values, strict=True))


def with_error(measured: Measured, unit: str | MassUnit) -> str:
    return f"{digits.quantity(*measured, unit)} {digits.plus_minus(*measured, unit)}".strip()


def edges(knobs: Knobs, tuned: Tuned, part: str) -> Iterator[str]:
    """A best value at the end of its range may not be the best of all."""
    found, spans = tuned.found.parts[part], tuned.parts[part].space.spans
    for key, value, span in zip(knobs.parameters, found.values, spans, strict=True):
        if found.meets and value in span and value not in (0, 1):
            yield f"{key} is at the end of its range, {span[0]:g} to {span[1]:g}: a wider one may give more."


def _result(knobs: Knobs, objective: str, verdict: Verdict) -> str:
    wanted, unit = knobs.study.judging.objectives[objective], _mass_unit(knobs, objective) or TONNE
    metric = re.sub("_t(?=:|$)", f"_{unit.name}", wanted.metric, count=1)
    metric += ", as a share of no fishing's," * bool(wanted.relative_to)
    threshold = f"{wanted.bound.replace('_', ' ')} {unit.of(verdict.threshold):g}"
    return f"{metric} is {achieved(knobs, objective, verdict)}, against {threshold}."


def _at_the_boundary(knobs: Knobs, tuned: Tuned, part: str) -> Iterator[str]:
    (key,), (objective,), found = knobs.parameters, tuned.goal.objectives, tuned.found.parts[part]
    tried, (value,) = [one.values[0] for one in tuned.searched[part]], found.values
    span, result = f"{key} from {min(tried):g} to {max(tried):g}", _result(knobs, objective, found.verdict)
    if not found.meets and any(one.meets for one in tuned.searched[part]):
        yield f"The search did not settle beside the other stocks. It ended at {key} = {value:g}, where {result}"
    elif not found.meets:
        yield f'No value of {span} meets "{objective}". The nearest is {value:g}, where {result}'
    elif all(one.meets for one in tuned.searched[part]):
        yield f'Every value tried of {span} meets "{objective}". The nearest to failing is {value:g}, where {result}'
    else:
        yield f'{key} = {value:g} just meets "{objective}": {result}'
    richest = best(tuned.comparable[part])
    is_safer = richest.meets and richest.risk[0] < found.risk[0]
    if is_safer and richest.catch_t[0] > CLEARLY_MORE * found.catch_t[0]:
        yield f"{settings_text(knobs, richest.values)} meets it too, with less risk and more catch."


def _the_most_catch(knobs: Knobs, tuned: Tuned, part: str) -> Iterator[str]:
    found, count = tuned.found.parts[part], len({one.values for one in tuned.searched[part]})
    goal = digits.listed([f'"{name}"' for name in dict(found.demands)], most=10)
    values, catch = settings_text(knobs, found.values), with_error(found.catch_t, knobs.study.unit)
    if found.meets:
        yield f"Of {count} tried, {values} gives the most catch that meets {goal}: {catch} a year."
        if found.closed[0]:
            whose = ", for the stock closed most" * (len(set(tuned.parts[part].stocks) - {ALL}) > 1)
            yield f"The fishery is closed in {with_error(found.closed, '%')} of years{whose}."
    else:
        yield f"None of {count} tried meets {goal}. The nearest is {values}."
    yield from (f'"{name}": {_result(knobs, name, verdict)}' for name, verdict in _deciding(found))
    yield from edges(knobs, tuned, part)


def _deciding(candidate: Candidate) -> list[tuple[str, Verdict]]:
    return [(name, worst(candidate.verdicts[name])) for name in dict(candidate.demands)]


def _afresh(knobs: Knobs, tuned: Tuned, part: str) -> str:
    assert tuned.fresh is not None
    fresh = tuned.fresh.parts[part]
    start = f"On {fresh.verdict.replicates} fresh replicates"
    if tuned.seeks_boundary:
        return f"{start} it is {achieved(knobs, tuned.goal.objectives[0], fresh.verdict)}."
    results = ", ".join(f'"{name}" has {achieved(knobs, name, verdict)}' for name, verdict in _deciding(fresh))
    return f"{start} the catch is {with_error(fresh.catch_t, knobs.study.unit)} a year, and {results}."
