"""The data as iSCAM used them: its report comes before the data file, and its fleets fish together all year."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.inputs.accepted.iscam_report import Report
from mse.inputs.data import Data
from mse.inputs.iscam import HERRING_FLEETS
from mse.inputs.rows import quoted, spans

SAME, SAME_RUN = 1e-4, 0.1  # relative differences: of rounding, and of a data file that was since revised
REPORTED = {"catch": "catch_t", "index": "index_t", "weights": "weight_g"}
HERRING_SURVEYS_NOTE = (
    "The five iSCAM gears were taken as DFO's for herring. Procedures are told that the survey surface has an unknown "
    "q and an SD of 0.35, and that dive has q = 1 and an SD of 0.30."
)


def as_reported(data: Data, reports: Sequence[Report]) -> Data:
    """`reports` are in the order of the stocks."""
    first = reports[0]
    if len(data.stocks) != len(reports):
        raise MseError(
            f"{first.path}: this is one stock's, and {data.source} has {len(data.stocks)}. Give each stock its own "
            'folder: from_assessment = { north = "north", south = "south" }.'
        )
    for report in [report for report in reports if report.spawning_time != first.spawning_time]:
        raise MseError(f"{report.path}: spawning is at another time than in {first.path}. Give each its own scenario.")
    stocks = [
        _one_as_reported(data.select([stock]), report) for stock, report in zip(data.stocks, reports, strict=True)
    ]
    data = in_iscams_year(data, first.spawning_time)
    notes = [note for note in data.notes if not note.startswith("Maturity is")]
    for stock, report in zip(stocks, reports, strict=True):
        lead = f"{stock.stocks[0]}: " if len(stocks) > 1 else ""
        notes += [lead + note for note in _differences(data.select(stock.stocks), stock, report.path.name)]
    yearly = {name: np.concatenate([getattr(stock, name) for stock in stocks], axis=1) for name in REPORTED.values()}
    maturity = np.array([report.maturity for report in reports])
    return replace(data, maturity=maturity, yearly_maturity=None, notes=tuple(notes), **yearly)  # type: ignore[arg-type]


def in_iscams_year(data: Data, spawning_time: float) -> Data:
    note = (
        f"As in iSCAM, the fleets ({', '.join(fleet.name for fleet in data.fleets)}) fish together all year, select by "
        f"age and take immature fish too, and spawning is at {spawning_time:g} of the year."
    )
    fleets = tuple(
        replace(fleet, season=(0.0, 1.0), catches="all", mortality_share=0.0, selects_by_weight=False)
        for fleet in data.fleets
    )
    notes = [HERRING_SURVEYS_NOTE if old.startswith("The five iSCAM gears") else old for old in data.notes]
    notes = [old for old in notes if not old.startswith("With no table `fleets`")]
    return replace(data, fleets=fleets, spawning_time=spawning_time, notes=(*notes, note))


def _one_as_reported(data: Data, report: Report) -> Data:
    _check_axes(data, report)
    if selective := [each.name for each in data.surveys if each.measures != "spawners"]:
        raise MseError(
            f"{report.path}: the q of {quoted(selective[0])} holds only with iSCAM's selectivity, which surveys lack "
            "here. Write the run's estimates as the tables `numbers` and `fishing_mortality`."
        )
    catch_t, index_t = report.catch_t[:, gears_of(data, report)], data.index_t[0, 0].copy()
    for survey, index in zip(surveys_of(data, report), report.indices, strict=True):
        index_t[:, survey] = _by_year(report, index.years, index.index_t)
    _check_same_run(data, report, "catch", data.catch_t[0, 0], catch_t)
    _check_same_run(data, report, "index", data.index_t[0, 0], index_t)
    return replace(
        data,
        catch_t=catch_t[None, None],
        index_t=index_t[None, None],
        weight_g=report.weight_g[None, None],
        maturity=report.maturity[None],
    )


def _check_axes(data: Data, report: Report) -> None:
    for what, own, reported in (("years", data.years, report.years), ("ages", data.ages, report.ages)):
        if not np.array_equal(own, reported):
            longer = what == "years" and len(own) and own[0] == reported[0] and own[-1] > reported[-1]
            raise MseError(
                f"{report.path}: its {what} are {spans(reported)}, but those of {data.source} are "
                f"{spans(own) or 'none'}. Give the data of this run"
                + (f", or set reading.last_year = {reported[-1]}." if longer else ".")
            )


def gears_of(data: Data, report: Report) -> list[int]:
    """The position of each fleet among iSCAM's gears: by the name that our reader gave it, or else by its catch."""
    gears = range(report.catch_t.shape[1])
    known = {f"gear_{gear + 1}": gear for gear in gears}
    known |= {name: gear - 1 for gear, (name, *_) in HERRING_FLEETS.items() if gear - 1 in gears}
    found = [
        known.get(fleet.name, int(np.nansum(np.abs(report.catch_t.T - catch_t), axis=-1).argmin()))
        for fleet, catch_t in zip(data.fleets, data.catch_t[0, 0].T, strict=True)
    ]
    fished = {gear for gear in gears if report.catch_t[:, gear].any()}
    if len(set(found)) < len(found) or not fished <= set(found):
        raise MseError(
            f"{report.path}: its {len(fished)} gears with a catch do not match the fleets of {data.source} "
            f"({', '.join(fleet.name for fleet in data.fleets)}). Give the data of this run."
        )
    return found


def surveys_of(data: Data, report: Report) -> list[int]:
    """The position, among the data's surveys, of each of the report's."""
    found = []
    for index in report.indices:
        index_t = _by_year(report, index.years, index.index_t)
        distances = [_difference(own_t, index_t) for own_t in data.index_t[0, 0].T]
        found.append(int(np.argmin(distances)) if distances else -1)
    if len(set(found) - {-1}) < len(found):
        raise MseError(
            f"{report.path}: its {len(found)} surveys do not match those of {data.source} "
            f"({', '.join(survey.name for survey in data.surveys) or 'none'}). Give the data of this run."
        )
    return found


def _by_year(report: Report, years: np.ndarray, values: Floats) -> Floats:
    by_year, kept = np.full(len(report.years), np.nan), np.isin(years, report.years) & (values > 0)
    by_year[years[kept] - report.years[0]] = values[kept]
    return by_year


def _difference(own: Floats, reported: Floats) -> float:
    own, reported = np.nan_to_num(own), np.nan_to_num(reported)
    return float(np.abs(own - reported).sum() / max(reported.sum(), 1e-300))


def _check_same_run(data: Data, report: Report, table: str, own: Floats, reported: Floats) -> None:
    if (difference := _difference(own, reported)) > SAME_RUN:
        raise MseError(
            f"{report.path}: its {table} differs by {difference:.0%} from that of {data.source}, so they are of "
            "different runs or stocks. Give the data of this run."
        )


def _differences(data: Data, reported: Data, name: str) -> Iterator[str]:
    def listed(maturity: Floats) -> str:
        return ", ".join(f"{share:.3g}" for share in maturity[0, :4])

    assert reported.maturity is not None
    if data.maturity is not None and not np.allclose(data.maturity, reported.maturity, rtol=SAME, atol=1e-6):
        yield (
            f"Maturity was taken from the report {quoted(name)} ({listed(reported.maturity)}, ...), "
            f"and not from the data ({listed(data.maturity)}, ...)."
        )
    for words, field in REPORTED.items():
        if (own := getattr(data, field)) is not None:
            same = np.isclose(own, getattr(reported, field), rtol=SAME, atol=1e-3, equal_nan=True)[0, 0].all(axis=-1)
            if not same.all():
                yield (
                    f"The report {quoted(name)} and the data differ in the {words} of {spans(data.years[~same])}, "
                    f"by {_difference(own, getattr(reported, field)):.1%} of the total. The report's were taken."
                )
