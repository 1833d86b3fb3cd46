"""Results as tidy tables, from which `make_slick.R` builds objects for Slick, openMSE's viewer."""

import html
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from mse.performance.estimates import divide
from mse.performance.evaluation import HEADLINE, Key, common_history
from mse.performance.trajectories import ALL
from mse.report import assumptions
from mse.report.answer import cautions, caveats
from mse.report.reported_study import ReportedStudy

MOST_REPLICATES = 500  # Slick holds them all in memory
# Each file starts with these, which is also how a later export knows it.
COLUMNS = {
    "about.csv": ["title", "introduction"],
    "procedures.csv": ["procedure", "description", "colour"],
    "models.csv": ["operating_model", "description", "is_reference"],
    "indicators.csv": ["indicator", "label", "description", "higher_is_better"],
    "means.csv": ["operating_model", "procedure", "stock", "indicator", "value"],
    "history.csv": ["operating_model", "replicate", "year", "stock", "biomass_b0", "catch_t"],
    "projection.csv": [
        *("operating_model", "procedure", "replicate", "year", "stock"),
        *("biomass_b0", "catch_t", "biomass_bmsy", "rate_msy"),
    ],
}


def slick_tables(study: ReportedStudy) -> dict[str, Iterator[pd.DataFrame]]:
    """By file, in pieces. Slick reads descriptions as Markdown, so users' text is escaped there."""
    evaluation, keys = study.evaluation, _indicators(study)
    looks = {one.procedure: one.colour for one in study.series}
    models = zip(evaluation.models, evaluation.weights, strict=False)
    rows = {
        "about.csv": [(evaluation.results.attrs["title"], html.escape("\n\n".join(_introduction(study))))],
        "procedures.csv": [
            (name, html.escape(assumptions.in_words(study.scenario["procedures"][name])), looks[at])
            for at, name in enumerate(evaluation.procedures[:-1])
        ],
        "models.csv": [(name, assumptions.role_in_words(weight), int(weight > 0)) for name, weight in models],
        "indicators.csv": [_described(study, key) for key in keys],
        "means.csv": [
            (evaluation.models[model], evaluation.procedures[procedure], evaluation.stocks[stock], _code(key), value)
            for key in keys
            for (model, procedure, stock), value in np.ndenumerate(evaluation.numbers[key][:-1, :-1, :-1, 0])
        ],
    }
    results = evaluation.results.isel(replicate=slice(MOST_REPLICATES))
    small = {name: iter([pd.DataFrame(each, columns=COLUMNS[name])]) for name, each in rows.items()}  # type: ignore[call-overload]
    return small | {"history.csv": _history(results), "projection.csv": _projection(results)}


def _introduction(study: ReportedStudy) -> Iterator[str]:
    weights, replicates = study.evaluation.weights, study.evaluation.replicates
    if np.ptp(weights) > 1e-9:
        yield "Slick weighs the models that you pick equally. The report's verdicts weigh them as the scenario does."
    if replicates > MOST_REPLICATES:
        yield f"The quilt and the trade-offs are of all {replicates:,} replicates; other plots, of {MOST_REPLICATES}."
    yield from (*caveats(study), *cautions(study))


def _indicators(study: ReportedStudy) -> list[Key]:
    names = (*HEADLINE, "prob_above_target", "final_depletion")
    of_objectives = [(one.period, one.metric) for one in study.objectives.values()]
    keys = dict.fromkeys([*((ALL, name) for name in names), *of_objectives])
    return [key for key in keys if not np.isnan(study.evaluation.numbers[key][:, :, :-1, 0]).all()]


def _code(key: Key) -> str:
    return key[1] if key[0] == ALL else f"{key[1]} ({key[0]})"


def _described(study: ReportedStudy, key: Key) -> tuple[str, str, str, int]:
    metric, when = study.evaluation.metrics[key[1]], study.years_text(key[0])
    label = metric.label + " (t)" * (metric.unit == "t") + f", {when}" * (key[0] != ALL)
    return _code(key), label, html.escape(metric.definition), int(metric.better == "higher")


def _tidy(file: str, **columns: xr.DataArray) -> pd.DataFrame:
    return xr.Dataset(columns).to_dataframe().reset_index()[COLUMNS[file]]


def _history(results: xr.Dataset) -> Iterator[pd.DataFrame]:
    shared = results["history_year"].isin(list(common_history(results)))
    for model in range(results.sizes["operating_model"]):
        one = results.isel(operating_model=model, history_year=shared).drop_dims("year").rename(history_year="year")
        yield _tidy("history.csv", biomass_b0=one.history_spawning_biomass_t / one.b0_t, catch_t=one.history_catch_t)


def _projection(results: xr.Dataset) -> Iterator[pd.DataFrame]:
    for model, procedure in np.ndindex(results.sizes["operating_model"], results.sizes["procedure"]):
        one = results.isel(operating_model=model, procedure=procedure)
        biomass_t, catch_t = one.spawning_biomass_t.load(), one.catch_t.load()
        rates = divide(catch_t.values, one.prefishery_biomass_t.values, 0)
        yield _tidy(
            "projection.csv",
            biomass_b0=biomass_t / one.b0_t,
            catch_t=catch_t,
            biomass_bmsy=biomass_t.copy(data=divide(biomass_t.values, one.bmsy_t.values)),
            rate_msy=catch_t.copy(data=divide(rates, one.msy_rate.values)),
        )
