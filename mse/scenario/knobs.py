"""The numbers of a procedure that tuning turns, and the ranges that it turns them over."""

import copy
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from herring_common.tables import Context
from herring_common.units import restate
from mse.errors import MseError
from mse.overrides import assign, parse_path
from mse.performance.candidates import Goal
from mse.performance.frontier import Space
from mse.performance.trajectories import ALL
from mse.performance.tuner import Part, ValuesByPart
from mse.procedures.procedure import Procedure
from mse.scenario.loading import read_scenario
from mse.scenario.schema import Scenario

MOST_PARAMETERS = 6

Span = tuple[float, float]


@dataclass(frozen=True)
class Knobs:
    """By stock, each stock or pool is a part with values of its own. Otherwise there is one part, named "all"."""

    study: Scenario
    procedure: str
    parameters: tuple[str, ...]
    by_stock: bool

    def __post_init__(self) -> None:
        cell = self.study.procedures[self.procedure].cell
        if cell.factors:
            problem = "this is a grid. Tune a procedure without `each`."
            raise self.study.document.error(("procedures", cell.table), problem)
        if not 1 <= len(set(map(parse_path, self.parameters))) == len(self.parameters) <= MOST_PARAMETERS:
            raise MseError(f"--parameter: give 1 to {MOST_PARAMETERS} keys, each of them once.")
        if self.by_stock and any(parse_path(key)[:1] == ("stock_rules",) for key in self.parameters):
            raise MseError("--by-stock: a key of `stock_rules` is for one stock already. Leave out --by-stock.")

    def parts(self, goal: Goal, between: Mapping[str, Span]) -> dict[str, Part]:
        """`between` has the ranges that the user gave, by parameter."""
        parts = {}
        for name, stocks in self._stocks_by_part().items():
            if not self._reason_to_leave(name, goal):
                for key in self.parameters:
                    self._refuse_whole_numbers(name, key)
                spans = tuple(self._span(name, key, between) for key in self.parameters)
                stated = [self._stated(name, key) for key in self.parameters]
                start = tuple(
                    low if one is None else float(min(max(one, low), high))
                    for one, (low, high) in zip(stated, spans, strict=True)
                )
                parts[name] = Part(
                    stocks=stocks, space=Space(spans, functools.partial(self._allows, name)), start=start
                )
        if not parts:
            problem = "no stock both follows these keys and has an objective of its own."
            raise MseError(f"{self.study.document.label}: {problem} Leave out --by-stock, or add an objective.")
        return parts

    def left_alone(self, goal: Goal) -> dict[str, str]:
        """The stocks or pools that are not tuned, each with the reason."""
        return {name: reason for name in self._stocks_by_part() if (reason := self._reason_to_leave(name, goal))}

    def _reason_to_leave(self, part: str, goal: Goal) -> str | None:
        has_own_rule = part in self.study.procedures[self.procedure].procedure.stock_rules
        if has_own_rule and any(parse_path(key)[0] == "rule" for key in self.parameters):
            return "it has a rule of its own in `stock_rules`"
        return None if goal.applies_to(self._stocks_by_part()[part]) else "no objective applies to it"

    def keys_at(self, values: ValuesByPart) -> dict[str, Any]:
        """Each parameter's value as a scenario file states it."""
        if not self.by_stock:
            return dict(zip(self.parameters, values[ALL], strict=True))
        keys = {}
        for at, key in enumerate(self.parameters):
            table = {name: values[name][at] if name in values else self._stated(name, key) for name in self._units}
            keys[key] = {name: value for name, value in table.items() if value is not None}
        return keys

    def at(self, values: ValuesByPart) -> Scenario:
        return self._with(self.keys_at(values))

    def heirs(self, values: ValuesByPart) -> list[str]:
        """The other procedures that these values would reach, through `extends`."""
        after = self.at(values).procedures
        changed = (name for name, one in self.study.procedures.items() if after[name].cell.keys != one.cell.keys)
        return [name for name in changed if name != self.procedure]

    @property
    def _units(self) -> tuple[str, ...]:
        return self.study.procedures[self.procedure].procedure.units.names

    def _stocks_by_part(self) -> dict[str, tuple[str, ...]]:
        if not self.by_stock:
            return {ALL: (*self.study.stocks, ALL)}
        pairs = list(zip(self.study.stocks, self.study.procedures[self.procedure].procedure.units.unit_of, strict=True))
        return {name: tuple(stock for stock, unit in pairs if unit == at) for at, name in enumerate(self._units)}

    def _with(self, keys: Mapping[str, Any]) -> Scenario:
        changes = {f'procedures."{self.procedure}".{key}': value for key, value in keys.items()}
        return read_scenario(self.study.document.changed(changes))

    def _stated(self, part: str, key: str) -> float | None:
        value: Any = copy.deepcopy(self.study.procedures[self.procedure].cell.keys)
        for step in parse_path(key):
            try:
                if isinstance(value, dict):
                    restate(value, step)  # the file may give it in another unit
                value = value[step]
            except (LookupError, TypeError):
                value = None
        is_by_stock = isinstance(value, dict) and set(value) <= set(self._units)
        if is_by_stock and self.by_stock:
            value = value.get(part)
        if value is not None and type(value) not in (int, float):
            example = f"{key}.{next(iter(value), '')}" if isinstance(value, dict) else "rule.rate"
            remedy = f"Tune one, such as {example}{', or give --by-stock' * is_by_stock}."
            raise self.study.document.error(
                ("procedures", self.procedure, *parse_path(key)), f"this is not one number. {remedy}"
            )
        return value

    def _changes(self, part: str, values: Sequence[float | None]) -> dict[str, Any]:
        """With one part at these values. A parameter that is None stays as it is."""
        changes: dict[str, Any] = {}
        for key, value in zip(self.parameters, values, strict=True):
            if value is not None and self.by_stock:
                others = {name: self._stated(name, key) for name in self._units}
                changes[key] = {name: value if name == part or one is None else one for name, one in others.items()}
            elif value is not None:
                changes[key] = value
        return changes

    def _allows(self, part: str, values: Sequence[float | None]) -> bool:
        return self._accepts(self._changes(part, values))

    def _accepts(self, changes: Mapping[str, Any]) -> bool:
        """This is asked often, so only the procedure is read again."""
        study, keys = self.study, copy.deepcopy(self.study.procedures[self.procedure].cell.keys)
        try:
            for key, value in changes.items():
                assign(keys, key, value)
            Procedure.read(keys, Context(stocks=study.stocks, folder=study.document.folder, format=study.format))
        except (ValueError, MseError):
            return False
        return True

    def _can_be(self, part: str, key: str, value: float, between: Mapping[str, Span]) -> bool:
        """Beside some values of the other parameters: one key can bound another, as `upper_b0` does `lower_b0`."""
        options = [[value] if one == key else [None, *self._ends(part, one, between)] for one in self.parameters]
        return any(self._allows(part, values) for values in itertools.product(*options))

    def _refuse(self, part: str, key: str, value: float) -> None:
        """Raise the scenario's own error for this value, if it has one."""
        self._with(self._changes(part, [value if one == key else None for one in self.parameters]))

    def _ends(self, part: str, key: str, between: Mapping[str, Span]) -> Span:
        if key in between:
            return between[key]
        stated, names = self._stated(part, key), [step for step in parse_path(key) if isinstance(step, str)]
        is_share = any(name.endswith(("rate", "rates", "_b0")) for name in names)
        if stated is None or not (stated or is_share):
            self._refuse(part, key, 0.0)  # a mistyped key is the likelier cause
            remedy = "--between" if len(self.parameters) == 1 else f"--parameter {key}=LOW:HIGH"
            raise MseError(f"{self.study.document.label}: {key} has no value to start from. Give {remedy}.")
        return (0.0, max(1.0, stated)) if is_share else (0.0, 4.0 * stated)

    def _refuse_whole_numbers(self, part: str, key: str) -> None:
        count = next((one for one in (self._stated(part, key), 1, 2) if self._accepts({key: one})), None)
        if type(count) is int and not self._accepts({key: float(count)}):
            grid = f"`{key} = {{ each = [{count}, {count + 1}, {count + 2}] }}`"
            problem = f"this takes only whole numbers, so it cannot be tuned. Compare some with `mse run`, as {grid}."
            raise self.study.document.error(("procedures", self.procedure, *parse_path(key)), problem)

    def _span(self, part: str, key: str, between: Mapping[str, Span]) -> Span:
        ends, stated = self._ends(part, key, between), self._stated(part, key)
        if key in between:
            if not -math.inf < ends[0] < ends[1] < math.inf:
                raise MseError(f"{key} from {ends[0]:g} to {ends[1]:g}: give two numbers, the lower value first.")
            for end in ends:
                if not self._can_be(part, key, float(end), between):
                    self._refuse(part, key, float(end))
            return float(ends[0]), float(ends[1])
        assert stated is not None
        ways = ([round(stated + (end - stated) * step / 20, 10) for step in range(20, 0, -1)] for end in ends)
        low, high = sorted(next((one for one in way if self._can_be(part, key, one, between)), stated) for way in ways)
        if low == high:
            self._refuse(part, key, float(stated))
            raise MseError(f"{self.study.document.label}: {key} can take no other value. Tune another key.")
        return low, high
