"""What must hold for any valid scenario."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mse.simulation.arrays import procedure_arrays
from mse.simulation.prepared_model import PreparedModel
from tests.support import outcome, scenario


def between(low, high):
    return st.floats(low, high, allow_subnormal=False)


def table(required, **optional):
    fixed = {key: value if isinstance(value, st.SearchStrategy) else st.just(value) for key, value in required.items()}
    return st.fixed_dictionaries(fixed, optional=optional)


def by_age(low, high):
    return st.lists(between(low, high), min_size=9, max_size=9)


share, span = between(0, 1), st.tuples(st.integers(1, 5), st.integers(5, 12)).map(list)
matrix = st.tuples(share, share).map(lambda stay: [[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]])
extras = {
    "by_age": by_age(0.1, 5),
    "trend": table({"to": between(0.01, 3), "years": span}),
    "pulses": table({"chance": share, "multiplier": between(1, 20)}, below_b0=between(0.1, 1)),
}
rate = between(0.02, 2)
mortality = (
    table({"kind": "constant", "rate": rate}, **extras)
    | table({"kind": "random-walk", "rate": rate, "sd": share}, **extras)
    | table(
        {"kind": "density-dependent", "rate": rate, "strength": between(-5, 5)},
        floor=st.just(0),
        from_age=st.integers(2, 10),
        **extras,
    )
)
recruitment = table(
    {
        "kind": st.sampled_from(["beverton-holt", "ricker", "adjusted-beverton-holt", "resampled"]),
        "steepness": between(0.21, 1),
    },
    sd=between(0, 3),
    autocorrelation=between(-0.99, 0.99),
    correlation=between(-1, 1),
    multiplier=between(0, 10),
    switching=table({"multiplier": share, "mean_years": between(1, 20)}),
    failures=table({"chance": share, "multiplier": share}),
)
selectivity = (
    table({"kind": "logistic", "age50": between(0, 30), "slope": between(0.1, 50)})
    | table({"kind": "gillnet", "weight50_g": between(1, 500), "slope_per_g": between(0.01, 5)})
    | table({"kind": "at-age", "values": by_age(0, 1)})
)
fleets = st.tuples(
    table({"name": "a", "catch_share": 0.3}, mortality_share=between(0, 0.5), selectivity=selectivity),
    table(
        {"name": "b", "catch_share": 0.7, "age_samples": 50}, mortality_share=between(0, 0.5), selectivity=selectivity
    ),
).map(list)
models = table(
    {"mortality": mortality, "recruitment": recruitment, "history": table({"years": 4, "harvest_rate": share})},
    movement=table({"kind": "markov", "matrix": matrix})
    | table({"kind": "density-dependent", "matrix": matrix, "strength": between(-5, 5)}),
    growth=table({"kind": "trend", "multiplier": between(0.1, 3), "years": span}),
    fleets=fleets,
    survey=table({"age_samples": 30}, hyperstability=between(-1, 0.9), missed_chance=share),
    observation=table({}, lag_years=st.integers(0, 6), age_overdispersion=between(0, 0.9), unreported_catch=share),
    trawl=table({"sd": share}),
    tagging=table({"released": 1000, "years": span}),
    implementation=table({}, sd=share, bias=between(-1, 2), carry_over=table({"under": share, "over": share})),
)
procedures = table(
    {
        "assessment": table({"kind": "noisy", "sd": share}),
        "rule": table({"kind": "constant-rate", "rate": share}, max_decrease=share)
        | table({"kind": "constant-catch", "catch_t": between(0, 1e7)})
        | table(
            {"kind": "hockey-stick", "rate": share, "lower_b0": 0.2, "upper_b0": 0.5}, reopen_after_years=st.just(2)
        ),
    },
    pools=st.just({"both": {"stocks": ["north", "south"], "split": "biomass"}}),
)


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(models, procedures)
def test_no_negative_number_no_nan_and_no_catch_above_what_was_there(model, procedure):
    result = outcome(model, procedure, replicates=2)
    arrays = result.arrays
    for name, values in arrays.items():
        assert np.isfinite(values).all() and (values >= 0).all(), name
    assert not (result.data.index_t < 0).any() and (result.data.age_counts >= 0).all()
    assert (arrays["spawning_biomass_t"] <= arrays["prefishery_biomass_t"] * (1 + 1e-6) + 1e-9).all()


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(models)
def test_fish_are_only_caught_or_die_and_movement_makes_or_loses_none(model):
    truth = PreparedModel.of(scenario(model), "base").world(range(1, 3))
    for year in truth.past:
        opening, maturity = year.opening, truth.biology.maturity
        caught = sum(season.catch_millions for season in year.harvests)
        assert (caught + year.spawners_millions <= opening.numbers_millions * maturity * (1 + 1e-12)).all()
        survivors = year.spawners_millions + opening.numbers_millions * (1 - maturity) * np.exp(-opening.mortality)
        assert_allclose(year.next_state.survivors_millions.sum(axis=(1, 2)), survivors.sum(axis=(1, 2)), rtol=1e-12)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(models, procedures)
def test_a_replicate_is_the_same_alone_and_among_others(model, procedure):
    study = scenario(model, procedure)
    prepared, rule = PreparedModel.of(study, "base"), study.procedures["rule"].procedure
    alone, among = (procedure_arrays(prepared, prepared.world(batch), rule) for batch in (range(7, 8), range(1, 20)))
    for name in alone:
        assert_array_equal(alone[name][0], among[name][6], name)
