"""Each method's diagnostics, chosen by its type: `doubts` is the quick part, and `examine` the full one.

A method's module is imported when it is first needed, since most bring numba or statsmodels with them.
"""

from functools import singledispatch

from mse.assessments.base import Assessment
from mse.assessments.biomass_dynamics import BiomassDynamics
from mse.assessments.catch_at_age import CatchAtAge
from mse.assessments.escapement import Escapement
from mse.assessments.kamishak_asa import KamishakAsa
from mse.assessments.own_code import OwnAssessment
from mse.assessments.survey import SurveyIndex
from mse.diagnostics.findings import Findings
from mse.diagnostics.gaps import gap_doubts
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.forecasts import Category, Forecast, TrawlSurvey


@singledispatch
def examine(method: Assessment, data: Data) -> Findings:
    """The full analysis of real data, with intervals and diagnostics."""
    raise MseError(f"`{method.kind}` has no analysis of its own. Use it in a procedure, with `mse advise`.")


@singledispatch
def examine_forecast(forecast: Forecast, data: Data, assessment: Assessment | None) -> Findings:
    """The forecast on real data. With no assessment, past runs come from the table `assessed_run`."""
    raise MseError(f"`{forecast.kind}` has no analysis of its own. Use it in a procedure, with `mse advise`.")


@singledispatch
def doubts(method: Assessment, data: Data) -> list[str]:
    """What whoever relies on this method's estimate from these real data should know: `examine` says the same."""
    return list(gap_doubts(data))


@examine.register
def _(method: OwnAssessment, data: Data) -> Findings:
    from mse.diagnostics.own_code import examine_own

    return examine_own(method, data)


@examine.register
def _(method: SurveyIndex, data: Data) -> Findings:
    from mse.diagnostics.survey import examine_survey

    return examine_survey(method, data)


@examine.register
def _(method: Escapement, data: Data) -> Findings:
    from mse.diagnostics.escapement import examine_escapement

    return examine_escapement(method, data)


@examine.register
def _(method: KamishakAsa, data: Data) -> Findings:
    from mse.diagnostics.kamishak_asa import examine_asa

    method.check(data)
    return examine_asa(method, data)


@examine.register
def _(method: BiomassDynamics, data: Data) -> Findings:
    from mse.diagnostics.biomass_dynamics import examine_dynamics

    method.check(data)
    return examine_dynamics(method, data)


@examine.register
def _(method: CatchAtAge, data: Data) -> Findings:
    from mse.diagnostics.catch_at_age import examination

    return examination.examine(method, data)


@examine_forecast.register
def _(forecast: Category, data: Data, assessment: Assessment | None) -> Findings:
    from mse.diagnostics.category_forecast import examine_category

    return examine_category(forecast, data, assessment)


@examine_forecast.register
def _(forecast: TrawlSurvey, data: Data, assessment: Assessment | None) -> Findings:
    from mse.diagnostics.trawl_forecast import examine_trawl

    forecast.check_trawl(data)
    return examine_trawl(forecast, data, assessment)


@doubts.register
def _(method: SurveyIndex | Escapement | KamishakAsa, data: Data) -> list[str]:
    return examine(method, data).warnings


@doubts.register
def _(method: BiomassDynamics, data: Data) -> list[str]:
    from mse.diagnostics.dynamics_doubts import dynamics_doubts

    return dynamics_doubts(method, data)


@doubts.register
def _(method: CatchAtAge, data: Data) -> list[str]:
    from mse.diagnostics.catch_at_age import examination

    return examination.doubts(method, data)


@singledispatch
def forecast_doubts(forecast: Forecast, data: Data, assessment: Assessment) -> list[str]:
    return []


@forecast_doubts.register
def _(forecast: Category | TrawlSurvey, data: Data, assessment: Assessment) -> list[str]:
    return examine_forecast(forecast, data, assessment).warnings
