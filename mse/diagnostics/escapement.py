"""The escapement model on real data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from herring_common.arrays import Flags, Floats
from mse.assessments.base import Estimate
from mse.assessments.escapement import SPAWN_TABLES, Escapement, Reconstruction
from mse.assessments.escapement.eggs import EGGS_PER_TONNE, egg_spawners_t, eggs_by_bed
from mse.assessments.escapement.survival import is_known
from mse.assessments.survey.spawners import surveyed_log_sd
from mse.assessments.thirds import CATEGORIES
from mse.diagnostics.assumptions import age_assumptions
from mse.diagnostics.findings import Findings, Listing, estimate_rows
from mse.diagnostics.survey import run_findings
from mse.inputs.data import Data
from mse.inputs.rows import spans

FEW_YEARS = 10


def examine_escapement(settings: Escapement, data: Data) -> Findings:
    found, has_eggs = settings.reconstruct(data), bool(SPAWN_TABLES & data.tables())
    log_sd = surveyed_log_sd(data)[0]

    def assess(known: Data) -> Estimate:
        # Eggs are counted once, since an early surface survey may take its width from later dives.
        return settings.estimate(known, found.spawners_t[..., : len(known.years)] if has_eggs else None)

    findings = run_findings(
        "The escapement model (Schweigert 2000, section 2). The run is spawners plus catch. The forecast is the "
        f"apparent survivors of the last spawners, plus average recruits at age {settings.recruit_age}.",
        assess,
        data,
        found.spawners_t[0],
        np.where(np.isnan(egg_spawners_t(data)), log_sd, np.nan) if has_eggs else log_sd,
        failure="it needs two years running with a survey and an age sample, "
        f"and a survey in the last {settings.max_gap_years + 1} years",
    )
    recruit, worked = settings.recruit_age - int(data.ages[0]), ~assess(data).failed[0]
    options_t = np.where(worked[:, None], _options_t(found, recruit), np.nan)
    return replace(
        findings,
        estimates=pd.concat([findings.estimates, *_estimates(data, found, recruit, options_t)], ignore_index=True),
        listings=[
            _options_listing(data, options_t),
            _survival_listing(settings, data, found),
            *findings.listings,
            *([_egg_listing(data)] if has_eggs else []),
        ],
        warnings=[
            *findings.warnings,
            *age_assumptions(data),
            *_doubts(data, found, worked),
            *(_egg_doubts(data) if has_eggs else []),
        ],
    )


def _options_t(found: Reconstruction, recruit: int) -> Floats:
    """[stock, 4]: the returning adults, then the forecast with poor, average and good recruits."""
    adults_t = (found.forecast_run * found.forecast_weight_g)[0, :, recruit + 1 :].sum(axis=-1, keepdims=True)
    return np.hstack([adults_t, adults_t + found.recruit_thirds[0] * found.forecast_weight_g[0, :, recruit, None]])


def _estimates(data: Data, found: Reconstruction, recruit: int, options_t: Floats) -> Iterator[pd.DataFrame]:
    quantities = ["adults_forecast_t", *(f"{name}_forecast_t" for name in CATEGORIES)]
    for at, stock in enumerate(data.stocks):
        yield estimate_rows(stock, "run_recruits_millions", data.years, found.run[0, at, :, recruit])
        for quantity, value in zip(quantities, options_t[at], strict=True):
            yield estimate_rows(stock, quantity, data.years[-1] + 1, value)
        for age, survival in zip(data.ages[recruit:], found.survival[0, at, recruit:], strict=True):
            yield estimate_rows(stock, f"apparent_survival_from_age_{age}", None, survival)


def _by_stock(data: Data, values: Floats, headings: list[str]) -> pd.DataFrame:
    return pd.DataFrame(values, columns=headings, index=pd.Index(data.stocks, name="Stock")).reset_index()


def _options_listing(data: Data, options_t: Floats) -> Listing:
    return Listing(
        title=f"Forecasts for {data.years[-1] + 1} by recruitment",
        caption="Poor, average and good are the means of the thirds of past recruits.",
        rows=_by_stock(
            data, options_t, ["Returning adults (t)", *(f"With {name} recruits (t)" for name in CATEGORIES)]
        ),
    )


def _survival_listing(settings: Escapement, data: Data, found: Reconstruction) -> Listing:
    ages = np.arange(settings.recruit_age, min(settings.plus_age, data.ages[-1]))
    headings = [*(f"{age} to {age + 1}" for age in ages[:-1]), f"{ages[-1]}+ to {ages[-1] + 1}+"]
    return Listing(
        title="Apparent survival by age",
        caption="The geometric mean of a year class in the run over its spawners a year before. "
        "It passes 1 where fish are still maturing.",
        rows=_by_stock(data, found.survival[0][:, ages - data.ages[0]], headings),
    )


def _egg_listing(data: Data) -> Listing:
    beds = eggs_by_bed(data)
    eggs = beds.groupby(["stock", "year"]).sum()
    rows = (eggs / 1e9).rename(columns=lambda kind: f"{kind.capitalize()} (billion eggs)")
    rows.insert(0, "Beds", beds.groupby(["stock", "year"]).size())
    rows["Spawners (t)"] = eggs.sum(axis="columns") / EGGS_PER_TONNE
    return Listing(
        title="Egg deposition",
        caption="A gram of spawners lays 100 eggs. A dive replaces a surface survey of the same bed.",
        rows=rows.rename_axis(["Stock", "Year"]).reset_index(),
    )


def _doubts(data: Data, found: Reconstruction, worked: Flags) -> Iterator[str]:
    for at, (stock, known) in enumerate(zip(data.stocks, is_known(found.run[0]), strict=True)):
        if 0 < known.sum() < FEW_YEARS:
            yield f"{stock}: only {known.sum()} years have a survey and an age sample, too few to rely on."
        # A missing last survey has its own warning.
        if worked[at] and (last := data.years[known][-1]) < data.years[np.isfinite(found.spawners_t[0, at])][-1]:
            yield f"{stock}: numbers at age are projected from {last}, the last year with a survey and an age sample."


def _egg_doubts(data: Data) -> Iterator[str]:
    replaced = np.isfinite(egg_spawners_t(data)) & np.isfinite(data.index_t[0]).any(axis=-1)
    for stock, years in zip(data.stocks, replaced, strict=True):
        if years.any():
            yield f"{stock}: the eggs replace the index in {spans(data.years[years])}, so they must cover every bed."
