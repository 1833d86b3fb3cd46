"""One page for any method's findings, or for several sets of them, such as one for each operating model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from mse.diagnostics.findings import Chart, Findings, Listing
from mse.inputs.data import Data
from mse.inputs.rows import spans
from mse.report import findings_figures as figures
from mse.report import findings_tables as tables
from mse.report.frame import render_page
from mse.report.style import image_address, styled

SIGNATURE = "herring-mse findings"  # marks a page that a later analysis may replace
BIOMASS = "spawning_biomass_t"


@dataclass(frozen=True, kw_only=True)
class Analysis:
    name: str  # heads its part of a page that holds several
    findings: Findings
    data: Data
    settings: str = ""  # the keys that were used, as TOML


@dataclass(frozen=True, kw_only=True)
class Panels:
    title: str
    caption: str
    images: list[tuple[str, str]]  # the words for those who cannot see it, and its address


def findings_page(analyses: Sequence[Analysis], *, title: str, kicker: str, compared: Sequence[Listing] = ()) -> str:
    """`compared` sets the analyses side by side, at the top of a page that holds several."""
    with styled():
        return render_page(
            "findings.html",
            title=title,
            kicker=kicker,
            signature=SIGNATURE,
            caveats=list(dict.fromkeys(caveat for analysis in analyses for caveat in analysis.data.caveats)),
            comparison=[_panels(chart) for chart in _comparison(analyses)],
            compared=[tables.as_text(listing) for listing in compared if len(listing.rows)],
            parts=[_part(analysis) for analysis in analyses],
        )


def _part(analysis: Analysis) -> dict[str, object]:
    findings, data = analysis.findings, analysis.data
    fits = pd.DataFrame() if findings.fits is None else findings.fits
    return {
        "name": analysis.name,
        "method": findings.method,
        "summary": tables.summary(findings),
        "warnings": findings.warnings,
        "series": [_panels(chart, findings.short_tons) for chart in _estimate_charts(findings)],
        "singles": tables.single_estimates(findings),
        "residuals": None if fits.empty else tables.as_text(tables.residual_statistics(fits)),
        "fits": [] if fits.empty else list(_fit_panels(fits)),
        "charts": [_panels(chart, findings.short_tons) for chart in findings.charts],
        "listings": [tables.as_text(listing) for listing in findings.listings if len(listing.rows)],
        "data": f"{data.source}: {', '.join(data.stocks)}; {spans(data.years)}. "
        f"Tables: {', '.join(sorted(data.tables()))}.",
        "notes": data.notes,
        "settings": analysis.settings,
    }


def _panels(chart: Chart, short_tons: bool = False) -> Panels:
    images = [
        (f"{chart.title}, {stock}", image_address(figures.chart_panel(chart, str(stock), rows, short_tons=short_tons)))
        for stock, rows in chart.values.groupby("stock", sort=False)
        if rows["y"].notna().any()
    ]
    return Panels(title=chart.title, caption=chart.caption, images=images)


def _as_series(estimates: pd.DataFrame, name: str) -> pd.DataFrame:
    """With a row for every year, so that no line is drawn across a year that has no estimate."""
    rows = estimates.dropna(subset="year").astype({"year": int}).rename(columns={"year": "x", "value": "y"})
    if len(rows):
        every = pd.DataFrame({"stock": rows["stock"].unique()}).merge(
            pd.DataFrame({"x": range(rows["x"].min(), rows["x"].max() + 1)}), how="cross"
        )
        rows = every.merge(rows, how="left")
    return rows.assign(series=name)[["stock", "series", "x", "y", "lower", "upper"]]


def _estimate_charts(findings: Findings) -> Iterator[Chart]:
    estimates = findings.estimates.reset_index(drop=True)
    quantities = estimates.loc[tables.is_series(estimates), "quantity"].unique()
    for quantity in sorted(set(quantities) - set(findings.uncharted), key=[BIOMASS, *quantities].index):
        rows, name = estimates[estimates["quantity"] == quantity], tables.label(quantity)
        values, title = _as_series(rows, "Estimate"), name.split(" (")[0]
        yield Chart(
            title=title,
            caption=f"Bands and bars: {findings.interval}." if rows["lower"].notna().any() else "",
            x_label="Year",
            y_label=name,
            values=_with_forecast_and_b0(values, estimates) if quantity == BIOMASS else values,
            point_series=("Pre-fishery forecast",),
        )


def _with_forecast_and_b0(biomass: pd.DataFrame, estimates: pd.DataFrame) -> pd.DataFrame:
    forecast = _as_series(estimates[estimates["quantity"] == "forecast_t"], "Pre-fishery forecast")
    b0 = estimates.loc[estimates["quantity"] == "b0_t", ["stock", "value"]].rename(columns={"value": "y"})
    level = biomass[["stock", "x"]].merge(b0).assign(series="B0")
    return pd.concat([part for part in (biomass, forecast, level) if len(part)], ignore_index=True)


def _comparison(analyses: Sequence[Analysis]) -> Iterator[Chart]:
    if len(analyses) > 1:
        estimates = {analysis.name: analysis.findings.estimates for analysis in analyses}
        series = [_as_series(rows[rows["quantity"] == BIOMASS], name) for name, rows in estimates.items()]
        yield Chart(
            title="Spawning biomass compared",
            caption="Intervals are in each part below.",
            x_label="Year",
            y_label=tables.label(BIOMASS),
            values=pd.concat(series, ignore_index=True).drop(columns=["lower", "upper"]),
        )


def _fit_panels(fits: pd.DataFrame) -> Iterator[Panels]:
    for (by_age, source), rows in fits.assign(by_age=fits["age"].notna()).groupby(["by_age", "source"], sort=False):
        draw = figures.age_panels if by_age else figures.index_panels
        images = [
            (f"{source}, {stock}: {content}", image_address(figure))
            for stock, of_stock in rows.groupby("stock", sort=False)
            for content, figure in draw(str(stock), of_stock.sort_values("year")).items()
        ]
        caption = "Blue cells hold more fish than fitted, red ones fewer, and grey ones have no sample."
        yield Panels(title=str(source), caption=caption if by_age else "", images=images)
