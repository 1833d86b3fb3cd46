"""Schweigert (2000): the two age-structured models, for the Queen Charlotte Islands."""

from collections.abc import Iterator

import numpy as np

import mse
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import find_optimum
from mse.assessments.thirds import CATEGORIES
from mse.diagnostics.methods import examine_forecast
from mse.inputs.data import Data
from mse.procedures.forecasts.category import Category
from validation.rows import Row, published

TITLE = "BC age-structured models of 2000"
YEAR = 2000
SUMMARY = (
    "The trend of QCI's biomass; and its level, where q is held at the published value.",
    "The level where q is estimated: ours is several times theirs. The other four stocks' data are lost.",
)
MEASURE = "QCI's spawning biomass (t)"
NOT_REPRODUCED = [
    "The size of the stock where q is estimated: our fits follow the report's trend, at a far higher level.",
    "The four other stocks, whose age samples are lost. The shipped ones are rebuilt from this model's own output.",
    "The objective values and AIC, since the report's weights on the age samples are not ours.",
]
LEFT_OUT = ["The report's own retrospective figures, and its trial of M by age, whose formula is garbled."]

HELD_SDS = {"recruitment_sd": 0.8, "index_sd": 0.3}  # the report estimates no variances
MORTALITY = {"ASM": "constant", "RASM": "by-decade"}
FREE_Q = (
    "With q free, only the catches and the ages set the level, and we find a lower q and a higher M. We have one fleet "
    "for the report's three, no yearly weights, and other weights on the ages."
)
HELD_Q = "We have one fleet for the report's three, rebuilt catches before 1971, and no yearly weights."


def rows() -> list[Row]:
    data = mse.read_data("bc-herring").select(["QCI"])
    return [row for model in MORTALITY for held in (False, True) for row in rows_of(model, data, q_is_held=held)]


def rows_of(model: str, data: Data, *, q_is_held: bool) -> Iterator[Row]:
    printed = published("catch-at-age", "qci_parameters").set_index("model").loc[model]
    q = float(printed["q"]) if q_is_held else "one"
    method = CatchAtAge.read({"mortality": MORTALITY[model], "availability": "by-year", "q": q} | HELD_SDS)
    optimum = find_optimum(Model(method.model_form.for_stock(0), data))
    fitted, name = optimum.model.predict(optimum.x), f"{model} at the published q" if q_is_held else model
    ours_t, printed_t = fitted.spawning_biomass_t[0], published("catch-at-age", "qci_spawning_biomass_t")[model]
    yield Row(
        quantity=f"{name}: QCI spawning biomass, 1951-2000 (t)",
        published=printed_t,
        ours=ours_t,
        drawn_as=f"{model}, q {'held' if q_is_held else 'free'}",
        relative=True,
        reason=f"The logs correlate at {np.corrcoef(np.log([ours_t, printed_t]))[0, 1]:.2f}, and ours is a median "
        f"{np.median(ours_t / printed_t):.2f} times theirs. {HELD_Q if q_is_held else FREE_Q}",
    )
    yield Row(
        quantity=f"{name}: QCI forecast for 2001 with poor, average and good recruits (t)",
        published=published("catch-at-age", "qci_forecasts_2001").set_index("model").loc[model, "forecast_biomass_t"],
        ours=[_forecast_t(method, choice, data) for choice in CATEGORIES],
        relative=True,
        reason="As for the biomass.",
    )
    if not q_is_held:
        ours = {"q": fitted.q[0, 0], "M": fitted.unfished_rate[0]}
        names = list(ours)[: printed.count()]  # the RASM's M is not printed
        yield Row(
            quantity=f"{name}: QCI {' and '.join(names)}",
            published=printed.dropna(),
            ours=[ours[each] for each in names],
            decimals=2,
            reason="As for the biomass.",
        )


def _forecast_t(method: CatchAtAge, choice: str, data: Data) -> float:
    estimates = examine_forecast(Category.read({"choice": choice}), data, method).estimates
    return float(estimates.loc[estimates["quantity"] == "forecast_t", "value"].item())
