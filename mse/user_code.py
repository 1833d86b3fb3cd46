"""A user's own function, named as "file.py:function". Its source is kept, so that it can travel to workers."""

import functools
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from herring_common.tables import KeyProblem, context_of, suggest
from mse.errors import MseError
from mse.inputs.text import read_text


@dataclass(frozen=True)
class UserCode:
    path: Path
    name: str
    source: str

    def __str__(self) -> str:
        return f"{self.path.name}:{self.name}"

    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(_module(self.path, self.source), self.name)
        return function

    def check_call(self, options: Mapping[str, Any], first_argument: str) -> None:
        """Refuse keys that the function could not be called with."""
        signature = inspect.signature(self.function())
        takes_any = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
        known = list(signature.parameters)[1:]
        for key in options:
            if key not in known and not takes_any:
                raise KeyProblem(f"unknown key, and no argument of {self}. {suggest(key, known)}", key)
        try:
            signature.bind(None, **options)
        except TypeError as error:
            raise KeyProblem(
                f"{self} cannot be called: {error}. It takes `{first_argument}`, then the other keys of this table."
            ) from None

    def describe(self, error: BaseException) -> str:
        """The exception, with the user's own line that led to it."""
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == str(self.path)]
        line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
        what = error.msg if isinstance(error, SyntaxError) else error
        return f"{type(error).__name__}: {what} ({self.path.name}{f', line {line}' if line else ''})"


@functools.lru_cache(maxsize=32)
def _module(path: Path, source: str) -> types.ModuleType:
    module = types.ModuleType(f"mse_user_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    exec(compile(source, str(path), "exec"), module.__dict__)
    return module


def _read(value: Any, info: ValidationInfo) -> UserCode:
    file, _, name = str(value).rpartition(":")
    if not isinstance(value, str) or not file or not name.isidentifier():
        raise KeyProblem(f'{value!r} names no function. Write it as "my_file.py:my_function".')
    path = context_of(info).folder / file.replace("\\", "/")
    if not path.is_file():
        raise KeyProblem(f"there is no file {path}. Give its path from the scenario's folder.")
    try:
        code = UserCode(path.resolve(), name, read_text(path))
    except MseError as error:
        raise KeyProblem(str(error)) from None
    try:
        module = _module(code.path, code.source)
    except (Exception, SystemExit) as error:
        raise KeyProblem(f"the file cannot be run: {code.describe(error)}. Mend it.") from None
    functions = [key for key, item in vars(module).items() if callable(item) and not key.startswith("__")]
    if name not in functions:
        raise KeyProblem(f'{file} has no function "{name}". {suggest(name, functions)}')
    return code


UserFunction = Annotated[UserCode, PlainValidator(_read)]
