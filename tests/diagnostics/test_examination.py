"""`mse assess --model catch-at-age`, on stocks whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import find_optimum
from mse.assessments.catch_at_age.parameters import Parameter
from mse.diagnostics import methods
from mse.diagnostics.catch_at_age import priors, refits
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.catch_at_age.misfit import effective_parameters, fit_rows
from tests.support import ROOT, outcome

CONSTANT = {"mortality": "constant"}
ONE_STOCK = {"b0_t": {"north": 50_000}}


@pytest.fixture(scope="module")
def data():
    return mse.read_data(ROOT / "docs" / "example")


@pytest.fixture(scope="module")
def findings(data):
    return examine(data)


def examine(data, **keys):
    method = CatchAtAge.read(CONSTANT | keys)
    method.check(data)
    return methods.examine(method, data)


def optimum_of(data, **keys):
    return find_optimum(Model(CatchAtAge.read(CONSTANT | keys).model_form.for_stock(0), data))


def estimate(findings, quantity):
    return findings.estimates.query("quantity == @quantity").iloc[-1]


def listing(findings, title):
    return next(each.rows for each in findings.listings if each.title == title)


def test_the_estimates_are_those_that_a_procedure_gets(data, findings):
    in_loop = CatchAtAge.read(CONSTANT).start()(data)
    assert estimate(findings, "forecast_t")["year"] == data.years[-1] + 1
    assert estimate(findings, "forecast_t")["value"] == pytest.approx(in_loop.forecast_t.item(), rel=0.005)
    depletion = in_loop.spawning_biomass_t[0, 0, -1] / in_loop.b0_t.item()
    assert estimate(findings, "depletion")["value"] == pytest.approx(depletion, rel=0.005)


def test_the_interval_of_b0_is_the_hessians(data, findings):
    optimum = optimum_of(data)
    at = optimum.model.parameters.index(Parameter("log_b0", data.stocks[0]))
    limits = np.log(estimate(findings, "b0_t")[["lower", "upper"]].to_numpy(dtype=float))
    # A 5% quantile of 1,000 normal draws has an SD of 0.067.
    assert (limits - optimum.x[at]) / np.sqrt(optimum.covariance[at, at]) == pytest.approx([-1.645, 1.645], abs=0.2)


def test_residuals_are_standard_where_the_model_is_right():
    simulated = outcome(ONE_STOCK, replicates=8).data
    parts = [
        Fitted(optimum=optimum_of(simulated.replicate(at), age_overdispersion=0), draws=np.empty(0), sampled=False)
        for at in range(8)
    ]
    fits = pd.concat(map(fit_rows, parts))
    # Fitting uses up some of the freedom: 42 year classes of about 340 free age shares, and a few of 42 indices.
    for _, residuals in fits.groupby("source")["residual"]:
        assert 0.85 < residuals.std() < 1.1 and abs(residuals.mean()) < 0.15
    assert fits["source"].nunique() == 2


def test_mohns_rho_is_the_mean_revision_of_five_fits(data, findings):
    def biomass_t(known):
        optimum = optimum_of(known)
        return optimum.model.predict(optimum.x).spawning_biomass_t[0]

    final_t = biomass_t(data)
    rho = np.mean([biomass_t(data.until(data.years[-1] - back))[-1] / final_t[-1 - back] - 1 for back in range(1, 6)])
    assert listing(findings, "Mohn's rho")["Spawning biomass"].item() == pytest.approx(rho, abs=0.005)


def test_a_die_off_that_the_model_lacks_gives_a_retrospective_warning():
    die_off = ONE_STOCK | {"mortality.trend": {"years": [5, 6], "to": 1.0}}
    found = examine(outcome(die_off, replicates=1).data)
    assert listing(found, "Mohn's rho")["Spawning biomass"].item() > 0.2
    assert any("Mohn's rho" in warning and "above" in warning for warning in found.warnings)


def test_the_profile_has_the_hessians_curvature(data):
    total = refits.profile(optimum_of(data), Parameter("log_b0", data.stocks[0])).query("series == 'Total'")
    rise = total.sort_values("x")["y"].to_numpy()
    assert len(rise) == 13 and rise.argmin() == 6
    assert (rise[4] + rise[8]) / 2 == pytest.approx(0.5, abs=0.05)  # one SD to either side


def test_a_profile_that_finds_a_better_fit_says_so(data):
    optimum = optimum_of(data)
    astray = replace(optimum, x=optimum.draw(np.random.default_rng(1)))
    for start, count in ((optimum, 0), (astray, 1)):
        chart = next(refits.profile_charts([Fitted(optimum=start, draws=np.empty(0), sampled=False)]))
        assert len(list(refits.profile_warnings(chart))) == count


def test_aic_counts_every_parameter(data, findings):
    row = listing(findings, "Likelihood and AIC").iloc[0]
    # Recruits, the first year's older ages, then B0, early F, steepness, the SD of recruits, M and two for selectivity.
    assert row["Parameters"] == len(data.years) + len(data.ages) - 1 + 7
    assert row["AIC"] == pytest.approx(2 * row[["Index", "Ages", "Catch", "Parameters"]].sum(), abs=0.05)


def test_effective_parameters_grow_with_the_data(data):
    def counts(fish):
        optimum = optimum_of(replace(data, age_counts=fish * data.age_counts), age_overdispersion=0, recruitment_sd=0.8)
        return effective_parameters(optimum), len(optimum.x)

    (few, _), (some, _), (many, counted) = map(counts, (0.02, 1, 100))
    # Ages tell nothing of B0, steepness and the early F, and everything of the rest.
    assert 0 < few < some < many and counted - 4 < many < counted


def test_a_parameter_that_the_data_cannot_tell_is_named(findings):
    (warning,) = [each for each in findings.warnings if each.startswith("Not determined")]
    assert "Steepness" in warning and "B0" not in warning


def test_a_parameter_on_a_bound_is_named(data):
    optimum = optimum_of(data)
    x = optimum.x.copy()
    x[optimum.model.parameters.index(Parameter("scaled_steepness", data.stocks[0]))] = 6  # a steepness of 0.998
    for start, count in ((optimum, 0), (replace(optimum, x=x), 1)):
        warnings = priors.parameter_warnings(list(priors.beliefs_of(Fitted.of(start))))
        assert sum(each.startswith("On a bound") and "Steepness" in each for each in warnings) == count


def test_an_index_that_is_noisier_than_stated_is_named(data, findings):
    strict = examine(replace(data, index_sd=data.index_sd / 4))
    assert [any("SDNR" in each for each in found.warnings) for found in (findings, strict)] == [False, True]


def test_the_curve_passes_through_b0_and_r0(findings):
    curve = next(each for each in findings.charts if each.title == "Stock and recruitment").values
    curve = curve[curve["series"] == "Curve"]
    b0_t, r0, steepness = (estimate(findings, name)["value"] for name in ("b0_t", "r0_millions", "steepness"))
    assert np.interp([0.2 * b0_t, b0_t], curve["x"], curve["y"]) == pytest.approx([steepness * r0, r0], rel=0.005)


def assert_complete(findings):
    assert {"spawning_biomass_t", "forecast_t", "b0_t", "depletion"} <= set(findings.estimates["quantity"])
    assert np.isfinite(findings.estimates.query("quantity == 'spawning_biomass_t'")[["lower", "upper"]]).all(axis=None)
    assert np.isfinite(findings.fits[["observed", "predicted", "residual"]]).all(axis=None)
    assert all(np.isfinite(chart.values[["x", "y"]].astype(float)).all(axis=None) for chart in findings.charts)
    assert not any(each.rows.isna().any(axis=None) for each in findings.listings)


@pytest.mark.parametrize(
    ("keys", "quantity"),
    [
        ({"mortality": "random-walk", "recruitment": "ricker"}, "natural_mortality"),
        ({"mortality": "density-dependent", "recruitment": "adjusted-beverton-holt"}, "strength"),
        ({"mortality": "by-decade", "availability": "by-year", "q": "one"}, "natural_mortality"),
        ({"mortality": "by-age"}, "natural_mortality_at_age_8"),
        ({"mortality_rate": 0.45, "steepness": 0.7}, "r0_millions"),
    ],
    ids=str,
)
def test_every_variant_is_examined(data, keys, quantity):
    found = examine(data, **keys)
    assert_complete(found)
    assert estimate(found, quantity)["lower"] < estimate(found, quantity)["upper"]
    assert any("no survey has a known q" in each for each in found.warnings) == ("q" in keys)


def test_a_closed_year_an_empty_sample_and_an_index_of_zero_give_a_result(data):
    arrays = {name: getattr(data, name).copy() for name in ("catch_t", "age_counts", "index_t")}
    for position, array in enumerate(arrays.values()):
        array[:, :, [-1, 5 + position]] = 0
    found = examine(replace(data, **arrays))
    assert_complete(found)
    assert any("is 0 in" in each for each in found.warnings)


def test_the_shortest_series_gives_a_page_and_a_shorter_one_a_message(data, tmp_path):
    with pytest.raises(mse.MseError, match="at least 6 years"):
        mse.assess(data.until(data.years[2]), model="catch-at-age")
    with pytest.warns(UserWarning) as caught:
        estimates = mse.assess(data.until(data.years[5]), model="catch-at-age", out=tmp_path)
    assert any("only 0 of 5 past years" in str(each.message) for each in caught)
    assert np.isfinite(estimates["value"]).all()
    assert "Likelihood profile of B0" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_missing_table_is_named(data):
    with pytest.raises(mse.MseError, match="needs the table `ages`"):
        mse.assess(replace(data, age_counts=None), model="catch-at-age")
