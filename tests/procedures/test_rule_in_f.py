"""The rule `fishing-mortality`: by hand, and against the operating model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse import MseError
from mse.assessments.base import AgeStructure, Estimate
from mse.assessments.outlook import Outlook
from mse.inputs.data import Data, Fleet
from mse.procedures.manager import Manager
from mse.procedures.procedure import Procedure
from mse.procedures.rule_in_f import catch_t
from mse.simulation import loop
from tests.support import agency, outcome, scenario

RULE = {"kind": "fishing-mortality", "f": 0.3, "ages": [2, 3], "trigger_t": 1_000}
ALL_YEAR = Fleet(name="trawl", season=(0.0, 1.0), catches="all")


def tac_t(forecast_t, fleet=ALL_YEAR, **procedure):
    """Ages 2 and 3: 10 and 5 million fish, landed at 100 and 200 g, with M = 0.2 and a selectivity of 1 to 2."""

    def at_age(*values):
        return np.array([[values]], dtype=float)

    outlook = Outlook(
        numbers_millions=at_age(10, 5),
        natural_mortality=at_age(0.2, 0.2),
        maturity=at_age(0.5, 1),
        weight_g=at_age(80, 150),
        catch_weight_g=at_age(100, 200),
        selectivity=at_age(0.25, 0.5)[:, :, None],
    )
    numbers = np.repeat(outlook.numbers_millions[:, :, None], 2, axis=2)
    numbers[0, 0, 0, 0] = 30
    ages = AgeStructure(numbers_millions=numbers, run_share=np.full_like(numbers, 0.5), weight_g=outlook.weight_g)
    estimate = Estimate(
        forecast_t=np.array([[forecast_t]], dtype=float),
        spawning_biomass_t=None,
        failed=np.array([[False]]),
        at_age=ages,
        outlook=outlook,
    )
    nothing = np.zeros((1, 1, 1, 0))
    data = Data(
        stocks=("stock",),
        years=np.array([1]),
        ages=np.array([2, 3]),
        fleets=(fleet,),
        surveys=(),
        catch_t=np.ones((1, 1, 1, 1)),
        index_t=nothing,
        index_sd=nothing,
    )
    read = Procedure.read({"assessment": {"kind": "perfect"}, "rule": RULE})
    return Manager(read.model_copy(update=procedure), lambda data: estimate).decide(data, 2).tac_t.item()


def baranov_t(mean_f, young_millions=10):
    f = mean_f * np.array([2 / 3, 4 / 3])
    return (np.array([young_millions * 100, 5 * 200]) * f / (f + 0.2) * (1 - np.exp(-f - 0.2))).sum()


@pytest.mark.parametrize(("forecast_t", "mean_f"), [(0, 0), (500, 0.15), (999, 0.2997), (1_000, 0.3), (1_001, 0.3)])
def test_at_and_beside_the_trigger(forecast_t, mean_f):
    assert_allclose(tac_t(forecast_t), baranov_t(mean_f))


def test_a_pulse_on_the_mature_fish_at_mid_year():
    by_hand_t = np.exp(-0.1) * (500 * (1 - np.exp(-0.2)) + 1000 * (1 - np.exp(-0.4)))
    assert_allclose(tac_t(2_000, Fleet(name="roe", season=(0.5, 0.5))), by_hand_t)


def test_a_forecast_of_recruits_replaces_their_number():
    class AsLastYear(type(Procedure.read(CATEGORY).forecast)):
        def recruits_millions(self, run, data):
            return run.recruits_millions[..., 0]

    assert_allclose(tac_t(2_000, forecast=AsLastYear(age=2)), baranov_t(0.3, young_millions=30))


CATEGORY = {"assessment": {"kind": "escapement"}, "forecast": {"kind": "category"}, "rule": {"kind": "kamishak"}}
YOUNG, OLD = ({"kind": "logistic", "age50": age, "slope": 1.5} for age in (2, 5))
CALENDARS = {
    "one pulse": {},
    "in turn": {
        "fleets": [
            {"name": "winter", "mortality_share": 0.9, "catch_share": 0.3, "selectivity": YOUNG},
            {"name": "roe", "mortality_share": 0.1, "catch_share": 0.7, "selectivity": OLD},
        ]
    },
    "together, with spawning between": {
        "spawning_time": 0.6,
        "fleets": [
            {"name": "trawl", "season": [0.1, 0.9], "catches": "all", "catch_share": 0.5, "selectivity": YOUNG},
            {"name": "seine", "season": [0.1, 0.9], "catch_share": 0.3, "selectivity": OLD},
            {"name": "late", "season": [1.0, 1.0], "catches": "all", "catch_share": 0.2},
        ],
    },
}


def lived_f(monkeypatch, model, assessment):
    """The F of mature fish at ages 3 to 6 in the operating model, and the arrays; both [replicate, year, stock]."""
    means, close_year = [], loop.close_year

    def watched(opening, era, harvests):
        unfished, fished = (opening.alive_at(1.0, taken).mature for taken in ((), harvests))
        means.append(np.log(unfished / fished)[..., 1:5].mean(axis=-1))
        return close_year(opening, era, harvests)

    monkeypatch.setattr(loop, "close_year", watched)
    rule = RULE | {"f": 0.4, "ages": [3, 6], "trigger_t": {"north": 30_000, "south": 90_000}}
    arrays = outcome(model, {"assessment": assessment, "rule": rule}).arrays
    return np.stack(means, axis=1), arrays


@pytest.mark.parametrize("calendar", CALENDARS)
def test_with_perfect_information_the_stock_feels_the_f_aimed_at(monkeypatch, calendar):
    f, arrays = lived_f(monkeypatch, CALENDARS[calendar], {"kind": "perfect"})
    of_trigger = arrays["prefishery_biomass_t"] / [30_000, 90_000]
    assert (of_trigger < 1).any() and (of_trigger > 1).any()
    assert_allclose(f, 0.4 * np.minimum(of_trigger, 1), rtol=1e-7)


def test_an_assessment_of_good_data_comes_near_the_f_aimed_at(monkeypatch):
    """The forecast cannot know next year's recruits, so they vary little here."""
    fleets = [fleet | {"age_samples": 2_000} for fleet in CALENDARS["in turn"]["fleets"]]
    model = {"fleets": fleets, "survey.sd": 0.03, "survey.age_samples": 2_000, "recruitment.sd": 0.2}
    f, arrays = lived_f(monkeypatch, model, {"kind": "catch-at-age", "mortality": "constant"})
    of_aim = f / (0.4 * np.minimum(arrays["prefishery_biomass_t"] / [30_000, 90_000], 1))
    assert_allclose(np.median(of_aim), 1, atol=0.05)


def test_a_biased_view_scales_the_catch(monkeypatch):
    _, arrays = lived_f(monkeypatch, {}, {"kind": "noisy", "sd": 0, "bias": 0.2})
    seen_t = 1.2 * arrays["prefishery_biomass_t"]
    assert_allclose(arrays["tac_t"], seen_t * -np.expm1(-0.4 * np.minimum(seen_t / [30_000, 90_000], 1)))


def test_an_assessment_or_data_without_those_ages_are_refused():
    with pytest.raises(MseError, match="a rule in F needs numbers and selectivity at age, which `survey` does not"):
        scenario(None, {"assessment": {"kind": "survey"}, "rule": RULE})
    data = outcome(replicates=1, years=1).data
    with pytest.raises(MseError, match=r"ages \[2, 3\], but the data have ages 3 to 11"):
        scenario(None, {"rule": RULE}).procedures["rule"].procedure.check(replace(data, ages=data.ages + 1))


def test_at_sams_f_and_numbers_the_north_seas_catch_is_the_one_on_record():
    """SAM fits each catch at age with an SD of 0.24, and so their sum over nine ages to about 0.1."""
    data, folder = mse.read_data(agency("north-sea/lowestoft")).until(2014), agency("north-sea/sam")
    numbers, f = (
        pd.read_csv(folder / f"{name}.csv").query("year == 2014") for name in ("numbers", "fishing_mortality")
    )
    outlook = Outlook(
        numbers_millions=numbers["numbers_thousands"].to_numpy()[None, None] / 1000,
        natural_mortality=data.natural_mortality[:, :, -1],
        maturity=data.yearly_maturity[:, :, -1],
        weight_g=data.weight_g[:, :, -1],
        catch_weight_g=data.catch_weight_g[:, :, -1],
        selectivity=f["f"].to_numpy()[None, None, None] / f["f"].max(),
    )
    mean_f = pd.read_csv(folder / "summary.csv").query("year == 2014")["fbar"].to_numpy()[None]
    assert_allclose(
        catch_t(outlook, data, mean_f, (data.ages >= 2) & (data.ages <= 6)), data.catch_t[:, :, -1, 0], rtol=0.1
    )
