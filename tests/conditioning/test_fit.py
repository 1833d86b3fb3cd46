"""From data to an operating model."""

import functools
import json
import pickle
from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pytest

from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.parameters import Parameter
from mse.assessments.catch_at_age.search import first_guess
from mse.conditioning import saved
from mse.conditioning.fit import fit_model, models_of
from mse.conditioning.posterior import Ridges, Routes
from mse.conditioning.recent_fishery import recent_fishery
from mse.diagnostics.conditioning import fit_doubts
from mse.errors import MseError
from mse.inputs.data import Data
from operating_models.fishery_setup import with_settings
from operating_models.streams import Streams
from operating_models.world import fitted_world
from tests.assessments.stocks import FLEETS, MOVING, TAGGING, fished_before, fitted_model
from tests.support import outcome

CROWDING = {"kind": "density-dependent", "strength": 0.8}


@functools.cache
def plain_data():
    fleets = [FLEETS[0] | {"age_samples": 0, "mortality_share": 0.5}, *FLEETS[1:]]
    data = outcome({"fleets": fleets, "recruitment.sd": 0.35}, years=5, replicates=1).data
    return replace(data, weight_g=data.weight_g * np.random.default_rng(1).uniform(0.95, 1.05, data.weight_g.shape))


def world_of(model, fit, streams, years=5):
    fishery = with_settings(recent_fishery(fit.data, 0.009), model, fit.data.stocks)
    return fitted_world(model, fishery, fit.draw(streams), streams, years)


@pytest.mark.parametrize(
    "keys",
    [
        {"recruitment": {"kind": "resampled"}},
        {"mortality": {"kind": "random-walk"}, "movement": MOVING},
        {"mortality": CROWDING | {"from_age": 3}, "recruitment": {"kind": "adjusted-beverton-holt"}},
        {
            "mortality": CROWDING | {"floor": 0.35},
            "recruitment": {"kind": "ricker"},
            "movement": MOVING | {"kind": "density-dependent", "strength": 1},
        },
    ],
)
def test_the_operating_model_and_the_estimator_have_the_same_equations(keys):
    model, streams = fitted_model(plain_data(), **keys), Streams(1, range(1, 11))
    fit = fit_model(model, plain_data())
    world, drawn = world_of(model, fit, streams), fit.predictions(streams)
    replayed_t = np.stack([year.spawning_t for year in world.past], axis=-1)
    np.testing.assert_allclose(replayed_t, [each.spawning_biomass_t for each in drawn], rtol=1e-6)
    expected = np.stack([year.opening.state.expected_recruits[0] for year in world.past[2:]], axis=-1)
    np.testing.assert_allclose(expected, [each.expected_recruits_millions[:, 2:-1] for each in drawn], rtol=1e-6)
    caught_t = np.stack([year.catch_t for year in world.past], axis=2)
    np.testing.assert_allclose(caught_t, [each.catch_t for each in drawn], rtol=1e-6)
    np.testing.assert_allclose(world.history.cohort_errors, 1, rtol=1e-6)
    np.testing.assert_allclose(world.history.mortality_by_age, 1, rtol=1e-6)


def test_year_classes_from_before_the_data_are_judged_against_the_curve():
    """Worked forward from equilibrium, as Haist and Schweigert do, where the model works back from the first year."""
    data = plain_data().select(["north"])
    model = Model(ModelForm(mortality="constant", recruitment="beverton-holt"), data)
    m, early_f, steepness, b0_t = 0.4, 0.3, 0.6, 50_000
    maturity, weight_g = data.maturity[0], data.weight_g[0, 0].mean(axis=0)

    def survivors(f):
        return np.exp(-m) * (1 - maturity + maturity * np.exp(-f))

    def equilibrium(f):
        return np.cumprod([1, *survivors(f)[:-1]]) / [*[1] * 8, 1 - survivors(f)[-1]]

    r0 = b0_t / (equilibrium(0) * maturity * weight_g * np.exp(-m)).sum()
    year_classes = r0 * np.array([0.8, 0.8, 0.8, 1.5, 0.3, 0.7, 2.0, 1.0, 0.4, 1.2])  # from 10 years before the data
    numbers, on_curve = year_classes[0] * equilibrium(early_f), []
    for recruits in year_classes:
        numbers[0] = recruits
        depletion = (numbers * maturity * weight_g * np.exp(-m - early_f)).sum() / b0_t
        on_curve.append(r0 * 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion))
        left = numbers * survivors(early_f)
        numbers = np.array([0, *left[:-2], left[-2:].sum()])

    given = {"log_m": np.log(m), "log_early_f": np.log(early_f), "log_b0": np.log(b0_t), "scaled_steepness": 0.0}
    x = first_guess(model, 1.0)
    for at, each in enumerate(model.parameters):
        x[at] = np.log(numbers[each.item - 2]) if each.name == "log_first_numbers" else given.get(each.name, x[at])
    fitted = model.predict(x)
    np.testing.assert_allclose(fitted.expected_recruits_millions[0, :2], on_curve[-2:])

    recruits = [0.8 * r0, *year_classes[3:], *fitted.numbers_millions[0, :-1, 0]]
    expected = [r0, *on_curve[1:-2], *fitted.expected_recruits_millions[0, :-1]]
    sd = np.array([model.tape.stocks["plus_group_sd"][0], *[0.8] * (len(recruits) - 1)])
    cost = (((np.log(np.divide(recruits, expected)) + sd**2 / 2) / sd) ** 2).sum() / 2
    assert model.components(x)["recruitment"] == pytest.approx(cost)


def test_projected_recruitment_continues_the_fitted():
    model, streams = fitted_model(plain_data()), Streams(1, range(1, 201))
    fit = fit_model(model, plain_data())
    fitted = np.array(
        [p.numbers_millions[:, 2:-1, 0] / p.expected_recruits_millions[:, 2:-1] for p in fit.predictions(streams)]
    )
    projected = world_of(model, fit, streams, years=50).projection.year_classes.values
    np.testing.assert_allclose(projected.mean(axis=(0, 1)), fitted.mean(axis=(0, 2)), rtol=0.03)
    np.testing.assert_allclose(
        np.log(projected).std(axis=0).mean(axis=0), np.log(fitted).std(axis=2).mean(axis=0), rtol=0.05
    )


def test_a_draw_depends_on_its_seed_and_replicate_alone():
    fit = fit_model(fitted_model(plain_data()), plain_data())
    many, one = fit.draw(Streams(1, range(1, 9))), pickle.loads(pickle.dumps(fit)).draw(Streams(1, range(5, 6)))
    np.testing.assert_array_equal(many.numbers_millions[4], one.numbers_millions[0])
    assert not np.isin(fit.draw(Streams(2, range(1, 9))).b0_t, many.b0_t).any()


def test_given_numbers_are_held_and_shared_ones_are_one():
    keys = {"mortality": {"kind": "density-dependent", "rate": {"north": 0.3, "south": 0.5}}}
    fit = fit_model(fitted_model(plain_data(), **keys, fit={"shared": ["strength"]}), plain_data())
    drawn = fit.draw(Streams(1, range(1, 4)))
    np.testing.assert_allclose(drawn.unfished_mortality[..., 0], [[0.3, 0.5]] * 3)
    assert (drawn.strength[:, 0] == drawn.strength[:, 1]).all() and np.ptp(drawn.strength) > 0
    assert any("overstate the strength" in warning for warning in fit_doubts(fit))
    assert (drawn.steepness[:, 0] != drawn.steepness[:, 1]).all()


def test_tags_give_movement_their_survival_and_strength():
    truth = {
        "fleets": [fleet | {"age_samples": 10_000} for fleet in FLEETS],
        "history.years": 50,
        "survey.sd": 0.02,
        "mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 0.6},
        "recruitment": {"kind": "ricker", "steepness": 1.0, "sd": 0.5},
        "movement": {"kind": "markov", "matrix": [[0.9, 0.1], [0, 1]]},
        "tagging": TAGGING | {"released": 2_000_000, "fleets": ["seine", "gillnet"]},
    }
    data = fished_before(outcome(truth, years=10, replicates=1).data, years=20)
    keys = {
        "mortality": {"kind": "density-dependent"},
        "recruitment": {"kind": "ricker"},
        "movement": {"kind": "markov"},
    }
    settings = {"closed_routes": [["south", "north"]], "shared": ["strength"], "age_overdispersion": 0.0}
    fitted = fit_model(fitted_model(data, **keys, fit=settings | {"recruitment_sd": 0.5}), data).at_optimum()
    np.testing.assert_allclose(fitted.movement, [[0.9, 0.1], [0, 1]], rtol=0.05)
    np.testing.assert_allclose(fitted.tag_survival, 0.15, rtol=0.05)
    np.testing.assert_allclose(fitted.strength, 0.6, rtol=0.15)


def test_movement_is_not_estimated_without_tags():
    with pytest.raises(MseError, match="recovered tags"):
        fit_model(fitted_model(plain_data(), movement={"kind": "markov"}), plain_data())


def test_a_saved_fit_is_reused_until_what_enters_it_changes(tmp_path, monkeypatch):
    data, streams = plain_data(), Streams(1, range(1, 3))
    fresh = saved.load_or_fit(fitted_model(data), data, tmp_path)
    monkeypatch.setattr(saved, "fit_model", None)
    projected = fitted_model(data, recruitment={"kind": "resampled", "multiplier": 0.5}, survey={"sd": 0.1})
    loaded = saved.load_or_fit(projected, data, tmp_path)
    np.testing.assert_array_equal(loaded.draw(streams).numbers_millions, fresh.draw(streams).numbers_millions)

    changes = [{}, {"mortality": CROWDING}, {"movement": MOVING}, {"fit": {"method": "nuts"}}, {"fit": {"q": 0.5}}]
    prints = {saved.fit_fingerprint(fitted_model(data, **keys), data) for keys in changes}
    assert len(prints | {saved.fit_fingerprint(projected, replace(data, catch_t=1.001 * data.catch_t))}) == 6


def test_a_damaged_fit_is_made_again_and_a_newer_one_refused(tmp_path):
    model, data = fitted_model(plain_data()), plain_data()
    saved.load_or_fit(model, data, tmp_path)
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:5000])
    assert saved.load_fit(model, data, path) is None
    saved.load_or_fit(model, data, tmp_path)
    assert saved.load_fit(model, data, path) is not None
    np.savez(path, header=json.dumps({"format": saved.FORMAT + 1}))
    with pytest.raises(MseError, match="Upgrade herring-mse"):
        saved.load_or_fit(model, data, tmp_path)


def test_the_posterior_is_near_the_normal_approximation_where_data_are_good(tmp_path):
    data, streams = plain_data().select(["north"]), Streams(1, range(1, 401))
    true_sd = {"recruitment_sd": 0.35}
    model = fitted_model(data, fit=true_sd | {"method": "nuts", "draws": 150})
    fit, quick = saved.load_or_fit(model, data, tmp_path), fit_model(fitted_model(data, fit=true_sd), data)
    sampled, normal = (np.log(each.draw(streams).b0_t) for each in (fit, quick))
    assert abs(sampled.mean() - normal.mean()) < 0.5 * normal.std()
    assert sampled.std() == pytest.approx(normal.std(), rel=0.3)
    assert "B0 of north" in [row["quantity"] for row in fit.convergence]
    assert any("Take more draws" in warning for warning in fit_doubts(fit))

    loaded = saved.load_fit(model, data, next(tmp_path.iterdir()))
    assert (loaded.convergence, loaded.divergent_share) == (fit.convergence, fit.divergent_share)
    np.testing.assert_array_equal(np.log(loaded.draw(streams).b0_t), sampled)


def test_straightening_the_ridges_keeps_the_volume_and_the_gradient():
    keys = {"mortality": {"kind": "density-dependent"}, "recruitment": {"kind": "ricker", "steepness": 1.0}}
    truth = keys | {"mortality": CROWDING | {"rate": 0.4}, "recruitment": keys["recruitment"] | {"sd": 0.5}}
    data = outcome(truth, years=5, replicates=1).data
    (part,) = fit_model(fitted_model(data, **keys, fit={"shared": ["strength"]}), data).parts
    ridges, generator = Ridges(part.optimum), np.random.default_rng(1)
    straight, gradient = part.draw(generator), generator.standard_normal(len(part.optimum.x))
    jacobian = (
        np.array([ridges.bend(straight + h) - ridges.bend(straight - h) for h in 1e-5 * np.eye(len(straight))]) / 2e-5
    )
    assert not np.allclose(jacobian, np.eye(len(straight)), atol=1e-3)
    assert np.linalg.det(jacobian) == pytest.approx(1)
    np.testing.assert_allclose(ridges.reverse_bend(straight, gradient), jacobian @ gradient, atol=1e-6)


def test_stretching_the_routes_keeps_a_density_whole():
    routes = Routes(SimpleNamespace(x=np.array([-4.0]), model=SimpleNamespace(parameters=[Parameter("log_odds")])))
    grid = np.linspace(-10, 40, 5001)
    log_odds, log_jacobian = np.array([np.append(*routes.stretch(np.array([z]))) for z in grid]).T
    log_density = log_jacobian - (log_odds + 5) ** 2 / 2
    assert np.trapezoid(np.exp(log_density), grid) == pytest.approx(np.sqrt(2 * np.pi), rel=1e-4)
    gradient = [
        routes.reverse_stretch(np.array([z]), np.array([-5 - x]))[0] for z, x in zip(grid, log_odds, strict=True)
    ]
    np.testing.assert_allclose(gradient[1:-1], np.gradient(log_density, grid)[1:-1], atol=1e-3)


def test_a_shared_rate_counts_its_priors_once():
    def cost(shared):
        keys = {"mortality": {"kind": "random-walk"}, "fit": {"shared": shared}}
        (model,) = models_of(fitted_model(plain_data(), **keys), plain_data())
        steps = [0.01 * (each.year % 3) if each.name == "log_m" else 0 for each in model.parameters]
        return model.components(first_guess(model, 1.0) + steps)["mortality"]

    assert cost(["rate"]) == pytest.approx(cost(["steepness"]) / 2)


def test_tags_that_moved_in_a_model_with_no_movement_get_a_warning():
    data = outcome({"movement": MOVING, "tagging": TAGGING}, replicates=1).data
    assert any("found outside their stock" in warning for warning in fit_doubts(fit_model(fitted_model(data), data)))


@pytest.mark.parametrize("name", [each.name for each in fields(Data) if each.name not in saved.NOT_FITTED])
def test_the_fingerprint_covers_every_field_of_the_data_that_could_enter_the_fit(name):
    data, model = plain_data(), fitted_model(plain_data())
    changed = replace(data, **{name: ("east", "west") if name == "stocks" else np.ones(1)})
    assert saved.fit_fingerprint(model, changed) != saved.fit_fingerprint(model, data)


def test_the_fields_outside_the_fingerprint_do_not_enter_the_fit():
    data = plain_data()
    other = replace(data, **dict.fromkeys(saved.NOT_FITTED) | {"extra_tables": {}, "next_weight_g": np.ones((2, 9))})
    model, fits = fitted_model(data), [fit_model(fitted_model(data), each) for each in (data, other)]
    np.testing.assert_array_equal(*(fit.parts[0].optimum.x for fit in fits))
    assert saved.fit_fingerprint(model, other) == saved.fit_fingerprint(model, data)
