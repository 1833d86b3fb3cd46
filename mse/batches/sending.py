"""A task packed for another machine, which may run another system and has none of this one's files."""

import copy
import dataclasses
import io
import pickle
import re
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from mse.batches.identity import labels_of
from mse.batches.tasks import Block, Job, Task
from mse.scenario.expansion import Cell

_FOR_MESSAGES: dict[type, set[str]] = {Block: {"invocation"}, Job: {"name"}}  # the sender words those


def packed(task: Task) -> bytes:
    """Without its paths. They are all among the labels, which change no number."""
    content = io.BytesIO()
    _Packer(content).dump(task)
    return content.getvalue()


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, PurePath):  # a WindowsPath cannot even be unpacked on Linux
            return str, (value.name,)
        labels = labels_of(value) | _FOR_MESSAGES.get(type(value), set())
        if not labels or not (isinstance(value, BaseModel) or dataclasses.is_dataclass(value)):
            return NotImplemented
        bare: Any = copy.copy(value)
        vars(bare).update({name: _blank(held) for name, held in vars(value).items() if name in labels})
        return bare.__reduce_ex__(pickle.DEFAULT_PROTOCOL)


def _blank(label: Any) -> Any:
    """A worker's messages may still name a file or a model."""
    if isinstance(label, str):
        return re.split(r"[/\\]", label)[-1]
    if isinstance(label, Cell):
        return Cell(name=_blank(label.name), table=label.table, keys={}, factors={})
    return () if isinstance(label, tuple) else None
