"""Total biomass, mean F and ponded fish are in the results where a model has such a fishery, and only there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.api.judging import opened_study
from mse.report.over_time import plots_over_time
from tests.support import TWO_STOCKS

STUDY = (
    TWO_STOCKS.replace('"constant-rate", rate = 0.2', '"fishing-mortality", f = 0.25, ages = [3, 6]')
    + """
[operating_models.all-year]
extends = "base"
mean_f_ages = [3, 6]
history.years = 0
recruitment.sd = 0

[[operating_models.all-year.fleets]]
name = "trawl"
season = [0, 1]
catches = "all"
selectivity = { kind = "logistic", age50 = 4, slope = 1 }

[operating_models.kelp]
extends = "base"
fleets = [{ name = "ponds", spawn_on_kelp = { dying_share = 0.3 } }]
"""
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_they_are_stored_kept_by_a_longer_run_and_drawn(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY, encoding="utf-8")
    with mse.run(tmp_path / "s.toml", out=tmp_path / "out", workers=1, replicates=3) as short:
        first_t = short["total_biomass_t"].values
    with mse.run(tmp_path / "s.toml", out=tmp_path / "out", workers=1) as stored:
        results = stored.load()
    assert_array_equal(results["total_biomass_t"][:, :, :3], first_t)
    in_f, kelp = (results.sel(operating_model=name) for name in ("all-year", "kelp"))
    assert_allclose(in_f["mean_f"], 0.25, rtol=1e-6)
    biomass = np.exp(-0.4 * np.arange(9)) / [*[1] * 8, 1 - np.exp(-0.4)] * [50, 80, 105, 125, 140, 155, 165, 175, 185]
    per_spawner = biomass.sum() / (biomass @ [0.25, 0.9, *[1] * 7] * np.exp(-0.4))
    assert_allclose(in_f["total_biomass_t"].sel(year=1, stock="north"), 50_000 * per_spawner)
    assert kelp["mean_f"].isnull().all() and in_f["ponded_t"].isnull().all()
    assert_allclose(kelp["catch_t"], 0.3 * kelp["ponded_t"])

    with opened_study(results, None, None) as study:
        drawn = [{plot.name for plot in plots_over_time(study, model)} for model in (0, 1, 2, -1)]
    assert drawn[1] - drawn[0] == {"total-biomass", "mean-f"} and drawn[2] - drawn[0] == {"ponded"}
    assert drawn[3] == drawn[0]  # the models mixed, of which only some have them


def test_other_results_do_not_have_them(tmp_path):
    (tmp_path / "s.toml").write_text(TWO_STOCKS, encoding="utf-8")
    results = mse.run(tmp_path / "s.toml", workers=1)
    assert not {"mean_f", "total_biomass_t", "ponded_t", "mean_f_ages"} & set(results.variables)
