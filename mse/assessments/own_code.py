"""An assessment that the user writes, in Python or in R."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from herring_common.arrays import Floats
from mse.assessments.base import Assessment, Assessor, Estimate
from mse.inputs.data import Data
from mse.user_code import RFunction, UserCode, UserFunction
from mse.user_code.calls import FAILURE, CallLog, Function, current_log, tables_for
from mse.user_code.replies import Misshapen, described, tonnes_by_stock

QUANTITIES = ("forecast_t", "b0_t", "spawning_biomass_t")  # the last is of the data's last year


class OwnAssessment(Assessment):
    model_config = ConfigDict(extra="allow")
    estimates_b0: ClassVar[bool] = True
    reads_all_data: ClassVar[bool] = True

    function: UserCode
    time_limit_seconds: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """A call that takes longer is stopped, and counts as a failed assessment."""

    _required: frozenset[str] = PrivateAttr(frozenset({"forecast_t"}))

    @property
    def called(self) -> Function:
        return Function(self.function, self.model_extra or {}, self.time_limit_seconds)

    def giving(self, quantities: set[str]) -> Self:
        bound = self.model_copy()
        bound._required = self._required | quantities
        return bound

    def start(self) -> Assessor:
        return self._estimate

    def _estimate(self, data: Data) -> Estimate:
        log = current_log()
        answers = [self._answer(log, data.replicate(position), position) for position in range(data.replicates)]
        found, failed = map(np.array, zip(*answers, strict=True))
        log.successes += int((~failed).any(axis=1).sum())
        spawning_t = np.full((*failed.shape, len(data.years)), np.nan)
        spawning_t[..., -1:] = found[:, 2, :, None]
        return Estimate(
            forecast_t=found[:, 0], b0_t=found[:, 1], b0_is_optional=True, spawning_biomass_t=spawning_t, failed=failed
        )

    def _answer(self, log: CallLog, data: Data, position: int) -> tuple[Floats, np.ndarray]:
        """[quantity, stock], and the stocks for which it failed."""
        at = (position, int(data.years[-1]) + 1 if len(data.years) else log.year)
        reply = log.call("assessment", self.called, tables_for(self.function, data), at)
        found, failed = np.full((len(QUANTITIES), len(data.stocks)), np.nan), np.zeros(len(data.stocks), dtype=bool)
        try:
            given = {} if reply.error else self._given(reply.value, data.stocks)
        except Misshapen as problem:
            log.remark(FAILURE, at, f"{self.function} returned {problem}")
            return found, ~failed
        if reply.error:
            log.remark(FAILURE, at, f"{self.function} {reply.error}.")
            return found, ~failed
        for quantity, values_t in given.items():
            found[QUANTITIES.index(quantity)] = values_t
            for stock in np.flatnonzero(
                ~np.isfinite(values_t) | (values_t <= 0 if quantity == "b0_t" else values_t < 0)
            ):
                value = f"{values_t[stock]:g}" if np.isfinite(values_t[stock]) else "NaN or no number"
                log.remark(FAILURE, at, f'{self.function} returned {value} as `{quantity}` of "{data.stocks[stock]}".')
                failed[stock] = True
        self._remark_on(reply.value, log, at, data.stocks)
        return found, failed

    def _given(self, value: Any, stocks: tuple[str, ...]) -> dict[str, Floats]:
        for quantity in QUANTITIES:
            if quantity in self._required and not (isinstance(value, dict) and quantity in value):
                example = f"list({quantity} = 40000)" if self.function.language == "R" else f'{{"{quantity}": 40_000}}'
                raise Misshapen(f"{described(value)}, but the procedure needs `{quantity}`, as in {example}.")
        given = {}
        for quantity in QUANTITIES:
            if quantity in self._required or value.get(quantity) is not None:
                try:
                    given[quantity] = tonnes_by_stock(value[quantity], stocks)
                except Misshapen as problem:
                    raise Misshapen(f"as `{quantity}` {problem}") from None
        return given

    def _remark_on(self, value: dict[str, Any], log: CallLog, at: tuple[int, int], stocks: tuple[str, ...]) -> None:
        if unused := [f"`{name}`" for name in value if name not in QUANTITIES]:
            known = ", ".join(f"`{name}`" for name in QUANTITIES)
            log.remark(
                "unused", at, f"{self.function} returned {', '.join(unused[:8])}, unused. Only {known} are read."
            )
        if len(stocks) > 1 and isinstance(value["forecast_t"], int | float):
            text = f"{self.function} returned one forecast, which each of the {len(stocks)} stocks was given whole."
            log.remark("one for all", at, f"{text} Return one for each, by its name.")


class PythonAssessment(OwnAssessment):
    """Your own function, called as `function(data, **other_keys)` with one replicate's tables as data frames by name.
    It returns a mapping with `forecast_t`, and perhaps `b0_t` and last year's `spawning_biomass_t`."""

    kind: Literal["python"] = "python"
    function: UserFunction
    """As "mine.py:assess", with the path from the scenario's folder."""

    @model_validator(mode="after")
    def _can_be_called(self) -> Self:
        self.function.check_call(self.model_extra or {}, "data", type(self).model_fields)
        return self


class RAssessment(OwnAssessment):
    """Your own function in R, called as `function(data, other keys)` with a named list of one replicate's tables.
    It returns a named list with `forecast_t`, and perhaps `b0_t` and last year's `spawning_biomass_t`."""

    kind: Literal["r"] = "r"
    function: RFunction
    """As "mine.R:assess", with the path from the scenario's folder."""
