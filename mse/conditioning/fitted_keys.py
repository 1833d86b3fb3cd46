"""The keys of an operating model that is fitted to data."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, context_of, suggest
from herring_common.values import default
from mse.assessments.catch_at_age.checks import check_data
from mse.assessments.catch_at_age.keys import Weighting
from mse.assessments.catch_at_age.model_form import ModelForm, Shareable
from mse.inputs.data import Data
from mse.inputs.sources import Reading
from operating_models.model import OperatingModel


class FitSettings(Weighting):
    """How the model is fitted."""

    method: Literal["normal", "nuts"] = "normal"
    """Where the replicates' parameters come from: the normal approximation at the optimum, which takes seconds, or
    the posterior, by the No-U-Turn sampler, which takes minutes."""
    draws: Annotated[int, Field(ge=50, le=50_000)] = 3000
    """For "nuts": the draws in each of its two chains."""
    shared: list[Shareable] = Field(default_factory=list)
    """What is estimated once for all stocks: any of "rate", "strength", "steepness", "selectivity" and "q"."""
    closed_routes: list[list[str]] = Field(default_factory=list)
    """Where movement is estimated, the routes held at zero: [["north", "south"]] means from north to south."""

    @model_validator(mode="after")
    def _routes_join_stocks(self, info: ValidationInfo) -> Self:
        stocks = context_of(info).stocks
        for position, route in enumerate(self.closed_routes):
            if len(route) != 2 or route[0] == route[1]:
                raise KeyProblem("is no route. Give two stocks: [from, to].", "closed_routes", position)
            for stock in route:
                if stock not in stocks:
                    raise KeyProblem(f'unknown stock "{stock}". {suggest(stock, stocks)}', "closed_routes", position)
        return self


def read_source(value: Any) -> str | dict[str, str]:
    if isinstance(value, str) or (isinstance(value, dict) and all(isinstance(v, str) for v in value.values())):
        return value
    raise KeyProblem('give a name or a path in quotes, or a table of them by stock: { north = "north.dat" }.')


class FittedModel(OperatingModel):
    """A model fitted to data. The kinds, `rate`, `base_rate`, `by_age`, `strength`, `floor`, `from_age`, `steepness`,
    `lag_years` and the movement matrix enter the fit. All else acts in the projected years only."""

    data: Annotated[str | dict[str, str], PlainValidator(read_source)]
    """A shipped data set, a folder, a workbook, an iSCAM file, or a table of them by stock."""
    reading: Reading = default({})
    fit: FitSettings = default({})

    @model_validator(mode="after")
    def _fit_has_something_to_estimate(self) -> Self:
        self.fit.check_blocks(self.mortality.kind, "fit")
        if self.fit.closed_routes and (self.movement is None or self.movement.matrix is not None):
            remedy = 'Remove it, or give movement = { kind = "markov" } with no matrix.'
            raise KeyProblem(f"movement is not estimated here. {remedy}", "fit", "closed_routes")
        return self

    def model_form(self, stocks: tuple[str, ...]) -> ModelForm:
        """All that enters the fit."""
        mortality, recruitment = self.mortality, self.recruitment
        return self.fit.weighed(
            mortality=mortality.kind,
            recruitment=recruitment.fitted_curve,
            lag_years=recruitment.lag_years,
            rate=getattr(mortality, "base_rate", mortality.rate),
            by_age=mortality.by_age,
            steepness=recruitment.steepness,
            strength=getattr(mortality, "strength", None),
            floor=getattr(mortality, "floor", None),
            from_age=getattr(mortality, "from_age", None),
            movement=self._movement(stocks),
            shared=tuple(sorted(set(self.fit.shared))),
        )

    def check(self, data: Data) -> None:
        """Refuse data that this model can never be fitted to."""
        check_data(data, self.model_form(data.stocks))

    def _movement(self, stocks: tuple[str, ...]) -> Floats | None:
        if self.movement is None or self.movement.matrix is not None:
            return self.movement.matrix if self.movement else None
        matrix = np.where(np.eye(len(stocks)), 1.0, np.nan)
        for origin, target in self.fit.closed_routes:
            matrix[stocks.index(origin), stocks.index(target)] = 0.0
        return matrix
