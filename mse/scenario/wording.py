"""A model or a procedure in one sentence."""

import numpy as np

from herring_common.tables import Table
from mse.procedures.procedure import Procedure
from mse.scenario.schema import ModelEntry
from mse.user_code import UserCode


def describe_model(entry: ModelEntry) -> str:
    model, fleets = entry.model, entry.fishery.fleet_names
    if entry.imported:
        origin = f"taken from {entry.imported}, {entry.real_data.years[0]} to {entry.real_data.years[-1]}"
    elif entry.data:
        origin = f"fitted to {entry.data.source}, {entry.data.years[0]} to {entry.data.years[-1]}"
    else:
        origin = f"typed in, with {entry.past_years} years of history"
    parts = [
        origin,
        f"ages {entry.ages[0]} to {entry.ages[-1]}+",
        _kind(model.mortality, "mortality"),
        _kind(model.recruitment, "recruitment"),
        _kind(model.movement, "movement") if model.movement else "no movement",
        f"fished by {', '.join(fleets)}" if len(fleets) > 1 else "one fleet",
    ]
    return f"{'; '.join(parts)}."


def describe_procedure(procedure: Procedure) -> str:
    interval = f" every {procedure.assess_every_years} years" if procedure.assess_every_years > 1 else ""
    parts = [
        _kind(procedure.assessment, "assessment") + interval if procedure.assessment else "no assessment",
        *([_kind(procedure.forecast, "forecast")] if procedure.forecast else []),
        _kind(procedure.rule, "rule"),
        *(f"for {stock}, {_kind(rule, 'rule')}" for stock, rule in procedure.stock_rules.items()),
        *(f"{' and '.join(pool.stocks)} managed as one" for pool in procedure.pools.values()),
    ]
    return f"{'; '.join(parts)}."


def in_full(number: float, digits: int = 6) -> str:
    """With no exponent, however large."""
    return f"{number:,.{digits}g}" if abs(number) < 10 ** (digits - 1) else f"{number:,.0f}"


def _kind(table: Table, noun: str) -> str:
    """The kind, with the keys that the user gave."""
    given = [_key(key, value) for key, value in table if key in table.model_fields_set and key != "kind"]
    kind = f"{dict(table)['kind']} {noun}"
    return f"{kind} ({', '.join(given)})" if given else kind


def _key(key: str, value: object) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        low, high = value.min(), value.max()
        return f"{key} {in_full(low)}" if low == high else f"{key} {in_full(low)} to {in_full(high)}"
    if isinstance(value, list) and len(value) == 2 and all(isinstance(end, int) for end in value):
        return f"{key} {value}"
    return f"{key} {value}" if isinstance(value, str | int | float | UserCode) else key
