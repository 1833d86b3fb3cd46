"""What is kept of a batch of replicates: one set of arrays for the model, and one for each procedure."""

import numpy as np

from mse.procedures.procedure import Procedure
from mse.simulation.loop import Arrays, run_loop, truth_record
from mse.simulation.prepared_model import PreparedModel
from operating_models.population import live
from operating_models.world import World

HISTORY = ("spawning_biomass_t", "prefishery_biomass_t", "catch_t", "recruits_millions", "natural_mortality")


def model_arrays(world: World) -> Arrays:
    b0_t, past = world.biology.b0_t, len(world.past)
    twin_t = np.moveaxis(world.unfished_twin_t(), 0, 1)
    unfished = live(world.start, world.projection)
    matrix = world.projection.movement_matrix if world.projection.movement else None
    return {
        "b0_t": b0_t,
        "dynamic_b0_t": twin_t[:, past:],
        "no_fishing_biomass_t": np.stack([year.spawning_t for year in unfished], axis=1),
        "start_biomass_t": world.start.last_spawning_t,
        "movement": np.tile(np.eye(b0_t.shape[1]), (len(b0_t), 1, 1)) if matrix is None else matrix,
        "history_dynamic_b0_t": twin_t[:, :past],
        **{f"history_{name}": values for name, values in history_arrays(world).items()},
    }


def history_arrays(world: World) -> Arrays:
    records = [truth_record(year, world.fishery.mean_f_ages) for year in world.past]
    if not records:
        return dict.fromkeys(HISTORY, world.biology.b0_t[:, None][:, :0])
    return {name: np.stack([record[name] for record in records], axis=1) for name in records[0]}


def procedure_arrays(prepared: PreparedModel, world: World, procedure: Procedure) -> Arrays:
    arrays = run_loop(prepared, world, procedure).arrays
    return arrays | {"above_threshold": _above_threshold(procedure, world, arrays["prefishery_biomass_t"])}


def _above_threshold(procedure: Procedure, world: World, prefishery_t: np.ndarray) -> np.ndarray:
    """1 where the true biomass was above the rule's threshold, 0 where not, and -1 where the rule states none."""
    units = procedure.units
    b0_t, biomass_t = units.total(world.biology.b0_t), units.total(np.moveaxis(prefishery_t, 1, 2))
    above = np.full(biomass_t.shape, -1, dtype=np.int8)
    for position, unit in enumerate(units.names):
        rule = procedure.rule_for(unit)
        if rule.needs_forecast and (threshold_t := rule.threshold_t(b0_t)) is not None:
            above[:, position] = biomass_t[:, position] > threshold_t[:, position, None]
    return np.moveaxis(units.spread(above), 1, 2)
