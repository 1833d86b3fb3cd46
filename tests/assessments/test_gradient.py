"""The reverse pass against finite differences."""

import functools
import itertools
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.model_form import Curve, ModelForm, MortalityForm, Shareable
from mse.assessments.catch_at_age.search import first_guess
from mse.inputs.data import Survey
from tests.assessments.stocks import FLEETS, MOVING, TAGGING
from tests.support import outcome

ESTIMATED = np.array([[1, np.nan], [np.nan, 1]])
FORMS = [form for form in get_args(MortalityForm) if form != "as-in-data"]


@functools.cache
def awkward_data():
    """With tags, weights that change, a closed year with a sample, a missed survey and a catch that is too large."""
    fleets = [FLEETS[0] | {"mortality_share": 0.6}, FLEETS[1] | {"mortality_share": 0.0}, FLEETS[2]]
    tagging = TAGGING | {"years": [1, 3], "fleets": ["seine", "gillnet"]}
    model = {"history.years": 7, "fleets": fleets, "movement": MOVING, "tagging": tagging}
    data = outcome(model, years=6, replicates=1).data
    catch_t, index_t = data.catch_t.copy(), data.index_t.copy()
    catch_t[:, :, 2], index_t[:, :, 4] = 0, np.nan
    catch_t[:, :, 5, 1] = 4 * index_t[:, :, 5, 0]
    weight_g = data.weight_g * np.random.default_rng(1).uniform(0.9, 1.1, data.weight_g.shape)
    return replace(data, catch_t=catch_t, index_t=index_t, weight_g=weight_g)


def assert_gradient_is_exact(model_form, data, is_sampled=False, **set_to):
    model = Model(model_form, data)
    model.tape.stocks["is_sampled"] = is_sampled
    x = first_guess(model, 0.4) + 0.1 * model.scales * np.random.default_rng(2).standard_normal(len(model.parameters))
    x = np.array([set_to.get(parameter.name, value) for parameter, value in zip(model.parameters, x, strict=True)])
    gradient = model.objective(x)[1] * model.scales
    differences = [(model.objective(x + h)[0] - model.objective(x - h)[0]) / 2e-6 for h in np.diag(1e-6 * model.scales)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)
    assert model.components(x)["catch"] > 0.1
    return model.predict(x)


@pytest.mark.parametrize(
    ("mortality", "recruitment", "by_year", "ties"),
    list(itertools.product(FORMS, get_args(Curve), [False, True], ["none", "tags", "shared"])),
)
def test_gradient_for_every_combination_of_options(mortality, recruitment, by_year, ties):
    model_form = ModelForm(
        mortality=mortality,
        recruitment=recruitment,
        availability_by_year=by_year,
        q="one" if by_year else "estimated",
        movement=None if ties == "none" else ESTIMATED,
        shared=get_args(Shareable) if ties == "shared" else (),
    )
    data = awkward_data()
    assert_gradient_is_exact(model_form, replace(data, tags=None) if ties == "none" else data)


@pytest.mark.parametrize(("floor", "from_age"), list(itertools.product([None, 0.3], [None, 4])))
def test_gradient_on_both_sides_of_the_floor(floor, from_age):
    model_form = ModelForm(
        mortality="density-dependent",
        recruitment="adjusted-beverton-holt",
        shared=("rate",),
        floor=floor and np.array([floor]),
        from_age=from_age,
    )
    fitted = assert_gradient_is_exact(model_form, awkward_data(), strength=1.0, log_b0=np.log(40_000))
    at_floor = np.isclose(fitted.mortality[:, :-1, -1], floor or fitted.mortality_rate / 2)
    assert at_floor.any() and not at_floor.all()


def test_gradient_with_all_that_can_be_held():
    held = {key: np.array([value]) for key, value in {"rate": 0.4, "strength": 0.5, "steepness": 1.0, "q": 0.9}.items()}
    model_form = ModelForm(mortality="density-dependent", movement=np.array([[0.9, 0.1], [0, 1]]), **held)
    fitted = assert_gradient_is_exact(model_form, awkward_data())
    np.testing.assert_allclose(
        [fitted.unfished_rate, fitted.strength, fitted.steepness, fitted.q[:, 0]], np.tile([*held.values()], 2)
    )


SURVEYS = (
    Survey(name="spawn"),
    Survey(name="eggs", measures="eggs", timing=0.45),
    Survey(name="acoustic", measures="biomass", timing=0.1, ages=(3, 7)),
    Survey(name="trawl_2", series="trawl", measures="numbers", timing=0.95, ages=(2, 2)),
    Survey(name="trawl_3", series="trawl", measures="numbers", timing=0.95, ages=(3, 3)),
    Survey(name="surface", part_of="blend"),
    Survey(name="dive", part_of="blend", q=1.0),
)
CALENDARS = {
    "together, spawning among them": [(0.0, 1.0)] * 3,
    "a pulse, then two together": [(0.3, 0.8), (0.2, 0.2), (0.3, 0.8)],
    "pulses at spawning, and a late season": [(0.9, 1.0), (0.6, 0.6), (0.6, 0.6)],
}


def general_data(calendar):
    """Every table and kind of survey, with unknown catches, early plus groups and years with only the catch at age."""
    data, generator = awkward_data(), np.random.default_rng(3)

    def noisy(values, shape=data.weight_g.shape):
        return values * generator.uniform(0.8, 1.0, shape)

    index_t = noisy(data.index_t * [1, 200, 1.5, 0.01, 0.004, 0.3, 0.7], (*data.index_t.shape[:3], 7))
    index_t[:, :, :3, 6] = index_t[:, :, -2:, 5] = np.nan
    counts = np.zeros((*index_t.shape[:3], 10, 9))
    counts[..., :4, :], counts[..., 5, 1:6] = data.age_counts, data.age_counts[..., 3, 1:6]
    counts[:, :, 6:9, :2] = 0
    counts[:, :, :2, :, 4], counts[:, :, :2, :, 5:] = counts[:, :, :2, :, 4:].sum(axis=-1), 0
    oldest = np.full(counts.shape[:-1], np.nan)
    oldest[:, :, :2] = 6
    catch_t = data.catch_t.copy()
    catch_t[:, :, [7, -1], 0] = np.nan
    fleets = zip(data.fleets, CALENDARS[calendar], ["all", "mature", "all"], [True, False, False], strict=True)
    return replace(
        data,
        fleets=tuple(replace(f, season=s, catches=c, free_selectivity=free) for f, s, c, free in fleets),
        surveys=SURVEYS,
        spawning_time=0.6,
        catch_t=catch_t,
        index_t=index_t,
        index_sd=np.where([1, 0, 1, 0, 0, 0, 1], np.full_like(index_t, 0.2), np.nan),
        age_counts=counts,
        oldest_aged=oldest,
        catch_weight_g=noisy(1.2 * data.weight_g),
        yearly_maturity=noisy(data.maturity[:, None]),
        natural_mortality=noisy(np.linspace(0.8, 0.3, 9)),
        eggs_per_fish=noisy(200 * data.weight_g),
        catch_at_age_millions=noisy(np.linspace(9, 1, 9)),
    )


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(
    "form",
    [
        {"mortality": "as-in-data", "recruitment": "adjusted-beverton-holt", "lag_years": 3},
        {"mortality": "depensatory", "from_age": 3, "by_age": np.linspace(1.5, 1, 9)[None], "movement": ESTIMATED},
        {"mortality": "depensatory", "rate": np.array([0.3]), "selectivity": "free", "recruitment": "ricker"},
        {"mortality": "density-dependent", "mortality_blocks": "fifth year", "selectivity_blocks": "fifth year"},
        {"mortality": "random-walk", "availability_by_year": True},
    ],
    ids=lambda form: " ".join(form),
)
def test_gradient_in_the_general_year(calendar, form):
    data = general_data(calendar)
    if "mortality_blocks" in form:
        later = (int(data.years[4]),)
        form = form | {"mortality_blocks": later, "selectivity_blocks": ((None, later),)}
    assert_gradient_is_exact(ModelForm(recruitment_sd=None, index_sd=None, **form), data)


def test_gradient_of_the_posterior_that_is_sampled():
    assert_gradient_is_exact(ModelForm(recruitment_sd=None), awkward_data(), is_sampled=True)
