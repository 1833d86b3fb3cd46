"""The SDs that `catch-at-age` estimates: of recruitment, and of an index that states none."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import cold_fits
from herring_common.tables import Context
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import find_optimum, suggested_recruitment_sd
from mse.assessments.catch_at_age.search import first_guess, search_from_cold
from mse.conditioning.fitted_keys import FitSettings
from tests.assessments.stocks import assessment, best_fit, fished_before
from tests.support import outcome


def data_sets(count, years, **model):
    """Of one stock that was fished for 20 years before them."""
    model = {"b0_t": {"north": 50_000}, "history.years": 20} | model
    data = fished_before(outcome(model, years=years, replicates=count).data, 20)
    return [data.replicate(at) for at in range(count)]


def cold_fit(data, **keys):
    model = Model(assessment(data, **keys).model_form, data)
    point = search_from_cold(model)
    assert point.converged
    return model.predict(point.x)


@pytest.mark.parametrize("sd", [0.3, 0.6, 1.0])
def test_the_sd_of_recruitment_is_found_from_60_years(sd):
    sets = data_sets(100, 60, **{"recruitment.sd": sd, "survey.age_samples": 200})
    assert np.median([cold_fit(data).recruitment_sd for data in sets]) == pytest.approx(sd, rel=0.1)


@pytest.mark.parametrize("sd", [0.1, 0.6])
def test_with_12_years_of_poor_ages_it_does_not_slide_to_0(sd):
    sets = data_sets(40, 12, **{"recruitment.sd": sd, "survey.age_samples": 10})
    assert min(cold_fit(data).recruitment_sd for data in sets) > 0.25  # 3 SDs under its prior's centre


def test_the_posterior_has_the_lognormals_own_normalising_term():
    (data,) = data_sets(1, 12)
    free, held = (Model(assessment(data, recruitment_sd=sd).model_form, data) for sd in ("estimated", 0.7))
    free.tape.stocks["is_sampled"] = True
    costs = [model.components(first_guess(model, 1.0))["recruitment"] for model in (free, held)]
    year_classes = 12 + 7  # besides the first plus group
    assert costs[0] - costs[1] == pytest.approx(
        year_classes * np.log(0.7) + np.log(held.tape.stocks["plus_group_sd"][0])
    )


def test_a_fit_that_holds_it_can_say_what_the_data_suggest():
    (data,) = data_sets(1, 40, **{"recruitment.sd": 0.3})
    held = find_optimum(Model(assessment(data, recruitment_sd=0.8).model_form, data))
    assert suggested_recruitment_sd(held) == pytest.approx(best_fit(data).recruitment_sd, rel=0.005)


@pytest.mark.parametrize("sd", [0.2, 0.5])
def test_the_sd_of_an_index_is_found_where_none_is_stated(sd):
    sets = data_sets(30, 60, **{"survey.sd": sd, "survey.age_samples": 200})
    found = [cold_fit(replace(data, index_sd=np.nan * data.index_sd), mortality="constant").index_sd for data in sets]
    assert np.median(found) == pytest.approx(sd, rel=0.1)
    assert np.isnan(cold_fit(sets[0]).index_sd).all()


@pytest.mark.parametrize("table", [CatchAtAge, FitSettings])
def test_format_1_holds_both(table):
    old, new = (table.read({}, Context(format=format)).weighed() for format in (1, 2))
    assert (old.recruitment_sd, old.index_sd, new.recruitment_sd, new.index_sd) == (0.8, 0.3, None, None)


def test_cold_fits_agree_with_refits_where_selectivity_could_run_flat():
    assert cold_fits.differences({"mortality": "constant"}, cold_fits.simulated_data(40)).max() < 0.01
