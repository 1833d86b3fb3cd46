"""A lasting process that answers requests. They go by a loopback socket, so it may print what it likes."""

import contextlib
import functools
import os
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

PORT, TOKEN = "HERRING_MSE_PORT", "HERRING_MSE_TOKEN"  # in its environment
START_SECONDS = 120
POLL_SECONDS = 0.2  # Windows sees Ctrl-C only between waits
_GUARD = Path(__file__).with_name("guard.py")

Awaited = TypeVar("Awaited")


class Died(Exception):
    """The process ended, with the exit status in `args[0]`."""


class OutOfTime(Exception):
    pass


class Process:
    """Each message is its length in four bytes, and then its bytes. After any exception the process is gone."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str]) -> None:
        token, self._open = secrets.token_hex(16), contextlib.ExitStack()
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._guard = subprocess.Popen(
                [sys.executable, "-I", "-S", str(_GUARD), *command],
                stdin=subprocess.PIPE,
                env={**os.environ, **environment, PORT: str(listener.getsockname()[1]), TOKEN: token},
                start_new_session=True,  # Ctrl-C is for the run to handle
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self._open.enter_context(self._guard)
            with self._ended_on_error():
                self._meet(listener, token.encode(), time.monotonic() + START_SECONDS)

    @property
    def is_alive(self) -> bool:
        return self._guard.poll() is None

    def ask(self, request: bytes, seconds: float | None = None) -> bytes:
        deadline = None if seconds is None else time.monotonic() + seconds
        with self._ended_on_error():
            self._socket.settimeout(START_SECONDS)
            self._socket.sendall(framed(request))
            self._socket.settimeout(min(POLL_SECONDS, seconds or POLL_SECONDS))
            return self._read(int.from_bytes(self._read(4, deadline)), deadline)

    def end(self) -> None:
        self._open.close()

    def _meet(self, listener: socket.socket, token: bytes, deadline: float) -> None:
        """Another program could connect first, so ours shows the token."""
        listener.settimeout(POLL_SECONDS)
        while True:
            self._socket = self._open.enter_context(self._awaited(listener.accept, deadline)[0])
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(POLL_SECONDS)
            with contextlib.suppress(ConnectionError, OutOfTime):
                if self._read(len(token), time.monotonic() + START_SECONDS / 10) == token:
                    return

    def _read(self, size: int, deadline: float | None) -> bytes:
        content = b""
        while len(content) < size:
            if not (more := self._awaited(functools.partial(self._socket.recv, size - len(content)), deadline)):
                raise ConnectionError
            content += more
        return content

    def _awaited(self, step: Callable[[], Awaited], deadline: float | None) -> Awaited:
        while True:
            with contextlib.suppress(TimeoutError):
                return step()
            if not self.is_alive:
                raise ConnectionError
            if deadline is not None and time.monotonic() > deadline:
                raise OutOfTime

    @contextlib.contextmanager
    def _ended_on_error(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._guard.wait(2)  # for its own exit status
            self.end()
            raise Died(self._guard.returncode) from None
        except BaseException:
            self.end()
            raise


def framed(message: bytes) -> bytes:
    return len(message).to_bytes(4) + message


def serve(answer: Callable[[bytes], bytes]) -> None:
    """The other end, for a process in Python. serve.R is that for R."""
    with socket.create_connection(("127.0.0.1", int(os.environ[PORT]))) as line, line.makefile("rb") as requests:
        line.sendall(os.environ[TOKEN].encode())
        while size := requests.read(4):
            line.sendall(framed(answer(requests.read(int.from_bytes(size)))))
