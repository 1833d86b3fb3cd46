"""Find and read what `from_assessment` names, with the data that belong to it."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from mse.errors import MseError
from mse.inputs.accepted.estimates import Accepted
from mse.inputs.accepted.iscam_data import as_reported
from mse.inputs.accepted.iscam_report import data_file_of, read_report, report_in
from mse.inputs.accepted.iscam_run import read_run
from mse.inputs.data import Data
from mse.inputs.folders import WORKBOOKS, stem, text_files
from mse.inputs.reading import Reading

Source = str | Mapping[str, str]


def locate(source: str, folder: Path) -> Path:
    """Scenario files travel between systems, so their paths may have either slash, or start from home."""
    if source.strip() and "\0" not in source:
        for path in (folder / source, folder / os.path.expanduser(source.replace("\\", "/"))):  # noqa: PTH111
            if path.exists():
                return path
    raise MseError(f"{folder / source.replace(chr(0), '')}: there is no such file or folder. Check the path.")


def read_accepted(
    source: Source, data_source: Source | None, load: Callable[[Source], Data], reading: Reading, folder: Path
) -> tuple[Data, tuple[Accepted, ...]]:
    """The data, and the runs in the order of their stocks. `load` reads data as the model's `reading` says."""
    names = {"": source} if isinstance(source, str) else dict(source)
    paths = {stock: _checked(locate(name, folder)) for stock, name in names.items()}
    found = {stock: _report_of(path) for stock, path in paths.items()}
    reports = {stock: read_report(path) for stock, path in found.items() if path}
    if not names or 0 < len(reports) < len(paths):
        raise MseError("give every stock an iSCAM folder, or every stock tables of estimates.")
    if data_source is None and not reports:
        raise MseError(
            f"{next(iter(paths.values()))}: there is no report of iSCAM's (.rep) here, so these are tables of "
            'estimates, which name no data. Give the model data = "a folder or a file" too.'
        )
    if reports and reading.maturity is not None:
        raise MseError("iSCAM's biomass rests on the maturity in its report. Remove reading.maturity.")
    if data_source is None:
        files = {stock: _from(folder, data_file_of(report)) for stock, report in reports.items()}
        data = load(files.get("", files))
    else:
        data = load(
            data_source if "" in names or not isinstance(data_source, str) else dict.fromkeys(names, data_source)
        )
    if "" in names:
        parts = {"": data}
    elif set(names) == set(data.stocks):
        parts = {stock: data.select([stock]) for stock in data.stocks}
    else:
        raise MseError(f"the data's stocks are {', '.join(data.stocks)}. Give a folder for each of those.")
    if reports:
        data = as_reported(data, [reports[stock] for stock in parts])
        runs = zip(parts, data.stocks, strict=True)
        return data, tuple(read_run(reports[key], data.select([stock]), names[key]) for key, stock in runs)
    from mse.inputs.accepted.tables import read_estimates  # for a quick start, as it loads pandas

    own_files = Reading(decimal=reading.decimal, encoding=reading.encoding)
    return data, tuple(read_estimates(paths[stock], own, own_files, names[stock]) for stock, own in parts.items())


def _from(folder: Path, path: Path) -> str:
    """As the scenario would name it."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _report_of(path: Path) -> Path | None:
    """Other models write reports (.rep) too, so tables of estimates come first."""
    return report_in(path) if path.is_dir() and "numbers" not in map(stem, text_files(path)) else None


def _checked(path: Path) -> Path:
    if path.is_dir() or path.suffix.lower() in WORKBOOKS:
        return path
    if path.suffix.lower() in (".rds", ".rdata", ".rda"):
        raise MseError(
            f"{path}: only R can read this. `mse init --sam export.R` gives a script that writes its tables."
        )
    raise MseError(f"{path}: this is one file. Give its folder, or a workbook (.xlsx).")
