"""What the report needs beside the replicates: each model's yield curve and MSY, and each rule's curve."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from herring_common.arrays import Floats
from mse.assessments.outlook import Outlook
from mse.inputs.data import Data
from mse.procedures.curves import factor_against_signal, tac_against_biomass_t
from mse.procedures.index_rules import IndexRule
from mse.procedures.manager import steps_by_unit
from mse.procedures.memory import last_tac_t
from mse.procedures.pools import Units
from mse.procedures.procedure import Procedure
from mse.procedures.rules import Rule
from mse.procedures.status import Status
from mse.simulation.monitoring import first_data
from mse.simulation.oracle import true_outlook
from mse.simulation.prepared_model import PreparedModel
from operating_models.mortality import RandomWalk
from operating_models.population import State, live, open_year
from operating_models.world import World

REPLICATES = range(1, 25)
# Shares of the pre-fishery biomass, closest together where a long-lived fish has its peak.
RATES = np.concatenate([np.arange(0, 100, 10), np.arange(100, 500, 25), np.arange(500, 1000, 50)]) / 1000
RATES_AT_ONCE = 6
AVERAGED_YEARS = 60
CURVE_IN_B0 = np.linspace(1e-6, 1.5, 241)
CURVES = {
    "rule_biomass_t": ("t", "The forecast of the stock, or of its pool"),
    "rule_tac_t": ("t", "The rule's TAC at that forecast"),
    "rule_level": ("1", "The recent index as a share of its target"),
    "rule_level_factor": ("1", "The rule's TAC at that level, as a share of last year's"),
    "rule_trend": ("1/year", "The slope of the log index"),
    "rule_trend_factor": ("1", "The rule's TAC at that slope, as a share of last year's"),
}


def reference_points(prepared: PreparedModel) -> xr.Dataset:
    """The long-run mean catch and biomass when every stock is fished, without error, at one constant rate."""
    world = _long_run(prepared)
    groups = [_long_run_means(world, rates) for rates in RATES.reshape(-1, RATES_AT_ONCE)]
    catch_t, biomass_t = (np.concatenate(means) for means in zip(*groups, strict=True))  # [rate, replicate, stock]
    peaks = [_peak(catch_t[..., stock], biomass_t[..., stock]) for stock in range(len(prepared.stocks))]
    msy_t, msy_se_t, bmsy_t, msy_rate = np.array(peaks).T
    curve = ("yield_rate", "stock")
    return xr.Dataset(
        {
            "msy_t": ("stock", msy_t, _about("t", "The highest long-run mean catch at a constant rate")),
            "msy_se_t": ("stock", msy_se_t, _about("t", "The Monte Carlo error of msy_t")),
            "bmsy_t": ("stock", bmsy_t, _about("t", "The mean spawning biomass at that rate")),
            "msy_rate": ("stock", msy_rate, _about("1/year", "That rate, as a share of the pre-fishery biomass")),
            "yield_catch_t": (curve, catch_t.mean(axis=1), _about("t", "The long-run mean catch")),
            "yield_biomass_t": (curve, biomass_t.mean(axis=1), _about("t", "The long-run mean spawning biomass")),
        },
        coords={"yield_rate": RATES},
    )


def _long_run(prepared: PreparedModel) -> World:
    """The projection's lasting conditions: M does not wander from B0's, and scheduled regimes are over."""
    model = prepared.entry.model
    mortality = model.mortality
    if isinstance(mortality, RandomWalk):
        mortality = mortality.model_copy(update={"sd": np.zeros_like(mortality.sd)})
    recruitment = model.recruitment.model_copy(update={"regimes": []})
    model = model.model_copy(update={"mortality": mortality, "recruitment": recruitment})
    # A stock takes some twenty lifetimes to forget where it started.
    lowest_m = prepared.world(REPLICATES).biology.unfished_mortality.mean(axis=(0, 2)).min()
    years = int(np.clip(25 / lowest_m, 60, 400)) + AVERAGED_YEARS
    world = replace(prepared, entry=replace(prepared.entry, model=model), years=years).world(
        [*REPLICATES] * RATES_AT_ONCE
    )
    by_age = world.projection.mortality_by_age
    if prepared.entry.data is None or by_age is None or mortality.trend or not isinstance(mortality, RandomWalk):
        return world
    rate = np.repeat((world.biology.unfished_mortality / by_age[0]).mean(axis=-1)[None], years, axis=0)
    return replace(world, projection=replace(world.projection, mortality_rate=rate))


def _long_run_means(world: World, rates: Floats) -> tuple[Floats, Floats]:
    shares = np.repeat(rates, len(REPLICATES))[:, None, None] * world.fishery.catch_shares
    unfished = State.starting_from(world.biology.unfished_millions, world.biology)
    years = live(unfished, world.projection, lambda year, opening: opening.prefishery_t[..., None] * shares)
    series = np.array([(year.catch_t.sum(axis=-1), year.spawning_t) for year in years])
    catch_t, biomass_t = series[-AVERAGED_YEARS:].mean(axis=0).reshape(2, len(rates), len(REPLICATES), -1)
    return catch_t, biomass_t


def _peak(catch_t: Floats, biomass_t: Floats) -> tuple[float, float, float, float]:
    """MSY, its error, and the biomass and rate that give it, from [rate, replicate]."""
    best = int(catch_t.mean(axis=1).argmax())
    near = slice(max(best - 1, 0), best + 2)
    rates = np.linspace(RATES[near][0], RATES[near][-1], 201)
    catches_t = CubicSpline(RATES[near], catch_t[near])(rates)
    top = int(catches_t.mean(axis=1).argmax())
    bmsy_t = float(CubicSpline(RATES[near], biomass_t[near].mean(axis=1))(rates[top]))
    return catches_t[top].mean(), catches_t[top].std(ddof=1) / np.sqrt(len(REPLICATES)), bmsy_t, rates[top]


def rule_curves(prepared: PreparedModel, procedures: dict[str, Procedure]) -> xr.Dataset:
    """Each rule's TAC against biomass, at this model's median B0, and with no memory of earlier years.

    A rule on an index has instead its change of the TAC against what it reads.
    """
    b0_t = np.median(prepared.world(REPLICATES).biology.b0_t, axis=0, keepdims=True)
    data = first_data(prepared)
    curves = [_rule_curves(procedure, b0_t, data, prepared) for procedure in procedures.values()]
    none = np.full((len(prepared.stocks), len(CURVE_IN_B0)), np.nan)
    return xr.Dataset(
        {
            name: (("procedure", "stock", "rule_point"), [one.get(name, none) for one in curves], _about(*about))
            for name, about in CURVES.items()
            if any(name in one for one in curves)
        }
    )


def _rule_curves(procedure: Procedure, stock_b0_t: Floats, data: Data, prepared: PreparedModel) -> dict[str, Floats]:
    """[stock, point]"""
    units, data = procedure.units, procedure.units.pool(data)
    b0_t = units.total(stock_b0_t)
    status = Status(forecast_t=b0_t, b0_t=b0_t, last_tac_t=last_tac_t(data), data=data, year=prepared.first_year)
    if procedure.needs_outlook():
        status = replace(status, outlook_per_tonne=_first_outlook_per_tonne(prepared, units))
    by_unit = steps_by_unit(procedure, status, _curves_of_rule)
    none = np.full(len(CURVE_IN_B0), np.nan)
    return {name: np.array([by_unit[unit].get(name, none) for unit in units.unit_of]) for name in set().union(*by_unit)}


def _first_outlook_per_tonne(prepared: PreparedModel, units: Units) -> Outlook:
    world = prepared.world(range(1, 2))
    opening = open_year(world.start, world.projection, 0)
    return true_outlook(world, opening, units).per_tonne(units.total(opening.prefishery_t))


def _curves_of_rule(rule: Rule, status: Status) -> dict[str, Floats]:
    biomass_t = CURVE_IN_B0[:, None] * status.b0_t
    curves = {"rule_biomass_t": biomass_t, "rule_tac_t": tac_against_biomass_t(rule, status, biomass_t)}
    if isinstance(rule, IndexRule):
        name, signal = rule.signal_name, np.linspace(*rule.drawn_signals, len(biomass_t))[:, None] + 0 * biomass_t
        curves |= {f"rule_{name}": signal, f"rule_{name}_factor": factor_against_signal(rule, signal)}
    return curves


def _about(units: str, meaning: str) -> dict[str, str]:
    return {"units": units, "long_name": meaning}
