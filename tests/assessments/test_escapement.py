"""The `escapement` assessment: eggs, survival and the forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessments.escapement.eggs import egg_spawners_t
from mse.diagnostics.methods import examine
from mse.errors import MseError
from mse.inputs.data import Fleet
from tests.assessments.examples import NAN, estimate, method, one_stock, write_tables
from tests.support import outcome

SURFACE = "year,bed,length_m,width_m,layers\n"
DIVE = "year,bed,length_m,transect,width_m,quadrat,quadrat_m2,substrate,layers,cover\n"
KELP = "year,bed,area_m2,transect,plants_per_m2,layers,height_m,fronds\n"
TWO_TRANSECTS = (
    "2001,bay,1000,1,10,1,0.5,Sea grass,2,0.5\n2001,bay,1000,1,10,1,0.5,bottom,1,0.1\n"
    "2001,bay,1000,1,10,2,0.5,bottom,0,0\n2001,bay,1000,2,30,1,1,rockweed,1,1\n"
)
# Eggs per m² on each transect, which are 10 and 30 m long.
FIRST, SECOND = (1_033_669.4 * 2**0.7137 * 0.5**1.5076 * 0.9948 * 0.502 + 34_000) / 2, 1_033_669.4 * 1.2305 * 0.5668
DIVED_T = 1000 * 20 * (10 * FIRST + 30 * SECOND) / 40 / 1e8


def spawners_t(folder, **tables):
    return egg_spawners_t(mse.read_data(write_tables(folder, **tables))).item()


def test_a_surface_survey(tmp_path):
    # 50,000 m² at 439,134 eggs each, and 100 million eggs to the tonne.
    assert spawners_t(tmp_path, spawn_surface=SURFACE + "2001,bay,1000,50,2\n") == pytest.approx(219.567)


def test_a_dive_survey_weights_transects_by_their_length(tmp_path):
    assert spawners_t(tmp_path, spawn_dive=DIVE + TWO_TRANSECTS) == pytest.approx(DIVED_T)


def test_kelp_adds_to_the_dive_which_replaces_the_surface_survey(tmp_path):
    found_t = spawners_t(
        tmp_path,
        spawn_dive=DIVE + TWO_TRANSECTS,
        spawn_surface=SURFACE + "2001,bay,1000,50,2\n2001,point,500,,1\n",
        spawn_kelp=KELP + "2001,bay,4000,1,0.5,2,5,8\n2001,bay,4000,2,0,0,0,0\n",
    )
    kelp_t, point_t = 4000 * 0.25 * 73_000 * 2**0.673 * 5**0.932 * 8**0.703 / 1e8, 500 * 20 * 226_916 / 1e8
    assert found_t == pytest.approx(DIVED_T + kelp_t + point_t)


def test_sampled_quadrats_recover_a_known_bed(tmp_path):
    random = np.random.default_rng(1)
    widths_m = random.uniform(10, 100, 400)
    rows = pd.DataFrame({"transect": np.repeat(range(400), 5), "width_m": np.repeat(widths_m, 5)})
    # Wide spawn is thick, so that a plain mean of the quadrats would be 18% too low.
    rows = rows.assign(layers=rows["width_m"] / 25 * random.gamma(10, 0.1, 2000), quadrat=np.arange(2000) % 5)
    rows = rows.assign(year=2001, bed="bay", length_m=5000, quadrat_m2=0.5, substrate="bottom", cover=1)
    true_t = 5000 * np.mean(widths_m**2 / 25) * 340_000 / 1e8
    assert spawners_t(tmp_path, spawn_dive=rows.to_csv(index=False)) == pytest.approx(true_t, rel=0.03)  # 3.5 SE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rockweed", "rockwed", 'Did you mean "rockweed"'),
        ("30,1,1,", "30,1,2,", "quadrat of 2 m²"),
        ("1000,2,", "900,2,", "`length_m` differs"),
        ("10,2,0.5,bottom", "10,1,0.5,bottom", "two rows"),
    ],
)
def test_mistakes_in_dives_name_the_bed(tmp_path, old, new, message):
    with pytest.raises(MseError, match=f'spawn_dive.*2001, bed "bay".*{message}'):
        spawners_t(tmp_path, spawn_dive=DIVE + TWO_TRANSECTS.replace(old, new))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("index", [{}, {"index": "year,index_t\n2000,300\n2001,999\n"}])
def test_eggs_are_used_where_there_are_any_and_the_index_elsewhere(tmp_path, index):
    write_tables(
        tmp_path,
        spawn_surface=SURFACE + "2001,bay,1000,50,2\n2002,bay,1000,50,2\n",
        catch="year,catch_t\n2000,0\n2001,10\n2002,10\n",
        ages="year,age,count\n2001,3,50\n2001,4,50\n2002,3,50\n2002,4,50\n",
        weights="age,weight_g\n3,100\n4,150\n",
        **index,
    )
    found = mse.assess(tmp_path, model="escapement", out=tmp_path / "out").set_index("quantity")["value"]
    assert_allclose(found["prefishery_biomass_t"], [300] * len(index) + [229.567, 229.567])
    assert "Egg deposition" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_later_dives_give_an_earlier_surface_survey_its_width(tmp_path):
    write_tables(
        tmp_path,
        spawn_surface=SURFACE + "2000,bay,1000,,2\n",
        spawn_dive=DIVE + TWO_TRANSECTS,
        catch="year,catch_t\n2000,0\n2001,10\n",
        ages="year,age,count\n2000,3,50\n2000,4,50\n2001,3,50\n2001,4,50\n",
        weights="age,weight_g\n3,100\n4,150\n",
    )
    found = mse.assess(tmp_path, model="escapement").set_index("quantity")["value"]
    assert_allclose(found["spawning_biomass_t"], [1000 * 20 * 439_134 / 1e8, DIVED_T])


# Spawners in millions at ages 3, 4 and 5+, and a catch of a quarter as many in the second year.
SPAWNERS = np.array([[10.0, 8, 2], [16, 4, 4], [30, 32, 4]])
SPAWNERS_T = SPAWNERS @ [100, 150, 200]
CATCH_T = [0, SPAWNERS_T[1] / 4, 0]
# Survival is sqrt(5/10 × 32/16) = 1 from age 3, and sqrt(5/10 × 4/8) = 0.5 above. Recruits were 10, 20 and 30.
NEXT_RUN = np.array([20, 30, 18])


def test_the_forecast_worked_by_hand():
    found = estimate("escapement", one_stock(SPAWNERS_T, CATCH_T, counts=SPAWNERS))
    assert_allclose(found.at_age.numbers_millions[0, 0], [[10, 8, 2], [20, 5, 5], [30, 32, 4], NEXT_RUN])
    assert found.forecast_t.item() == pytest.approx(2000 + 4500 + 3600)


def test_survival_may_start_later_and_next_years_weights_are_used():
    data = one_stock(SPAWNERS_T, CATCH_T, counts=SPAWNERS, next_weight_g=np.ones((1, 3)))
    assert estimate("escapement", data, survival_from_year=2002).forecast_t.item() == pytest.approx(20 + 60 + 18)


@pytest.mark.parametrize(("index_t", "catch_t"), [(NAN, 5050), (5050, 0)])
def test_a_year_without_ages_is_bridged(index_t, catch_t):
    """By the catch or by the survey, half of the forecast run of 10,100 t is known to have spawned."""
    data = one_stock([*SPAWNERS_T, index_t], [*CATCH_T, catch_t], counts=[*SPAWNERS, [0, 0, 0]])
    assert_allclose(estimate("escapement", data).at_age.numbers_millions[0, 0, -1], [20, 10, 12])


def test_gillnet_samples_do_not_stand_for_the_spawners():
    data = one_stock(SPAWNERS_T, CATCH_T, counts=SPAWNERS)
    data = replace(
        data,
        fleets=(Fleet(name="gillnet", selects_by_weight=True), *data.fleets),
        catch_t=np.insert(data.catch_t, 0, 0, axis=3),
        age_counts=np.insert(data.age_counts, 0, [0, 0, 500], axis=3),
    )
    assert_allclose(estimate("escapement", data).at_age.numbers_millions[0, 0, -1], NEXT_RUN)


def test_it_recovers_the_true_survival_and_run():
    model = {
        "maturity": [0, 0.6, 1, 1, 1, 1, 1, 1, 1],
        "recruitment": {"kind": "beverton-holt", "steepness": 0.999, "sd": 0},
        "survey": {"sd": 0, "age_samples": 1_000_000},
        "history.harvest_rate": 0.2,
    }
    result = outcome(model, {"assessment": {"kind": "escapement"}}, replicates=1)
    assert_allclose(result.arrays["forecast_t"], result.arrays["prefishery_biomass_t"], rtol=0.01)
    survival = method("escapement").reconstruct(result.data).survival[0, 0, 1:]
    # At age 3 the immature fish escape the fishery, and join the run a year later.
    from_age_3 = (1 - 0.6 * 0.2) / (0.6 * (1 - 0.2))
    assert_allclose(survival, np.exp(-0.4) * np.array([from_age_3, *[1] * 7]), rtol=0.01)


@pytest.mark.parametrize(
    ("index_t", "counts", "works"),
    [
        ([100], [[5, 3, 2]], False),
        ([100, 120, 90], [[5, 3, 2]] * 3, True),
        ([100, 120, 90], [[5, 3, 0]] * 3, True),
        ([100, 120, 0], [[5, 3, 2]] * 3, True),
        ([100, 120, 90], [[5, 3, 2], [5, 3, 2], [0, 0, 0]], True),
        ([100, 120, 90], [[5, 3, 2], [0, 0, 0], [5, 3, 2]], False),
        ([100, 120, 90], [[0, 0, 0]] * 3, False),
        ([0, 0, 0], [[5, 3, 2]] * 3, True),
    ],
)
@pytest.mark.filterwarnings("error")
def test_thin_data_give_a_forecast_or_say_why_not(index_t, counts, works):
    findings = examine(method("escapement"), one_stock(index_t, counts=counts))
    assert np.isfinite(findings.estimates["value"]).all()
    assert ("forecast_t" in set(findings.estimates["quantity"])) == works
    assert any("has no forecast: it needs" in warning for warning in findings.warnings) != works


def test_recruits_must_be_among_the_ages():
    with pytest.raises(MseError, match=r"ages 3 to 5\. Set `recruit_age`"):
        method("escapement", recruit_age=2).check(one_stock([1], counts=[[1, 1, 1]]))
