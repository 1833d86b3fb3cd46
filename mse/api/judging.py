"""Judging results: metrics, verdicts, the page and its figures. None of this simulates."""

import contextlib
import copy
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import xarray as xr

from herring_common.tables import Context, suggest
from mse.batches.folder import claimed
from mse.errors import MseError
from mse.files import written_together
from mse.inputs.writing import write_csv, write_text
from mse.overrides import assign, parse_path
from mse.performance import tables
from mse.performance.evaluation import common_history, evaluate, names
from mse.performance.keys import ALTERNATIVES, Judging
from mse.performance.trajectories import ALL
from mse.report.page import common_blocks, model_blocks, page
from mse.report.reported_study import ReportedStudy
from mse.report.scorecard import scorecard
from mse.results import FILE_NAME, MODEL_VARIABLES, PROCEDURE_VARIABLES, open_file, scenario_format
from mse.scenario.document import Document
from mse.scenario.schema import Scenario, TopLevel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_FILES = ("metrics.csv", "verdicts.csv", "report.html")
ROWS_AT_ONCE = 10_000
_TABLES = {
    "metrics": (tables.metric_rows, tables.METRIC_COLUMNS),
    "weighted": (tables.weighted_rows, tables.METRIC_COLUMNS),
    "verdicts": (tables.verdict_rows, tables.VERDICT_COLUMNS),
}

ResultsSource = xr.Dataset | str | Path
JudgingSource = Scenario | str | Path | None
Overrides = Mapping[str, Any] | None


def open_results(path: str | Path) -> xr.Dataset:
    """Open the results in a folder, or a results file. Values are read from the disk when they are used."""
    return open_file(path)


def summarize(
    results: ResultsSource,
    *,
    table: Literal["metrics", "weighted", "verdicts"] = "metrics",
    scenario: JudgingSource = None,
    overrides: Overrides = None,
) -> pd.DataFrame:
    """A tidy table: the rows of metrics.csv, the same for the weighted mean of the reference models, or verdicts.csv.

    The metrics and objectives are those of the run, or else those of `scenario`. `overrides` changes their keys by
    dotted path: `{"metrics.limit_b0": 0.25}`.
    """
    if table not in _TABLES:
        raise MseError(f'there is no table "{table}". {suggest(table, _TABLES)}')
    rows, columns = _TABLES[table]
    with opened_study(results, scenario, overrides) as study:
        return _frame(list(rows(study.evaluation)), columns)


def write_report(
    results: ResultsSource,
    *,
    out: str | Path | None = None,
    scenario: JudgingSource = None,
    overrides: Overrides = None,
) -> Path:
    """Write metrics.csv, verdicts.csv and report.html into `out`, or beside the results. Gives the page's path."""
    report_again(results, out, scenario, overrides)
    return report_folder(results, out) / REPORT_FILES[-1]


def figures(
    results: ResultsSource,
    *,
    operating_model: str | None = None,
    stock: str = ALL,
    period: str | None = None,
    procedures: Sequence[str] | None = None,
    scenario: JudgingSource = None,
    overrides: Overrides = None,
) -> dict[str, "Figure"]:
    """The page's figures by name. Whatever is left out is picked as the page picks it at first."""
    from mse.report.drawing import draw

    with opened_study(results, scenario, overrides) as study:
        evaluation = study.evaluation
        model = (
            study.models[0]
            if operating_model is None
            else _position("operating model", operating_model, evaluation.models[:-1])
        )
        wanted = [procedures] if isinstance(procedures, str) else procedures or []
        chosen = [_position("procedure", name, evaluation.procedures[:-1]) for name in wanted]
        position = _position("stock", stock, evaluation.stocks)
        study = ReportedStudy(evaluation, study.new_keys, picked=tuple(chosen))
        period = study.first_period if period is None else period
        return draw(
            itertools.chain([scorecard(study)], common_blocks(study), model_blocks(study, model)),
            stock=position if study.several_stocks else 0,
            together=study.together,
            period=_position("period", period, list(evaluation.spans)),
            procedures=study.chosen,
            scope=study.scope(model, position, period),
        )


def make_report(folder: Path) -> ReportedStudy:
    """The report of a run, which holds the folder's lock. Gives what the terminal's summary is made from."""
    with opened_study(folder, None, None) as study:
        return _written(study, folder)


def report_again(
    results: ResultsSource, out: str | Path | None, scenario: JudgingSource, overrides: Overrides
) -> ReportedStudy:
    folder = report_folder(results, out)
    if out is not None:
        _refuse_anothers_folder(results, folder)
    with opened_study(results, scenario, overrides) as study, claimed(folder / FILE_NAME):
        return _written(study, folder)


def _refuse_anothers_folder(results: ResultsSource, folder: Path) -> None:
    """A folder's report describes that folder's results or estimates, and no others."""
    is_own = not isinstance(results, xr.Dataset) and report_folder(results, None).resolve() == folder.resolve()
    for name in (FILE_NAME, "estimates.csv"):
        if not is_own and (folder / name).exists():
            raise MseError(f"{folder}: the report here belongs to its {name}. Write this one into another folder.")


def _written(study: ReportedStudy, folder: Path) -> ReportedStudy:
    html = page(study)
    with written_together():
        for name in ("metrics", "verdicts"):
            rows, columns = _TABLES[name]
            write_csv(_frames(rows(study.evaluation), columns), folder / f"{name}.csv")
        write_text(html, folder / REPORT_FILES[-1])
    return study


def report_folder(results: ResultsSource, out: str | Path | None) -> Path:
    if out is not None:
        return Path(out).expanduser()
    if isinstance(results, xr.Dataset):
        raise MseError(
            "write_report cannot tell where a Dataset's report belongs. Give `out`, the folder to write into."
        )
    path = Path(results).expanduser()
    return path if path.is_dir() else path.parent


@contextlib.contextmanager
def opened_study(source: ResultsSource, scenario: JudgingSource, overrides: Overrides) -> Iterator[ReportedStudy]:
    with contextlib.nullcontext(source) if isinstance(source, xr.Dataset) else open_file(source) as results:
        label = "the results" if isinstance(source, xr.Dataset) else str(source)
        _check_layout(results, label)
        judging, new_keys = _judging(results, label, scenario, overrides or {})
        yield ReportedStudy(evaluate(results, judging), new_keys)


def _check_layout(results: xr.Dataset, label: str) -> None:
    """A Dataset may have been cut down or reshaped since it was opened."""
    remedy = "Give the results as `mse run` wrote them. To pick some, use lists: results.sel(procedure=[...])."
    for name, variable in (PROCEDURE_VARIABLES | MODEL_VARIABLES).items():
        if name not in results or results[name].dims != variable.dimensions or "scenario" not in results.attrs:
            raise MseError(f"{label}: there is no {name} by {', '.join(variable.dimensions)}. {remedy}")
    if results.sizes["year"] != json.loads(results.attrs["scenario"])["years"]:
        raise MseError(f"{label}: some years are missing. Give them all, and pick years with `metrics.periods`.")


def _judging(
    results: xr.Dataset, label: str, scenario: JudgingSource, overrides: Mapping[str, Any]
) -> tuple[Judging, dict[str, Any] | None]:
    """How to judge the results, and the keys that say so if they are not those of the run."""
    of_run = _judging_keys(json.loads(results.attrs["scenario"]))
    if scenario is None:
        document, keys = Document(label=label, folder=Path(), text=""), of_run
        # Anyone could have made this file, so the code that it names is never run: it holds the values instead.
        usable, stored = copy.deepcopy(keys), tuple(keys.get("metrics", {}).get("own", {}))
        for name in stored:
            usable["metrics"]["own"][name].pop("function", None)
    else:
        document = scenario.document if isinstance(scenario, Scenario) else Document.open(scenario)
        for key in (written := document.keys()):
            if key not in TopLevel.model_fields:
                raise document.error((key,), f"unknown key. {suggest(key, TopLevel.model_fields)}")
        usable = keys = _judging_keys(written)
        stored = ()
    with document.changed(overrides).reading():
        context = Context(
            stocks=tuple(names(results, "stock")), folder=document.folder, format=scenario_format(results)
        )
        judging = Judging.read(_changed(usable, overrides), context)
        judging.check(results.sizes["year"], tuple(names(results, "fleet")), stored=stored)
        judging.check_history(common_history(results))
    keys = _changed(keys, overrides)
    # The order of the objectives is their priority, so it counts too.
    return judging, None if json.dumps(keys, default=str) == json.dumps(of_run) else keys


def _changed(keys: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    keys = copy.deepcopy(keys)
    for path, value in overrides.items():
        _override(keys, path, copy.deepcopy(value))
    return keys


def _judging_keys(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: keys[key] for key in Judging.model_fields if key in keys}


def _override(keys: dict[str, Any], path: str, value: Any) -> None:
    parts = parse_path(path)
    if not parts or parts[0] not in Judging.model_fields:
        raise MseError(f"--set {path}: a report can change only `metrics` and `objectives`. For others, use `mse run`.")
    assign(keys, path, value)
    table: Any = keys
    for part in parts:
        for group in ALTERNATIVES:
            if part in group:  # it replaces any other way of saying the same
                for other in set(group) - {part}:
                    table.pop(other, None)
        table = table[part]


def _position(what: str, name: str, choices: list[str]) -> int:
    if name not in choices:
        raise MseError(f'the results have no {what} "{name}". {suggest(name, choices)}')
    return choices.index(name)


def _frames(rows: Iterator[tuple], columns: list[str]) -> Iterator[pd.DataFrame]:
    yield _frame(list(itertools.islice(rows, ROWS_AT_ONCE)), columns)
    while piece := list(itertools.islice(rows, ROWS_AT_ONCE)):
        yield _frame(piece, columns)


def _frame(rows: list[tuple], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    return frame.astype({"replicates_needed": "Int64"}) if "replicates_needed" in frame else frame
