"""Fitting a scenario's operating models to their data, and the files that report it."""

import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import tomlkit

from mse.api.analysis import ESTIMATES_FILE, REPORT_FILE, as_toml_values, check_replaceable, tidy_estimates
from mse.api.estimate_tables import check_is_ours, table_folders, write_estimates
from mse.api.reading import ScenarioSource, as_scenario
from mse.batches.fits import prepare_models
from mse.batches.folder import FITS, REPORT_MARKS
from mse.batches.progress import progress_bar
from mse.conditioning.fit import Fit
from mse.conditioning.fitted_keys import FittedModel
from mse.diagnostics.conditioning import comparison, examine_fit
from mse.diagnostics.findings import ESTIMATE_COLUMNS, Listing
from mse.diagnostics.unused import unused_in_fit
from mse.errors import MseError
from mse.files import check_not_in_use, written_together
from mse.inputs.writing import write_csv, write_text
from mse.report.findings_page import SIGNATURE, Analysis, findings_page
from mse.scenario.schema import ModelEntry, Scenario
from mse.simulation.prepared_model import PreparedModel

PAGE_FILE = "estimates.html"  # the page's lasting name: a run into the same folder takes report.html
COLUMNS = ["operating_model", *ESTIMATE_COLUMNS]
PAGE_MARKS = {PAGE_FILE: SIGNATURE.encode(), REPORT_FILE: REPORT_MARKS[REPORT_FILE]}


@dataclass(frozen=True, kw_only=True)
class Conditioned:
    estimates: pd.DataFrame
    analyses: list[Analysis]  # one for each distinct fit, named after the models that share it
    compared: list[Listing]  # empty where there is one fit
    fitted: list[tuple[PreparedModel, list[str]]]  # the first model of each fit of ours, with that fit's doubts


def condition(scenario: ScenarioSource, *, out: str | Path | None = None) -> pd.DataFrame:
    """Fit or import the models that have data, and give `operating_model, stock, year, quantity, value, lower, upper`.

    With `out`, that folder gets `estimates.csv`, the report, the saved fits, which `run` reuses there, and each fit as
    the tables that `from_assessment` reads.
    """
    study = as_scenario(scenario)
    if out is None:
        with tempfile.TemporaryDirectory() as scratch:
            found = _conditioned(study, Path(scratch))
    else:
        found = condition_into(study, Path(out).expanduser())
    for analysis in found.analyses:
        for warning in analysis.findings.warnings:
            warnings.warn(f"{analysis.name}: {warning}", stacklevel=2)
    return found.estimates


def condition_into(scenario: Scenario, out: Path) -> Conditioned:
    check_replaceable(out, COLUMNS, PAGE_MARKS)
    check_not_in_use([out / ESTIMATES_FILE, *pages_in(out)])
    folders = table_folders(out, [name for name, entry in scenario.operating_models.items() if _is_fitted(entry)])
    for folder in folders.values():
        check_is_ours(folder)
    found = _conditioned(scenario, out / FITS)
    with progress_bar("Writing the report"):
        page = findings_page(found.analyses, title=scenario.title, kicker="Operating models", compared=found.compared)
    check_replaceable(out, COLUMNS, PAGE_MARKS)
    with written_together():
        write_csv(found.estimates, out / ESTIMATES_FILE)
        for path in pages_in(out):
            write_text(page, path)
        for prepared, doubts in found.fitted:
            with progress_bar("Writing the tables"):
                write_estimates(scenario, prepared, doubts, folders[prepared.entry.cell.name])
    return found


def _is_fitted(entry: ModelEntry) -> bool:
    return isinstance(entry.model, FittedModel)


def pages_in(out: Path) -> list[Path]:
    """Where the page goes. A run's report is left alone."""
    report = out / REPORT_FILE
    is_free = not report.exists() or SIGNATURE.encode() in report.read_bytes()
    return [report, out / PAGE_FILE] if is_free else [out / PAGE_FILE]


def _conditioned(scenario: Scenario, fits_folder: Path) -> Conditioned:
    if all(entry.data is None for entry in scenario.operating_models.values()):
        raise MseError(
            f"{scenario.document.label}: no operating model has `data`, so there is nothing to fit. "
            'Give one data = "a folder", or use `mse run` on these typed models as they are.'
        )
    prepared_models = prepare_models(scenario, fits_folder)
    fit_of = {name: prepared.fit for name, prepared in prepared_models.items() if prepared.fit}
    sharing: dict[int, list[str]] = {}
    for name, fit in fit_of.items():
        sharing.setdefault(id(fit), []).append(name)
    fits: dict[str, Fit] = {}
    estimates: dict[str, pd.DataFrame] = {}
    analyses, fitted = [], []
    for names in sharing.values():
        title, entries = ", ".join(names), [scenario.operating_models[name] for name in names]
        with progress_bar("Examining the fit"):
            findings = examine_fit(fit := fit_of[names[0]])
        if isinstance(fit, Fit):
            fits[title] = fit
            fitted.append((prepared_models[names[0]], findings.warnings))
        unused = dict.fromkeys(text for entry in entries for text in unused_in_fit(scenario, entry))
        findings = replace(findings, warnings=[*findings.warnings, *unused])
        keys = {"operating_models": {name: entry.cell.keys for name, entry in zip(names, entries, strict=True)}}
        analyses.append(
            Analysis(
                name=title, findings=findings, data=entries[0].real_data, settings=tomlkit.dumps(as_toml_values(keys))
            )
        )
        estimates |= dict.fromkeys(names, tidy_estimates(findings))
    rows = [estimates[name].assign(operating_model=name)[COLUMNS] for name in fit_of]
    return Conditioned(
        estimates=pd.concat(rows, ignore_index=True),
        analyses=analyses,
        fitted=fitted,
        compared=comparison(fits, {each.name: each.findings for each in analyses}) if len(analyses) > 1 else [],
    )
