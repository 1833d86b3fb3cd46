"""Tuning a procedure to its objectives."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from mse.api.reading import ScenarioSource, as_scenario, named
from mse.batches.folder import REPORT_MARKS, refuse_foreign
from mse.batches.progress import progress_bar
from mse.batches.repeated_runs import RepeatedRuns
from mse.errors import MseError
from mse.files import check_not_in_use, written_together, written_whole
from mse.inputs.text import read_text
from mse.inputs.writing import write_csv, write_text
from mse.performance.candidates import Goal
from mse.performance.evaluation import Evaluation, evaluate
from mse.performance.frontier import frontier
from mse.performance.trajectories import ALL
from mse.performance.tuner import Run, Tuned, Tuner, ValuesByPart
from mse.report.answer import cautions, caveats
from mse.report.reported_study import ReportedStudy
from mse.report.tuning_page import tuning_page
from mse.report.tuning_words import achieved, in_words
from mse.scenario.knobs import Knobs, Span
from mse.scenario.rewriting import rewritten
from mse.scenario.schema import Scenario

TUNED_FILE, PAGE_FILE, FRONTIER_FILE = "tuned.toml", "tuning.html", "frontier.csv"
MARK = "# mse tune:"
_FRONTIER_COLUMNS = ["risk", "risk_se", "mean_catch_t", "mean_catch_se_t", "prob_closed", "prob_closed_se", "meets"]
_MARKS = {PAGE_FILE: REPORT_MARKS["report.html"], FRONTIER_FILE: ",".join(_FRONTIER_COLUMNS).encode()}


@dataclass(frozen=True, kw_only=True)
class Tuning:
    value: Any
    """The value found, or the nearest if none will do. By stock it is a mapping by stock, and for several
    parameters a mapping of such values by parameter."""
    met: bool
    """Whether that value meets the objectives, on the replicates that it was tuned on."""
    confirmed: bool
    """Whether it does so on fresh replicates too, to within their Monte Carlo error. `message` tells a near miss."""
    message: str
    """The outcome in words."""
    trials: pd.DataFrame
    """Each value tried, with the objective's metric and its error. The fresh check is marked `fresh`."""
    frontier: pd.DataFrame
    """By rising risk, the values tried that catch more than any safer one."""


def tune(
    scenario: ScenarioSource,
    *,
    parameter: str | Sequence[str],
    procedure: str | None = None,
    objective: str | None = None,
    between: Span | Mapping[str, Span] | None = None,
    by_stock: bool = False,
    replicates: int | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
) -> Tuning:
    """Find the value of a procedure's `parameter`, such as "rule.rate", that just meets an objective.

    With several parameters, or several objectives and none named, find the most catch that meets them all.
    `by_stock` finds values for each stock. Every value meets the same random numbers, and those found are then tried
    on fresh replicates. `between` is a range, or ranges by parameter; left out, it is 0 to 1 for a share, and
    otherwise 0 to four times the scenario's value. `out` gets `tuned.toml`, `frontier.csv` and the page `tuning.html`.
    """
    study = as_scenario(scenario, replicates=replicates)
    knobs = knobs_of(study, procedure, [parameter] if isinstance(parameter, str) else parameter, by_stock)
    folder = None if out is None else Path(out).expanduser()
    doubts: list[str] = []
    tuning, _ = tune_scenario(
        knobs,
        folder,
        objective=objective,
        between=between,
        workers=workers,
        mapped=bool(folder),
        tell=lambda news: None,
        warn=doubts.append,
    )
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return tuning


def knobs_of(study: Scenario, procedure: str | None, parameters: Sequence[str], by_stock: bool) -> Knobs:
    procedure = named(study, "procedure", procedure, study.procedures)
    return Knobs(study, procedure, tuple(parameters), by_stock)


def tune_scenario(
    knobs: Knobs,
    out: Path | None,
    *,
    objective: str | None,
    between: Span | Mapping[str, Span] | None,
    workers: int | None,
    mapped: bool,
    tell: Callable[[str], None],
    warn: Callable[[str], None],
) -> tuple[Tuning, list[Path]]:
    """The tuning, and the files written. Unless `mapped`, one value for one objective gets no frontier and no page."""
    goal = _goal(knobs.study, objective)
    parts = knobs.parts(goal, _ranges(knobs, between))
    seeks_boundary = len(knobs.parameters) == len(goal.objectives) == 1
    mapped = mapped or not seeks_boundary
    if out:
        _refuse_loss(knobs, out, mapped)

    def on_search(run: Run) -> None:
        if seeks_boundary and not knobs.by_stock:
            result = achieved(knobs, goal.objectives[0], run.whole.verdict)
            tell(f"  {knobs.parameters[0]} = {run.values[ALL][0]:<8g} gives {result}")

    with RepeatedRuns(workers=workers, fits_folder=out / "fits" if out else None) as trials:
        doubts = trials.doubts(knobs.at({name: part.start for name, part in parts.items()}), knobs.procedure)
        for doubt in doubts:
            warn(doubt)
        simulator = _Simulator(knobs, trials)
        tuned = Tuner(goal, parts, simulator.run, progress_bar, on_search).tune(mapped=mapped)
        study = ReportedStudy(evaluate(simulator.latest, knobs.study.judging))
        later = [*caveats(study), *cautions(study)]
        for doubt in later:
            warn(doubt)
        tuning = _tuning(knobs, tuned)
        page = tuning_page(knobs, tuned, study, [*later, *doubts], simulator.rule_curves) if out and mapped else None
    return tuning, _write(knobs, tuned, tuning, page, out) if out else []


class _Simulator:
    latest: xr.Dataset  # the last run, which is the fresh one if there is one

    def __init__(self, knobs: Knobs, trials: RepeatedRuns) -> None:
        self._knobs, self._trials = knobs, trials

    def run(self, values: ValuesByPart, fresh: bool) -> Evaluation:
        study = self._knobs.at(values)
        first = 1 + fresh * study.replicates
        self.latest = self._trials.run(study, self._knobs.procedure, range(first, first + study.replicates))
        return evaluate(self.latest, study.judging, briefly=True)

    def rule_curves(self, each: list[ValuesByPart]) -> xr.Dataset:
        return self._trials.rule_curves([self._knobs.at(values) for values in each], self._knobs.procedure)


def _goal(study: Scenario, objective: str | None) -> Goal:
    objectives = study.judging.objectives
    if objective is None and objectives:
        return Goal(study.judging, tuple(objectives))
    return Goal(study.judging, (named(study, "objective", objective, objectives),))


def _ranges(knobs: Knobs, between: Span | Mapping[str, Span] | None) -> Mapping[str, Span]:
    if between is None:
        return {}
    if not isinstance(between, Mapping):
        if len(knobs.parameters) > 1:
            raise MseError(
                f"--between is for one parameter. Give each its own range, as --parameter {knobs.parameters[0]}="
                "LOW:HIGH, or from Python as a mapping by parameter."
            )
        between = {knobs.parameters[0]: between}
    for key, ends in between.items():
        if key not in knobs.parameters or len(ends) != 2:
            raise MseError(f"between: give (low, high), and only for what is tuned: {', '.join(knobs.parameters)}.")
    return between


def _heading(knobs: Knobs) -> str:
    return " ".join(f"{MARK} {knobs.procedure}, {' and '.join(knobs.parameters)} =".split())


def _refuse_loss(knobs: Knobs, out: Path, mapped: bool) -> None:
    target = out / TUNED_FILE
    refuse_foreign(out, _MARKS if mapped else {})
    text = read_text(target) if target.exists() else knobs.study.document.text
    if text != knobs.study.document.text and not text.startswith(_heading(knobs)):
        problem = "this holds other work, which would be lost."
        raise MseError(f"{target}: {problem} Tune that file, or choose another folder.")
    check_not_in_use([target, *(out / name for name in _MARKS)])


def _write(knobs: Knobs, tuned: Tuned, tuning: Tuning, page: str | None, out: Path) -> list[Path]:
    with written_together():
        if tuned.fresh:
            text = f"{_note(knobs, tuned)}\n{rewritten(knobs.at(tuned.found.values).document, out)}"
            with written_whole(out / TUNED_FILE) as partial:
                partial.write_text(text, encoding="utf-8")
        if page:
            write_csv(tuning.frontier, out / FRONTIER_FILE)
            write_text(page, out / PAGE_FILE)
    return [out / TUNED_FILE] * bool(tuned.fresh) + [out / FRONTIER_FILE, out / PAGE_FILE] * bool(page)


def _note(knobs: Knobs, tuned: Tuned) -> str:
    parts, objectives = tuned.found.parts, tuned.goal.objectives
    values = "; ".join(
        f"{' and '.join(f'{value:g}' for value in one.values)}{f' ({name})' * knobs.by_stock}"
        for name, one in parts.items()
    )
    missed = dict.fromkeys(verdict.stock for _, verdict in tuned.found.whole.demands if not verdict.margin >= 0)
    note = f"{_heading(knobs)} {values}, for the objective{'s' * (len(objectives) > 1)} {', '.join(objectives)}"
    for outcome, stocks in (("met", missed), ("confirmed", dict.fromkeys(one.stock for _, one in tuned.unconfirmed))):
        note += f". NOT {outcome} for: {', '.join(stocks)}" * bool(stocks)
    return " ".join(note.split())


def _tuning(knobs: Knobs, tuned: Tuned) -> Tuning:
    keys, met = knobs.keys_at(tuned.found.values), tuned.found.whole.meets
    points = [
        (name, *one.values, *one.risk, *one.catch_t, *one.closed, one.meets)
        for name, candidates in tuned.comparable.items()
        for one in frontier(candidates)
    ]
    return Tuning(
        value=keys if len(keys) > 1 else keys[knobs.parameters[0]],
        met=met,
        confirmed=met and not tuned.unconfirmed,
        message="\n".join(in_words(knobs, tuned)),
        trials=_trials(knobs, tuned),
        frontier=pd.DataFrame(points, columns=["stock", *knobs.parameters, *_FRONTIER_COLUMNS]),
    )


def _trials(knobs: Knobs, tuned: Tuned) -> pd.DataFrame:
    """A row for each run and part, with the verdict that decides."""
    runs = [(run, False) for run in sorted(tuned.runs, key=lambda run: list(run.values.values()))]
    names = ["value"] if len(knobs.parameters) == 1 else list(knobs.parameters)
    rows = []
    for run, is_fresh in [*runs, (tuned.fresh, True)] if tuned.fresh else runs:
        for one in run.parts.values():
            verdict = one.verdict
            objective = next(name for name, each in one.demands if each is verdict)
            more = () if tuned.seeks_boundary else (objective, one.meets, one.catch_t[0])
            rows.append((*one.values, verdict.stock, verdict.value, verdict.error, is_fresh, *more))
    more_names = [] if tuned.seeks_boundary else ["objective", "meets", "mean_catch_t"]
    return pd.DataFrame(rows, columns=[*names, "stock", "metric", "mc_se", "fresh", *more_names])
