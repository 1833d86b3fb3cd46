"""Calling a function in Python: in this process, or in another where it must be stopped at a time limit."""

import contextlib
import copy
import pickle
import random
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.user_code.process import serve
from mse.user_code.replies import Reply, plain
from mse.user_code.source import UserCode

_OF_PROGRAMMING = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)


def call_here(code: UserCode, given: Any, options: Mapping[str, Any], seed: int) -> Reply:
    with warnings.catch_warnings(record=True) as caught, _seeded(seed):
        warnings.simplefilter("always")
        try:
            value = plain(code.function()(given, **copy.deepcopy(dict(options))))
        except (Exception, SystemExit) as error:
            return Reply(error=f"raised {code.describe(error)}")
    doubts = (each for each in caught if not issubclass(each.category, _OF_PROGRAMMING))
    texts = (f"warned: {each.message} ({Path(each.filename).name}, line {each.lineno})" for each in doubts)
    return Reply(value, warning=next(texts, None))


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """`random`, NumPy's shared generator, and each new one that is made with no seed. All are put back after."""
    entropy: Any = np.random.bit_generator
    before = random.getstate(), np.random.get_state(), entropy.randbits  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    entropy.randbits = random.Random(f"generators {seed}").getrandbits
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])  # noqa: NPY002
        entropy.randbits = before[2]


def main() -> None:
    """A request that is only the code loads it, so that its imports do not count against the time limit."""
    import pandas  # noqa: F401

    def answer(request: bytes) -> bytes:
        code, *call = pickle.loads(request)
        try:
            code.function()
        except (Exception, SystemExit) as error:
            return pickle.dumps(Reply(error=f"raised {code.describe(error)}"))
        return pickle.dumps(call_here(code, *call) if call else Reply())

    serve(answer)
