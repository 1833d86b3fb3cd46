"""Short ways to start a model from an accepted assessment."""

import numpy as np
import tomlkit

from mse.conditioning.imported import draws_taken
from mse.diagnostics.conditioning import fit_doubts
from mse.scenario.document import Document
from mse.scenario.loading import read_scenario
from mse.simulation.prepared_model import PreparedModel

TABLES = {"from_assessment": "tables", "data": "herring.dat", "reading": {"add": "fleets.csv"}}
PROCEDURES = {"rule": {"assessment": {"kind": "perfect"}, "rule": {"kind": "constant-rate", "rate": 0.2}}}


def text_of(model, **top_level):
    keys = {"format": 2, "years": 5, "replicates": 4, "procedures": PROCEDURES} | top_level
    return tomlkit.dumps(keys | {"operating_models": {"base": model}})


def study(folder, model, **top_level):
    return read_scenario(Document(label="test.toml", folder=folder, text=text_of(model, **top_level), overrides={}))


def world_of(folder, model, replicates=range(1, 5), **top_level):
    scenario = study(folder, model, **top_level)
    return PreparedModel.of(scenario, "base", scenario.operating_models["base"].imported).world(replicates)


def doubts_of(folder, model):
    return " ".join(fit_doubts(study(folder, model).operating_models["base"].imported))


def past_spawning_t(world):
    """[replicate, stock, year]"""
    return np.stack([year.spawning_t for year in world.past], axis=-1)


def rows_taken(world, draws):
    return draws_taken(world.streams, draws)
