"""From the tapes of one year's fits to their `Estimate`."""

import math

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.base import AgeStructure, Estimate
from mse.assessments.catch_at_age.objective import forecast
from mse.assessments.catch_at_age.tape import MATURE, Tape, position
from mse.assessments.outlook import Outlook
from mse.inputs.data import Data


def all_failed(data: Data) -> Estimate:
    each, years, ages = data.catch_t.shape[:2], len(data.years), len(data.ages)

    def zeros(*shape: int) -> Floats:
        return np.zeros((*each, *shape))

    return Estimate(
        forecast_t=zeros(),
        spawning_biomass_t=zeros(years),
        b0_t=zeros(),
        failed=np.ones(each, dtype=bool),
        at_age=AgeStructure(
            numbers_millions=zeros(years + 1, ages), run_share=zeros(years + 1, ages), weight_g=zeros(ages)
        ),
        outlook=Outlook(
            numbers_millions=zeros(ages),
            natural_mortality=zeros(ages),
            maturity=zeros(ages),
            weight_g=zeros(ages),
            catch_weight_g=zeros(ages),
            selectivity=zeros(len(data.fleets), ages),
        ),
    )


class Outputs:
    """What each replicate's fit of one stock leaves on its tape. All those tapes have one layout."""

    def __init__(self, tape: Tape) -> None:
        years, cells = tape.years[0], tape.cells[0]
        fields = {name: cells[name] for name in ("numbers", "maturity", "to_spawning")}
        fields |= {name: cells[name][-1] for name in ("mortality", "weight_g", "catch_weight_g")}
        fields |= {"spawning_t": years["spawning_t"][:-1], "forecast_t": years["prefishery_t"][-1:]}
        fields |= {"b0_t": tape.stocks["b0_t"]}
        self._shapes = {name: field.shape for name, field in fields.items()}
        self._positions = np.concatenate([position(tape, field).ravel() for field in fields.values()])
        self._kept: dict[int, tuple[Floats, Floats]] = {}

    def keep(self, replicate: int, tape: Tape) -> None:
        forecast(tape)
        patterns = tape.seasons["pattern"][0, -1]
        selectivity = tape.picks["selectivity"][0, patterns, np.arange(len(patterns)), MATURE]
        self._kept[replicate] = tape.memory.take(self._positions), selectivity

    def fill(self, estimate: Estimate, stock: int) -> None:
        assert estimate.b0_t is not None and estimate.at_age is not None and estimate.outlook is not None
        values, selectivity = map(np.array, zip(*self._kept.values(), strict=True))
        parts = np.split(values, np.cumsum([math.prod(shape) for shape in self._shapes.values()])[:-1], axis=1)
        found = {
            name: part.reshape(-1, *shape) for (name, shape), part in zip(self._shapes.items(), parts, strict=True)
        }
        is_sound = np.isfinite(found["forecast_t"][:, 0])
        found, at = {name: each[is_sound] for name, each in found.items()}, (np.array([*self._kept])[is_sound], stock)
        at_age, outlook = estimate.at_age, estimate.outlook
        estimate.failed[at], estimate.spawning_biomass_t[at] = False, found["spawning_t"]
        estimate.forecast_t[at], estimate.b0_t[at] = found["forecast_t"][:, 0], found["b0_t"][:, 0]
        at_age.numbers_millions[at], at_age.run_share[at] = found["numbers"], found["maturity"] * found["to_spawning"]
        outlook.numbers_millions[at], outlook.maturity[at] = found["numbers"][:, -1], found["maturity"][:, -1]
        outlook.natural_mortality[at], outlook.catch_weight_g[at] = found["mortality"], found["catch_weight_g"]
        outlook.weight_g[at] = at_age.weight_g[at] = found["weight_g"]
        outlook.selectivity[at] = selectivity[is_sound]
