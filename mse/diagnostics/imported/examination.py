"""What was taken from an accepted assessment, set beside the source."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.conditioning.imported import Imported
from mse.diagnostics.findings import INTERVAL, Chart, Findings, Listing, estimate_rows
from mse.diagnostics.imported.doubts import biomass_errors, doubts
from mse.diagnostics.imported.taken import Taken
from operating_models.fishery_setup import fleet_named
from operating_models.mortality import FollowsDensity
from operating_models.recruitment import Resampled, Segmented

COMPARED = {
    "spawning_biomass_t": "Spawning biomass (t)",
    "recruits_millions": "Recruits (millions)",
    "highest_fishing_mortality": "Highest F at age",
}
OURS = "As read"


def examine_import(imported: Imported) -> Findings:
    taken = Taken.of(imported)
    return Findings(
        method=f"The history is taken as given from {imported}. Values are medians over the draws.",
        estimates=pd.concat(_estimates(taken), ignore_index=True),
        summary=_beside_the_source(taken),
        charts=[_chart(taken, quantity) for quantity in COMPARED],
        listings=[_estimated(taken), _steps(taken)],
        warnings=doubts(taken),
        uncharted=("recruits_millions", "highest_fishing_mortality"),
    )


def _estimates(taken: Taken) -> Iterator[pd.DataFrame]:
    data, stocks, model = taken.imported.data, taken.stocks, taken.imported.model
    singles = {
        "b0_t": stocks.b0_t,
        "unfished_mortality": stocks.unfished_mortality[..., -1],
        "r0_millions": taken.world.biology.r0_millions,
        "steepness": stocks.steepness,
        **({"breakpoint_t": 0.2 * stocks.b0_t / stocks.steepness} if isinstance(model.recruitment, Segmented) else {}),
        **({"strength": stocks.strength} if isinstance(model.mortality, FollowsDensity) else {}),
    }
    for at, stock in enumerate(data.stocks):
        for name, values in taken.series.items():
            yield _rows(stock, name, data.years, values[:, at])
        yield _rows(stock, "forecast_t", data.years[-1] + 1, taken.first_year.prefishery_t[:, at])
        for name, values in singles.items():
            yield _rows(stock, name, None, values[:, at])
        for survey in np.flatnonzero(np.isfinite(data.index_t[0, at]).any(axis=0)):
            yield _rows(stock, f"q_{data.surveys[survey].name}", None, stocks.survey_q[:, at, survey])
            yield _rows(stock, f"sd_{data.surveys[survey].name}", None, stocks.survey_sd[:, at, survey])


def _rows(stock: str, name: str, years: object, drawn: Floats) -> pd.DataFrame:
    limits = np.where(np.ptp(drawn, axis=0) > 0, np.quantile(drawn, INTERVAL, axis=0), np.nan)
    return estimate_rows(stock, name, years, np.median(drawn, axis=0), *limits)


def _of_source(taken: Taken, quantity: str, at: int) -> tuple[str, Floats]:
    """What the source's values are, and their medians [year]."""
    given, run = taken.given, taken.by_stock()[at][2]
    if quantity == "highest_fishing_mortality" and run.mode_f is not None:
        return "Source, at its mode", run.mode_f.max(axis=-1)
    drawn = {
        "spawning_biomass_t": lambda: given["spawning_t"][:, at],
        "recruits_millions": lambda: given["numbers_millions"][:, at, :, 0],
        "highest_fishing_mortality": lambda: given["fishing_mortality"][:, at].sum(axis=-2).max(axis=-1),
    }
    return "Source", np.median(drawn[quantity](), axis=0)


def _beside_the_source(taken: Taken) -> Listing:
    years, errors, rows = taken.imported.data.years, np.abs(biomass_errors(taken)), []
    for at, stock in enumerate(taken.imported.data.stocks):
        for quantity, name in COMPARED.items():
            ours, (what, theirs) = np.median(taken.series[quantity][:, at], axis=0), _of_source(taken, quantity, at)
            gaps = (
                errors[at]
                if quantity == "spawning_biomass_t"
                else np.abs(ours / np.where(theirs > 0, theirs, np.nan) - 1)
            )
            # The last year with fishing, and in which draws are not set beside one estimate.
            shown = np.flatnonzero((ours > 0) & (np.isfinite(gaps) | np.isnan(gaps).all())).max(initial=0)
            worst = f"{np.nanmax(gaps):.2%}" if what == "Source" and np.isfinite(gaps).any() else None
            label = f"{name}, {years[shown]}" + ("" if what == "Source" else " (the source's mode)")
            rows.append((stock, label, ours[shown], theirs[shown], worst))
        ours, theirs = taken.stocks.b0_t[:, at], taken.given["b0_t"][:, at]
        worst = None if np.isnan(theirs).any() else f"{np.abs(ours / theirs - 1).max():.2%}"
        rows.append((stock, "B0 (t)", np.median(ours), np.median(theirs), worst))
    return Listing(
        title="Our reading beside the source",
        caption="Medians over the draws. The largest difference is over all years. A dash: the source gives none.",
        rows=pd.DataFrame(rows, columns=["Stock", "Quantity", OURS, "Source", "Largest difference"]),
    )


def _chart(taken: Taken, quantity: str) -> Chart:
    data, frames, sources = taken.imported.data, [], set()
    for at, stock in enumerate(data.stocks):
        ours = _rows(stock, quantity, data.years, taken.series[quantity][:, at])
        frames.append(ours.rename(columns={"year": "x", "value": "y"}).astype({"x": int}).assign(series=OURS))
        what, theirs = _of_source(taken, quantity, at)
        if np.isfinite(theirs).any():
            frames.append(pd.DataFrame({"stock": stock, "series": what, "x": data.years, "y": theirs}))
            sources.add(what)
    return Chart(
        title=f"{COMPARED[quantity].split(' (')[0]}, beside the source",
        caption="The band holds 90% of the draws.",
        x_label="Year",
        y_label=COMPARED[quantity],
        values=pd.concat(frames, ignore_index=True)[["stock", "series", "x", "y", "lower", "upper"]],
        point_series=tuple(sorted(sources)),
    )


def _estimated(taken: Taken) -> Listing:
    rows = [
        (stock, name, how, float(np.median(values)) if values is not None else None)
        for at, stock in enumerate(taken.imported.data.stocks)
        for name, how, values in (*_of_recruitment(taken, at), *_of_mortality(taken, at), *_of_gears(taken, at))
    ]
    return Listing(
        title="Estimated here, because the source lacks it",
        caption="From each draw's own history. A key in the scenario replaces each.",
        rows=pd.DataFrame(rows, columns=["Stock", "Quantity", "From", "Median"]),
    )


Lacking = Iterator[tuple[str, str, Floats | None]]


def _of_recruitment(taken: Taken, at: int) -> Lacking:
    recruitment, stocks, pairs = taken.imported.model.recruitment, taken.stocks, "spawners and recruits"
    if np.isnan(taken.given["b0_t"][0, at]):
        yield "B0 (t)", f"{pairs}, at the mean M and weights", stocks.b0_t[:, at]
    if recruitment.unstated() and np.isnan(taken.given["steepness"][:, at]).any():
        if isinstance(recruitment, Segmented):
            yield "Breakpoint (t)", pairs, 0.2 * stocks.b0_t[:, at] / stocks.steepness[:, at]
        else:
            yield "Steepness", pairs, stocks.steepness[:, at]
    if not isinstance(recruitment, Resampled):
        process = recruitment.process(taken.world.history.year_classes.values[taken.world.biology.recruitment_lag :])
        for key, name in {"mean": "Mean", "sd": "Log SD", "autocorrelation": "Autocorrelation"}.items():
            if getattr(recruitment, key) is None:
                yield f"{name} of recruitment", "deviations from the curve", getattr(process, key)[:, at]


def _of_mortality(taken: Taken, at: int) -> Lacking:
    mortality, stocks = taken.imported.model.mortality, taken.stocks
    if isinstance(mortality, FollowsDensity) and np.isnan(taken.given["strength"][0, at]):
        if "strength" in mortality.unstated():
            yield "Strength of density dependence", "M and biomass", stocks.strength[:, at]
        if set(mortality.unstated()) - {"strength"}:
            yield "Unfished M", "M and biomass", stocks.unfished_mortality[:, at, -1]


def _of_gears(taken: Taken, at: int) -> Lacking:
    data, given, stocks = taken.imported.data, taken.given, taken.stocks
    for position, plan in enumerate(taken.imported.fishery.surveys[: len(data.surveys)]):
        for key, name in {"q": "q", "sd": "Log SD"}.items():
            values = getattr(stocks, f"survey_{key}")[:, at, position]
            lacking = getattr(plan.settings, key) is None and np.isnan(given[f"survey_{key}"][0, at, position])
            if lacking and plan.index.began[at] and np.isfinite(values).all():
                yield f"{name} of {plan.name}", "the index and the stock", values
    for position, fleet in enumerate(data.fleets):
        stated = fleet_named(taken.imported.model.fleets, fleet.name)
        tabled = np.isfinite([given["selectivity"][0, at, position, 0], given["weight50_g"][0, at, position]]).any()
        if not tabled and not (stated and stated.selectivity):
            yield f"Selectivity of {fleet.name}", "F in its last five years of fishing", None


def _steps(taken: Taken) -> Listing:
    data = taken.imported.data
    rows = [
        (
            stock,
            step.name,
            step.last[at],
            step.first[at],
            f"{step.first[at] / step.last[at] - 1:+.0%}",
            f"{np.expm1(step.usual[at]):.0%}",
        )
        for at, stock in enumerate(data.stocks)
        for step in taken.steps
    ]
    columns = ["Stock", "Quantity", f"In {data.years[-1]}", f"In {data.years[-1] + 1}", "Change", "Usual limit"]
    return Listing(
        title="The step into the projection",
        caption="Medians over the draws. In 19 of 20 past years, the rise or fall was within the usual limit.",
        rows=pd.DataFrame(rows, columns=columns),
    )
