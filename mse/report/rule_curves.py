"""Each rule's curve, on the page of a run."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from herring_common.arrays import Floats
from mse.report import digits
from mse.report.blocks import Axis, Mark, Panel, Plot, Series
from mse.report.reported_study import ReportedStudy

SIGNAL_AXES = {
    "level": Axis("Recent index, as a share of its target", "percent"),
    "trend": Axis("Trend of the index, each year", "percent"),
}


def rule_curves(study: ReportedStudy) -> Iterator[Plot]:
    return rule_plots(study, study.evaluation.results, study.drawn[:-1])


def rule_plots(study: ReportedStudy, results: xr.Dataset, rules: list[Series]) -> Iterator[Plot]:
    """`results` need hold only the curves and `managed_as`."""
    if "rule_tac_t" not in results or not rules:
        return
    results = results.isel(procedure=[one.procedure for one in rules])
    signals = [name for name in SIGNAL_AXES if f"rule_{name}" in results]
    drawn = [np.isfinite(results[name].values) for name in ("rule_tac_t", *(f"rule_{one}_factor" for one in signals))]
    undrawn = [f"“{one.name}”" for one, known in zip(rules, np.any(drawn, axis=0), strict=True) if not known.all()]
    panels, legend = _panels(study, rules, results, "rule_biomass_t", "rule_tac_t")
    if panels or undrawn:
        yield Plot(
            name="rules",
            title="The TAC that each rule sets",
            caption="Limits on yearly change and delays in reopening are not drawn, and a rule in shares of B0 or in F "
            "is drawn for one model. Lines differ in width only so that none hides another."
            + (f" {digits.listed(undrawn)} could not be drawn." if undrawn else ""),
            x=Axis("Forecast biomass (t)", "mass"),
            y=Axis("TAC (t)", "mass"),
            panels=panels,
            legend=legend,
        )
    for name in signals:
        panels, legend = _panels(study, rules, results, f"rule_{name}", f"rule_{name}_factor")
        if panels:
            yield Plot(
                name="rules",
                part=name,
                title=f"How the TAC follows the {name} of the index",
                caption="At 100% the TAC stays as it was. Limits on yearly change are drawn; other limits are not.",
                x=SIGNAL_AXES[name],
                y=Axis("TAC, as a share of last year’s", "percent"),
                panels=panels,
                legend=legend,
            )


def _panels(
    study: ReportedStudy, rules: list[Series], results: xr.Dataset, x_name: str, y_name: str
) -> tuple[list[Panel], list[Series]]:
    """From [procedure, stock, point]: a panel for each stock or pool, and the procedures that are in any."""
    x, y, units = (results[name].values for name in (x_name, y_name, "managed_as"))
    panels = []
    for unit, stocks in _stocks_by_unit(units, study.evaluation.stocks).items():
        # A pool's curve is stored under each of its members.
        curves = [
            (series, x[at, stock], y[at, stock])
            for at, series in enumerate(rules)
            for stock in np.flatnonzero(units[at] == unit)[:1]
            if np.isfinite(y[at, stock]).all()
        ]
        if curves:
            panels.append(
                Panel(
                    marks=[_curve(*curve, above=min(len(curves), 5) - 1 - at % 5) for at, curve in enumerate(curves)],
                    x_range=(min(curves[0][1][0], 0), max(curve[1].max() for curve in curves)),
                    y_range=(0, 1.05 * max(curve[2].max() for curve in curves) or 1),
                    title=(unit if unit in study.evaluation.stocks else f"{unit} (a pool)") * study.several_stocks,
                    stocks=stocks,
                )
            )
    return panels, [one for one, curves in zip(rules, y, strict=True) if np.isfinite(curves).all(axis=-1).any()]


def _stocks_by_unit(units: np.ndarray, stocks: list[str]) -> dict[str, list[int]]:
    """From `managed_as`: the stocks that are managed alone, and then the pools."""
    names = sorted(dict.fromkeys(units.T.ravel()), key=lambda name: name not in stocks)
    return {name: np.flatnonzero((units == name).any(axis=0)).tolist() for name in names}


def _curve(series: Series, x: Floats, y: Floats, *, above: int) -> Mark:
    """`above` is the number of lines that are drawn over this one."""
    bends = np.abs(np.diff(y, 2)) > 1e-9 * y.max()
    kept = np.concatenate([[True], bends, [True]])
    return Mark(
        "line",
        x[kept],
        y[kept],
        colour=series.colour,
        width=1.5 + above,
        detail=series.name,
        procedure=series.procedure,
    )
