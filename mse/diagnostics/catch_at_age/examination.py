"""The findings of catch-at-age fits, for an assessment and for an operating model alike."""

from dataclasses import replace

import pandas as pd
from threadpoolctl import threadpool_limits

from mse.assessments.catch_at_age.keys import CatchAtAge
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.optimum import find_optimum
from mse.diagnostics.catch_at_age import misfit as fit
from mse.diagnostics.catch_at_age import priors, refits
from mse.diagnostics.catch_at_age.charts import movement_listing, process_charts
from mse.diagnostics.catch_at_age.doubts import Scrutiny
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import Findings
from mse.inputs.data import Data

MORTALITY_WORDS = {
    "constant": "constant M",
    "random-walk": "M as a random walk",
    "density-dependent": "density-dependent M",
    "by-decade": "an M for each decade",
    "by-age": "M that changes with age",
    "depensatory": "depensatory M",
    "as-in-data": "M as the data give it",
}


def examine(assessment: CatchAtAge, data: Data) -> Findings:
    with threadpool_limits(1):  # so that the rounding is the same on any number of cores
        findings = findings_of(Scrutiny.of(_fitted_alone(assessment, data)))
    return replace(findings, warnings=[*findings.warnings, *_doubts_of_form(assessment)])


def doubts(assessment: CatchAtAge, data: Data) -> list[str]:
    with threadpool_limits(1):
        return [*Scrutiny.of(_fitted_alone(assessment, data)).doubts(), *_doubts_of_form(assessment)]


def _fitted_alone(assessment: CatchAtAge, data: Data) -> list[Fitted]:
    """Each stock alone and without tags, as in the loop."""
    form, data = assessment.model_form, replace(data, tags=None)
    models = [Model(form.for_stock(at), data.select([stock])) for at, stock in enumerate(data.stocks)]
    return [Fitted.of(find_optimum(model)) for model in models]


def _doubts_of_form(assessment: CatchAtAge) -> list[str]:
    if not assessment.model_form.estimates_strength:
        return []
    return [
        "With `strength` estimated, the best fit tends to overstate it, and there can be several optima with very "
        "different forecasts. Give a `strength`, or compare with another `mortality`."
    ]


def findings_of(scrutiny: Scrutiny) -> Findings:
    parts, pasts = scrutiny.parts, scrutiny.pasts
    beliefs = [belief for part in parts for belief in priors.beliefs_of(part)]
    return Findings(
        method=_method(parts[0]),
        estimates=pd.concat([part.estimates for part in parts], ignore_index=True),
        fits=scrutiny.fits,
        charts=[
            refits.retrospective_chart(pasts),
            *scrutiny.profiles,
            *process_charts(parts),
            *priors.prior_charts(beliefs),
        ],
        listings=[
            refits.retrospective_listing(pasts),
            *(movement_listing(part) for part in parts if part.model.model_form.movement is not None),
            *(fit.tag_listing(part) for part in parts if part.model.data.tags is not None),
            fit.information_listing(parts),
            priors.prior_listing(beliefs),
        ],
        warnings=scrutiny.doubts(),
        uncharted=("prefishery_biomass_t",),
    )


def _method(part: Fitted) -> str:
    form, curve = (
        part.model.model_form,
        part.model.model_form.recruitment.title().replace("Adjusted-", "adjusted "),
    )
    assert form.mortality is not None
    features = [MORTALITY_WORDS[form.mortality] + " within blocks of years" * bool(form.mortality_blocks)]
    features += [f"the {curve} curve"]
    features += ["availability by year"] * form.availability_by_year + ["movement"] * (form.movement is not None)
    uncertainty = (
        f"Estimates are medians of {len(part.draws):,} draws from the posterior. The fits to the data, the curves and "
        "AIC are at its peak."
        if part.sampled
        else "Estimates are at the posterior's peak, and intervals are from its normal approximation."
    )
    return (
        f"The catch-at-age model of Haist and Schweigert (2009), with {', '.join(features[:-1])} and {features[-1]}. "
        f"{uncertainty} Depletion is spawning biomass over B0, the harvest rate is catch over pre-fishery biomass, "
        "and M is instantaneous, per year."
    )
