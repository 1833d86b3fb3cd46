"""Tuning a procedure to an objective."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.api.reading import ScenarioSource, as_scenario, named
from mse.batches.trials import Trials
from mse.errors import MseError
from mse.files import written_whole
from mse.inputs.text import read_text
from mse.overrides import parse_path
from mse.performance.estimates import Z_95
from mse.performance.evaluation import judge
from mse.performance.search import Search, meets
from mse.performance.verdicts import Verdict
from mse.scenario.loading import read_scenario
from mse.scenario.rewriting import rewritten
from mse.scenario.schema import Scenario

TUNED_FILE = "tuned.toml"
MARK = "# mse tune:"


@dataclass(frozen=True, kw_only=True)
class Tuning:
    value: float
    """The value that just meets the objective, or the nearest if none in the range does."""
    met: bool
    """Whether that value meets the objective, on the replicates that it was tuned on."""
    confirmed: bool
    """Whether it does so on fresh replicates too, to within Monte Carlo error."""
    message: str
    """The outcome in words."""
    trials: pd.DataFrame
    """Each value tried, with the objective's metric and its error. The fresh check is the row marked `fresh`."""


def tune(
    scenario: ScenarioSource,
    *,
    parameter: str,
    procedure: str | None = None,
    objective: str | None = None,
    between: tuple[float, float] | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
) -> Tuning:
    """Find the value of a procedure's `parameter`, such as "rule.rate", that just meets an objective.

    Every value meets the same random numbers, and the one found is then tried on fresh replicates. Left out,
    `between` is 0 to 1 for a share, and otherwise 0 to four times the scenario's value. With `out`, the scenario
    with the value found is written there as `tuned.toml`.
    """
    study = as_scenario(scenario, replicates=replicates)
    return tune_scenario(Knob.of(study, procedure, parameter), objective, between, workers, out, lambda *_: None)


@dataclass(frozen=True)
class Knob:
    """One number in one procedure."""

    study: Scenario
    procedure: str
    parameter: str
    stated: float | None

    @classmethod
    def of(cls, study: Scenario, procedure: str | None, parameter: str) -> "Knob":
        procedure = named(study, "procedure", procedure, study.procedures)
        cell = study.procedures[procedure].cell
        if cell.factors:
            raise study.document.error(("procedures", cell.table), "this is a grid. Tune a procedure without `each`.")
        value: Any = cell.keys
        for part in parse_path(parameter):
            try:
                value = value[part]
            except (LookupError, TypeError):
                value = None
        if value is not None and type(value) not in (int, float):
            example = f"{parameter}.{next(iter(value), '')}" if isinstance(value, dict) else "rule.rate"
            place = ("procedures", procedure, *parse_path(parameter))
            raise study.document.error(place, f"this is not one number. Tune one, such as {example}.")
        return cls(study, procedure, parameter, value)

    def at(self, value: float) -> Scenario:
        return read_scenario(self.study.document.changed({f'procedures."{self.procedure}".{self.parameter}': value}))

    def span(self, between: tuple[float, float] | None) -> tuple[float, float]:
        if between is not None:
            if not between[0] < between[1]:
                raise MseError(f"--between {between[0]:g} {between[1]:g}: give the lower value first.")
            for end in between:
                self.at(end)
            return between
        names = [part for part in parse_path(self.parameter) if isinstance(part, str)]
        is_share = any(name in ("rate", "rates") or name.endswith("_b0") for name in names)
        if self.stated is None or not (self.stated or is_share):
            self.at(0.0)  # a mistyped key is the likelier cause
            raise MseError(f"{self.study.document.label}: {self.parameter} has no value to start from. Give --between.")
        ends = (0.0, max(1.0, self.stated)) if is_share else (0.0, 4.0 * self.stated)
        low, high = sorted(self._allowed_toward(end, self.stated) for end in ends)
        return low, high

    def _allowed_toward(self, end: float, stated: float) -> float:
        """One key can bound another, as `upper_b0` does `lower_b0`."""
        for twentieths in range(20, 0, -1):
            try:
                self.at(value := round(stated + (end - stated) * twentieths / 20, 10))
            except MseError:
                continue
            return value
        return stated


def tune_scenario(
    knob: Knob,
    objective: str | None,
    between: tuple[float, float] | None,
    workers: int | None,
    out: str | Path | None,
    on_trial: Callable[[float, Verdict], None],
) -> Tuning:
    study, target = knob.study, None if out is None else Path(out).expanduser() / TUNED_FILE
    objective = named(study, "objective", objective, study.judging.objectives)
    low, high = knob.span(between)
    heading = " ".join(f"{MARK} {knob.procedure}, {knob.parameter} =".split())
    if (
        target
        and target.exists()
        and (text := read_text(target)) != study.document.text
        and not text.startswith(heading)
    ):
        raise MseError(
            f"{target}: this holds other work, which would be lost. Tune that file, or choose another folder."
        )

    with Trials(workers=workers, fits_folder=target.parent / "fits" if target else None) as trials:

        def verdict_at(value: float, first: int = 1) -> Verdict:
            results = trials.run(knob.at(value), knob.procedure, range(first, first + study.replicates))
            verdict = judge(results, study.judging, objective, knob.procedure)
            if first == 1:
                on_trial(value, verdict)
            return verdict

        search = Search(verdict_at)
        value = search.run(low, high, low if knob.stated is None else min(max(knob.stated, low), high))
        found = search.tried[value]
        fresh = verdict_at(value, study.replicates + 1) if meets(found) else None

    # Both sets of replicates have their error, and the value was tuned to the first.
    confirmed = fresh is not None and (meets(fresh) or fresh.margin >= -Z_95 * math.hypot(found.error, fresh.error))
    message = _in_words(knob, objective, search, value, fresh, confirmed)
    if target and meets(found):
        note = " ".join(f"{heading} {value:g}, for the objective {objective}".split())
        with written_whole(target) as partial:
            partial.write_text(f"{note}\n{rewritten(knob.at(value).document, target.parent)}", encoding="utf-8")
    rows = [(one, verdict, False) for one, verdict in sorted(search.tried.items())] + [(value, fresh, True)]
    table = pd.DataFrame(
        [(one, verdict.stock, verdict.value, verdict.error, is_fresh) for one, verdict, is_fresh in rows if verdict],
        columns=["value", "stock", "metric", "mc_se", "fresh"],
    )
    return Tuning(value=value, met=meets(found), confirmed=confirmed, message=message, trials=table)


def achieved(verdict: Verdict) -> str:
    error = f" ± {verdict.error:,.2g}" if verdict.error < 100 else f" ± {verdict.error:,.0f}"
    value = f"{verdict.value:,.0f}" if abs(verdict.value) >= 1000 else f"{verdict.value:.4g}"
    return f"{value}{'' if math.isnan(verdict.error) else error} ({verdict.stock})"


def _in_words(knob: Knob, objective: str, search: Search, value: float, fresh: Verdict | None, confirmed: bool) -> str:
    found, wanted = search.tried[value], knob.study.judging.objectives[objective]
    span = f"{knob.parameter} from {min(search.tried):g} to {max(search.tried):g}"
    result = f"{wanted.metric} is {achieved(found)}, against {wanted.bound.replace('_', ' ')} {found.threshold:g}."
    if fresh is None:
        return f'No value of {span} meets "{objective}". The nearest is {value:g}, where {result}'
    if all(map(meets, search.tried.values())):
        lines = [
            f'Every value tried of {span} meets "{objective}". The nearest to failing is {value:g}, where {result}'
        ]
    else:
        lines = [f'{knob.parameter} = {value:g} just meets "{objective}": {result}']
    outcome = "confirmed, to within Monte Carlo error" if confirmed else "NOT confirmed. Tune with more replicates"
    lines.append(f"On {fresh.replicates} fresh replicates it is {achieved(fresh)}: {outcome}.")
    after = knob.at(value).procedures
    heirs = [name for name, one in knob.study.procedures.items() if after[name].cell.keys != one.cell.keys]
    if heirs := [name for name in heirs if name != knob.procedure]:
        lines.append(f"Through `extends`, the new value also reaches: {', '.join(heirs)}.")
    return "\n".join(lines)
