"""Results built from arrays, so that what they should give can be worked out on paper."""

import json

import numpy as np
import xarray as xr

import mse
from mse.results import MODEL_VARIABLES, PROCEDURE_VARIABLES

FILLS = {"b0_t": 100, "dynamic_b0_t": 100, "no_fishing_biomass_t": 100, "start_biomass_t": 50, "above_threshold": -1}
FILLS |= {"spawning_biomass_t": 50, "prefishery_biomass_t": 50, "forecast_t": np.nan}


def results(*, replicates, years, stocks=1, models=1, procedures=1, weights=None, roles=None, judging=None, **arrays):
    """Arrays are broadcast to their variables' shapes. Stocks are s0, s1..., models m0... and procedures p0..."""
    names = {"operating_model": ("m", models), "procedure": ("p", procedures), "stock": ("s", stocks)}
    names |= {"to_stock": ("s", stocks), "fleet": ("f", 2)}
    coords = {key: [f"{letter}{at}" for at in range(count)] for key, (letter, count) in names.items()}
    coords |= {"replicate": np.arange(1, replicates + 1), "year": np.arange(1, years + 1), "history_year": [0]}
    scenario = {"years": years, "seed": 1, "procedures": {}, **(judging or {})}
    dataset = xr.Dataset(coords=coords, attrs={"scenario": json.dumps(scenario)})
    for name, variable in (PROCEDURE_VARIABLES | MODEL_VARIABLES).items():
        shape = [dataset.sizes[dimension] for dimension in variable.dimensions]
        values = np.asarray(arrays.pop(name, FILLS.get(name, 0)), dtype=variable.dtype)
        dataset[name] = variable.dimensions, np.broadcast_to(values, shape)
    assert not arrays
    dataset["model_weight"] = "operating_model", weights or [1.0] * models
    dataset["model_role"] = "operating_model", roles or ["reference"] * models
    return dataset


def one_stock(**arrays):
    """From arrays [replicate, year]."""
    replicates, years = np.shape(next(iter(arrays.values())))[:2]
    return results(replicates=replicates, years=years, **{key: np.expand_dims(one, 2) for key, one in arrays.items()})


def measured(dataset, stock="s0", period="all", table="metrics", **keys):
    """`value` and `mc_se` by metric, with these keys of the `metrics` table."""
    frame = mse.summarize(dataset, table=table, overrides={f"metrics.{key}": value for key, value in keys.items()})
    chosen = frame[(frame.stock == stock) & (frame.period == period) & (frame.procedure == "p0")]
    return chosen.set_index("metric")[["value", "mc_se"]]
