"""Tuning: which runs are made, and in what order. Parts that are tuned apart share each run."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from mse.performance.candidates import Candidate, Goal, Steps, Values
from mse.performance.estimates import Z_95
from mse.performance.evaluation import Evaluation
from mse.performance.frontier import Space, frontier, map_frontier, most_catch, runs_for
from mse.performance.search import SCAN_POINTS, Search, meets
from mse.performance.verdicts import Verdict

SETTLING_ROUNDS = 8
ROUNDS_TO_USE_SLACK = 3  # after these only a part that fails is moved, so that the rounds end
SLACK_ERRORS = 0.25  # a margin that has grown by this many Monte Carlo errors is worth another search
POINTS_ON_A_LINE = 10  # of the frontier of one parameter, and of one that is run again

ValuesByPart = dict[str, Values]
Progress = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]


@dataclass(frozen=True, kw_only=True)
class Part:
    """Stocks that share one value of each parameter."""

    stocks: tuple[str, ...]
    space: Space
    start: Values


@dataclass(frozen=True)
class Run:
    parts: dict[str, Candidate]
    whole: Candidate  # every stock, and the stocks together

    @property
    def values(self) -> ValuesByPart:
        return {name: one.values for name, one in self.parts.items()}


@dataclass(frozen=True, kw_only=True)
class Tuned:
    goal: Goal
    seeks_boundary: bool  # or else the most catch
    parts: dict[str, Part]
    stocks_mix: bool
    runs: list[Run]
    searched: dict[str, list[Candidate]]  # by part, what the search saw; the runs that only map are not here
    comparable: dict[str, list[Candidate]]  # by part, those whose neighbours were as tuned, or do not matter
    found: Run
    fresh: Run | None  # on new replicates, unless no part met its objectives

    @property
    def unconfirmed(self) -> list[tuple[str, Verdict]]:
        """What the fresh replicates miss by more than their own error allows. The search's luck is no excuse."""
        return [
            (name, one)
            for name, one in self.missed_afresh
            if one.outcome == "fail" or not one.margin >= -Z_95 * one.error
        ]

    @property
    def missed_afresh(self) -> list[tuple[str, Verdict]]:
        """What was met, and is missed on the fresh replicates, by however little."""
        pairs = zip(self.found.whole.demands, self.fresh.whole.demands, strict=True) if self.fresh else ()
        return [(name, fresh) for (name, found), (_, fresh) in pairs if meets(found) and not meets(fresh)]


class Tuner:
    def __init__(
        self,
        goal: Goal,
        parts: dict[str, Part],
        simulate: Callable[[ValuesByPart, bool], Evaluation],
        progress: Progress,
        on_search: Callable[[Run], None],
    ) -> None:
        """`simulate` runs the procedure: always on the same replicates, or if told so on fresh ones."""
        self._goal, self._parts, self._simulate, self._progress = goal, parts, simulate, progress
        self._on_search, self._stocks_mix = on_search, False
        self._parameters = len(next(iter(parts.values())).start)
        self._seeks_boundary = self._parameters == len(goal.objectives) == 1
        self._runs: dict[tuple[Values, ...], Run] = {}
        self._searched: dict[str, list[Candidate]] = defaultdict(list)

    def tune(self, *, mapped: bool) -> Tuned:
        """The search for the most catch always maps the frontier."""
        starts = {name: part.start for name, part in self._parts.items()}
        searches = {name: self._first_search(part) for name, part in self._parts.items()}
        runs = SCAN_POINTS + 1 if self._seeks_boundary else runs_for(self._parameters)
        found = self._settled(self._in_step("Searching", runs, searches, starts))
        searched = {name: list(seen) for name, seen in self._searched.items()}
        self._on_search = lambda run: None
        if mapped and self._seeks_boundary:
            maps = {
                name: _mapped(part.space, searched[name][:], found.parts[name]) for name, part in self._parts.items()
            }
            self._in_step("Mapping the frontier", POINTS_ON_A_LINE, maps, found.values)
        if mapped and self._stocks_mix and len(self._parts) > 1:
            for name, candidate in found.parts.items():
                again = {name: _again(frontier(self._searched[name]), candidate)}
                self._in_step(f"Mapping {name} beside its tuned neighbours", POINTS_ON_A_LINE, again, found.values)
        return Tuned(
            goal=self._goal,
            seeks_boundary=self._seeks_boundary,
            parts=self._parts,
            stocks_mix=self._stocks_mix,
            runs=list(self._runs.values()),
            searched=searched,
            comparable={name: self._comparable(name, found.values) for name in self._parts},
            found=found,
            fresh=self._run(found.values, fresh=True) if any(one.meets for one in found.parts.values()) else None,
        )

    def _first_search(self, part: Part) -> Steps:
        if self._seeks_boundary:
            return _boundary(lambda value: (value,), *part.space.spans[0], part.start[0])
        return most_catch(part.space, part.start)

    def _settled(self, values: ValuesByPart) -> Run:
        """A part was searched while its neighbours moved. So run the whole set, and search again where it is off."""
        for number in range(SETTLING_ROUNDS):
            searches = {
                name: self._search_again(name, now)
                for name, now in self._known(values).parts.items()
                if self._is_off(name, now, use_slack=self._seeks_boundary and number < ROUNDS_TO_USE_SLACK)
            }
            if not searches:
                break
            values = self._in_step("Settling the stocks together", SCAN_POINTS / 2, searches, values)
        return self._known(values)

    def _is_off(self, name: str, now: Candidate, *, use_slack: bool) -> bool:
        then = next(one for one in reversed(self._searched[name]) if one.values == now.values)
        if not now.meets:
            return then.meets
        return use_slack and now.verdict.margin - then.verdict.margin > SLACK_ERRORS * now.verdict.error + 1e-9

    def _search_again(self, name: str, now: Candidate) -> Steps:
        space = self._parts[name].space
        if self._seeks_boundary:
            (low, high), value = space.spans[0], now.values[0]
            reach = max(0.15 * abs(value), 0.01 * (high - low))
            near = tuple(min(max(float(f"{value + step:.4g}"), low), high) for step in (-reach, reach))
            return _boundary(lambda value: (value,), low, high, value, near)
        here = space.shares(now.values)
        safest = space.shares(max(self._searched[name], key=lambda one: one.least_margin).values)
        return _boundary(lambda share: space.values(here + share * (safest - here)), 0, 1, 0, (0.1,))

    def _in_step(self, doing: str, runs: float, searches: Mapping[str, Steps], values: ValuesByPart) -> ValuesByPart:
        """Each run takes the next values of every search. Parts with none keep `values`."""
        values, going, run = dict(values), dict(searches), None
        with self._progress(doing, runs) as advance:
            while going:
                for name, steps in list(going.items()):
                    if run:
                        self._searched[name].append(run.parts[name])
                    try:
                        values[name] = steps.send(run.parts[name]) if run else next(steps)
                    except StopIteration as end:
                        values[name] = end.value
                        del going[name]
                run = self._known(values) if going else None
                advance(1)
        return values

    def _known(self, values: ValuesByPart) -> Run:
        if (key := tuple(values.values())) not in self._runs:
            self._runs[key] = self._run(values, fresh=False)
            self._on_search(self._runs[key])
        return self._runs[key]

    def _run(self, values: ValuesByPart, *, fresh: bool) -> Run:
        evaluation, goal = self._simulate(values, fresh), self._goal
        self._stocks_mix = evaluation.stocks_mix
        parts = {name: Candidate.of(evaluation, goal, part.stocks, values[name]) for name, part in self._parts.items()}
        return Run(parts, Candidate.of(evaluation, goal, tuple(evaluation.stocks), ()))

    def _comparable(self, name: str, tuned: ValuesByPart) -> list[Candidate]:
        runs = [one for one in self._runs.values() if not self._stocks_mix or one.values | {name: tuned[name]} == tuned]
        return list({one.parts[name].values: one.parts[name] for one in [*runs, self._known(tuned)]}.values())


def _boundary(
    place: Callable[[float], Values], low: float, high: float, start: float, near: tuple[float, ...] = ()
) -> Steps:
    """`Search`, a step at a time: it is replayed until it asks for a value that has not been run."""
    verdicts: dict[float, Verdict] = {}
    while True:
        try:
            return place(Search(verdicts.__getitem__).run(low, high, start, near))
        except KeyError as missing:
            wanted = missing.args[0]
        verdicts[wanted] = (yield place(wanted)).verdict


def _mapped(space: Space, known: list[Candidate], tuned: Candidate) -> Steps:
    """The runs that closed in on the boundary are too near each other to show a shape."""
    apart = list({round(50 * space.shares(one.values)[0]): one for one in known}.values())
    for end in space.spans[0]:
        if (end,) not in [one.values for one in apart]:
            apart.append((yield (end,)))
    yield from map_frontier(space, apart, POINTS_ON_A_LINE)
    return tuned.values


def _again(edge: list[Candidate], tuned: Candidate) -> Steps:
    """Points of a frontier, evenly spread by their catch."""
    catches_t = np.array([one.catch_t[0] for one in edge])
    for catch_t in np.linspace(catches_t[0], catches_t[-1], POINTS_ON_A_LINE):
        yield edge[np.abs(catches_t - catch_t).argmin()].values
    return tuned.values
