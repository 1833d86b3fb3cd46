"""What the report needs beside the replicates: each model's yield curve and MSY, and each rule's curve."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from herring_common.arrays import Floats
from mse.inputs.data import YEARLY_TABLES, Data
from mse.procedures.limits import tac_steps
from mse.procedures.manager import steps_by_unit
from mse.procedures.memory import last_tac_t
from mse.procedures.procedure import Procedure
from mse.procedures.rules import Rule
from mse.procedures.status import Status
from mse.procedures.user_rule import RuleFailure
from mse.simulation.monitoring import first_data
from mse.simulation.setting import Setting
from operating_models.mortality import RandomWalk
from operating_models.population import State
from operating_models.world import World, live

REPLICATES = range(1, 25)
# Shares of the pre-fishery biomass, closest together where a long-lived fish has its peak.
RATES = np.concatenate([np.arange(0, 100, 10), np.arange(100, 500, 25), np.arange(500, 1000, 50)]) / 1000
RATES_AT_ONCE = 6
AVERAGED_YEARS = 60
CURVE_IN_B0 = np.linspace(1e-6, 1.5, 241)


def reference_points(setting: Setting) -> xr.Dataset:
    """The long-run mean catch and biomass when every stock is fished, without error, at one constant rate."""
    world = _long_run(setting)
    groups = [_long_run_means(world, rates) for rates in RATES.reshape(-1, RATES_AT_ONCE)]
    catch_t, biomass_t = (np.concatenate(means) for means in zip(*groups, strict=True))  # [rate, replicate, stock]
    peaks = [_peak(catch_t[..., stock], biomass_t[..., stock]) for stock in range(len(setting.stocks))]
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


def _long_run(setting: Setting) -> World:
    """The projection's lasting conditions: M does not wander from B0's, and scheduled regimes are over."""
    model = setting.entry.model
    mortality = model.mortality
    if isinstance(mortality, RandomWalk):
        mortality = mortality.model_copy(update={"sd": np.zeros_like(mortality.sd)})
    recruitment = model.recruitment.model_copy(update={"regimes": []})
    model = model.model_copy(update={"mortality": mortality, "recruitment": recruitment})
    # A stock takes some twenty lifetimes to forget where it started.
    lowest_m = setting.world(REPLICATES).biology.unfished_mortality.mean(axis=(0, 2)).min()
    years = int(np.clip(25 / lowest_m, 60, 400)) + AVERAGED_YEARS
    world = replace(setting, entry=replace(setting.entry, model=model), years=years).world(
        [*REPLICATES] * RATES_AT_ONCE
    )
    if setting.entry.data is None or mortality.trend:
        return world
    rate = np.repeat(world.biology.unfished_mortality[None, ..., 0], years, axis=0)
    return replace(world, projection=replace(world.projection, mortality_rate=rate))


def _long_run_means(world: World, rates: Floats) -> tuple[Floats, Floats]:
    shares = np.repeat(rates, len(REPLICATES))[:, None, None] * world.programme.catch_shares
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


def rule_curves(setting: Setting, procedures: dict[str, Procedure]) -> xr.Dataset:
    """Each rule's TAC against biomass, at this model's median B0, and with no memory of earlier years."""
    b0_t = np.median(setting.world(REPLICATES).biology.b0_t, axis=0, keepdims=True)
    data = first_data(setting)
    curves = np.array([_rule_curve(procedure, b0_t, data, setting.first_year) for procedure in procedures.values()])
    dimensions = ("procedure", "stock", "rule_point")
    return xr.Dataset(
        {
            "rule_biomass_t": (dimensions, curves[:, 0], _about("t", "The forecast of the stock, or of its pool")),
            "rule_tac_t": (dimensions, curves[:, 1], _about("t", "The rule's TAC at that forecast")),
        }
    )


def _rule_curve(procedure: Procedure, stock_b0_t: Floats, data: Data, year: int) -> tuple[Floats, Floats]:
    units, data = procedure.units, _repeated(procedure.units.pool(data), len(CURVE_IN_B0))
    b0_t = np.repeat(units.total(stock_b0_t), len(CURVE_IN_B0), axis=0)
    biomass_t = CURVE_IN_B0[:, None] * b0_t
    status = Status(forecast_t=biomass_t.copy(), b0_t=b0_t, last_tac_t=last_tac_t(data), data=data, year=year)
    steps = steps_by_unit(procedure, status, _without_memory)
    tac_t = np.stack([unit_steps["tac"] for unit_steps in steps], axis=1)
    return units.spread(biomass_t).T, units.spread(tac_t).T


def _without_memory(rule: Rule, status: Status) -> dict[str, Floats]:
    forgetful = rule.model_copy(update={"reopen_after_years": 1, "max_increase": None, "max_decrease": None})
    try:
        return {"tac": next(reversed(tac_steps(forgetful, status).values()))}
    except RuleFailure:  # it may fail only at a biomass that never comes up; if not, the run will say so
        return {"tac": np.full_like(status.forecast_t, np.nan)}


def _repeated(data: Data, times: int) -> Data:
    arrays = {key: values for key in YEARLY_TABLES if (values := getattr(data, key)) is not None}
    return replace(data, **{key: np.broadcast_to(one, (times, *one.shape[1:])) for key, one in arrays.items()})  # type: ignore[arg-type]


def _about(units: str, meaning: str) -> dict[str, str]:
    return {"units": units, "long_name": meaning}
