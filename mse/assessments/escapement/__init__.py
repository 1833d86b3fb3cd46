"""The escapement model (Schweigert 2000, section 2): spawners from their eggs, and a forecast by apparent survival."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem
from herring_common.values import Year
from mse.assessments.base import AgeStructure, Assessment, Assessor, Estimate
from mse.assessments.escapement.survival import (
    apparent_survival,
    is_known,
    left_to_spawn,
    next_run,
    numbers_millions,
)
from mse.assessments.spawning_run import mature_catch_millions, mature_catch_t, spawner_samples
from mse.assessments.survey.spawners import (
    check_scale,
    is_stale,
    latest_position,
    surveyed_spawners_t,
    with_gaps_filled,
)
from mse.assessments.thirds import AVERAGE, means_of_thirds
from mse.errors import MseError
from mse.inputs.data import Data, Survey

SPAWN_TABLES = frozenset({"spawn_surface", "spawn_dive", "spawn_kelp"})


@dataclass(frozen=True, kw_only=True)
class Reconstruction:
    """The first axes are [replicate, stock]. Numbers are in millions."""

    spawners_t: Floats  # [year]; NaN with no survey
    run: Floats  # [year, age]; NaN with no survey or no age sample
    survival: Floats  # [age], to the next age
    recruit_thirds: Floats  # [category]
    forecast_run: Floats  # [age], with average recruits
    forecast_weight_g: Floats  # [age]


class Escapement(Assessment):
    """The run is spawners plus catch. Next year's is their apparent survivors plus average recruits. It has no B0."""

    needs: ClassVar[frozenset[str]] = frozenset({"catch", "index", "ages", "weights"})
    estimates_ages: ClassVar[bool] = True
    refit_seconds: ClassVar[float] = 1e-4

    kind: Literal["escapement"] = "escapement"
    recruit_age: Annotated[int, Field(ge=0, le=100)] = 3
    """The age of the recruits. Younger fish are left out of the forecast."""
    plus_age: Annotated[int, Field(ge=1, le=100)] = 8
    """Survival into this age and all older ones is one estimate."""
    survival_from_year: Year | None = None
    """The first year of spawners whose survival counts. Left out: the first of the data."""
    max_gap_years: Annotated[int, Field(ge=0, le=100)] = 5
    """The assessment fails when the data end with more years than this that have no survey."""

    @model_validator(mode="after")
    def _ages_rise(self) -> Self:
        if self.plus_age <= self.recruit_age:
            raise KeyProblem(f"{self.plus_age} is too young. Give an age above `recruit_age`.", "plus_age")
        return self

    def check(self, data: Data) -> None:
        if SPAWN_TABLES & data.tables():  # the eggs stand in for an index
            data = replace(data, surveys=(Survey(name="eggs", q=1.0),))
        super().check(data)
        check_scale(data, self.kind)
        if self.recruit_age not in data.ages[:-1]:
            raise MseError(
                f"{data.source}: `escapement` takes recruits to be of age {self.recruit_age}, but the data have ages "
                f"{data.ages[0]} to {data.ages[-1]}. Set `recruit_age` to one of them, below the plus group."
            )

    def start(self) -> Assessor:
        return self.estimate

    def reconstruct(self, data: Data, spawners_t: Floats | None = None) -> Reconstruction:
        assert data.weight_g is not None
        spawners_t = _spawners_t(data) if spawners_t is None else spawners_t
        recruit = self.recruit_age - int(data.ages[0])
        escapement = numbers_millions(spawners_t, spawner_samples(data), data.weight_g)
        run = escapement + mature_catch_millions(data)
        first = 0 if self.survival_from_year is None else int(np.searchsorted(data.years, self.survival_from_year))
        oldest = min(self.plus_age - int(data.ages[0]), len(data.ages) - 1) - 1
        survival = apparent_survival(escapement[:, :, first:], run[:, :, first:], oldest)
        thirds = means_of_thirds(run[..., recruit])
        return Reconstruction(
            spawners_t=spawners_t,
            run=run,
            survival=survival,
            recruit_thirds=thirds,
            forecast_run=_project(data, spawners_t, escapement, survival, thirds[..., AVERAGE], recruit),
            forecast_weight_g=np.broadcast_to(
                data.weight_g[:, :, -1] if data.next_weight_g is None else data.next_weight_g, survival.shape
            ),
        )

    def estimate(self, data: Data, spawners_t: Floats | None = None) -> Estimate:
        """`spawners_t` [replicate, stock, year] is worked out from the data unless it is given."""
        if not len(data.years):
            return _no_estimate(data)
        found = self.reconstruct(data, spawners_t)
        forecast_t = (found.forecast_run * found.forecast_weight_g).sum(axis=-1)
        numbers = np.concatenate([found.run, found.forecast_run[:, :, None]], axis=2)
        return Estimate(
            forecast_t=forecast_t,
            spawning_biomass_t=with_gaps_filled(found.spawners_t, mature_catch_t(data)),
            failed=is_stale(found.spawners_t, self.max_gap_years) | np.isnan(forecast_t),
            # The method sees only the run, so its numbers are the run's.
            at_age=AgeStructure(
                numbers_millions=numbers, run_share=np.ones_like(numbers), weight_g=found.forecast_weight_g
            ),
        )


def _spawners_t(data: Data) -> Floats:
    """From the eggs in the years that have beds, and otherwise from the index."""
    indexed_t = surveyed_spawners_t(data)
    if SPAWN_TABLES.isdisjoint(data.extra_tables):
        return indexed_t
    from mse.assessments.escapement.eggs import egg_spawners_t

    from_eggs_t = egg_spawners_t(data)
    return np.where(np.isnan(from_eggs_t), indexed_t, from_eggs_t)


def _project(data: Data, spawners_t: Floats, escapement: Floats, survival: Floats, recruits: Floats, at: int) -> Floats:
    """Next year's run, from the last escapement known at age, by way of any later years that lack data."""
    assert data.weight_g is not None
    known, run, catch_t = is_known(escapement), np.full_like(survival, np.nan), mature_catch_t(data)
    for year in range(max(int(latest_position(known)[..., -1].min()), 0), len(data.years)):
        projected = left_to_spawn(run, spawners_t[..., year], catch_t[..., year], data.weight_g[:, :, year])
        run = next_run(np.where(known[..., year, None], escapement[:, :, year], projected), survival, recruits, at)
    return run


def _no_estimate(data: Data) -> Estimate:
    shape = data.catch_t.shape[:2]
    return Estimate(
        forecast_t=np.full(shape, np.nan), spawning_biomass_t=np.zeros((*shape, 0)), failed=np.ones(shape, bool)
    )
