"""The one R, and the one second Python, that each process keeps for users' functions. One that dies is replaced."""

import atexit
import contextlib
import hashlib
import json
import os
import pickle
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from herring_common.tables import KeyProblem, suggest
from mse.user_code.finding_r import NO_R, find_rscript
from mse.user_code.in_python import call_here
from mse.user_code.process import Died, OutOfTime, Process
from mse.user_code.r_values import serialised
from mse.user_code.replies import Reply
from mse.user_code.source import UnusableCode, UserCode

_SERVE_R = Path(__file__).with_name("serve.R")
_ONE_AT_A_TIME = threading.RLock()  # a worker of a cluster may have several threads


def call(code: UserCode, given: Any, options: Mapping[str, Any], seed: int, seconds: float | None = None) -> Reply:
    with _ONE_AT_A_TIME:
        if code.language == "Python" and seconds is None:
            return call_here(code, given, options, seed)
        return _SESSIONS[code.language].call(code, given, options, seed, seconds)


def load(code: UserCode, options: Mapping[str, Any], seconds: float | None = None) -> None:
    """Do now what would slow the first call, and raise `UnusableCode` if no call could work."""
    if code.language == "R" or seconds is not None:
        with _ONE_AT_A_TIME:
            _SESSIONS[code.language].load(code, options)


@contextlib.contextmanager
def ending_sessions() -> Iterator[None]:
    """Around a command, so that the next starts afresh, and reads again whatever the user's file reads."""
    try:
        yield
    finally:
        _end_sessions()


@atexit.register
def _end_sessions() -> None:
    for session in _SESSIONS.values():
        session.end()


class _Session(ABC):
    language: str

    def __init__(self) -> None:
        self._process: Process | None = None
        self._loaded: dict[UserCode, Any] = {}

    def call(self, code: UserCode, given: Any, options: Mapping[str, Any], seed: int, seconds: float | None) -> Reply:
        process = self.load(code, options)
        try:
            return self._reply(process.ask(self._request(code, given, options, seed), seconds))
        except OutOfTime:
            return Reply(error=f"took over {seconds:g} s, its `time_limit_seconds`")
        except Died as death:
            return Reply(error=f"ended {self.language} (exit status {death})")

    def load(self, code: UserCode, options: Mapping[str, Any]) -> Process:
        try:
            if self._process is None or not self._process.is_alive:
                self.end()
                self._process = self._start()
            if code not in self._loaded:
                reply = self._reply(self._process.ask(self._request_to_load(code)))
                if reply.error:
                    raise UnusableCode(f"{code.file_name} cannot be run: it {reply.error}. Mend it.")
                self._loaded[code] = reply.value
        except (Died, OutOfTime):
            raise UnusableCode(
                f"{self.language} ended, or did not answer, before it had read {code.file_name}. "
                "Check that the file runs alone, and does not quit."
            ) from None
        return self._process

    def end(self) -> None:
        if self._process:
            self._process.end()
        self._process, self._loaded = None, {}

    @abstractmethod
    def _start(self) -> Process: ...

    @abstractmethod
    def _request_to_load(self, code: UserCode) -> bytes: ...

    @abstractmethod
    def _request(self, code: UserCode, given: Any, options: Mapping[str, Any], seed: int) -> bytes: ...

    @abstractmethod
    def _reply(self, content: bytes) -> Reply: ...


class _PythonSession(_Session):
    language = "Python"

    def _start(self) -> Process:
        command = [sys.executable, "-u", "-c", "from mse.user_code.in_python import main; main()"]
        return Process(command, {"PYTHONPATH": os.pathsep.join(sys.path)})

    def _request_to_load(self, code: UserCode) -> bytes:
        return pickle.dumps([code])

    def _request(self, code: UserCode, given: Any, options: Mapping[str, Any], seed: int) -> bytes:
        return pickle.dumps([code, given, options, seed])

    def _reply(self, content: bytes) -> Reply:
        reply: Reply = pickle.loads(content)
        return reply


class _RSession(_Session):
    language = "R"

    def load(self, code: UserCode, options: Mapping[str, Any]) -> Process:
        process = super().load(code, options)
        functions = self._loaded[code]  # the arguments of each
        if code.name not in functions:
            raise UnusableCode(f'{code.file_name} has no function "{code.name}". {suggest(code.name, functions)}')
        try:
            if "..." not in functions[code.name]:
                code.check_keys(options, functions[code.name][1:])
        except KeyProblem as problem:
            raise UnusableCode(f"`{problem.path[0]}`: {problem}") from None
        return process

    def _start(self) -> Process:
        if (rscript := find_rscript()) is None:
            raise UnusableCode(NO_R)
        return Process([str(rscript), str(_SERVE_R)], {})

    def _request_to_load(self, code: UserCode) -> bytes:
        return serialised(_about(code) | {"source": code.source.split("\n"), "seed": 1})

    def _request(self, code: UserCode, given: Any, options: Mapping[str, Any], seed: int) -> bytes:
        return serialised(_about(code) | {"name": code.name, "given": given, "options": options, "seed": seed})

    def _reply(self, content: bytes) -> Reply:
        reply = json.loads(content.decode("utf-8", "replace"), strict=False)
        if "error" in reply:
            return Reply(error=f"stopped: {reply['error']}")
        return Reply(reply["value"], warning=f"warned: {reply['warning']}" if "warning" in reply else None)


def _about(code: UserCode) -> dict[str, Any]:
    key = hashlib.sha256(f"{code.path}\n{code.source}".encode("utf-8", "replace")).hexdigest()
    return {"key": key, "file": code.file_name, "folder": Path(code.path).parent.as_posix()}


_SESSIONS = {"Python": _PythonSession(), "R": _RSession()}
