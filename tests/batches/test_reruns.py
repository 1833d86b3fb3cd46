import json
import shutil
import sys
from pathlib import Path

import h5py
import pytest

import mse
from mse import MseError
from mse.batches import folder as folder_module
from mse.batches import identity
from mse.batches.identity import Keys
from tests.batches.studies import RULES, STUDY, assert_same, load, run_into, unbroken, unbroken_file, write_study
from tests.support import ROOT

CLOSED = {"procedures.closed.rule": {"kind": "constant-catch", "catch_t": 0}}
FITTED = """
years = 3
[operating_models.fitted]
data = "data"
mortality = { kind = "constant" }
recruitment = { kind = "ricker" }
"""


@pytest.fixture
def finished(study, out, computed):
    """The bytes of the study's results, which are in `out`."""
    out.mkdir()
    (out / "results.nc").write_bytes(unbroken_file())
    computed.clear()
    return unbroken_file()


def test_more_replicates_compute_only_the_new_ones(study, out, computed):
    unbroken()
    run_into(out, study, {"replicates": 4})
    computed.clear()
    news = []
    assert_same(run_into(out, study, tell=news.append))
    assert {k for _, _, k in computed} == {5, 6, 7}
    assert news[0].startswith("16 of 28 projections are already")


def test_one_more_procedure_computes_only_that(study, out, finished, computed):
    results = run_into(out, study, CLOSED)
    assert {procedure for _, procedure, _ in computed} == {"closed"}
    assert_same(results.drop_sel(procedure="closed"))


def test_a_new_model_may_bring_fleets_and_a_longer_history(study, folder, out, finished, computed):
    first = '[operating_models.long]\nextends = "two-fleets"\nhistory.years = 9\nfleets = [{ name = "bait" }]\n'
    write_study(folder, STUDY.replace("[operating_models.base]", first + "[operating_models.base]"))
    results = run_into(out, study)
    assert {model for model, _, _ in computed} == {"long"}
    assert_same(results, run_into(out / "fresh", study))
    assert_same(run_into(out, write_study(folder), overwrite=True))


def test_names_titles_weights_and_objectives_cost_nothing(folder, out, finished, computed):
    text = STUDY.replace("procedures.fifth", "procedures.renamed").replace('"base"\n', '"base"\nweight = 3\n')
    objective = {"metric": "prob_above_limit", "at_least": 0.9}
    study = write_study(folder / "moved", text)
    results = run_into(out, study, {"title": "New", "objectives.safe": objective})
    assert not computed
    assert results.attrs["title"] == "New" and json.loads(results.attrs["scenario"])["objectives"] == {
        "safe": objective
    }
    assert (results["tac_t"].sel(procedure="renamed") == unbroken()["tac_t"].sel(procedure="fifth")).all()
    assert list(results["model_weight"]) == [1, 3]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"seed": 2}, "they have seed = 1, not 2"),
        ({"years": 6}, "they have years = 5, not 6"),
        ({"replicates": 6}, "they have replicates 1 to 7, and this run has 1 to 6"),
        ({"operating_models.two-fleets.recruitment.sd": 0.6}, 'the model "two-fleets" or its data has changed'),
        ({"procedures.my own.rule.rate": 0.11}, 'the procedure "my own" has changed'),
        ({"procedures": {"closed": {"rule": CLOSED["procedures.closed.rule"]}}}, '"fifth" is not in this run'),
    ],
)
def test_results_that_would_be_lost_need_overwrite(study, out, finished, request, changes, reason):
    request.getfixturevalue("no_work")
    with pytest.raises(MseError, match=f"{reason}.*--overwrite"):
        run_into(out, study, changes)
    assert (out / "results.nc").read_bytes() == finished


def test_an_edited_rule_is_never_mixed_with_the_old(study, folder, out, finished, computed):
    write_study(folder, rules=RULES.replace("return rate *", "return 2 * rate *"))
    with pytest.raises(MseError, match='"my own" has changed'):
        run_into(out, study)
    results = run_into(out, study, overwrite=True)
    assert {procedure for _, procedure, _ in computed} == {"my own"}
    assert_same(results, run_into(out / "fresh", study))


def test_overwrite_calls_a_users_rule_again(study, out, finished, computed):
    assert_same(run_into(out, study, overwrite=True))
    assert {procedure for _, procedure, _ in computed} == {"my own"}


def test_another_version_computes_everything_again(study, out, finished, computed, monkeypatch):
    for module in (identity, folder_module):
        monkeypatch.setattr(module, "__version__", "9.0.0")
    monkeypatch.setattr(identity, "code_key", identity.code_key.__wrapped__)
    with pytest.raises(MseError, match=r"and this is 9\.0\.0"):
        run_into(out, study)
    run_into(out, study, overwrite=True)
    assert len(computed) == 2 * 3 * 7


def test_every_source_file_counts_in_the_key():
    loaded = (Path(module.__file__) for module in list(sys.modules.values()) if getattr(module, "__file__", None))
    ours = {path.relative_to(ROOT).as_posix() for path in loaded if path.is_relative_to(ROOT)}
    product = {name for name in ours if not name.startswith((".", "tests/", "validation/", "tools/", "benchmarks/"))}
    assert "mse/batches/tasks.py" in product and product <= identity.source_texts(ROOT).keys()


def test_data_count_by_their_content_and_not_their_place(folder):
    study = write_study(folder, FITTED)
    for name in ("data", "copy"):
        shutil.copytree(ROOT / "data" / "bc-herring", folder / name)

    def key(data):
        return Keys.of(mse.load_scenario(study, overrides={"operating_models.fitted.data": data})).models["fitted"]

    assert key("data") == key("copy")
    catch = folder / "copy" / "catch.csv"
    catch.write_text(catch.read_text(encoding="utf-8").rstrip() + "1\n", encoding="utf-8")
    assert key("data") != key("copy")


@pytest.mark.parametrize("name", ["results.nc", "metrics.csv", "report.html"])
def test_a_file_that_is_not_ours_is_never_replaced(study, out, name):
    out.mkdir()
    (out / name).write_text("my thesis", encoding="utf-8")
    with pytest.raises(MseError, match=f"{name}: herring-mse did not write this"):
        run_into(out, study, overwrite=True)
    assert [(path.name, path.read_text(encoding="utf-8")) for path in out.iterdir()] == [(name, "my thesis")]


def test_other_files_stay(study, out):
    (out / "pieces").mkdir(parents=True)
    others = [out / "notes.txt", out / "pieces" / "mine.npz", out / "pieces" / "a-1-2.npz.partial"]
    for path in others:
        path.write_text("mine", encoding="utf-8")
    run_into(out, study, overwrite=True)
    assert [path.read_text(encoding="utf-8") for path in others] == ["mine"] * 3


def test_the_page_of_a_fit_is_kept_beside_the_run(study, out):
    out.mkdir()
    (out / "estimates.csv").touch()
    (out / "report.html").write_bytes(page := folder_module.REPORT_MARKS["report.html"] + b" the fit")
    run_into(out, study)
    assert (out / "estimates.html").read_bytes() == page


def test_damaged_and_newer_results_need_overwrite(study, out, finished):
    with h5py.File(out / "results.nc", "r+") as file:
        file.attrs["format"] = 3
    with pytest.raises(MseError, match="a newer version wrote this"):
        run_into(out, study)
    (out / "results.nc").write_bytes(finished[: len(finished) // 2])
    with pytest.raises(MseError, match=r"damaged.*--overwrite"):
        run_into(out, study)
    run_into(out, study, overwrite=True)
    assert_same(load(out / "results.nc"))
