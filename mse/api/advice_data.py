"""The data for advice, read as the scenario read those that the procedure was tested on."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from herring_common.tables import Context
from mse.api.reading import DataSource
from mse.errors import MseError, mistakes_in
from mse.inputs.accepted.iscam_data import as_reported, in_iscams_year
from mse.inputs.accepted.iscam_report import read_report, report_in
from mse.inputs.accepted.iscam_run import IscamRun
from mse.inputs.data import Data
from mse.inputs.names import ONLY_SURVEY
from mse.inputs.order import in_format
from mse.inputs.sources import Reading, load_data
from mse.inputs.surveys import NO_Q
from mse.scenario.schema import ModelEntry, Scenario


def read_as_tested(scenario: Scenario, source: DataSource | None, changes: Mapping[str, Any]) -> tuple[Data, list[str]]:
    """The data, and notes on how their reading was chosen. `changes` are laid over the scenario's `reading`."""
    entries = [entry for entry in scenario.operating_models.values() if entry.data is not None]
    if source is None:
        _check_shared(scenario, entries)
    if isinstance(source, Data):
        return in_format(source, scenario.format), []
    if not entries:
        assert source is not None
        return load_data(source, _reading(scenario, dict(changes)), Path()), []
    entry = next((entry for entry in entries if entry.standing.role == "reference"), entries[0])
    notes = list(_note_of_choice(entry, entries, newer=source is not None))
    reading = _reading(scenario, _laid_over(_reading_keys(entry, newer=source is not None), changes))
    folder, tested = scenario.document.folder, _source(entry)
    if source is None:
        if changes and entry.imported:
            raise MseError("--set reading: these data belong to the accepted assessment. Give others with --data.")
        return load_data(tested, reading, folder) if changes and tested else entry.real_data, notes
    data = load_data(_by_stock(source, tested), reading, Path(), tested_in=folder)
    data = _as_iscam_has_them(data, source, entry)
    data = _with_maturity(_with_q(data, entry.real_data, notes), entry.real_data, notes)
    return data, [*notes, *_differences(data, entry.real_data)]


def _check_shared(scenario: Scenario, entries: list[ModelEntry]) -> None:
    label, remedy = scenario.document.label, "Say which data to advise from, with --data."
    if not entries:
        raise MseError(f"{label}: no operating model has data. {remedy}")
    for entry in entries:
        if entry.real_data.source != entries[0].real_data.source or _source(entry) != _source(entries[0]):
            raise MseError(f'{label}: "{entries[0].cell.name}" and "{entry.cell.name}" have different data. {remedy}')


def _source(entry: ModelEntry) -> Any:
    return entry.cell.keys.get("data", entry.cell.keys.get("from_assessment"))


def _as_iscam_has_them(data: Data, source: str | Path | Mapping[str, str | Path], entry: ModelEntry) -> Data:
    """A procedure that was tested on a run of iSCAM's is given iSCAM's year, and a newer run's own report."""
    if not entry.imported or not isinstance(entry.imported.runs[0], IscamRun):
        return data
    paths = [Path(path) for path in (source.values() if isinstance(source, Mapping) else [source])]
    reports = [read_report(report) for path in paths if path.is_dir() and (report := report_in(path))]
    if len(reports) == len(data.stocks) and all(report.years[-1] == data.years[-1] for report in reports):
        return as_reported(data, reports)
    return in_iscams_year(data, entry.real_data.spawning_time)


def _reading(scenario: Scenario, keys: dict[str, Any]) -> Reading:
    with mistakes_in("reading"):
        return Reading.read(keys, Context(format=scenario.format))


def _reading_keys(entry: ModelEntry, *, newer: bool) -> dict[str, Any]:
    keys = entry.cell.keys.get("reading", {})
    return {key: value for key, value in keys.items() if not (newer and key == "last_year")}


def _laid_over(keys: Any, changes: Any) -> Any:
    if not isinstance(keys, Mapping) or not isinstance(changes, Mapping):
        return changes
    return {**keys, **{key: _laid_over(keys.get(key), value) for key, value in changes.items()}}


def _note_of_choice(chosen: ModelEntry, entries: list[ModelEntry], *, newer: bool) -> Iterator[str]:
    keys = _reading_keys(chosen, newer=newer)
    if any(_reading_keys(entry, newer=newer) != keys or _source(entry) != _source(chosen) for entry in entries):
        yield f'The models read their data in different ways. The reading of "{chosen.cell.name}" was used.'


def _by_stock(source: str | Path | Mapping[str, str | Path], tested: Any) -> str | Path | Mapping[str, str | Path]:
    """Where the scenario has a file for each stock, the files of those names in the folder `source`."""
    if isinstance(source, Mapping) or not isinstance(tested, Mapping):
        return source
    paths = {stock: PurePosixPath(path.replace("\\", "/")) for stock, path in tested.items()}
    levels = zip(*(path.parent.parts for path in paths.values()), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    names = {stock: Path(*path.parts[shared:]) for stock, path in paths.items()}
    if len(set(names.values())) == 1 and not (Path(source) / next(iter(names.values()))).is_file():
        return dict.fromkeys(tested, source)  # they all come from one source
    found = {stock: Path(source) / name for stock, name in names.items() if (Path(source) / name).exists()}
    return found or {stock: Path(source) for stock, name in names.items() if name == Path(Path(source).name)} or source


def _with_q(data: Data, tested: Data, notes: list[str]) -> Data:
    """The q of the tested data holds where these data state none."""
    tested_q, surveys = {survey.name: survey.q for survey in tested.surveys}, []
    if len(tested.surveys) == len(data.surveys) == 1 and data.surveys[0].name == ONLY_SURVEY:  # it has no name here
        tested_q = {ONLY_SURVEY: tested.surveys[0].q}
    assumed = [note for note in data.notes if note.startswith(NO_Q)]
    for survey in data.surveys:
        q = tested_q.get(survey.name, survey.q)
        inherits = bool(assumed) or survey.q is None
        if survey.q != q and inherits:
            notes.append(f"These data state no q for {survey.name}, so it is the scenario's: {_q_text(q)}.")
        elif survey.q != q:
            notes.append(f"The q of {survey.name} is {survey.q:g} in these data, but was tested as {_q_text(q)}.")
        surveys.append(replace(survey, q=q) if inherits else survey)
    if lost := [name for name, q in tested_q.items() if q and all(survey.name != name for survey in surveys)]:
        notes.append(f"These data have no survey named {' or '.join(lost)}, so the scenario's q for it was not used.")
    outdated = [] if tuple(surveys) == data.surveys else assumed
    return replace(data, surveys=tuple(surveys), notes=tuple(note for note in data.notes if note not in outdated))


def _q_text(q: float | None) -> str:
    return "unknown" if q is None else f"{q:g}"


def _with_maturity(data: Data, tested: Data, notes: list[str]) -> Data:
    stocks = tested.stocks if len(data.stocks) == len(tested.stocks) == 1 else data.stocks
    fits = set(stocks) <= set(tested.stocks) and np.array_equal(data.ages, tested.ages)
    if data.maturity is None and tested.maturity is not None and fits:
        notes.append("These data state no maturity, so it is the scenario's.")
        return replace(data, maturity=tested.select(stocks).maturity)
    return data


def _differences(data: Data, tested: Data) -> Iterator[str]:
    if lacking := sorted(tested.tables() - data.tables()):
        yield f"These data lack what the scenario's have: {', '.join(f'`{table}`' for table in lacking)}."
    if data.spawning_time != tested.spawning_time:
        yield f"`spawning_time` is {data.spawning_time:g} in these data, but was tested as {tested.spawning_time:g}."
    for table in ("fleets", "surveys"):
        before = {one.name: vars(one) for one in getattr(tested, table)}
        for one in getattr(data, table):
            keys = [key for key, value in before.get(one.name, {}).items() if key != "q" and value != vars(one)[key]]
            if keys:
                yield f"`{table}` describes {one.name} otherwise than it was tested, in its {', '.join(keys)}."
