"""The same tasks on a Dask cluster, which itself gives a dead worker's tasks to another."""

import asyncio
import contextlib
import logging
import pickle
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from mse.batches.identity import code_key
from mse.batches.sending import packed
from mse.batches.tasks import Piece, Task
from mse.batches.workers import Pool, perform, workers_keep_dying
from mse.errors import MseError
from mse.version import __version__

CONNECT_SECONDS = 10
SAME_EVERYWHERE = (
    "Install the same versions of Python, herring-mse and its packages on every machine, and restart Dask."
)
SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1GB"}  # a fit travels with each task


class Cluster(Pool):
    def __init__(self, address: str) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise MseError('--scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"') from None
        self._address, self._distributed, self._open = address, distributed, contextlib.ExitStack()
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # a failure gets one message, here
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
                thread.submit(asyncio.run, _greet(distributed, address)).result()
            with warnings.catch_warnings():  # versions may differ without harm; if there is any, it gets its message
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            self._client = self._open.enter_context(client)
        except Exception:  # a web server's answer, as from the dashboard's port, can raise anything
            raise MseError(
                f"--scheduler {address}: no scheduler answers there. Give the address that `dask scheduler` prints."
            ) from None
        self._open.enter_context(dask.config.set(SETTINGS))
        self._count_workers()

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def _count_workers(self) -> None:
        """Workers may join at any time."""
        with contextlib.suppress(OSError, RuntimeError, AttributeError):
            self.workers_present = sum(self._client.nthreads().values())
            self.count = max(self.workers_present, 2)

    def _submit(self, task: Task) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(pickle.loads, pickle.dumps(_Order(code_key(), packed(task))), pure=False)

    def _first_done(self, futures: list[Any]) -> Iterable[Any]:
        # Dask's own `wait` needs a default client, which would take over the user's session.
        deadline = time.monotonic() + 1
        while time.monotonic() < deadline and not any(future.done() for future in futures):
            time.sleep(0.02)
        if self._client.status != "running":
            raise self._lost()
        self._count_workers()
        return sorted((future for future in futures if future.done()), key=lambda future: future.status != "finished")

    def _result(self, future: Any) -> list[Piece]:
        try:
            return super()._result(future)
        except _OtherBuild as error:
            raise self._differs(str(error)) from None
        except self._distributed.KilledWorker:
            raise workers_keep_dying() from None
        except (CancelledError, OSError):
            raise self._lost() from None
        except (ImportError, AttributeError, RuntimeError) as error:
            if getattr(error, "raised_by_task", False):
                raise
            raise self._differs(f"a machine of the cluster lacks this herring-mse, or this Dask ({error})") from None

    def _differs(self, how: str) -> MseError:
        return MseError(f"--scheduler {self._address}: {how}. {SAME_EVERYWHERE}")

    def _lost(self) -> MseError:
        return MseError(
            f"--scheduler {self._address}: the connection was lost. What is finished is kept; run the command again."
        )


async def _greet(distributed: Any, address: str) -> None:
    """Dask's own timeout ends once the port is open, and it would wait for ever on what is no scheduler."""
    security = distributed.Security().get_connection_args("client")
    line = await asyncio.wait_for(distributed.comm.connect(address, CONNECT_SECONDS, **security), CONNECT_SECONDS)
    await line.close()


class _OtherBuild(Exception):
    pass


@dataclass(frozen=True)
class _Order:
    """Unpacking this does the task. Dask sees only bytes, so a worker that lacks our code fails as any task may."""

    code: str
    task: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return perform_packed, (self.code, self.task)


def perform_packed(code: str, task: bytes) -> list[Piece]:
    """The task is unpacked only by the code that packed it."""
    if code != code_key():
        raise _OtherBuild(f"a worker has another build of herring-mse (version {__version__})")
    try:
        unpacked = pickle.loads(task)
    except Exception as error:
        raise _OtherBuild(f"a worker cannot read its task, as when NumPy or pandas differ ({error!r})") from None
    try:
        return perform(unpacked)
    except Exception as error:
        error.raised_by_task = True  # type: ignore[attr-defined]
        raise
