"""How well a fit follows each source of data, at its optimum."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.ages import SMALLEST_SHARE
from mse.assessments.catch_at_age.optimum import Optimum
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import FIT_COLUMNS, Listing
from mse.inputs.data import Fleet, Survey
from mse.inputs.rows import spans

LIKELIHOODS = ("index", "ages", "catch", "tags")
# The SDNR above which each kind of source is warned of. Counts near 0 give long-tailed residuals, so theirs is higher.
MISFITS = {
    "Index": (1.5, "Raise the index's `sd`, or try another form of M."),
    "Ages": (2.0, "Raise `age_overdispersion`, or look for samples that are wrong."),
    "Tags recovered": (2.0, "Check the shares that were scanned."),
}
BIAS_SDS = 3.0
WHOLE_CATCH = "whole catch"
MOSTLY_IMMATURE, NOTABLE_SHARE = 0.5, 0.02
INFORMATION_TITLE = "Likelihood and AIC"
AIC_CAPTION = (
    "AIC is twice the negative log likelihood of the index, ages, catch and tags, without priors or constants, plus "
    "twice the number of parameters, counting every year's recruits and M in full. The effective number counts each "
    "parameter only as far as the data, and not its prior, decide it, which is fairer to M that changes by year. "
    "Lower is better. Compare only fits to the same data with the same weights."
)


def fit_rows(part: Fitted) -> pd.DataFrame:
    """`Findings.fits`."""
    return pd.concat([*_index_rows(part), *_age_rows(part), *_tag_rows(part)], ignore_index=True)


def _rows(stock: str, source: str, *columns: Any) -> pd.DataFrame:
    flat = [column.ravel() for column in np.broadcast_arrays(*columns)]
    rows = pd.DataFrame(dict(zip(FIT_COLUMNS[2:], flat, strict=True)))
    return rows.assign(stock=stock, source=source)[FIT_COLUMNS]


def _index_rows(part: Fitted) -> Iterator[pd.DataFrame]:
    data, observed = part.model.data, part.model.observed
    for at, survey in np.argwhere(observed.run_surveys):
        used = observed.index_precision[at, :, survey] > 0
        seen, fitted = data.index_t[0, at, used, survey], part.best.index_t[at, used, survey]
        residual = np.log(seen / fitted) / np.sqrt(part.best.index_variance[at, used, survey])
        source = f"Index: {data.surveys[survey].name}"
        yield _rows(data.stocks[at], source, data.years[used], np.nan, seen, fitted, residual)


def _age_rows(part: Fitted) -> Iterator[pd.DataFrame]:
    """Pearson residuals at the effective sample size."""
    data, observed = part.model.data, part.model.observed
    names = [*(fleet.name for fleet in data.fleets), *(survey.name for survey in data.surveys), WHOLE_CATCH]
    for at, sampler in np.argwhere(observed.sizes.any(axis=1)):
        used = observed.sizes[at, :, sampler] > 0
        size = observed.sizes[at, used, sampler, None]
        seen, fitted = observed.counts[at, used, sampler] / size, part.best.age_shares[at, used, sampler]
        residual = (seen - fitted) / np.sqrt((fitted * (1 - fitted) + SMALLEST_SHARE) / size)
        source = f"Ages: {names[sampler]}"
        rows = _rows(data.stocks[at], source, data.years[used, None], data.ages, seen, fitted, residual)
        yield rows[(seen + fitted > 0).ravel()]  # a sample tells nothing of ages beyond its plus group, or its sight


def _tag_recoveries(part: Fitted) -> tuple[Floats, Floats]:
    """Found and expected [group, stock, year], from the year after release, as the fit counts them."""
    tags = part.model.data.tags
    assert tags is not None
    at_large = part.model.data.years > tags.release_year[:, None]
    return tags.recovered[0].sum(axis=-1) * at_large[:, None], part.best.tag_recoveries.sum(axis=-1)


def _tag_rows(part: Fitted) -> Iterator[pd.DataFrame]:
    """Poisson residuals of each year's total."""
    data = part.model.data
    if data.tags is not None:
        found, expected = (each.sum(axis=0) for each in _tag_recoveries(part))
        for at in np.flatnonzero(expected.any(axis=1)):
            used = expected[at] > 0
            seen, fitted = found[at, used], expected[at, used]
            residual = (seen - fitted) / np.sqrt(fitted)
            yield _rows(data.stocks[at], "Tags recovered", data.years[used], np.nan, seen, fitted, residual)


def tag_listing(part: Fitted) -> Listing:
    stocks, tags = part.model.data.stocks, part.model.data.tags
    assert tags is not None
    found, expected = (each.sum(axis=-1) for each in _tag_recoveries(part))
    rows = [
        (stocks[origin], stock, found[own, at].sum(), round(expected[own, at].sum(), 1))
        for origin in np.unique(tags.release_stock)
        for own in [tags.release_stock == origin]
        for at, stock in enumerate(stocks)
    ]
    return Listing(
        title="Tags by route",
        caption="Over all years. Tags found in the year of their release are left out, as they have not mixed.",
        rows=pd.DataFrame(rows, columns=["Released in", "Recovered in", "Observed", "Fitted"]),
    )


def _unseen_fish(part: Fitted) -> Iterator[tuple[tuple[str, str], str]]:
    """By stock and source: samples of the mature fish that hold far more of the immature ages than they could."""
    data = part.model.data
    if data.age_counts is None:
        return
    counts, samplers = data.age_counts[0], (*data.fleets, *data.surveys)
    for at, position in np.argwhere(counts.any(axis=(1, 3))):
        sampler, seen = samplers[position], counts[at, :, position]
        young = part.best.maturity[at].max(axis=0) < MOSTLY_IMMATURE
        found = seen.sum(axis=0) / seen.sum()
        fitted = np.average(np.nan_to_num(part.best.age_shares[at, :, position]), axis=0, weights=seen.sum(axis=1))
        excess = young & (found > 2 * fitted + NOTABLE_SHARE)
        if excess.any() and (problem := _sees_only_the_mature(sampler)):
            yield (
                (data.stocks[at], f"Ages: {sampler.name}"),
                f'{data.stocks[at]}: {found[excess].sum():.0%} of the fish in the samples of "{sampler.name}" are of '
                f"age {spans(data.ages[excess])}, when few or none are mature. {problem}",
            )


def _sees_only_the_mature(sampler: Fleet | Survey) -> str | None:
    if isinstance(sampler, Fleet) and sampler.catches == "mature":
        return (
            "This fleet cannot catch immature fish in the model, so M and the biomass are distorted. "
            'Give it catches = "all" in the table `fleets`.'
        )
    if isinstance(sampler, Survey) and sampler.measures in ("spawners", "eggs"):
        return (
            "This survey cannot see immature fish in the model, so M and the biomass are distorted. "
            'Give it measures = "biomass" or "numbers" in the table `surveys`.'
        )
    return None


def misfit_warnings(parts: Sequence[Fitted], fits: pd.DataFrame) -> Iterator[str]:
    """A source whose misfit has a known cause gets that, and not the general remedy."""
    explained = dict(each for part in parts for each in _unseen_fish(part))
    yield from explained.values()
    for (stock, source), residuals in fits.groupby(["stock", "source"], sort=False)["residual"]:
        kind = source.split(":")[0]
        highest_sdnr, remedy = MISFITS[kind]
        if residuals.std() > highest_sdnr and (stock, source) not in explained:
            yield (
                f'{stock}: the residuals of "{source}" have an SDNR of {residuals.std():.1f}, where 1 is expected, so '
                f"the intervals are too narrow. {remedy}"
            )
        if kind == "Index" and abs(residuals.mean()) * np.sqrt(len(residuals)) > BIAS_SDS:
            yield (
                f'{stock}: the fit lies {"below" if residuals.mean() > 0 else "above"} "{source}" on the whole, so '
                "the other data disagree with that survey's q."
            )


def effective_parameters(optimum: Optimum) -> float:
    """The trace of the data's information times the posterior's covariance."""
    bare = copy.copy(optimum.model)
    weights = ("index_precision", "counts", "sizes")
    bare.load(replace(bare.observed, **{name: 0 * getattr(bare.observed, name) for name in weights}))
    bare.tape.seasons["scanned_share"] = 0.0
    return len(optimum.x) - float((bare.hessian(optimum.x) * optimum.covariance).sum())


def information_listing(parts: Sequence[Fitted]) -> Listing:
    rows = []
    for part in parts:
        costs, counted = part.model.components(part.optimum.x), len(part.optimum.x)
        misfit, effective = sum(costs[name] for name in LIKELIHOODS), effective_parameters(part.optimum)
        shown = [name for name in LIKELIHOODS if name != "tags" or part.model.data.tags is not None]
        rows.append(
            {"Stock": ", ".join(part.model.data.stocks)}
            | {name.capitalize(): round(costs[name], 2) for name in shown}
            | {"Priors": sum(costs.values()) - misfit, "Parameters": counted, "AIC": 2 * (misfit + counted)}
            | {"Effective parameters": effective, "AIC, effective": 2 * (misfit + effective)}
        )
    return Listing(title=INFORMATION_TITLE, caption=AIC_CAPTION, rows=pd.DataFrame(rows))
