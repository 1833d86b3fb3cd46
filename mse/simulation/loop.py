"""The closed loop. It alone decides the order of events in a year."""

from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.yardsticks import Yardstick
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.manager import Decision, Manager
from mse.procedures.procedure import Procedure
from mse.procedures.user_rule import RuleFailure
from mse.simulation.monitoring import Monitoring
from mse.simulation.oracle import Oracle
from mse.simulation.prepared_model import PreparedModel
from mse.user_code.calls import logging_calls
from operating_models.implementation import QuotaAccount
from operating_models.population import Opening, Year, close_year, fish, open_year
from operating_models.world import World

Arrays = dict[str, np.ndarray]


class ReplicateFailure(MseError):
    """A user's rule failed. Whoever knows the command line can say how to replay it."""

    def __init__(self, message: str, replicate: int = 0, year: int = 0) -> None:
        super().__init__(message)
        self.replicate, self.year = replicate, year


@dataclass(frozen=True, kw_only=True)
class Outcome:
    arrays: Arrays  # [replicate, year, stock], and [..., fleet] for the catch by fleet
    data: Data  # all that had arrived by the end of the last year


def run_loop(prepared: PreparedModel, world: World, procedure: Procedure, *, observe_all: bool = False) -> Outcome:
    everything = observe_all or any(part and part.reads_all_data for part in (procedure.assessment, *procedure.rules))
    monitoring = Monitoring(prepared, world, prepared.entry.tables() if everything else _tables_read(procedure, world))
    oracle = Oracle(procedure, world) if isinstance(procedure.assessment, Yardstick) else None
    manager = Manager(procedure, oracle.assess if oracle else None)
    account = QuotaAccount(world.model.implementation, world.model.implementation.errors(world.streams, prepared.years))
    removed_per_landed = 1 + world.model.observation.unreported_catch
    units, state, records = procedure.units, world.start, []

    for year in range(prepared.years):
        position = len(world.past) + year
        opening = open_year(state, world.projection, year)
        monitoring.see_opening(position, opening)
        if oracle:
            oracle.see_opening(year, opening)

        decision = _decide(manager, monitoring.known_before(position), prepared.first_year + year, world)
        tac_t = units.spread(decision.tac_t) * units.tac_shares(opening.prefishery_t)
        forecast_t = units.spread(decision.forecast_t) * units.shares(opening.prefishery_t)
        wanted_t = account.aim_t(tac_t) * removed_per_landed

        harvests = fish(opening, world.projection, wanted_t[..., None] * world.fishery.catch_shares)
        lived = close_year(opening, world.projection, harvests)
        account.settle(lived.quota_used_t / removed_per_landed)
        monitoring.see_advice(position, tac_t, forecast_t)
        monitoring.see_year(position, lived)
        if oracle:
            oracle.see_year(year, lived)
        records.append(
            _record(lived, world, wanted_t) | _advice_record(decision, procedure, world, opening, tac_t, forecast_t)
        )
        state = lived.next_state

    end = len(world.past) + prepared.years
    if len(world.projection) > prepared.years:  # the last summer's trawl sees into the year after
        monitoring.see_opening(end, open_year(state, world.projection, prepared.years))
    arrays = {name: np.stack([record[name] for record in records], axis=1) for name in records[0]}
    return Outcome(arrays=arrays, data=monitoring.known_before(end))


def _tables_read(procedure: Procedure, world: World) -> frozenset[str]:
    """A method that reads any table may use the optional ones too; only tags are never read in the loop."""
    # The simplest methods read ages too, to tell the mature share of a catch, or the spawners behind their eggs.
    mixed = any(gear.catches == "all" for gear in world.projection.gears)
    eggs = any(plan.view.measures == "eggs" for plan in world.fishery.surveys)
    converts = (mixed or eggs) and procedure.assessment is not None and "index" in procedure.assessment.needs
    optional = {"index", "ages", "weights", "catch_at_age"} if "ages" in procedure.needs() or converts else set()
    return procedure.needs() | optional


def _decide(manager: Manager, data: Data, year: int, world: World) -> Decision:
    try:
        with logging_calls(world.streams.seed, world.streams.replicates, year):
            return manager.decide(data, year)
    except RuleFailure as failure:
        raise ReplicateFailure(str(failure), world.streams.replicates[failure.position], year) from failure.__cause__


def truth_record(year: Year, mean_f_ages: tuple[int, int] | None) -> Arrays:
    record = {
        "spawning_biomass_t": year.spawning_t,
        "prefishery_biomass_t": year.opening.prefishery_t,
        "catch_t": year.catch_t.sum(axis=-1),
        "recruits_millions": year.opening.numbers_millions[..., 0].copy(),
        "natural_mortality": year.opening.mortality[..., -1].copy(),
    }
    if mean_f_ages:
        record["total_biomass_t"] = (year.opening.numbers_millions * year.opening.traits.weight_g).sum(axis=-1)
        first, last = np.searchsorted(year.opening.biology.ages, mean_f_ages)
        fishing = np.sum([harvest.fishing_mortality for harvest in year.harvests], axis=0)
        record["mean_f"] = fishing[..., first : last + 1].mean(axis=-1)
    return record


def _record(year: Year, world: World, wanted_t: Floats) -> Arrays:
    record = truth_record(year, world.fishery.mean_f_ages)
    if ponds := [harvest for harvest in year.harvests if harvest.gear.spawn_on_kelp]:
        record["ponded_t"] = np.array([harvest.ponded_t for harvest in ponds]).sum(axis=0)
        record["kelp_product_t"] = np.array([harvest.product_t for harvest in ponds]).sum(axis=0)
    missing_t = wanted_t - year.quota_used_t
    # What is left of the solver's rounding is no shortfall.
    return record | {
        "catch_by_fleet_t": year.catch_t,
        "shortfall_t": missing_t * (missing_t > 1e-9 * wanted_t),
    }


def _advice_record(
    decision: Decision,
    procedure: Procedure,
    world: World,
    opening: Opening,
    tac_t: Floats,
    forecast_t: Floats,
) -> Arrays:
    units = procedure.units
    return {
        "tac_t": tac_t,
        "forecast_t": forecast_t,
        "b0_estimate_t": units.spread(decision.b0_t) * units.shares(world.biology.b0_t),
        "assessment_failed": units.spread(decision.failed),
    }
