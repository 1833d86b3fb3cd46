"""Where tasks run on this machine: in this process, or in workers that are replaced when one dies."""

import concurrent.futures
import gc
import importlib
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Self

import joblib
from joblib.externals import loky
from threadpoolctl import threadpool_limits

from mse.batches.tasks import Piece, Task, WarmUp, explaining_failures
from mse.errors import MseError

MOST_WORKERS_ON_WINDOWS = 60
SECONDS_WORTH_A_WORKER = 2.0
DEATHS_IN_A_ROW = 3
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)

Finished = Iterator[tuple[Task, list[Piece]]]


def perform(task: Task) -> list[Piece]:
    with one_thread():
        return task()


def one_thread() -> threadpool_limits:
    """Threads would crowd the other workers, and would add sums in another order."""
    importlib.import_module("scipy.linalg")  # only a library that is loaded can be limited
    return threadpool_limits(1)


def local_workers(asked: int | None, seconds: float) -> "Workers":
    """Never more than there are cores. Unless a number is asked for, only as many as the work repays."""
    cores = min(joblib.cpu_count(), MOST_WORKERS_ON_WINDOWS) if os.name == "nt" else joblib.cpu_count()
    count = min(asked or int(seconds / SECONDS_WORTH_A_WORKER), cores)
    return Processes(count) if count > 1 and seconds else Workers()


class Workers:
    """This process alone. Subclasses send the tasks elsewhere."""

    count = 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def warm_up(self, task: WarmUp) -> None:
        pass

    def finish(self, tasks: Iterable[Task]) -> Finished:
        for task in tasks:
            with explaining_failures(task):
                pieces = perform(task)
            yield task, pieces


class Pool(Workers):
    """Only a few tasks are out at a time, so finished pieces cannot pile up in memory."""

    _is_warm = False

    def warm_up(self, task: WarmUp) -> None:
        if not self._is_warm:
            list(self.finish([task]))
        self._is_warm = True

    def finish(self, tasks: Iterable[Task]) -> Finished:
        waiting, deaths = deque(tasks), 0
        out: dict[Any, Task] = {}
        while waiting or out:
            try:
                while waiting and len(out) < 2 * self.count:
                    future = self._submit(waiting[0])
                    out[future] = waiting.popleft()
                for future in self._first_done(list(out)):
                    with explaining_failures(out[future]):
                        pieces, deaths = self._result(future), 0
                    yield out.pop(future), pieces
            except loky.BrokenProcessPool:
                if (deaths := deaths + 1) == DEATHS_IN_A_ROW:
                    raise workers_keep_dying() from None
                waiting.extendleft(reversed(out.values()))
                out.clear()
                self._restart()

    def _submit(self, task: Task) -> Any:
        raise NotImplementedError

    def _first_done(self, futures: list[Any]) -> Iterable[Any]:
        raise NotImplementedError

    def _result(self, future: Any) -> list[Piece]:
        pieces: list[Piece] = future.result()
        return pieces

    def _restart(self) -> None:
        raise NotImplementedError


class Processes(Pool):
    """joblib's workers start afresh and do not import the main script, so it needs no `__main__` guard."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._start()

    def __exit__(self, *error: object) -> None:
        self._executor.shutdown(kill_workers=True)

    def _start(self) -> None:
        self._executor = loky.ProcessPoolExecutor(
            self.count, initializer=_become_worker, initargs=(os.getpid(),), env=ONE_THREAD
        )
        self._executor.submit(int)  # they start now, and import while this process does its checks

    def _restart(self) -> None:
        self.__exit__()
        self._start()

    def _submit(self, task: Task) -> Any:
        return self._executor.submit(perform, task)

    def _first_done(self, futures: list[Any]) -> Iterable[Any]:
        # Windows sees Ctrl-C only between waits.
        done, _ = concurrent.futures.wait(futures, timeout=0.5, return_when="FIRST_COMPLETED")
        return sorted(done, key=lambda future: future.exception() is not None)


def workers_keep_dying() -> MseError:
    return MseError(
        "workers died several times in a row, as they do when memory runs out or a function of yours crashes Python. "
        "Try --workers 1. What is finished is kept."
    )


def _become_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    for name in ("scipy.linalg", "operating_models.fishing"):  # while another worker has the first task
        importlib.import_module(name)
    gc.freeze()  # else each full collection looks through all the libraries


def _exit_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers."""
    if os.name == "nt" and (process := multiprocessing.parent_process()):
        process.join()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)
