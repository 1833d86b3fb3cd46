"""The simple methods on any stock: each follows the data, says what it assumes, or refuses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.assessments.base import Assessment
from mse.assessments.catch_numbers import catch_at_age_millions, fully_aged
from mse.diagnostics.methods import doubts
from mse.errors import MseError
from mse.inputs.order import in_format
from tests.inputs.samples import read
from tests.support import agency, case

STOCK = {
    "catch": "year,catch_t\n2000,100\n2001,200\n",
    "index": "year,survey,index_t\n2000,spawn,900\n2001,spawn,1000\n",
    "ages": "year,fleet,2,3,4\n2000,fishery,10,20,20\n2001,fishery,25,10,15\n",
    "weights": "age,weight_g\n2,40\n3,100\n4,200\n",
    "maturity": "age,maturity\n2,0\n3,1\n4,1\n",
}
DYNAMICS = {"kind": "biomass-dynamics", "natural_mortality": [0.4, 0.4], "q_sd": 0.05, "years": 10}
METHODS = [{"kind": "survey"}, {"kind": "escapement"}, {"kind": "kamishak-asa"}, DYNAMICS]


def assessed(data, **keys):
    method = Assessment.read({"kind": "survey"} | keys)
    method.check(data)
    return method.start()(data)


def said(data, words, **keys):
    return any(words in doubt for doubt in doubts(Assessment.read({"kind": "survey"} | keys), data))


def test_eggs_become_tonnes_of_spawners(tmp_path):
    eggs = {
        "index": "year,survey,index_billions\n2001,spawn,90\n",
        "surveys": "survey,measures,q\nspawn,eggs,1\n",
        "fecundity": "age,eggs_per_fish\n2,0\n3,6000\n4,20000\n",
    }
    data = read(tmp_path, STOCK | eggs)
    # The 50 fish of 2001 weigh 5,000 g and lay 360,000 eggs: 72 a gram.
    assert assessed(data).forecast_t.item() == pytest.approx(90e9 / 72 / 1e6 + 200)
    assert said(data, 'The eggs of "spawn" become tonnes')


def test_parts_are_added_up_and_not_averaged(tmp_path):
    parts = {
        "index": "year,survey,index_t\n2000,surface,400\n2001,surface,250\n2001,dive,750\n",
        "surveys": "survey,q,part_of\nsurface,0.6,spawn\ndive,1,spawn\n",
    }
    spawners_t = assessed(read(tmp_path, STOCK | parts)).spawning_biomass_t
    assert_allclose(spawners_t[0, 0], [400 / 0.6, 1000 / (0.25 * 0.6 + 0.75)])


@pytest.mark.parametrize(
    ("rows", "properties"),
    [("2001,other,,,5000", "other,1,numbers,"), ("2001,other,,5000,", "other,1,biomass,"),
     ("2001,other,3,,5000", "other,1,numbers,"), ("2001,other,,5000,", "other,1,spawners,3")],
)  # fmt: skip
def test_an_index_of_anything_else_is_named_and_left_out(tmp_path, rows, properties):
    index, surveys = "year,survey,age,index_t,index_millions\n", "survey,q,measures,last_age\n"
    both = {"index": f"{index}2001,spawn,,1000,\n{rows}\n", "surveys": f"{surveys}spawn,1,,\n{properties}\n"}
    data = read(tmp_path, STOCK | both)
    assert assessed(data).forecast_t.item() == 1200
    assert said(data, 'The index of "other" is not used')
    with pytest.raises(MseError, match="none of these does: other"):
        assessed(read(tmp_path, STOCK | {"index": f"{index}{rows}\n", "surveys": f"{surveys}{properties}\n"}))


def test_a_survey_before_the_fishery_has_seen_the_catch(tmp_path):
    data = read(tmp_path, STOCK | {"surveys": "survey,q,timing\nspawn,1,0.5\n"})
    estimate = assessed(data)
    assert (estimate.forecast_t.item(), estimate.spawning_biomass_t[0, 0].tolist()) == (1000, [800, 800])
    assert said(data, "0.5 of a year before spawning")


def test_an_early_survey_is_scaled_to_the_stock_that_it_saw(tmp_path):
    early = {
        "index": "year,survey,index_t\n2000,spawn,900\n2000,early,500\n2001,early,600\n",
        "surveys": "survey,q,timing\nspawn,1,\nearly,,0.9\n",
    }
    # It saw half of the 1,000 t that were there before the catch.
    assert_allclose(assessed(read(tmp_path, STOCK | early)).spawning_biomass_t[0, 0], [900, 1000])


def test_only_mature_fish_caught_before_spawning_are_in_the_run(tmp_path):
    year = {"fleets": "fleet,start,end,catches\nfishery,0,1,all\n", "biology": "spawning_time\n0.25\n"}
    data = read(tmp_path, STOCK | year)
    # Of the sample's 5,000 g, 1,000 g are immature.
    assert assessed(data).forecast_t.item() == pytest.approx(1000 + 200 * 0.25 * 0.8)
    assert said(data, "after spawning") and said(data, "immature")
    run = Assessment.read({"kind": "escapement"}).reconstruct(data).run[0, 0, 1]
    assert_allclose(run, np.array([0, 10, 15]) * 1040 / 4000)


def test_the_catch_is_counted_at_its_own_weights(tmp_path):
    data = read(tmp_path, STOCK | {"weights": "age,weight_g,catch_weight_g\n2,40,80\n3,100,200\n4,200,400\n"})
    assert_allclose(catch_at_age_millions(data)[0, 0, 1], np.array([25, 10, 15]) * 200 / 10_000)


def test_an_early_plus_group_is_shared_out_as_in_the_full_samples(tmp_path):
    data = read(tmp_path, STOCK | {"ages": "year,fleet,2,3,4\n2000,fishery,10,40,\n2001,fishery,25,10,15\n"})
    assert_allclose(fully_aged(data)[0, 0, :, 0], [[10, 16, 24], [25, 10, 15]])
    assert said(data, "samples of 2000 have a younger plus group", kind="escapement")


def test_an_unknown_catch_is_never_taken_for_none(tmp_path):
    data = read(tmp_path, STOCK | {"catch": "year,catch_t\n2000,100\n2001,unknown\n"})
    assert assessed(data).forecast_t.item() == 1000 and said(data, "unknown catch in 2001")
    assert assessed(data, max_gap_years=0).failed.all()
    assert np.isnan(catch_at_age_millions(data)[0, 0, 1]).all()
    with pytest.raises(MseError, match="that of 2001 is not"):
        assessed(data, kind="kamishak-asa")


@pytest.mark.parametrize("keys", METHODS, ids=lambda keys: keys["kind"])
def test_an_unknown_catch_gives_a_number_or_a_failure(tmp_path, keys):
    data = mse.read_data(case("survey-timing", tmp_path) / "data")
    data.catch_t[0, 0, -1] = np.nan
    estimate = Assessment.read(keys).start()(data)
    assert estimate.failed.item() == (keys["kind"] != "survey")
    assert np.isfinite(estimate.forecast_t).item() != estimate.failed.item()


@pytest.mark.parametrize("keys", METHODS, ids=lambda keys: keys["kind"])
def test_the_order_of_surveys_changes_nothing_even_in_format_1(tmp_path, keys):
    folder = case("two-surveys", tmp_path)
    first, last = (in_format(mse.read_data(folder / name), 1) for name in ("dive-first", "dive-last"))
    assert first.surveys == last.surveys[::-1]
    assert assessed(first, **keys).forecast_t.item() == pytest.approx(assessed(last, **keys).forecast_t.item())


def test_biomass_dynamics_counts_spawners_at_spawning(tmp_path):
    # An unfished stock of 1,000 t at the start of each year, seen at spawning.
    seen_t = 1000 * np.exp(-0.4 * 0.25)
    steady = {
        "catch": "year,catch_t\n2000,0\n",
        "index": "year,index_t\n" + "".join(f"{year},{seen_t}\n" for year in range(2000, 2008)),
        "biology": "spawning_time\n0.25\n",
    }
    estimate = assessed(read(tmp_path, steady), **DYNAMICS | {"q_sd": 0.001})
    assert_allclose([estimate.forecast_t.item(), *estimate.spawning_biomass_t[0, 0]], seen_t, rtol=1e-3)


@pytest.mark.parametrize("keys", METHODS, ids=lambda keys: keys["kind"])
def test_the_north_sea_has_no_index_for_these_methods(keys):
    with pytest.raises(MseError, match=r"none of these does|needs the table `ages`"):
        assessed(mse.read_data(agency("north-sea/lowestoft")), **keys)


def test_sitkas_eggs_give_the_agencys_spawners():
    published_t = np.loadtxt(agency("alaska/published/sitka.csv"), delimiter=",", skiprows=1, usecols=1, max_rows=39)
    spawners_t = assessed(mse.read_data(agency("alaska/sitka"))).spawning_biomass_t[0, 0]
    assert np.median(spawners_t / published_t) == pytest.approx(1, abs=0.15)
