"""A model fitted to data, from which each replicate takes one draw."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.model import Model, Prediction
from mse.assessments.catch_at_age.optimum import Optimum, find_optimum
from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.handover import stocks_of
from mse.conditioning.posterior import sample, watched_quantities
from mse.errors import MseError
from mse.inputs.data import Data
from operating_models.fitted import FittedStocks
from operating_models.streams import Streams

KEPT_DRAWS = 1000  # evenly spaced along the chains
CHECKED_DRAWS = 100


@dataclass(frozen=True, kw_only=True)
class Part:
    """Stocks that were fitted together."""

    optimum: Optimum
    samples: Floats | None = None  # [draw, parameter] from the posterior; None for the normal approximation

    def draw(self, generator: np.random.Generator) -> Floats:
        return self.optimum.draw(generator) if self.samples is None else generator.choice(self.samples)


@dataclass(frozen=True, kw_only=True)
class Fit:
    data: Data
    parts: tuple[Part, ...]  # one for all the stocks, or one for each
    convergence: tuple[dict[str, Any], ...] = ()  # of a posterior: quantity, r_hat, ess_bulk and ess_tail
    divergent_share: float | None = None

    def predictions(self, streams: Streams) -> list[Prediction]:
        """One joint draw for each replicate, over all the stocks."""
        models = [copy.copy(part.optimum.model) for part in self.parts]  # their own tapes, as threads may share a fit
        return [
            Prediction.joined([model.predict(part.draw(each)) for model, part in zip(models, self.parts, strict=True)])
            for each in streams.generators("fitted parameters")
        ]

    def at_optimum(self) -> Prediction:
        return Prediction.joined([part.optimum.model.predict(part.optimum.x) for part in self.parts])

    def draw(self, streams: Streams) -> FittedStocks:
        moves = self.parts[0].optimum.model.model_form.movement is not None
        return stocks_of(self.predictions(streams), self.data, with_movement=moves)

    def identity(self) -> object:
        """What the fit found, not what it was given: two machines can find different draws."""
        return [(part.optimum.x, part.optimum.root, part.samples) for part in self.parts]


def models_of(model: FittedModel, data: Data) -> list[Model]:
    """The stocks are fitted together where movement, tags or shared parameters tie them, and else one by one."""
    model_form = model.model_form(data.stocks)
    if model_form.movement is not None or model_form.shared or data.tags is not None:
        return [Model(model_form, data)]
    return [Model(model_form.for_stock(at), data.select([stock])) for at, stock in enumerate(data.stocks)]


def fit_model(model: FittedModel, data: Data) -> Fit:
    model.check(data)
    with threadpool_limits(1):  # so that the rounding is the same on any number of cores
        parts = tuple(Part(optimum=find_optimum(each)) for each in models_of(model, data))
    fit = Fit(data=data, parts=parts)
    if model.fit.method == "nuts":
        fit = _with_posterior(fit, model.fit.draws)
    _check_draws(fit)
    return fit


def _with_posterior(fit: Fit, draws: int) -> Fit:
    parts, rows, divergent = [], [], []
    for part in fit.parts:
        posterior = sample(part.optimum, draws=draws)
        pooled = posterior.pooled
        convergence = posterior.convergence(watched_quantities(part.optimum.model, pooled))
        kept = np.linspace(0, len(pooled) - 1, min(KEPT_DRAWS, len(pooled))).astype(int)
        parts.append(replace(part, samples=pooled[kept]))
        rows += convergence.to_dict("records")
        divergent.append(float(posterior.divergent.mean()))
    return replace(fit, parts=tuple(parts), convergence=tuple(rows), divergent_share=max(divergent))


def _check_draws(fit: Fit) -> None:
    with np.errstate(all="ignore"):
        drawn = fit.predictions(Streams(0, range(1, CHECKED_DRAWS + 1)))
    final_t = np.array([each.spawning_biomass_t[:, -1] for each in drawn])
    if not np.isfinite(final_t).all():
        raise MseError(
            f"{fit.data.source}: the fit is so uncertain that its draws give impossible stocks. "
            'Give it less to estimate, or set fit = { method = "nuts" }.'
        )
