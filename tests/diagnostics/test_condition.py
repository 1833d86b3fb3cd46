"""`mse condition`, and how it shares a folder with `mse run`."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse.batches.fits import prepare_models
from mse.diagnostics.conditioning import comparison, examine_fit
from mse.report import findings_page
from tests.support import ROOT, command, scenario

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STUDY = f"""
years = 2
replicates = 2

[operating_models.base]
data = "{(ROOT / "docs" / "example").as_posix()}"
mortality = {{ kind = "constant" }}
recruitment = {{ kind = "beverton-holt" }}

[operating_models."<b>poor"]
extends = "base"
recruitment.multiplier = 0.7

[procedures.closed]
rule = {{ kind = "constant-catch", catch_t = 0 }}
"""
TAGGED = """
years = 2

[operating_models.base]
data = "tagged"
mortality = { kind = "density-dependent" }
recruitment = { kind = "ricker" }
movement = { kind = "markov" }
"""


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing them is most of the time that a page takes."""
    monkeypatch.setattr(findings_page, "image_address", lambda figure: "")


def text(path):
    return path.read_text(encoding="utf-8")


def saved_fits(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "fits").glob("*.npz")}


def test_condition_run_and_condition_again_share_a_fit_and_keep_both_pages(tmp_path, no_figures):
    (study := tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    done, out = command("condition", "study.toml", cwd=tmp_path), tmp_path / "results" / "study"
    assert done.returncode == 0 and "B0 (t)" in done.stdout, done.stderr
    fits, page, estimates = saved_fits(out), text(out / "report.html"), pd.read_csv(out / "estimates.csv")
    assert list(estimates) == ["operating_model", "stock", "year", "quantity", "value", "lower", "upper"]
    assert list(estimates["operating_model"].unique()) == ["base", "<b>poor"] and len(fits) == 1
    assert "<b>poor" not in page and "Stock and recruitment" in page and "Prior against posterior" in page

    mse.run(study, out=out, workers=1)
    report = text(out / "report.html")
    assert saved_fits(out) == fits and report != page and text(out / "estimates.html") == page

    again = mse.condition(study, out=out)
    assert saved_fits(out) == fits and text(out / "report.html") == report and text(out / "estimates.html") != page
    assert again["value"].to_numpy() == pytest.approx(estimates["value"].to_numpy())


@pytest.mark.parametrize("name", ["estimates.csv", "report.html", "estimates.html"])
def test_a_users_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(mse.MseError, match="did not write this file"):
        mse.condition(scenario(text=STUDY), out=tmp_path)
    assert [text(path) for path in tmp_path.iterdir()] == ["mine"]


def test_typed_models_have_nothing_to_fit(tmp_path):
    with pytest.raises(mse.MseError, match="no operating model has `data`"):
        mse.condition(scenario(), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_aic_is_compared_only_between_fits_to_the_same_weighted_data(tmp_path):
    models = {
        "operating_models.wrong-m": {"extends": "base", "mortality": {"rate": 0.1}},
        "operating_models.reweighted": {"extends": "base", "fit": {"age_overdispersion": 0.1}},
    }
    fits = {name: each.fit for name, each in prepare_models(scenario(text=STUDY, **models), tmp_path).items()}
    del fits["<b>poor"]
    estimates, scores = (
        each.rows.set_index("Model")
        for each in comparison(fits, {name: examine_fit(fit) for name, fit in fits.items()})
    )
    assert estimates.loc["wrong-m", "Unfished M"] == pytest.approx(0.1)
    assert scores["Above the best"].to_dict() == {"base": 0, "wrong-m": scores["Above the best"].max(), "reweighted": 0}
    assert scores.loc["wrong-m", "Above the best"] > 10 and list(scores["Data"]) == ["set 1", "set 1", "set 2"]


def test_a_posterior_is_reported_by_its_draws_and_its_convergence(tmp_path):
    study = scenario({"fit": {"method": "nuts", "draws": 100}}, text=STUDY)
    fit = prepare_models(study, tmp_path)["base"].fit
    found, (part,) = examine_fit(fit), fit.parts
    log_b0 = part.samples[:, [each.name for each in part.optimum.model.parameters].index("log_b0")]
    b0_t = found.estimates.set_index("quantity").loc["b0_t", ["lower", "value", "upper"]]
    assert list(b0_t) == pytest.approx(np.quantile(np.exp(log_b0), [0.05, 0.5, 0.95]))
    convergence = next(each.rows for each in found.listings if each.title == "Convergence")
    assert convergence["Quantity"].str.startswith("B0").any() and convergence["R-hat"].astype(float).max() < 1.2
    assert any("Take more draws" in each for each in found.warnings)


def test_the_study_tagging_gives_back_its_movement(tmp_path):
    study = mse.load_scenario("tagging")
    mse.simulate(study, procedure="twenty-percent", out=tmp_path / "tagged")
    estimates = mse.condition(scenario(text=TAGGED, folder=tmp_path)).set_index(["quantity", "stock"]).sort_index()
    truth = study.operating_models["three-stocks"].model.movement.matrix
    routes = [(f"movement_to_{target}", origin) for origin in study.stocks for target in study.stocks]
    value, lower, upper = (np.log(estimates.loc[routes, column].to_numpy()) for column in ("value", "lower", "upper"))
    # Nine 90% intervals all hold the truth less than half the time. Three SDs hold all nine 98 times in 100.
    sd = (upper - lower) / (2 * 1.645)
    assert (np.abs(value - np.log(truth.ravel())) < 3 * sd).all()
    assert (np.exp(upper) - np.exp(lower) < 0.1).all()
