"""What the fits of operating models found, each alone and side by side."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from threadpoolctl import threadpool_limits

from mse.assessments.sampling import FEWEST_EFFECTIVE_DRAWS, HIGHEST_R_HAT
from mse.conditioning.fit import Fit
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.catch_at_age.examination import findings_of
from mse.diagnostics.catch_at_age.misfit import AIC_CAPTION, INFORMATION_TITLE
from mse.diagnostics.findings import Findings, Listing

COMPARED = {
    "b0_t": "B0 (t)",
    "spawning_biomass_t": "Last spawning biomass (t)",
    "depletion": "Last depletion",
    "unfished_mortality": "Unfished M",
    "steepness": "Steepness",
}
SCORES = ["Parameters", "AIC", "Effective parameters", "AIC, effective"]


def examine_fit(fit: Fit) -> Findings:
    with threadpool_limits(1):
        findings = findings_of([Fitted.of(part.optimum, part.samples) for part in fit.parts], fit.warnings)
    if not fit.convergence:
        return findings
    return replace(findings, listings=[_convergence_listing(fit), *findings.listings])


def _convergence_listing(fit: Fit) -> Listing:
    rows = [(row["quantity"], f"{row['r_hat']:.3f}", row["ess_bulk"], row["ess_tail"]) for row in fit.convergence]
    return Listing(
        title="Convergence",
        caption=f"R-hat should be at most {HIGHEST_R_HAT}, and the effective draws at least {FEWEST_EFFECTIVE_DRAWS}. "
        f"{fit.divergent_share:.2%} of the draws diverged.",
        rows=pd.DataFrame(rows, columns=["Quantity", "R-hat", "Effective draws, bulk", "Effective draws, tails"]),
    )


def comparison(fits: Mapping[str, Fit], findings: Mapping[str, Findings]) -> list[Listing]:
    """Both are by the model's name."""
    return [_estimates_compared(findings), _scores_compared(fits, findings)]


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
    names = ("catch_t", "log_index", "index_precision", "fleet_counts", "survey_counts")
    weighed = (b"".join(getattr(part.optimum.model.observed, name).tobytes() for part in fit.parts) for name in names)
    return (*weighed, b"" if fit.data.tags is None else fit.data.tags.recovered.tobytes())
