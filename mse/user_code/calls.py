"""Calls to users' functions, one replicate at a time: their seeds, and the first of each thing that went amiss."""

import contextlib
import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mse.inputs.data import Data
from mse.user_code import sessions
from mse.user_code.r_values import Frame
from mse.user_code.replies import Reply
from mse.user_code.source import UserCode

FAILURE = "failure"  # the kind of remark that says why an assessment failed


class Function(NamedTuple):
    code: UserCode
    options: Mapping[str, Any]
    time_limit_seconds: float | None = None


class Remark(NamedTuple):
    replicate: int
    year: int
    text: str


Remarks = dict[str, Remark]  # the first of each kind: in the lowest replicate, the earliest year


@dataclass(kw_only=True)
class CallLog:
    seed: int = 1
    replicates: Sequence[int] = ()  # by position in the batch; with none, each row counts as the first replicate
    year: int = 1  # that the TAC is for, where the data have no years to tell it by
    remarks: Remarks = field(default_factory=dict)
    calls: int = 0
    successes: int = 0  # assessments that gave a forecast for some stock
    seconds: float = 0.0  # spent in the functions

    @property
    def seconds_a_call(self) -> float:
        return self.seconds / max(self.calls, 1)

    @property
    def texts(self) -> list[str]:
        return [remark.text for remark in self.remarks.values()]

    def call(self, role: str, function: Function, given: Any, at: tuple[int, int]) -> Reply:
        """`at` is the position in the batch, and the year that the TAC is for. Each role has seeds of its own."""
        code, options, seconds = function
        sessions.load(code, options, seconds)
        words = f"{self.seed} {self._replicate(at[0])} {at[1]} {role}"
        seed, started = int.from_bytes(hashlib.sha256(words.encode()).digest()[:4]) >> 1, time.perf_counter()
        reply = sessions.call(code, given, options, seed, seconds)
        self.calls, self.seconds = self.calls + 1, self.seconds + time.perf_counter() - started
        if reply.warning:
            self.remark(f"warning from the {role}", at, f"{code} {reply.warning}.")
        return reply

    def remark(self, kind: str, at: tuple[int, int], text: str) -> None:
        self.remarks = earliest(self.remarks, {kind: Remark(self._replicate(at[0]), at[1], text)})

    def add(self, other: "CallLog") -> None:
        self.remarks = earliest(self.remarks, other.remarks)
        self.calls, self.successes = self.calls + other.calls, self.successes + other.successes
        self.seconds += other.seconds

    def _replicate(self, position: int) -> int:
        return int(self.replicates[position]) if len(self.replicates) else 1


_log: ContextVar[CallLog | None] = ContextVar("calls to users' functions", default=None)


@contextlib.contextmanager
def logging_calls(seed: int = 1, replicates: Sequence[int] = (), year: int = 1) -> Iterator[CallLog]:
    """Data do not say which replicates they are, so whoever knows says it here. An outer log gets the entries too."""
    log = CallLog(seed=seed, replicates=replicates, year=year)
    token = _log.set(log)
    try:
        yield log
    finally:
        _log.reset(token)
        current_log().add(log)


def current_log() -> CallLog:
    return _log.get() or CallLog()


def remarks_from(stored: Mapping[str, Sequence[Any]]) -> Remarks:
    """As they come back from JSON."""
    return {kind: Remark(*remark) for kind, remark in stored.items()}


def earliest(first: Remarks, second: Remarks) -> Remarks:
    return first | {
        kind: remark for kind, remark in second.items() if kind not in first or remark[:2] < first[kind][:2]
    }


def tables_for(code: UserCode, data: Data) -> dict[str, Any]:
    """One replicate's tables, as `mse simulate` writes them. One with no rows is left out, as real data lack it."""
    from mse.inputs.frames import data_frames, table_columns

    if code.language == "Python":
        return {name: frame for name, frame in data_frames(data).items() if len(frame)}
    return {name: Frame(table) for name, table in table_columns(data).items() if len(next(iter(table.values())))}
