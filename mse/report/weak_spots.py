"""Where each procedure fails: by model, by stock, and over the factors of a grid."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.performance.evaluation import names
from mse.performance.trajectories import ALL
from mse.performance.verdicts import worst
from mse.report import digits
from mse.report.blocks import Cell, Table
from mse.report.reported_study import ReportedStudy, heading, judged, measured
from mse.report.scorecard import definitions

MOST_MAPS = 8
Factors = dict[str, dict[int, str]]  # by key, the level of each model or procedure


def by_model(study: ReportedStudy) -> Iterator[Table]:
    evaluation, weights = study.evaluation, study.evaluation.weights
    if len(weights) == 1:
        return
    for role, models in (("reference", np.flatnonzero(weights)), ("robustness", np.flatnonzero(weights == 0))):
        shares = [f"weight {digits.percent(weights[model])}" * (role == "reference") for model in models]
        headings = [
            Cell("Procedure"),
            *(Cell(evaluation.models[at], note=note) for at, note in zip(models, shares, strict=True)),
        ]
        for name in (study.objectives or [None]) if len(models) else []:
            rows = [
                [heading(one), *(_in_model(study, name, one.procedure, int(at)) for at in models)]
                for one in study.series
            ]
            yield _objective_table(study, name, f"in each {role} model", f"by-{role}-model", headings, rows)


def _in_model(study: ReportedStudy, name: str | None, procedure: int, model: int) -> Cell:
    if name is None:
        value, error, stock = study.safety_of(procedure, study.together, model=model)
        return measured(
            value, error, study.safety, note=study.stock_name(stock) * study.several_stocks, shade=1 - value
        )
    objective = study.objectives[name]
    verdicts = study.evaluation.verdicts(objective, procedure, model)
    verdict = worst(verdicts)
    note = verdict.stock if len({one.value for one in verdicts}) > 1 else ""
    return judged(verdict, study.evaluation.metric_of(objective), note)


def by_stock(study: ReportedStudy, model: int) -> Iterator[Table]:
    evaluation = study.evaluation
    if not study.several_stocks:
        return
    if not study.objectives:
        rows = [[heading(one)] for one in study.series]
        for row, series in zip(rows, study.series, strict=True):
            numbers = evaluation.numbers[ALL, study.safety.name][model, series.procedure, :-1]
            row += [measured(value, error, study.safety, shade=1 - value) for value, error, _ in numbers]
        headings = [Cell(name) for name in ["Procedure", *evaluation.stocks[:-1]]]
        yield _objective_table(study, None, "for each stock", "by-stock", headings, rows)
    for name, objective in study.objectives.items():
        if len(objective.thresholds) > 1:
            metric = evaluation.metric_of(objective)
            verdicts = [evaluation.verdicts(objective, one.procedure, model) for one in study.series]
            headings = [Cell("Procedure"), *(Cell(one.stock) for one in verdicts[0])]
            rows = [
                [heading(series), *(judged(one, metric) for one in row)]
                for series, row in zip(study.series, verdicts, strict=True)
            ]
            yield _objective_table(study, name, "for each stock", "by-stock", headings, rows)


def _objective_table(
    study: ReportedStudy, objective: str | None, where: str, name: str, headings: list[Cell], rows: list[list[Cell]]
) -> Table:
    wanted = study.objectives[objective] if objective is not None else None
    return Table(
        name=name,
        part=objective or "",
        title=f"“{objective}” {where}" if wanted else f"{study.safety.label} {where}",
        caption=f"{study.demand(wanted)}." if wanted else "",
        style="map",
        headings=headings,
        rows=rows,
        definitions=definitions([study.evaluation.metric_of(wanted) if wanted else study.safety]),
    )


def doubts(study: ReportedStudy) -> Iterator[Table]:
    """Each factor of a grid of models, by how far it moves safety when all else is averaged over."""
    evaluation = study.evaluation
    grids = _grids(evaluation.results, "operating_model")
    factors = {
        f"{key} ({table})" if len(grids) > 1 else key: levels for table in grids for key, levels in grids[table].items()
    }
    tables = names(evaluation.results, "operating_model_table")
    if not grids or not evaluation.rules:
        return
    if len(set(tables)) > 1:
        factors["The choice of model"] = dict(enumerate(tables))
    for stock, position, period in study.choices():
        safety = np.array(
            [
                [study.safety_of(rule, stock, model=at, period=period)[:2] for rule in evaluation.rules]
                for at in range(len(tables))
            ]
        ).mean(axis=1)
        catch_t = evaluation.numbers[period, "mean_catch_t"][:-1, evaluation.rules, stock, :2].mean(axis=1)
        rows = sorted(
            (_swing(study, key, levels, safety, catch_t) for key, levels in factors.items()),
            key=lambda row: -(row[1].bar or 0),
        )
        yield Table(
            name="doubts",
            title="Which doubt matters most",
            caption=f"How far each factor moves “{study.safety_label(stock).lower()}”, from its worst value "
            "to its best, averaged evenly over the other factors and all the procedures. The errors are upper bounds.",
            stock=stock,
            period=position,
            style="map",
            headings=[
                Cell(text)
                for text in (
                    "Factor",
                    "Moves safety by",
                    "At its worst",
                    "At its best",
                    "Catch at its worst",
                    "Catch at its best",
                )
            ],
            rows=rows,
            definitions=definitions([study.safety]),
        )


def _swing(
    study: ReportedStudy, key: str, levels: dict[int, str], safety: np.ndarray, catch_t: np.ndarray
) -> list[Cell]:
    groups = {level: [at for at in levels if levels[at] == level] for level in dict.fromkeys(levels.values())}
    means = {level: safety[models].mean(axis=0) for level, models in groups.items()}
    low, *_, high = sorted(means, key=lambda level: means[level][0])
    swing, error = means[high][0] - means[low][0], means[high][1] + means[low][1]
    catch = study.evaluation.metrics["mean_catch_t"]
    return [
        Cell(key),
        Cell(
            digits.quantity(100 * swing, 100 * error, "points"),
            digits.plus_minus(100 * swing, 100 * error, ""),
            bar=swing,
        ),
        *(measured(means[level][0], means[level][1], study.safety, note=f"at {level}") for level in (low, high)),
        *(measured(mean_t, se_t, catch) for mean_t, se_t in (catch_t[groups[at]].mean(axis=0) for at in (low, high))),
    ]


def risk_maps(study: ReportedStudy, model: int) -> Iterator[Table]:
    """For each grid of procedures, its two longest factors, with a map for each setting of any others."""
    for table, factors in _grids(study.evaluation.results, "procedure").items():
        if len(factors) < 2:
            continue
        down, across, *others = sorted(factors, key=lambda key: -len(set(factors[key].values())))
        maps: dict[str, dict[tuple[str, str], int]] = defaultdict(dict)
        for procedure in factors[down]:
            prepared = "".join(f", {key} = {factors[key][procedure]}" for key in others)
            maps[table + prepared][factors[down][procedure], factors[across][procedure]] = procedure
        left_out = f" Only the first {MOST_MAPS} of {len(maps)} maps are shown." * (len(maps) > MOST_MAPS)
        for part, cells in list(maps.items())[:MOST_MAPS]:
            yield from _risk_map(study, model, part, (down, across), cells, left_out)


def _risk_map(
    study: ReportedStudy, model: int, part: str, keys: tuple[str, str], cells: dict[tuple[str, str], int], remark: str
) -> Iterator[Table]:
    evaluation = study.evaluation
    rows, columns = (list(dict.fromkeys(levels)) for levels in zip(*cells, strict=True))
    outcomes = {
        procedure: worst(evaluation.verdict(one, procedure, model) for one in study.objectives.values()).outcome
        for procedure in cells.values()
        if study.objectives
    }
    signs = " The sign is the verdict on all the objectives." * bool(outcomes)

    def cell(procedure: int | None, stock: int, period: str) -> Cell:
        if procedure is None:
            return Cell(digits.MISSING)
        value, error, _ = study.safety_of(procedure, stock, model=model, period=period)
        catch = digits.quantity(
            *evaluation.value("mean_catch_t", procedure, model=model, stock=stock, period=period), study.unit
        )
        return measured(value, error, study.safety, note=catch, shade=1 - value, outcome=outcomes.get(procedure))

    for stock, position, period in study.choices():
        yield Table(
            name="risk-map",
            part=part,
            title=f"A map of risk: {part}",
            caption=f"{study.safety_label(stock)}, with the mean catch below it. Darker is riskier.{signs}{remark}",
            stock=stock,
            period=position,
            style="map",
            headings=[Cell(f"{keys[0]} ↓", note=f"{keys[1]} →"), *map(Cell, columns)],
            rows=[[Cell(row), *(cell(cells.get((row, column)), stock, period) for column in columns)] for row in rows],
            definitions=definitions([study.safety]),
        )


def _grids(results: xr.Dataset, dimension: str) -> dict[str, Factors]:
    """By table of the scenario, the factors that vary in it."""
    tables, grids = names(results, f"{dimension}_table"), defaultdict[str, Factors](dict)
    for coordinate in results.coords.values():
        if coordinate.dims == (dimension,) and "factor" in coordinate.attrs:
            written = [_level(level) for level in coordinate.values.tolist()]
            for table in dict.fromkeys(tables):
                levels = {at: level for at, level in enumerate(written) if tables[at] == table}
                if len(set(levels.values())) > 1:
                    grids[table][coordinate.attrs["factor"]] = levels
    return grids


def _level(level: Any) -> str:
    return level if isinstance(level, str) else f"{level:,.10g}"
