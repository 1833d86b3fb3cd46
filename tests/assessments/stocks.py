"""Known truths, and models to fit to their data."""

from dataclasses import replace

import numpy as np

from herring_common.tables import Context
from mse.assessments.base import Assessment
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import find_optimum
from mse.conditioning.fitted_keys import FittedModel

FLEETS = [
    {"name": "winter", "mortality_share": 0.9, "catch_share": 0.2, "age_samples": 100,
     "selectivity": {"kind": "logistic", "age50": 2.5, "slope": 2}},
    {"name": "seine", "mortality_share": 0.05, "catch_share": 0.4, "age_samples": 100,
     "selectivity": {"kind": "logistic", "age50": 3.5, "slope": 2}},
    {"name": "gillnet", "mortality_share": 0.05, "catch_share": 0.4, "age_samples": 100,
     "selectivity": {"kind": "gillnet", "weight50_g": 125, "slope_per_g": 0.08}},
]  # fmt: skip
MOVING = {"kind": "markov", "matrix": [[0.9, 0.1], [0.03, 0.97]]}
TAGGING = {"released": 50_000, "years": [1, 6], "survival": 0.15, "scanned_share": 0.3}


def context(data):
    return Context(stocks=data.stocks, ages=tuple(data.ages.tolist()))


def fished_before(data, years):
    """The fit assumes that fishing came before the data, where a simulated history starts unfished."""
    tags = data.tags
    if tags is not None:
        tags = replace(tags, scanned_share=tags.scanned_share[:, years:], recovered=tags.recovered[:, :, :, years:])
    return replace(data, years=data.years[years:], tags=tags, **data._yearly(np.s_[:, :, years:]))


def assessment(data, **keys):
    return Assessment.read({"kind": "catch-at-age", **keys}, context(data))


def best_fit(data, **keys):
    """What the assessment predicts at its optimum, for data of one stock."""
    method = assessment(data, **keys)
    method.check(data)
    model = Model(method.model_form, data)
    return model.predict(find_optimum(model).x)


def fitted_model(data, **keys):
    plain = {"data": "given", "mortality": {"kind": "constant"}, "recruitment": {"kind": "beverton-holt"}}
    return FittedModel.read(plain | keys, context(data))
