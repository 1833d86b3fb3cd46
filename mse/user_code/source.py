"""A user's own function, named as "file:function". Its source is kept, so that it can travel to workers."""

import functools
import hashlib
import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, ValidationInfo

from herring_common.tables import KeyProblem, context_of, suggest
from mse.errors import MseError
from mse.inputs.text import read_text

_ENDINGS = {"Python": ".py", "R": ".R"}


class UnusableCode(MseError):
    """A function cannot be called at all, whatever the data."""


@dataclass(frozen=True)
class UserCode:
    path: str  # text, which any system can unpack; on a cluster, the file's name alone
    name: str
    source: str
    language: Literal["Python", "R"] = "Python"

    def __str__(self) -> str:
        return f"{self.file_name}:{self.name}"

    @property
    def file_name(self) -> str:
        return Path(self.path).name

    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(_module(self.path, self.source), self.name)
        return function

    def check_call(self, options: Mapping[str, Any], first_argument: str, own_keys: Iterable[str] = ()) -> None:
        """Refuse keys that the function could not be called with."""
        signature = inspect.signature(self.function())
        if not any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values()):
            self.check_keys(options, list(signature.parameters)[1:], own_keys)
        try:
            signature.bind(None, **options)
        except TypeError as error:
            raise KeyProblem(
                f"{self} cannot be called: {error}. It takes `{first_argument}`, then the other keys of this table."
            ) from None

    def check_keys(self, options: Iterable[str], arguments: Collection[str], own_keys: Iterable[str] = ()) -> None:
        for key in options:
            if key not in arguments:
                raise KeyProblem(
                    f"unknown key, and no argument of {self}. {suggest(key, [*arguments, *own_keys])}", key
                )

    def describe(self, error: BaseException) -> str:
        """The exception, with the user's own line that led to it."""
        lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == self.path]
        line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
        what = error.msg if isinstance(error, SyntaxError) else error
        return f"{type(error).__name__}: {what} ({self.file_name}{f', line {line}' if line else ''})"


@functools.lru_cache(maxsize=32)
def _module(path: str, source: str) -> types.ModuleType:
    module = types.ModuleType(f"mse_user_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up there
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _read(value: Any, info: ValidationInfo, language: Literal["Python", "R"]) -> UserCode:
    file, _, name = str(value).rpartition(":")
    is_name = name.isidentifier() if language == "Python" else re.fullmatch(r"[\w.]+", name)
    if not isinstance(value, str) or not file or not is_name:
        raise KeyProblem(f'{value!r} names no function. Write it as "my_file{_ENDINGS[language]}:my_function".')
    path = context_of(info).folder / file.replace("\\", "/")
    for other, ending in _ENDINGS.items():
        if other != language and path.suffix.lower() == ending.lower():
            raise KeyProblem(f"{file} is in {other}, and this takes a function in {language}. Check the `kind`.")
    if not path.is_file():
        raise KeyProblem(f"there is no file {path}. Give its path from the scenario's folder.")
    try:
        return UserCode(str(path.resolve()), name, read_text(path), language)
    except MseError as error:
        raise KeyProblem(str(error)) from None


def _read_r(value: Any, info: ValidationInfo) -> UserCode:
    """R is not started, so that all that does not call the function works without it."""
    return _read(value, info, "R")


def _read_python(value: Any, info: ValidationInfo) -> UserCode:
    code = _read(value, info, "Python")
    try:
        module = _module(code.path, code.source)
    except (Exception, SystemExit) as error:
        raise KeyProblem(f"the file cannot be run: {code.describe(error)}. Mend it.") from None
    functions = [key for key, item in vars(module).items() if callable(item) and not key.startswith("__")]
    if code.name not in functions:
        raise KeyProblem(f'{code.file_name} has no function "{code.name}". {suggest(code.name, functions)}')
    return code


UserFunction = Annotated[UserCode, PlainValidator(_read_python)]
RFunction = Annotated[UserCode, PlainValidator(_read_r)]
