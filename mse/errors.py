"""The one error that users see, and the wording of mistakes in a table of keys."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from pydantic import ValidationError

from herring_common.tables import KeyProblem

KeyPath = tuple[str | int, ...]


class MseError(Exception):
    """A mistake that the user can mend. The message names the file, the place and the remedy."""


def first_problem(error: ValidationError) -> tuple[KeyPath, str]:
    """The place of the first mistake, and what to do about it."""
    details = error.errors(include_url=False)[0]
    path, cause = tuple(details["loc"]), details.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return path + cause.path, str(cause)
    if details["type"] == "missing":
        return path, "this key is missing. Add it."
    if details["type"] in ("model_type", "dict_type"):
        return path, f"{details['input']!r} is not a table. Write it as {{ key = value, ... }}."
    wanted = details["msg"].replace("Input should", "It should").replace("a valid ", "a ")
    return (
        path,
        f"{_brief(details['input'])} is not allowed. {wanted.replace('a integer', 'a whole number')}.",
    )


@contextlib.contextmanager
def mistakes_in(*path: str | int, word: Callable[[KeyPath, str], MseError] | None = None) -> Iterator[None]:
    """Turn a mistake found in the table at `path` into the error that the user sees."""
    try:
        yield
    except (ValidationError, KeyProblem) as error:
        below, message = first_problem(error) if isinstance(error, ValidationError) else (error.path, str(error))
        place = (*path, *below)
        raise (word(place, message) if word else MseError(f"{dotted(place)}: {message}")) from None


def dotted(path: Sequence[str | int]) -> str:
    """A place as users write it: `fleets[2].name`, with positions counted from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def user_message(error: BaseException) -> str | None:
    """What to tell the user, if the error is theirs to mend and not a bug."""
    if isinstance(error, MseError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror}. Check the path, that no other program has it open, and the disk's space."
    return None
