"""Options on a fitted model act in the projected years only."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.conditioning.fit import fit_model
from mse.simulation.arrays import model_arrays
from mse.simulation.loop import run_loop
from mse.simulation.prepared_model import PreparedModel
from tests.support import scenario

FITTED = """
years = 6
[operating_models.base]
data = "bc-herring"
mortality = { kind = "constant" }
recruitment = { kind = "beverton-holt" }
[procedures.rule]
assessment = { kind = "perfect" }
rule = { kind = "constant-rate", rate = 0.2 }
"""


@functools.cache
def fit():
    entry = scenario(text=FITTED).operating_models["base"]
    return fit_model(entry.model, entry.data)


def projected(model):
    study = scenario(model, text=FITTED)
    prepared = PreparedModel.of(study, "base", fit())
    world = prepared.world(range(1, 9))
    outcome = run_loop(prepared, world, study.procedures["rule"].procedure, observe_all=True)
    return outcome.arrays | model_arrays(world), outcome.data


@pytest.mark.parametrize(
    "model",
    [
        {"recruitment.multiplier": 0.5},
        {"recruitment": {"kind": "resampled", "third": "poor"}},
        {"mortality.trend": {"to": 1.5, "years": [1, 2]}},
        {"mortality.pulses": {"chance": 0.5, "multiplier": 2}},
        {"growth": {"kind": "trend", "multiplier": 0.7, "years": [1, 2]}},
    ],
    ids=str,
)
def test_an_option_lowers_the_projection_and_leaves_the_fit_alone(model):
    (changed, _), (plain, _) = projected(model), projected({})
    for name in ("b0_t", "history_spawning_biomass_t"):
        assert_array_equal(changed[name], plain[name])
    assert (changed["spawning_biomass_t"].mean(axis=(0, 1)) < plain["spawning_biomass_t"].mean(axis=(0, 1))).all()


def test_the_real_data_go_on_with_the_latest_survey_and_no_step_from_hyperstability():
    arrays, data = projected({"survey": {"sd": 0, "hyperstability": 0.5}})
    assert_array_equal(data.index_t[3, :, :50], fit().data.index_t[0])
    assert np.isnan(data.index_t[:, :, 50:, 0]).all() and data.surveys[1].name == "dive"
    assert_allclose(data.index_t[:, :, 50, 1], np.sqrt(arrays["spawning_biomass_t"][:, 0] * arrays["start_biomass_t"]))
