import shutil
from types import SimpleNamespace

import pytest

import mse
from mse import MseError
from mse.batches.limits import results_bytes
from tests.batches.studies import run_into, unbroken

pytestmark = pytest.mark.usefixtures("no_work")
THOUSAND = {"each": [number / 1000 for number in range(1, 1001)]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicates": 1_000_000_000}, "replicates.*100000"),
        (
            {f"operating_models.base.{key}": THOUSAND for key in ("mortality.rate", "recruitment.sd", "survey.sd")},
            "1,000,000,000 in all, over the limit",
        ),
        ({"operating_models.base.extends": "two-fleets"}, "this is a cycle"),
        (
            {
                "operating_models.base.recruitment.sd": {"each": THOUSAND["each"][:51]},
                "procedures.fifth.rule.rate": {"each": THOUSAND["each"][:199]},
            },
            "20,400 pairs, over the limit of 20,000",
        ),
        (
            {"replicates": 100_000, "years": 500, "procedures.fifth.rule.rate": {"each": THOUSAND["each"][:20]}},
            "GB, over the limit of 200.0 GB",
        ),
        ({"procedures": {}}, "there is no procedure to run"),
    ],
    ids=["replicates", "grid", "cycle", "pairs", "file size", "no procedures"],
)
def test_what_is_past_a_limit_is_refused_before_any_work(study, out, changes, message):
    with pytest.raises(MseError, match=message):
        run_into(out, study, changes)
    assert not out.exists()


def test_results_that_would_not_fit_on_the_disk_are_refused(study, out, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=500e6))
    with pytest.raises(MseError, match="the disk has 500 MB free"):
        run_into(out, study, {"replicates": 50_000})
    assert not out.exists()


def test_results_too_large_for_memory_need_a_folder(study):
    with pytest.raises(MseError, match="Give `out`"):
        mse.run(mse.load_scenario(study, overrides={"years": 100}), replicates=100_000)


def test_out_must_be_a_folder(study):
    with pytest.raises(MseError, match="this is a file"):
        run_into(study, study)


def test_the_size_that_is_foreseen_is_that_of_the_arrays(study, monkeypatch):
    monkeypatch.undo()
    actual = sum(values.nbytes for values in unbroken().data_vars.values() if "replicate" in values.dims)
    assert results_bytes(mse.load_scenario(study), range(7)) == actual
