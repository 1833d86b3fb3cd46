"""Small data sets whose answers can be worked out step by step."""

import numpy as np

from herring_common.tables import Context
from mse.assessments.base import AgeStructure, Assessment, Estimate
from mse.inputs.data import Data, Fleet, Survey
from mse.procedures.forecasts import Forecast

NAN = np.nan
DIVE = (Survey(name="dive", q=1.0),)


def one_stock(index_t, catch_t=0.0, *, surveys=DIVE, counts=None, weight_g=(100, 150, 200), **more):
    """`index_t` is [year] or [year, survey]; `counts` [year, age] are the fleet's, at ages 3 to 5."""
    index_t = np.array(index_t, dtype=float).reshape(1, 1, len(index_t), -1)
    years = index_t.shape[2]
    if counts is not None:
        more["age_counts"] = np.zeros((1, 1, years, 1 + len(surveys), 3))
        more["age_counts"][0, 0, :, 0] = counts
        more["weight_g"] = np.tile(np.array(weight_g, dtype=float), (1, 1, years, 1))
    return Data(
        stocks=("stock",),
        years=np.arange(2001, 2001 + years),
        ages=np.arange(3, 6),
        fleets=(Fleet(name="seine"),),
        surveys=surveys,
        catch_t=(np.zeros(years) + catch_t).reshape(1, 1, years, 1),
        index_t=index_t,
        index_sd=np.full_like(index_t, 0.3),
        **more,
    )


def method(kind, **keys):
    return Assessment.read({"kind": kind, **keys}, Context())


def estimate(kind, data, **keys):
    return method(kind, **keys).start()(data)


def forecast_t(kind, recruits, adults, trawl=None, **keys):
    """From an assessment with these past numbers at age 3, of which half spawn, and at age 4, which all do.

    It expects 1,000 million of age 3 and 10 million of age 4, weighing 100 and 150 g: 50,000 t and 1,500 t.
    """
    numbers = np.zeros((1, 1, len(recruits) + 1, 3))
    numbers[0, 0, :, 0], numbers[0, 0, :-1, 1], numbers[0, 0, -1, 1] = [*recruits, 1000], adults, 10
    found = Estimate(
        forecast_t=np.array([[51_500.0]]),
        spawning_biomass_t=np.ones((1, 1, len(recruits))),
        failed=np.zeros((1, 1), dtype=bool),
        at_age=AgeStructure(
            numbers_millions=numbers,
            run_share=np.ones_like(numbers) * [0.5, 1, 1],
            weight_g=np.array([[[100.0, 150, 200]]]),
        ),
    )
    data = one_stock(np.ones(len(recruits)), recruit_share=None if trawl is None else np.array([[trawl]], dtype=float))
    return Forecast.read({"kind": kind, **keys})(found, data).item()


def write_tables(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder
