"""A doubt about a fit follows every number that rests on it."""

import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.api.analysis import analyse
from mse.assessments.base import Assessment
from mse.batches.doubts import run_doubts
from mse.batches.fits import prepare_models
from mse.diagnostics import study as study_module
from mse.diagnostics.methods import doubts, examine
from mse.diagnostics.unused import unused_in_analysis
from tests.support import ROOT, case, command

SMALL = {"years": 2, "replicates": 2}
MISFIT, BIAS = 'the residuals of "Index: spawn" have an SDNR', "Mohn's rho is"
CASE = ROOT / "tests" / "cases" / "fit-warnings-dropped"
METHODS = [
    {"kind": "survey"},
    {"kind": "escapement"},
    {"kind": "kamishak-asa"},
    {"kind": "biomass-dynamics", "natural_mortality": [0.3, 0.5]},
    {"kind": "catch-at-age", "mortality": "constant"},
]


def warned(call, *arguments, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keys)
    return [str(each.message) for each in caught]


def times_said(text, said):
    return sum(text in each for each in said)


def small_study(**overrides):
    return mse.load_scenario(CASE / "study.toml", overrides=SMALL | overrides)


def test_every_function_gives_the_doubts_of_assess_once():
    study = small_study(**{"objectives.safe": {"metric": "mean_catch_t", "at_most": 1e9}})
    assessed = warned(mse.assess, CASE / "data", model="catch-at-age", overrides={"mortality": "constant"})
    assert times_said(MISFIT, assessed) == times_said(BIAS, assessed) == 1
    for said in (
        warned(mse.condition, study),
        warned(mse.advise, study, data=CASE / "data"),
        warned(mse.run, study, workers=1),
        warned(mse.tune, study, parameter="rule.rate", workers=1),
    ):
        assert [times_said(doubt, said) for doubt in assessed] == [1] * len(assessed), said


def test_a_run_prints_and_stores_them_and_puts_them_on_its_page(tmp_path):
    folder = case("fit-warnings-dropped", tmp_path)
    done = command(
        "run", "study.toml", "--set", "years=2", "--replicates", 2, "--workers", 1, "--out", "out", cwd=folder
    )
    assert done.returncode == 0, done.stderr
    with mse.open_results(folder / "out") as results:
        stored = json.loads(results.attrs["warnings"])
    page = (folder / "out" / "report.html").read_text(encoding="utf-8")
    for said in (done.stdout.splitlines(), stored, page.split("<li>")):
        assert times_said("have an SDNR", said) == times_said("so past fits put", said) == 1
    assert any(each.startswith('Model "base", and the assessment of "twenty": stock: Mohn') for each in stored)


def test_advice_beside_results_gives_each_doubt_once_and_none_of_another_procedure(tmp_path):
    other = {"assessment": {"kind": "kamishak-asa"}, "rule": {"kind": "constant-rate", "rate": 0.2}}
    study = small_study(**{"procedures.other": other, "operating_models.base.fit.draws": 200})
    assert times_said('of "other"', warned(mse.run, study, out=tmp_path, workers=1)) > 0
    said = warned(mse.advise, study, procedure="twenty", results=tmp_path)
    assert times_said(MISFIT, said) == times_said(BIAS, said) == 1 and not times_said('"other"', said)
    assert times_said('In the evaluation: Model "base": `fit.draws`', said) == 1


def test_tables_that_only_the_checks_read_are_not_called_unused(tmp_path):
    study = small_study(**{"procedures.twenty.assessment": {"kind": "survey"}})
    warned(mse.run, study, out=tmp_path / "results", workers=1)
    warned(mse.simulate, study, out=tmp_path / "later")
    alone, checked = (
        " ".join(warned(mse.advise, study, data=tmp_path / "later", results=results, out=tmp_path / "advice"))
        for results in (None, tmp_path / "results")
    )
    assert "`ages`" in alone and "`ages`" not in checked and "the table `maturity`" in checked
    doubts, notes = (tmp_path / "advice" / "report.html").read_text(encoding="utf-8").split("What it rests on")
    assert "Unused in" in notes and "Unused in" not in doubts


def test_each_index_rule_answers_for_its_own_survey(tmp_path):
    data = shutil.copytree(CASE / "data", tmp_path / "data")
    index = pd.read_csv(data / "index.csv")
    pd.concat([index, index[:-1].assign(survey="egg")]).to_csv(data / "index.csv", index=False)
    rules = {name: {"rule": {"kind": "index-slope", "survey": name}} for name in ("spawn", "egg")}
    study = small_study(procedures=rules, **{"operating_models.base.data": str(data)})
    said = [each for each in run_doubts(study, prepare_models(study, tmp_path)) if "has no index after" in each]
    assert [each.split(":")[0] for each in said] == ['The assessment of "egg"']


def test_the_model_and_the_assessment_each_answer_for_their_own_fit(tmp_path):
    study = small_study(**{"procedures.twenty.assessment": {"kind": "kamishak-asa"}})
    said = [each for each in run_doubts(study, prepare_models(study, tmp_path)) if BIAS in each]
    assert [each.split(":")[0] for each in said] == ['Model "base"', 'The assessment of "twenty"']


def test_a_rerun_finds_the_doubts_kept_unless_their_file_is_damaged(tmp_path, monkeypatch):
    study, calls, find = small_study(), [], study_module.procedure_doubts
    monkeypatch.setattr(study_module, "procedure_doubts", lambda *given: calls.append(1) or find(*given))
    settings = prepare_models(study, tmp_path)
    first = run_doubts(study, settings, tmp_path)
    assert run_doubts(study, settings, tmp_path) == first and len(calls) == 1
    for path in tmp_path.glob("doubts/*.json"):
        path.write_text("[1, 2")
    assert run_doubts(study, settings, tmp_path) == first and len(calls) == 2
    other = small_study(**{"procedures.twenty.assessment.mortality": "random-walk"})
    assert run_doubts(other, settings, tmp_path) != first


@pytest.mark.parametrize("keys", METHODS, ids=lambda keys: keys["kind"])
def test_the_quick_list_is_the_full_one_and_names_each_gap_once(keys):
    data = mse.read_data(CASE / "data")
    index_t = data.index_t.copy()
    index_t[0, 0, -1], index_t[0, 0, -3] = np.nan, 0
    data = replace(data, index_t=index_t)
    method = Assessment.read(keys | ({"draws": 100} if keys["kind"] == "biomass-dynamics" else {}))
    quick = doubts(method, data)
    assert quick == [each for each in examine(method, data).warnings if "draws" not in each]
    assert times_said(str(data.years[-2]), quick) == times_said(str(data.years[-3]), quick) == 1


def test_a_forecast_carries_the_doubts_of_the_assessment_under_it():
    keys = {"assessment.kind": "catch-at-age", "assessment.mortality": "constant"}
    assert times_said(BIAS, analyse(CASE / "data", "category", keys, None).findings.warnings) == 1


def test_forecasts_that_were_always_too_high_are_named():
    data = mse.read_data(CASE / "data")
    halving = replace(data, index_t=1e12 * 0.5 ** np.arange(30.0).reshape(data.index_t.shape), catch_t=0 * data.catch_t)
    assert doubts(Assessment.read({"kind": "survey"}), halving) == [
        "stock: past forecasts were typically 100% above the run that was then found. This one may be too."
    ]


def test_samples_of_fish_that_the_fleet_cannot_catch_are_named():
    data, method = mse.read_data(CASE.with_name("immature-catch") / "data"), Assessment.read(METHODS[-1])
    said = doubts(method, data)
    assert times_said('catches = "all"', said) == 1 and not times_said("age_overdispersion", said)
    young = data.age_counts[..., 0, :2].sum() / data.age_counts[..., 0, :].sum()
    assert f'{young:.0%} of the fish in the samples of "seine" are of age 1-2' in said[0]
    mended = replace(data, fleets=(replace(data.fleets[0], catches="all"),))
    assert not times_said("immature", doubts(method, mended))


def test_the_catch_at_age_is_used_or_named():
    data, method = mse.read_data(CASE.with_name("table-unused") / "data"), Assessment.read(METHODS[-1])
    without_t, with_t = (method.start()(each).forecast_t for each in (replace(data, catch_at_age_millions=None), data))
    assert with_t != without_t and not list(unused_in_analysis([method], data, set()))
    assert "`catch_at_age`" in next(unused_in_analysis([Assessment.read(METHODS[0])], data, set()))
