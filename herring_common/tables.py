"""Base classes for the tables of a scenario file. One class holds a table's keys, checks and behaviour."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationInfo, ValidatorFunctionWrapHandler, model_validator

from herring_common.overlay import Overlay
from herring_common.units import converted, known_as

FORMAT = 2  # of scenario files; it decides the defaults


class KeyProblem(ValueError):
    """A mistake at `path` below the table being read. The message ends with the remedy."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


@dataclass(frozen=True, kw_only=True)
class Context:
    """What a table must know of the scenario around it."""

    stocks: tuple[str, ...] = ("stock",)
    unused_stocks: tuple[str, ...] = ()  # the table is not applied to these, so it may leave them out
    ages: tuple[int, ...] = ()
    folder: Path = field(default_factory=Path)
    format: int = FORMAT


def context_of(info: ValidationInfo) -> Context:
    return info.context if isinstance(info.context, Context) else Context()


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest right one, or all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f'Did you mean "{by_lower[nearest[0]]}"?'
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else "Remove it."


def _in_tonnes(keys: dict[str, Any], known: list[str], context: Context) -> dict[str, Any]:
    """Any key that ends in _t may be given in _kt or _short_tons."""
    read: dict[str, Any] = {}
    for key, value in keys.items():
        name = known_as(key, known)
        if name in read:
            first = next(other for other in keys if known_as(other, known) == name)
            raise KeyProblem(f"this repeats `{first}` in another unit. Keep one of them.", key)
        if name != key and isinstance(value, Overlay):
            value.fill(context.stocks)
        read[name] = value if name == key else converted(value, key, name)
    return read


class Table(BaseModel):
    """A table of keys. The docstring under each key is its entry in the scenario reference."""

    model_config = ConfigDict(
        frozen=True,
        strict=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    format_1_defaults: ClassVar[Mapping[str, Any]] = {}  # where they differ, so that such a file keeps its numbers

    @classmethod
    def read(cls, keys: Mapping[str, Any], context: Context | None = None) -> Self:
        return cls.model_validate(dict(keys), context=context)

    @classmethod
    def _class_for(cls, keys: dict[str, Any]) -> type["Table"]:
        return cls

    @model_validator(mode="wrap")
    @classmethod
    def _read_keys(cls, keys: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if not isinstance(keys, dict):
            return handler(keys)
        chosen = cls._class_for(keys)
        if chosen is not cls:
            return chosen.model_validate(keys, context=info.context)
        known = [spec.alias or name for name, spec in cls.model_fields.items()]
        keys = _in_tonnes(keys, known, context_of(info))
        if cls.model_config["extra"] == "forbid":
            for key in keys:
                if key not in known:
                    raise KeyProblem(f"unknown key. {suggest(key, known)}", key)
        return handler({**cls.format_1_defaults, **keys} if context_of(info).format == 1 else keys)


class Kind(Table):
    """A table whose `kind` picks the class.

    A direct subclass is a family, such as the harvest rules. A class below it joins the family by
    declaring `kind: Literal["name"] = "name"`.
    """

    kinds: ClassVar[dict[str, type["Kind"]]]
    kind: str

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        if Kind in cls.__bases__:
            cls.kinds = {}
        name = cls.model_fields["kind"].default
        if isinstance(name, str):
            cls.kinds.setdefault(name, cls)

    @classmethod
    def _class_for(cls, keys: dict[str, Any]) -> type[Table]:
        if Kind not in cls.__bases__:
            return cls
        if "kind" not in keys:
            for key in difflib.get_close_matches("kind", keys, n=1):
                raise KeyProblem('unknown key. Did you mean "kind"?', key)
            raise KeyProblem(f"the key `kind` is missing. Add one of: {', '.join(cls.kinds)}.")
        name = keys["kind"]
        if not isinstance(name, str) or name not in cls.kinds:
            raise KeyProblem(f'unknown kind "{name}". {suggest(name, cls.kinds)}', "kind")
        return cls.kinds[name]
