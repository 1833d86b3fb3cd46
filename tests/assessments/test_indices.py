import shutil

import numpy as np
import pandas as pd
import pytest

from mse import shipped
from mse.api.reading import read_data
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.biomass_dynamics.catch_rates import standardise
from mse.assessments.biomass_dynamics.tagging import monthly_tag_model, petersen
from mse.diagnostics.methods import examine
from mse.errors import MseError

YEARS = np.arange(2001, 2009)
BIOMASS_T = np.array([40, 38, 33, 30, 29, 27, 28, 26]) * 1000.0
EFFECTS = np.array([0.4, 0.5, 0.6, 0.9, 1.1, 1.2, 1.1, 1.0, 0.9, 1.0, 0.8, 0.7])


def monthly_tags(sd):
    """Equations 6.3 to 6.6 of the report, month by month."""
    rng, rows = np.random.default_rng(1), []
    for year, biomass_t in zip(YEARS, BIOMASS_T, strict=True):
        tags = 0.8 * 12_000
        for month, effect in enumerate(EFFECTS, start=1):
            catch_t = rng.uniform(100, 600)
            returned = tags * 0.7 * catch_t / biomass_t * 0.6 * effect * rng.lognormal(0, sd)
            rows.append((year, month, 12_000, returned, catch_t, 0.7 * catch_t, 0.6))
            tags *= (1 - 0.025) * (1 - catch_t / biomass_t)
            biomass_t -= catch_t
    columns = ["year", "month", "released", "recovered", "catch_t", "examined_t", "reporting_rate"]
    return pd.DataFrame(rows, columns=columns)


def trap_sets(forward, back, sd=0.1):
    """The fleet drifts to the better ground, which hides the decline in the raw catch rates."""
    rng = np.random.default_rng(1)
    year = np.arange(len(YEARS)).repeat(150)
    north, deep = rng.random(len(year)) < (year + 1) / 10, rng.random(len(year)) < 0.5
    north[0] = deep[0] = False
    rate = back(forward(BIOMASS_T[year] / 1e4) + 0.8 * north - 0.2 * deep + rng.normal(0, sd, len(year)))
    factors = {"locality": np.where(north, "north", "south"), "depth": np.where(deep, "deep", "shallow")}
    return pd.DataFrame({"year": YEARS[year], "catch": 25 * rate, "effort": 25.0} | factors)


def test_the_monthly_model_recovers_biomass_and_month_effects():
    values, months = monthly_tag_model(monthly_tags(0))
    assert values["index"].to_numpy() == pytest.approx(BIOMASS_T)
    assert months["effect"].to_numpy()[:12] == pytest.approx(EFFECTS)


def test_the_monthly_model_errs_as_theory_says_and_skips_months_with_no_returns():
    table = monthly_tags(0.3)
    table.loc[3, "recovered"] = 0
    errors = np.log(monthly_tag_model(table)[0]["index"] / BIOMASS_T)
    assert np.abs(errors).max() < 3 * 0.3 * np.sqrt(1 / 12 + 1 / 8)  # a year's mean, and October's


def test_the_monthly_model_needs_its_reference_month():
    with pytest.raises(MseError, match="October"):
        monthly_tag_model(monthly_tags(0).query("month != 10"))


def test_a_year_with_no_returns_has_no_petersen_estimate():
    table = read_data("sablefish").extra_tables["petersen"].head(2).assign(recovered=[0, 70])
    assert petersen(table)["index"].isna().tolist() == [True, False]


@pytest.mark.parametrize(("scale", "forward", "back"), [("sqrt", np.sqrt, np.square), ("log", np.log, np.exp)])
def test_standardising_recovers_a_decline_that_raw_catch_rates_hide(scale, forward, back):
    sets = trap_sets(forward, back)
    assert sets.groupby("year")["catch"].mean().iloc[-1] > sets.groupby("year")["catch"].mean().iloc[0]
    values, terms = standardise(sets, scale)
    assert values["index"].to_numpy() == pytest.approx(BIOMASS_T / 1e4, rel=0.04)
    assert ((values["lower"] < values["index"]) & (values["index"] < values["upper"])).all()
    assert terms.set_index("factor")["share_explained"].idxmax() == "locality"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sets: sets.assign(vessel=sets["year"].astype(str)), "`vessel` cannot be told"),
        (lambda sets: sets.assign(label=sets.index.astype(str)), "`label` has 1,200 different values"),
        (lambda sets: sets.assign(catch=0.0), "too few sets"),
    ],
)
def test_catch_rates_that_cannot_be_standardised_say_why(change, message):
    with pytest.raises(MseError, match=message):
        standardise(change(trap_sets(np.log, np.exp)), "log")


def test_a_user_with_raw_tables_and_no_index_gets_an_assessment(tmp_path):
    tags = monthly_tags(0)
    tags.to_csv(tmp_path / "monthly_tags.csv", index=False)
    tags.groupby("year")["catch_t"].sum().to_csv(tmp_path / "catch.csv")
    trap_sets(np.sqrt, np.square).to_csv(tmp_path / "catch_rates.csv", index=False)
    findings = examine(BiomassDynamics(draws=200, q_sd=0.05, index_sd=0.05), read_data(tmp_path))
    assert set(findings.fits["source"]) == {"monthly-tags", "catch-rates"}
    assert {"Monthly tag model", "Standardised catch rates: catch-rates"} <= {one.title for one in findings.listings}
    biomass_t = findings.estimates.query("quantity == 'vulnerable_biomass_t'")["value"].to_numpy()
    assert biomass_t[:-1] == pytest.approx(BIOMASS_T[1:], rel=0.1)


def test_the_petersen_estimates_are_fitted_when_named():
    data = read_data("sablefish")
    whole, halved = (
        BiomassDynamics(surveys=["petersen"], q_sd=0.01, tag_survival=share).start()(data).forecast_t.item()
        for share in (1.0, 0.5)
    )
    assert halved / whole == pytest.approx(0.5, abs=0.1)


def test_a_q_stated_for_a_derived_index_is_used(tmp_path):
    folder = shutil.copytree(shipped.DATA / "sablefish", tmp_path / "data")
    with (folder / "surveys.csv").open("a", encoding="utf-8") as file:
        file.write("petersen,2,0\n")
    assess = BiomassDynamics(surveys=["petersen"], q_sd=0.01).start()
    assert assess(read_data(folder)).forecast_t / assess(read_data("sablefish")).forecast_t == pytest.approx(
        0.5, abs=0.1
    )
