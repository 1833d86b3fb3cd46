"""What the fits of operating models found, each alone and side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import singledispatch

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from herring_common.arrays import Floats
from mse.conditioning.fit import CHECKED_DRAWS, Fit
from mse.conditioning.imported import Imported
from mse.diagnostics.catch_at_age.doubts import Scrutiny
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.catch_at_age.examination import findings_of
from mse.diagnostics.catch_at_age.misfit import AIC_CAPTION, INFORMATION_TITLE
from mse.diagnostics.findings import Findings, Listing
from mse.diagnostics.imported.doubts import FAR_B0
from mse.diagnostics.imported.doubts import doubts as import_doubts
from mse.diagnostics.imported.examination import examine_import
from mse.diagnostics.imported.taken import Taken
from mse.diagnostics.sampling import FEWEST_EFFECTIVE_DRAWS, HIGHEST_R_HAT, sampling_doubts
from operating_models.streams import Streams

STRAY_MEDIAN, STRAY_TAIL = 1.25, 3.0  # final biomass in draws over the optimum's, and in their tail over their median
COMPARED = {
    "b0_t": "B0 (t)",
    "spawning_biomass_t": "Last spawning biomass (t)",
    "depletion": "Last depletion",
    "unfished_mortality": "Unfished M",
    "steepness": "Steepness",
}
SCORES = ["Parameters", "AIC", "Effective parameters", "AIC, effective"]


@singledispatch
def fit_doubts(fit: object) -> list[str]:
    """What whoever relies on an operating model with this history should know. Each type of history adds its own."""
    return []


@fit_doubts.register
def _(fit: Fit) -> list[str]:
    with threadpool_limits(1):
        return [*_scrutiny(fit).doubts(), *_doubts_of_draws(fit)]


@fit_doubts.register
def _(fit: Imported) -> list[str]:
    return import_doubts(Taken.of(fit))


@singledispatch
def examine_fit(fit: object) -> Findings:
    raise NotImplementedError(type(fit))


examine_fit.register(Imported, examine_import)


@examine_fit.register
def _(fit: Fit) -> Findings:
    with threadpool_limits(1):
        findings = findings_of(_scrutiny(fit))
        findings = replace(findings, warnings=[*findings.warnings, *_doubts_of_draws(fit)])
    if not fit.convergence:
        return findings
    return replace(findings, listings=[_convergence_listing(fit), *findings.listings])


def _scrutiny(fit: Fit) -> Scrutiny:
    return Scrutiny.of([Fitted.of(part.optimum, part.samples) for part in fit.parts])


def _doubts_of_draws(fit: Fit) -> Iterator[str]:
    """Of what the replicates start from."""
    with np.errstate(all="ignore"):
        drawn = fit.predictions(Streams(0, range(1, CHECKED_DRAWS + 1)))
    if fit.divergent_share is None:
        yield from _doubts_of_approximation(fit, np.array([each.spawning_biomass_t[:, -1] for each in drawn]))
    else:
        yield from sampling_doubts(pd.DataFrame(fit.convergence), fit.divergent_share)
    b0_over_peak = np.median([each.b0_t / each.prefishery_biomass_t[:, :-1].max(axis=1) for each in drawn], axis=0)
    for stock, ratio in zip(fit.data.stocks, b0_over_peak, strict=True):
        if ratio > FAR_B0:
            yield (
                f'B0 of "{stock}" is {ratio:.1f} times the highest biomass in its fitted history, so it '
                "rests on the model's form more than on data. Treat shares of B0 with care."
            )


def _doubts_of_approximation(fit: Fit, final_t: Floats) -> Iterator[str]:
    if any(each.name == "strength" for each in fit.parts[0].optimum.model.parameters):
        yield (
            "The best fit tends to overstate the strength of density dependence, and the normal approximation is "
            'centred on it. For results that you will use, set fit = { method = "nuts" } or give a `strength`.'
        )
    medians, highs = np.quantile(final_t / fit.at_optimum().spawning_biomass_t[:, -1], [0.5, 0.95], axis=0)
    for stock, median, high in zip(fit.data.stocks, medians, highs, strict=True):
        if not 1 / STRAY_MEDIAN < median < STRAY_MEDIAN or high > STRAY_TAIL * median:
            yield (
                f'The normal approximation is doubtful for "{stock}": the last spawning biomass in its draws is '
                f"{median:.1f} times the best fit's at the median, and {high:.1f} times or more in 1 of 20. "
                'Set fit = { method = "nuts" }.'
            )


def _convergence_listing(fit: Fit) -> Listing:
    rows = [(row["quantity"], f"{row['r_hat']:.3f}", row["ess_bulk"], row["ess_tail"]) for row in fit.convergence]
    return Listing(
        title="Convergence",
        caption=f"R-hat should be at most {HIGHEST_R_HAT}, and the effective draws at least {FEWEST_EFFECTIVE_DRAWS}. "
        f"{fit.divergent_share:.2%} of the draws diverged.",
        rows=pd.DataFrame(rows, columns=["Quantity", "R-hat", "Effective draws, bulk", "Effective draws, tails"]),
    )


def comparison(fits: Mapping[str, Fit], findings: Mapping[str, Findings]) -> list[Listing]:
    """Both are by the model's name. An imported model has findings, but no fit to score."""
    scores = [_scores_compared(fits, {name: findings[name] for name in fits})] if len(fits) > 1 else []
    return [_estimates_compared(findings), *scores]


def _estimates_compared(findings: Mapping[str, Findings]) -> Listing:
    last = {name: each.estimates.groupby(["stock", "quantity"])["value"].last() for name, each in findings.items()}
    stocks = next(iter(findings.values())).estimates["stock"].unique()
    rows = [(stock, name, *last[name][stock][list(COMPARED)]) for stock in stocks for name in findings]
    return Listing(
        title="Estimates compared",
        caption="B0 and depletion depend on the form of M, and so does every limit that is a share of B0.",
        rows=pd.DataFrame(rows, columns=["Stock", "Model", *COMPARED.values()]),
    )


def _scores_compared(fits: Mapping[str, Fit], findings: Mapping[str, Findings]) -> Listing:
    totals = {
        name: next(each for each in found.listings if each.title == INFORMATION_TITLE).rows[SCORES].sum()
        for name, found in findings.items()
    }
    rows = pd.DataFrame(totals).T.astype({"Parameters": int})
    data_sets = pd.factorize(pd.Series([_weighed_data(fits[name]) for name in findings], dtype=object))[0] + 1
    rows["Above the best"] = rows[SCORES[-1]] - rows[SCORES[-1]].groupby(data_sets).transform("min")
    caption = f"Over all stocks. {AIC_CAPTION}"
    if data_sets.max() > 1:
        rows.insert(0, "Data", [f"set {number}" for number in data_sets])
        caption += " These models differ in their data or weights, so the best is that of each set."
    return Listing(title="Fits compared", caption=caption, rows=rows.rename_axis("Model").reset_index())


def _weighed_data(fit: Fit) -> tuple[bytes, ...]:
    """Equal for fits whose likelihoods can be compared."""
    names = ("catch_t", "log_index", "index_precision", "counts")
    weighed = (b"".join(getattr(part.optimum.model.observed, name).tobytes() for part in fit.parts) for name in names)
    return (*weighed, b"" if fit.data.tags is None else fit.data.tags.recovered.tobytes())
