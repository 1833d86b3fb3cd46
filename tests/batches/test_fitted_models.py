import pickle

import pytest

import mse
from mse.batches import workers
from mse.batches.shards import Shard, merged
from mse.conditioning import saved
from mse.inputs.writing import write_data
from tests.batches.studies import assert_same, run_into, write_study

FITTED = """
years = 3
replicates = 3

[operating_models.fitted]
data = "data"
mortality = { kind = "constant" }
recruitment = { kind = "beverton-holt", multiplier = { each = [0.8, 1.0] } }

[procedures.assessed]
assessment = { kind = "catch-at-age" }
rule = { kind = "constant-rate", rate = 0.2 }
"""


@pytest.fixture
def fits_made(monkeypatch):
    made, fit_model = [], saved.fit_model
    monkeypatch.setattr(saved, "fit_model", lambda *arguments: made.append(1) or fit_model(*arguments))
    return made


def test_shards_fit_once_and_the_fit_travels_with_each_task(folder, out, monkeypatch, fits_made, computed):
    study = write_study(folder, FITTED)
    write_data(mse.read_data("bc-herring").select(["SOG"]), folder / "data")
    for number in (1, 2):
        run_into(folder / "parts", study, shard=Shard(number, 2))
    with merged([folder / "parts"], out, overwrite=False):
        computed.clear()
    longer = run_into(out, study, {"replicates": 4})
    assert len(fits_made) == 1 and {k for _, _, k in computed} == {4}

    monkeypatch.setattr(workers, "perform", lambda task: pickle.loads(pickle.dumps(task))())
    with workers.one_thread():
        assert_same(run_into(folder / "whole", study, {"replicates": 4}), longer)
    assert not longer["assessment_failed"].all()
