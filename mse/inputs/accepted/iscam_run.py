"""An iSCAM output folder: its draws, or its mode alone."""

from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats, Integers
from mse.errors import MseError
from mse.inputs.accepted.estimates import OBJECTIVE, Accepted, Estimates
from mse.inputs.accepted.iscam_data import gears_of, surveys_of
from mse.inputs.accepted.iscam_draws import Draws, read_draws
from mse.inputs.accepted.iscam_history import logistic_gears, rebuilt
from mse.inputs.accepted.iscam_report import Report
from mse.inputs.data import Data
from mse.inputs.rows import quoted

CHECKED_DRAWS = 50
FAR_FROM_MODE = 0.2  # in log biomass, of the draws' median in the median year
UNEXPLAINED = 0.05  # of a year's biomass; DFO's herring leave under 0.003
RECENT_YEARS = 5


@dataclass(frozen=True, kw_only=True)
class IscamRun(Accepted):
    report: Report
    posterior: Draws | None

    def given(self, positions: Integers) -> Estimates:
        report, gears = self.report, gears_of(self.data, self.report)
        if self.posterior is None:
            at_mode = {
                "numbers_millions": report.numbers_millions,
                "mortality": report.natural_mortality,
                "fishing_mortality": report.full_f[:, gears, None] * report.selectivity[:, gears],
                "spawning_t": report.spawning_t,
                **{name: np.asarray(getattr(report, name)) for name in ("b0_t", "steepness", "q", "index_sd")},
            }
            found = {name: values[None] for name, values in at_mode.items()}
        else:
            numbers, mortality, fishing, _ = rebuilt(report, self.posterior, positions, gears)
            found = {"numbers_millions": numbers, "mortality": mortality, "fishing_mortality": fishing}
            for name in ("spawning_t", "b0_t", "steepness", "q", "index_sd"):
                found[name] = getattr(self.posterior, name)[positions]
        recent_weights = np.array([index.weight[-RECENT_YEARS:].mean() for index in report.indices])
        found["survey_q"] = self._by_survey(found.pop("q"))
        found["survey_sd"] = self._by_survey(found.pop("index_sd")[:, None] / recent_weights)
        found["unfished_weight_g"] = report.unfished_weight_g[None]
        return {name: values[:, None] for name, values in found.items()}

    def _by_survey(self, by_index: Floats) -> Floats:
        by_survey = np.full((len(by_index), len(self.data.surveys)), np.nan)
        by_survey[:, surveys_of(self.data, self.report)] = by_index
        return by_survey


def read_run(report: Report, data: Data, source: str) -> IscamRun:
    draws, after = read_draws(report), report.years[-1] + 1
    notes = [f"iSCAM's recruits of {after} are only its average, so they are drawn about the curve like later ones."]
    if draws is not None:
        _check_one_run(report, draws, gears_of(data, report))
        notes.append(
            "iSCAM's draws have no numbers at age and no F. They were rebuilt from each draw's recruits, M and "
            "selectivity, with the F that gives its spawning biomass."
        )
        own = logistic_gears(report, draws)[gears_of(data, report)]
        if borrowed := [fleet.name for fleet, has_own in zip(data.fleets, own, strict=True) if not has_own]:
            notes.append(f"The draws do not give the selectivity of {', '.join(borrowed)}, so all have the mode's.")
        if draws.unread:
            notes.append(f"Files of draws that were not read: {', '.join(map(quoted, draws.unread))}.")
    return IscamRun(
        source=source,
        model="iSCAM's mode" if draws is None else "iSCAM's posterior",
        data=data,
        draws=1 if draws is None else len(draws.b0_t),
        curve="beverton-holt" if report.is_beverton_holt else "another",
        notes=tuple(notes),
        traces={} if draws is None else _traces(draws),
        average_recruits_millions=np.array([report.average_recruits_millions])
        if draws is None
        else draws.average_recruits_millions,
        mode_f=(report.full_f[..., None] * report.selectivity).sum(axis=1),
        r0_millions=np.array([report.r0_millions]) if draws is None else draws.r0_millions,
        report=report,
        posterior=draws,
    )


def _traces(draws: Draws) -> dict[str, Floats]:
    return {OBJECTIVE: draws.objective, "the last biomass": draws.spawning_t[:, -1], "B0": draws.b0_t}


def _check_one_run(report: Report, draws: Draws, gears: list[int]) -> None:
    """The report and the draws share no number, but those of one run tell one story."""
    remedy = "They seem to be of different runs. Copy the report and the draws of one run."
    low_t, median_t, high_t = np.quantile(draws.spawning_t, [0.05, 0.5, 0.95], axis=0)
    distance = np.median(np.abs(np.log(median_t / report.spawning_t)))
    if distance > FAR_FROM_MODE and ((report.spawning_t < low_t) | (report.spawning_t > high_t)).mean() > 0.5:
        raise MseError(
            f"{report.path}: in most years its spawning biomass lies outside that of the draws in {draws.folder}, "
            f"by a factor of {np.exp(distance):.1f} from their median. {remedy}"
        )
    checked = np.unique(np.linspace(0, len(draws.b0_t) - 1, CHECKED_DRAWS).astype(np.int64))
    unexplained = np.median(np.abs(rebuilt(report, draws, checked, gears)[-1] - 1), axis=0)
    if unexplained.max() > UNEXPLAINED:
        raise MseError(
            f"{report.path}: with its weights, maturity and catch, the recruits and M of the draws in {draws.folder} "
            f"miss their spawning biomass of {report.years[unexplained.argmax()]} by {unexplained.max():.0%}. {remedy}"
        )
