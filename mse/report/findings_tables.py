"""The tables of an analysis of real data, as text, for the page and the terminal alike."""

import math
import numbers
import re
from dataclasses import dataclass

import pandas as pd

from herring_common.units import TONNES_PER_SHORT_TON
from mse.diagnostics.findings import Findings, Listing
from mse.inputs.names import ONLY_STOCK
from mse.report.digits import MISSING, number

SHORTEST_SERIES = 3  # a quantity with fewer years is listed, not charted
HEADLINES = ("spawning_biomass_t", "forecast_t", "b0_t")

_UNITS = {"_t": "t", "_millions": "millions", "_g": "g"}
_NUMERAL = re.compile(rf"{MISSING}|[-−+<>]?[\d∞][-−+\d,.e%]*")
_NAMES = {
    "prefishery_biomass": "Pre-fishery biomass",
    "forecast": "Forecast biomass",
    "run_recruits": "Recruits in the run",
    "adults_forecast": "Forecast of returning adults",
}


@dataclass(frozen=True, kw_only=True)
class TextTable:
    title: str
    caption: str
    headings: list[str]
    is_text: list[bool]  # for each column; the others hold numbers
    rows: list[list[str]]


def label(quantity: str) -> str:
    """A quantity's name for readers: `b0_t` is "B0 (t)"."""
    suffix = next((suffix for suffix in _UNITS if quantity.endswith(suffix)), "")
    stem = quantity.removesuffix(suffix)
    words = re.sub(r"\b([br]0|[bf]?msy|aic|sd)\b", lambda match: match[0].upper(), stem.replace("_", " "))
    name = _NAMES.get(stem, words if re.match(r"q\b", words) else words[:1].upper() + words[1:])
    return f"{name} ({_UNITS[suffix]})" if suffix else name


def as_text(listing: Listing) -> TextTable:
    columns = [(str(heading), values) for heading, values in listing.rows.items() if not _unnamed(values)]
    cells = [[_cell(value, heading) for value in values] for heading, values in columns]
    return TextTable(
        title=listing.title,
        caption=listing.caption,
        headings=[heading for heading, _ in columns],
        is_text=[any(not _NUMERAL.fullmatch(cell) for cell in column) for column in cells],
        rows=[list(row) for row in zip(*cells, strict=True)],
    )


def _unnamed(column: pd.Series) -> bool:
    return column.name == "Stock" and bool((column == ONLY_STOCK).all())


def _cell(value: object, heading: str) -> str:
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return str(value)
    may_be_year = isinstance(value, numbers.Integral) or re.search(r"\byear\b", heading, re.IGNORECASE)
    amount = float(value)
    return f"{amount:.0f}" if may_be_year and amount.is_integer() and abs(amount) < 10_000 else _amount(amount)


def _amount(value: float) -> str:
    """Whole units for large numbers, so that sums of squares and the like can be compared."""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 0 < abs(value) < 1e-4:
        return f"{value:.2e}".replace("-", "−")
    return number(value, digits=15, error=1) if abs(value) >= 1000 else number(value)


def summary(findings: Findings) -> TextTable:
    """The method's own, or else each stock's last spawning biomass, forecast and B0."""
    if findings.summary is not None:
        return as_text(findings.summary)
    estimates = findings.estimates
    chosen = pd.concat([estimates[estimates["quantity"] == quantity] for quantity in HEADLINES])
    chosen = chosen.sort_values("year", kind="stable").drop_duplicates(["stock", "quantity"], keep="last")
    order = {name: position for position, name in enumerate([*estimates["stock"].unique()])}
    chosen = chosen.assign(first=chosen["stock"].map(order), second=chosen["quantity"].map(HEADLINES.index))
    return _estimate_table(chosen.sort_values(["first", "second"]), findings, "Main estimates")


def is_series(estimates: pd.DataFrame) -> pd.Series:
    """Which rows belong to a quantity that has enough years to chart."""
    years = estimates.groupby(["stock", "quantity"], dropna=False)["year"].transform("count")
    return years.groupby(estimates["quantity"]).transform("max") >= SHORTEST_SERIES


def single_estimates(findings: Findings) -> TextTable:
    """What is neither a series nor in the summary."""
    estimates = findings.estimates.reset_index(drop=True)
    summarised = estimates["quantity"].isin(HEADLINES if findings.summary is None else ())
    return _estimate_table(estimates[~is_series(estimates) & ~summarised], findings, "Other estimates")


def _estimate_table(estimates: pd.DataFrame, findings: Findings, title: str) -> TextTable:
    rows = []
    for row in estimates.itertuples():
        units = {label(row.quantity): 1.0}
        if findings.short_tons and row.quantity.endswith("_t"):
            units[label(row.quantity).replace("(t)", "(short tons)")] = TONNES_PER_SHORT_TON
        for name, unit in units.items():
            limits = MISSING if pd.isna(row.lower) else f"{number(row.lower / unit)} to {number(row.upper / unit)}"
            stock = MISSING if pd.isna(row.stock) else row.stock
            rows.append([stock, name, _cell(row.year, "year"), number(row.value / unit), limits])
    shown = [at for at in range(5) if any(row[at] not in (MISSING, ONLY_STOCK) for row in rows)]
    headings = ["Stock", "Quantity", "Year", "Estimate", findings.interval[:1].upper() + findings.interval[1:]]
    return TextTable(
        title=title,
        caption="",
        headings=[headings[at] for at in shown],
        is_text=[at < 2 for at in shown],
        rows=[[row[at] for at in shown] for row in rows],
    )


def residual_statistics(fits: pd.DataFrame) -> Listing:
    kinds = fits.assign(kind=fits["age"].notna().map({True: "by age", False: "by year"})).dropna(subset="residual")
    rows = [
        (*key, residuals.std(), residuals.abs().median(), residuals.mean(), len(residuals))
        for key, residuals in kinds.groupby(["stock", "source", "kind"], sort=False)["residual"]
    ]
    return Listing(
        title="Residuals",
        caption="SDNR is the standard deviation of the standardised residuals, and MAR their median absolute value. "
        "Where the data are as noisy as the model assumes, these are near 1 and 0.67.",
        rows=pd.DataFrame(rows, columns=["Stock", "Source", "Fitted", "SDNR", "MAR", "Mean", "Count"]),
    )
