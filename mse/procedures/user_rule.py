"""A harvest rule that the user writes, in Python or in R."""

from dataclasses import replace
from typing import ClassVar, Literal, Self, cast

import numpy as np
from pydantic import ConfigDict, model_validator

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.procedures.rules import Rule, Tonnes
from mse.procedures.status import Status
from mse.user_code import RFunction, UserFunction
from mse.user_code.calls import Function, current_log, tables_for
from mse.user_code.r_values import Named
from mse.user_code.replies import Misshapen, tonnes_by_stock

_BY_STOCK = ("forecast_t", "b0_t", "last_tac_t")


class RuleFailure(MseError):
    """A user's rule gave no usable TAC for the replicate at `position` in the batch."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class OwnRule(Rule):
    model_config = ConfigDict(extra="allow")
    needs_forecast: ClassVar[bool] = False
    reads_all_data: ClassVar[bool] = True

    def needs_b0(self) -> bool:
        return False

    def threshold_t(self, b0_t: Floats) -> None:
        return None


class UserRule(OwnRule):
    """Your own function, called as `function(status, **other_keys)`. It returns the TAC in tonnes."""

    kind: Literal["python"] = "python"
    function: UserFunction
    """As "my_rules.py:ramp", with the path from the scenario's folder."""

    @model_validator(mode="after")
    def _can_be_called(self) -> Self:
        self.function.check_call(self.model_extra or {}, "status")
        return self

    def __call__(self, status: Status) -> Tonnes:
        try:
            returned = self._call(status)
        except (Exception, SystemExit) as error:
            message = f"{self.function} raised {self.function.describe(error)}. Mend the function."
            raise RuleFailure(message, self._first_to_raise(status)) from error
        return self._checked(returned, status)

    def _call(self, status: Status) -> object:
        with np.errstate(all="ignore"):  # a NaN that reaches the TAC is reported below
            return self.function.function()(status, **(self.model_extra or {}))

    def _first_to_raise(self, status: Status) -> int:
        for position in range(len(status.forecast_t)):
            try:
                self._call(_one_replicate(status, position))
            except (Exception, SystemExit):
                return position
        return 0

    def _is_by_replicate(self, status: Status) -> bool:
        """With as many replicates as stocks, a list of that length could be either."""
        replicates, stocks = status.forecast_t.shape
        return replicates == stocks and np.size(cast(Floats, self._call(_one_replicate(status, 0)))) != stocks

    def _checked(self, returned: object, status: Status) -> Tonnes:
        shape = status.forecast_t.shape
        remedy = "Return tonnes, 0 or more, as an array [replicate, stock] like `status.forecast_t`."
        tac_t = np.asarray(returned) if isinstance(returned, np.ndarray | np.number | int | float | list) else None
        if tac_t is None or tac_t.dtype.kind not in "fiu":
            raise RuleFailure(f"{self.function} returned {type(returned).__name__}, not numbers. {remedy}")
        if tac_t.shape == shape[:1] and (shape[1] == 1 or self._is_by_replicate(status)):
            tac_t = tac_t[:, None]
        if tac_t.shape not in (shape, shape[1:], (1, shape[1]), ()):
            raise RuleFailure(f"{self.function} returned shape {tac_t.shape}, not {shape}. {remedy}")
        return _usable(np.array(np.broadcast_to(tac_t, shape), dtype=float), status, str(self.function), remedy)


class RRule(OwnRule):
    """Your own function in R, called for one replicate as `function(status, other keys)`. It returns the TAC in
    tonnes, named by stock."""

    kind: Literal["r"] = "r"
    function: RFunction
    """As "my_rules.R:ramp", with the path from the scenario's folder."""

    @property
    def called(self) -> Function:
        return Function(self.function, self.model_extra or {})

    def __call__(self, status: Status) -> Tonnes:
        tac_t = np.array([self._tac_t(status, position) for position in range(len(status.forecast_t))])
        return _usable(tac_t, status, str(self.function), "Return tonnes, 0 or more, for each stock.")

    def _tac_t(self, status: Status, position: int) -> Tonnes:
        stocks = status.data.stocks
        given = {key: Named(zip(stocks, getattr(status, key)[position], strict=True)) for key in _BY_STOCK}
        more = {"year": status.year, "data": tables_for(self.function, status.data.replicate(position))}
        reply = current_log().call("rule", self.called, given | more, (position, status.year))
        if reply.error:
            raise RuleFailure(f"{self.function} {reply.error}. Mend the function.", position)
        listed = isinstance(reply.value, dict) and list(reply.value) == ["tac_t"]
        try:
            return tonnes_by_stock(reply.value["tac_t"] if listed else reply.value, stocks)
        except Misshapen as problem:
            raise RuleFailure(f"{self.function} returned {problem}", position) from None


def _usable(tac_t: Tonnes, status: Status, function: str, remedy: str) -> Tonnes:
    for position, stock in np.argwhere(~np.isfinite(tac_t) | (tac_t < 0)):
        unknown = [key for key in ("forecast_t", "b0_t") if np.isnan(getattr(status, key)[position, stock])]
        cause = f" `status.{unknown[0]}` is NaN, as this procedure has no estimate of it." if unknown else ""
        value = f"{tac_t[position, stock]:g}".replace("nan", "NaN")
        message = f'{function} returned {value} for "{status.data.stocks[stock]}".{cause} {remedy}'
        raise RuleFailure(message, int(position))
    return tac_t


def _one_replicate(status: Status, position: int) -> Status:
    arrays = {key: getattr(status, key)[[position]] for key in _BY_STOCK}
    return replace(status, data=status.data.replicate(position), **arrays)
