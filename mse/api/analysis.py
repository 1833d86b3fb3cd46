"""One assessment or forecast on real data, and the files that report it."""

import codecs
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from herring_common.tables import Context, suggest
from mse.api.reading import DataSource, read_data
from mse.assessments.base import Assessment
from mse.assessments.yardsticks import Yardstick
from mse.diagnostics.findings import ESTIMATE_COLUMNS, Findings, Listing
from mse.diagnostics.methods import doubts, examine, examine_forecast
from mse.diagnostics.unused import unused_in_analysis
from mse.errors import MseError, mistakes_in
from mse.files import check_not_in_use, written_together
from mse.inputs.data import Data
from mse.inputs.writing import write_csv, write_text
from mse.overrides import as_table, split_reading
from mse.procedures.forecasts import Forecast
from mse.procedures.forecasts.recruits import RecruitForecast
from mse.report.findings_page import SIGNATURE, Analysis, findings_page

ESTIMATES_FILE, REPORT_FILE = "estimates.csv", "report.html"


def assess(
    data: DataSource, *, model: str, overrides: Mapping[str, Any] | None = None, out: str | Path | None = None
) -> pd.DataFrame:
    """Run an assessment or a recruit forecast on real data, and give `stock, year, quantity, value, lower, upper`.

    `model` is its `kind`, and `overrides` sets its keys as `--set` does: `{"years": 3}`. With `out`, that folder
    gets `estimates.csv` and `report.html`.
    """
    analysis = analyse(data, model, overrides or {}, None if out is None else Path(out).expanduser())
    for warning in analysis.findings.warnings:
        warnings.warn(warning, stacklevel=2)
    return tidy_estimates(analysis.findings)


def analyse(source: DataSource, model: str, overrides: Mapping[str, Any], out: Path | None) -> Analysis:
    _check_model(model)
    if out is not None:
        check_replaceable(out)
        check_not_in_use([out / ESTIMATES_FILE, out / REPORT_FILE])
    reading, overrides = split_reading(overrides)
    if reading and isinstance(source, Data):
        raise MseError("reading: these data are read already. Give `reading` to `read_data`.")
    data = source if isinstance(source, Data) else read_data(source, reading=reading)
    keys = {"kind": model} | as_table(overrides)
    if keys["kind"] != model:
        raise MseError(f'kind: this differs from the model, "{model}". Leave it out.')
    settings = tomlkit.dumps(as_toml_values(keys | ({"reading": reading} if reading else {})))
    analysis = Analysis(name=model, findings=_examine(keys, data), data=data, settings=settings)
    if out is not None:
        title = f"{Path(data.source).name or data.source}: {model}"
        write_findings(out, tidy_estimates(analysis.findings), [analysis], title=title, kicker="Assessment")
    return analysis


def as_toml_values(value: Any) -> Any:
    """As TOML can hold it."""
    if isinstance(value, Mapping):
        return {str(key): as_toml_values(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [as_toml_values(item) for item in value]
    return value if isinstance(value, bool | int | float) else str(value)


def _check_model(model: str) -> None:
    kinds = Assessment.kinds | {
        name: kind for name, kind in Forecast.kinds.items() if issubclass(kind, RecruitForecast)
    }
    usable = [name for name, kind in kinds.items() if not issubclass(kind, Yardstick)]
    if model not in usable:
        problem = (
            f'"{model}" is fed the truth, so it runs only in a simulation' if model in kinds else f'unknown "{model}"'
        )
        raise MseError(f"model: {problem}. {suggest(model, usable)}")


def _examine(keys: dict[str, Any], data: Data) -> Findings:
    context = Context(stocks=data.stocks, ages=tuple(data.ages.tolist()))
    if not len(data.years) or data.replicates != 1:
        raise MseError(f"{data.source}: an assessment needs one series of years. Add `catch` and `index`.")
    if keys["kind"] in Assessment.kinds:
        with mistakes_in():
            method = Assessment.read(keys, context)
        method.check(data)
        findings = examine(method, data)
        return replace(findings, warnings=[*findings.warnings, *unused_in_analysis([method], data, set())])
    with mistakes_in("assessment"):
        assessment = Assessment.model_validate(keys["assessment"], context=context) if "assessment" in keys else None
    with mistakes_in():
        forecast = Forecast.read({key: value for key, value in keys.items() if key != "assessment"}, context)
        if assessment:
            forecast.check_assessment(assessment)
    findings = examine_forecast(forecast, data, assessment)
    if assessment is None:
        return replace(findings, warnings=[*findings.warnings, *unused_in_analysis([forecast], data, {"assessed_run"})])
    unused = unused_in_analysis([forecast, assessment], data, set())
    return replace(findings, warnings=[*doubts(assessment, data), *findings.warnings, *unused])


def tidy_estimates(findings: Findings) -> pd.DataFrame:
    types = {"year": "Int64", "value": float, "lower": float, "upper": float}
    return findings.estimates[ESTIMATE_COLUMNS].astype(types).reset_index(drop=True)


def check_replaceable(
    out: Path, columns: Sequence[str] = ESTIMATE_COLUMNS, pages: Mapping[str, bytes] | None = None
) -> None:
    """Refuse, before the work, a folder whose estimates lack these columns, or whose pages lack their marks."""
    if out.exists() and not out.is_dir():
        raise MseError(f"{out}: this is a file. Give a folder for the results.")
    # A line break before the header tells `mse assess`'s from `mse condition`'s, which ends like it.
    marks = {ESTIMATES_FILE: b"\n" + ",".join(columns).encode(), **(pages or {REPORT_FILE: SIGNATURE.encode()})}
    for name, mark in marks.items():
        if (out / name).exists() and mark not in b"\n" + (out / name).read_bytes().removeprefix(codecs.BOM_UTF8):
            raise MseError(f"{out / name}: this command did not write this file. Move it, or choose another folder.")


def write_findings(
    out: Path,
    estimates: pd.DataFrame,
    analyses: Sequence[Analysis],
    *,
    title: str,
    kicker: str,
    compared: Sequence[Listing] = (),
) -> None:
    page = findings_page(analyses, title=title, kicker=kicker, compared=compared)
    check_replaceable(out)
    with written_together():
        write_csv(estimates, out / ESTIMATES_FILE)
        write_text(page, out / REPORT_FILE)
