from dataclasses import replace

import numpy as np
import pytest

from herring_common.tables import Context
from mse.api.reading import read_data
from mse.assessments.kamishak_asa import KamishakAsa, fitting
from mse.assessments.kamishak_asa.model import sums_of_squares
from mse.diagnostics.methods import examine
from mse.errors import MseError
from tests.support import outcome

SHORT_TON_T = 0.90718474
SEINE = [{"name": "seine", "age_samples": 100}]


@pytest.fixture(scope="module")
def kamishak():
    return read_data("kamishak")


@pytest.fixture(scope="module")
def looped():
    return outcome(
        {"fleets": SEINE}, {"assessment": {"kind": "kamishak-asa", "plus_group": True}}, replicates=3, years=6
    )


def assert_finite(findings):
    assert np.isfinite(findings.estimates["value"]).all()
    assert np.isfinite(findings.fits[["observed", "predicted", "residual"]]).all(axis=None)
    assert (findings.estimates["quantity"] == "forecast_t").sum() == findings.estimates["stock"].nunique()


def test_the_findings_hold_the_forecast_and_all_three_sources(kamishak):
    findings = examine(KamishakAsa(), kamishak)
    forecast = findings.estimates.query("quantity == 'forecast_t'")
    assert (forecast["year"].item(), round(forecast["value"].item() / SHORT_TON_T)) == (2000, 6330)
    assert sorted(findings.fits["source"].value_counts()) == [3, 77, 143]
    assert findings.short_tons
    assert any("1978-1985 is too low" in warning for warning in findings.warnings)


@pytest.mark.parametrize("plus_group", [False, True])
def test_the_gradient_matches_finite_differences(kamishak, plus_group):
    _, observed = next(fitting.observations(KamishakAsa(plus_group=plus_group), kamishak))
    point = np.random.default_rng(1).uniform(0.5, 2, 4 + len(observed.sampled))

    def total(parameters):
        return sums_of_squares(parameters, observed)[0] @ [*observed.lambdas, 1]

    differences = [(total(point + step) - total(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    assert sums_of_squares(point, observed)[1].gradient == pytest.approx(differences, rel=1e-5, abs=1e-8)


def test_the_printed_parameters_give_other_sums_with_a_true_plus_group(kamishak):
    """Worked independently from Table 3: 0.636, 0.047 and 0.291, where the report has 0.508, 0.070 and 0.247."""
    fit = fitting.fit_stock(next(fitting.observations(KamishakAsa(), kamishak))[1])
    parts = sums_of_squares(fit.parameters, fit.observed._replace(plus_group=True))[0]
    assert parts[:3] == pytest.approx([0.636, 0.047, 0.291], abs=0.01)


@pytest.mark.parametrize("survey_samples", [1_000_000, 0], ids=["maturity estimated", "maturity given"])
def test_it_recovers_an_operating_model_in_our_own_terms(survey_samples):
    maturity = 1 / (1 + np.exp(-1.5 * (np.arange(2, 11) - 3.5)))
    model = {
        "maturity": maturity.tolist(),
        "survey": {"sd": 0.0, "age_samples": survey_samples},
        "fleets": [{"name": "seine", "age_samples": 1_000_000}],
    }
    keys = {"kind": "kamishak-asa", "plus_group": True, "survival": float(np.exp(-0.4))}
    result = outcome(model, {"assessment": keys}, replicates=1, years=4)
    data = result.data.until(result.data.years[-2])
    estimate, truth = KamishakAsa.read(keys, Context(stocks=data.stocks)).start()(data), result.arrays
    assert pytest.approx(truth["spawning_biomass_t"][0, :3], rel=0.01) == estimate.spawning_biomass_t[0, :, -3:].T
    numbers, share, weight_g = estimate.at_age.numbers_millions, estimate.at_age.run_share, estimate.at_age.weight_g
    assert pytest.approx(truth["recruits_millions"][0, :3], rel=0.02) == numbers[0, :, -4:-1, 0].T
    assert (numbers[:, :, -1] * share[:, :, -1] * weight_g).sum(axis=-1) == pytest.approx(estimate.forecast_t)
    # With the true recruits in place of the median, the forecast is the true pre-fishery biomass.
    surprise_t = (truth["recruits_millions"][:, -1] - numbers[:, :, -1, 0]) * share[:, :, -1, 0] * weight_g[..., 0]
    assert estimate.forecast_t + surprise_t == pytest.approx(truth["prefishery_biomass_t"][:, -1], rel=0.01)


def test_a_refit_is_a_cold_fit_and_ignores_other_replicates(looped):
    assert not looped.arrays["assessment_failed"].any()
    data, settings = looped.data, KamishakAsa.read({"plus_group": True}, Context(stocks=looped.data.stocks))
    seen = data.until(data.years[-2])
    cold_t = settings.start()(seen).forecast_t
    assert cold_t == pytest.approx(looped.arrays["forecast_t"][:, -1], rel=0.005)
    assert np.array_equal(settings.start()(seen.replicate(2)).forecast_t[0], cold_t[2])


def test_a_failed_refit_is_retried_from_cold_and_then_reported(kamishak, monkeypatch):
    assess, minimise = KamishakAsa().start(), fitting.minimise
    assess(kamishak.until(1998))
    outcomes = iter([False, True])
    monkeypatch.setattr(fitting, "minimise", lambda *given: (minimise(*given)[0], next(outcomes, False)))
    assert assess(kamishak).forecast_t.item() / SHORT_TON_T == pytest.approx(6330, abs=1)
    assert assess(kamishak).failed.all()


def test_a_closed_fishery_with_no_samples_still_follows_its_survey():
    model = {"fleets": SEINE, "survey.age_samples": 0}
    result = outcome(model, {"assessment": {"kind": "kamishak-asa"}, "rule.rate": 0}, replicates=2, years=12)
    assert not result.arrays["assessment_failed"].any()
    data, settings = result.data.replicate(0), KamishakAsa.read({}, Context(stocks=result.data.stocks))
    doubled = replace(data, index_t=data.index_t * np.where(data.years > data.years[-5], 2, 1)[:, None])
    assert (settings.start()(doubled).forecast_t > 1.2 * settings.start()(data).forecast_t).all()
    assert any("held near the mean" in warning for warning in examine(settings, data).warnings)


def last_years(data, count):
    names = ("catch_t", "index_t", "index_sd", "age_counts", "weight_g", "catch_at_age_millions")
    return replace(data, years=data.years[-count:], **{name: getattr(data, name)[:, :, -count:] for name in names})


def zeroed(data, year, *names):
    kept = (data.years != year).astype(float)
    arrays = {name: getattr(data, name) for name in names}
    return replace(data, **{name: np.moveaxis(np.moveaxis(one, 2, -1) * kept, -1, 2) for name, one in arrays.items()})


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda data: last_years(data, 3), "too few"),
        (lambda data: last_years(data, 1), "too few"),
        (lambda data: zeroed(data, 1998, "catch_t", "catch_at_age_millions"), ""),
        (lambda data: zeroed(data, 1999, "age_counts"), "recruits of 1999"),
        (lambda data: zeroed(data, 1992, "index_t"), "surveys of 1992 are not fitted"),
    ],
    ids=["three years", "one year", "no catch", "a sample of zeros", "an index of 0"],
)
def test_thin_data_give_a_result(kamishak, change, warning):
    findings = examine(KamishakAsa(), change(kamishak))
    assert_finite(findings)
    assert warning in " ".join(findings.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: replace(data, age_counts=None), "needs the table `ages`"),
        (lambda data: replace(data, weight_g=None), "needs the table `weights`"),
        (lambda data: replace(data, age_counts=0 * data.age_counts), "no age sample"),
        (lambda data: replace(data, age_counts=0 * data.age_counts, maturity=None), "the table `maturity`"),
        (lambda data: replace(data, index_t=0 * data.index_t), "no survey above 0"),
    ],
)
def test_data_that_cannot_be_fitted_say_why(kamishak, change, message):
    with pytest.raises(MseError, match=message):
        examine(KamishakAsa(), change(kamishak))


def test_a_stock_that_matures_all_at_once_is_fitted_and_its_unseen_recruits_are_flagged():
    keys = {"kind": "kamishak-asa", "plus_group": True}
    result = outcome({"fleets": SEINE, "maturity": [0] + [1] * 8}, {"assessment": keys}, replicates=4, years=8)
    assert not result.arrays["assessment_failed"].any()
    errors = result.arrays["forecast_t"] / result.arrays["prefishery_biomass_t"]
    assert np.median(errors) == pytest.approx(1, abs=0.2)
    findings = examine(KamishakAsa.read(keys, Context(stocks=result.data.stocks)), result.data.replicate(0))
    assert any(f"recruits of {result.data.years[-1]}" in warning for warning in findings.warnings)
