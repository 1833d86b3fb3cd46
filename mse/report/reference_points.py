"""What the models say of the stocks whatever the procedure: their size, their yield, and which feeds which."""

from collections.abc import Iterator

import numpy as np

from herring_common.arrays import Floats
from mse.performance.estimates import divide
from mse.report import digits
from mse.report.blocks import Axis, Cell, Mark, Panel, Plot, Table
from mse.report.palette import INK, MUTED
from mse.report.reported_study import ReportedStudy


def _weighted(study: ReportedStudy, model: int, name: str) -> Floats:
    variable = study.evaluation.results.variables[name]
    return np.sum([weight * variable[at].values for at, weight in study.model_weights(model).items()], axis=0)


def stock_table(study: ReportedStudy, model: int) -> Iterator[Table]:
    first, last = study.evaluation.results["year"].values[np.array(study.late_years) - 1]
    late = f"as a share of B0, over the last third of the run ({first}–{last})"
    headings = [Cell("Stock"), Cell("B0"), Cell("At the start", note="mean")]
    headings += [*(Cell("If fishing stops", note=one) for one in ("median", "mean")), Cell("Never fished", note="mean")]
    columns = [
        (one.value, one.error, study.unit if name == "b0_t" else "%") for name, one in study.sizes(model).items()
    ]
    meanings = [
        ("B0", "The unfished spawning biomass at equilibrium. An unfished stock need not average that much."),
        ("At the start", "Spawning biomass just before the projection, as a share of B0."),
        ("If fishing stops", f"Spawning biomass with no catch after the history, {late}."),
        ("Never fished", "The same had there never been a fishery (dynamic B0)."),
    ]
    if "msy_t" in study.evaluation.results:
        msy_t, error_t, bmsy_t, rate = (
            _weighted(study, model, name) for name in ("msy_t", "msy_se_t", "bmsy_t", "msy_rate")
        )
        headings += [Cell("MSY"), Cell("Biomass at MSY"), Cell("Harvest rate at MSY")]
        columns += [(msy_t, error_t, study.unit), (bmsy_t, np.nan * bmsy_t, study.unit), (rate, np.nan * rate, "%")]
        meanings.append(
            ("MSY", "The highest long-run mean catch when all stocks are fished, without error, at one fixed rate.")
        )
    rows = [
        [
            Cell(name),
            *(
                Cell(digits.quantity(value[at], error[at], unit), digits.plus_minus(value[at], error[at], unit))
                for value, error, unit in columns
            ),
        ]
        for at, name in enumerate(study.evaluation.stocks[:-1])
    ]
    yield Table(
        name="stocks", title="B0, the unfished level and MSY", headings=headings, rows=rows, definitions=meanings
    )


def yield_curves(study: ReportedStudy, model: int) -> Iterator[Plot]:
    results, models = study.evaluation.results, list(study.model_weights(model))
    if "yield_catch_t" not in results:
        return
    rates, chosen = results["yield_rate"].values, results.isel(operating_model=models)
    catch_t, msy_t, error_t, msy_rate = (
        chosen[name].values for name in ("yield_catch_t", "msy_t", "msy_se_t", "msy_rate")
    )
    panels = []
    for stock, name in enumerate(study.evaluation.stocks[:-1]):
        marks = []
        for at, one in enumerate(models):
            most = digits.quantity(msy_t[at, stock], error_t[at, stock], study.unit)
            peak = f"MSY {most} at {digits.percent(msy_rate[at, stock])}"
            detail = f"{study.evaluation.models[one]}: {peak}"
            label = peak if len(models) == 1 else study.evaluation.models[one] * (len(models) <= 4)
            marks += [
                Mark("line", rates, catch_t[at, :, stock], colour=MUTED, width=1.5, detail=detail),
                Mark(
                    "point", [msy_rate[at, stock]] * 3, [msy_t[at, stock]] * 3, colour=INK, label=label, detail=detail
                ),
            ]
        y_range = (0, 1.2 * msy_t[:, stock].max() or 1)
        panels.append(
            Panel(marks=marks, x_range=(0, 1), y_range=y_range, title=name * study.several_stocks, stocks=[stock])
        )
    yield Plot(
        name="yield",
        title="Yield in the long run",
        caption="The mean catch if a fixed share of the pre-fishery biomass were taken every year. The point is MSY."
        + " Each line is a reference model." * (len(models) > 1),
        x=Axis("Harvest rate", "percent"),
        y=Axis("Mean catch (t a year)", "mass"),
        panels=panels,
    )


def movement_table(study: ReportedStudy, model: int) -> Iterator[Table]:
    stocks, results = study.evaluation.stocks[:-1], study.evaluation.results
    models, matrices, moved_t = study.model_weights(model), {}, []
    for at in models:
        matrix, b0_t = results.variables["movement"][at].values, results.variables["b0_t"][at].values
        if not np.allclose(matrix, np.eye(len(stocks))):
            matrices[at] = matrix.mean(axis=0)
            moved_t.append(models[at] * (matrix * b0_t[..., None]).mean(axis=0))
    if not matrices:
        return
    shares = np.average(list(matrices.values()), axis=0, weights=[models[at] for at in matrices])
    sources = divide(np.sum(moved_t, axis=0), np.sum(moved_t, axis=(0, 1)), 0)
    moving = digits.listed([f"“{study.evaluation.models[at]}”" for at in matrices])
    strongest = max(np.max(shares * (1 - np.eye(len(stocks)))), 1e-9)

    def cell(source: int, sink: int) -> Cell:
        share = shares[source, sink]
        if source == sink or share == 0:
            return Cell(digits.percent(share, 1e-3), note="stay" * (source == sink), shade=0)
        note = f"{digits.percent(sources[source, sink])} of {stocks[sink]}"
        return Cell(digits.percent(share, 1e-3), note=note, shade=0.6 * share / strongest)

    yield Table(
        name="movement",
        title="Which stocks feed which",
        caption="The share of each row's survivors that join each column's stock in a year, and below it how much of "
        "that stock they then make up, were all at B0. Where movement depends on density, these are its base rates."
        + f" This is for {moving}: in the other reference models no fish move."
        * (len(matrices) < len(models)),
        style="map",
        headings=[Cell("From\u00a0↓", note="to\u00a0→"), *map(Cell, stocks)],
        rows=[[Cell(name), *(cell(at, sink) for sink in range(len(stocks)))] for at, name in enumerate(stocks)],
    )
