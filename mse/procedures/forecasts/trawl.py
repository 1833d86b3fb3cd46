"""Recruits from their share of a summer trawl survey (Tanasichuk 2002)."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Flags, Floats
from mse.assessments.base import Estimate
from mse.assessments.survey.spawners import ratio
from mse.assessments.thirds import AVERAGE, breakpoints, category_of
from mse.errors import MseError
from mse.inputs.data import Data
from mse.procedures.forecasts.category import category_recruits_millions
from mse.procedures.forecasts.recruits import RecruitForecast, Run
from mse.procedures.forecasts.regression import Regression, log_ratio, logit


class TrawlSurvey(RecruitForecast):
    """Last summer's trawl gives the recruits' share of the run, by a regression on the years so far.

    Recruitment is taken as average when that trawl is missing or its share is 0 or 1, when there are too few
    years, or when the slope is not positive.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"trawl"})

    kind: Literal["trawl-survey"] = "trawl-survey"
    min_pairs: Annotated[int, Field(ge=3, le=1000)] = 8
    """The fewest years with both a trawl and an assessed run for the regression to be used."""
    as_category: bool = False
    """The forecast only picks poor, average or good, and the mean of that third is used, as in British Columbia."""
    from_tows: bool = False
    """Yearly shares come from the table `trawl_tows` alone. Otherwise it only fills the gaps in `trawl`."""

    def recruits_millions(self, run: Run, data: Data) -> Floats:
        trawled = logit(self.shares(data))
        line = _regression(run, trawled)
        # R = N / (1 − p) − N = N × exp(logit p)
        recruits = run.adults_millions[..., -1] * np.exp(np.minimum(line.predict(trawled[..., -1]), 100))
        if self.as_category:
            year_class = ratio(recruits, run.run_share[..., -1])
            category = category_of(year_class, breakpoints(run.year_class_millions[..., :-1]))
            recruits = category_recruits_millions(run, category)
        average = category_recruits_millions(run, np.full(recruits.shape, AVERAGE))
        return np.where(self.trusts(line, trawled[..., -1]), recruits, average)

    def trusts(self, line: Regression, trawled_logit: Floats) -> Flags:
        return (line.pairs >= self.min_pairs) & (line.slope > 0) & np.isfinite(trawled_logit)

    def shares(self, data: Data) -> Floats:
        """[replicate, stock, year] of recruits in the trawl."""
        towed = np.broadcast_to(shares_from_tows(data), data.catch_t.shape[:3])
        if self.from_tows or data.recruit_share is None:
            return towed
        return np.where(np.isnan(data.recruit_share), towed, data.recruit_share)

    def check(self, data: Data) -> None:
        self.check_trawl(data)
        super().check(data)

    def cautions(self, data: Data, estimate: Estimate | None) -> list[str]:
        trawled_logit = logit(self.shares(data))
        trawled = np.isfinite(trawled_logit)
        if (pairs := int(trawled[..., :-1].sum(axis=-1).min())) < self.min_pairs:
            return [
                f"the trawl's regression has {pairs} of the {self.min_pairs} years that it needs (`min_pairs`). "
                "Until it has them, recruitment is taken as average."
            ]
        if not trawled[..., -1].all():
            return [
                "last summer's trawl is missing, late, or has a share of 0 or 1, so recruitment is taken as average."
            ]
        if estimate is None:
            return []
        line = _regression(self.run(estimate, data), trawled_logit)
        unused = (~self.trusts(line, trawled_logit[..., -1]) & ~estimate.failed).any(axis=0)
        return [
            f"the trawl's regression for {data.stocks[at]} has no positive slope, or under {self.min_pairs} assessed "
            "years, so recruitment is taken as average."
            for at in np.flatnonzero(unused)
        ]

    def check_trawl(self, data: Data) -> None:
        wanted = ["trawl_tows"] if self.from_tows else ["trawl", "trawl_tows"]
        if data.tables().isdisjoint(wanted):
            raise MseError(
                f"{data.source}: the forecast `{self.kind}` needs the table "
                f"{' or '.join(f'`{name}`' for name in wanted)}. Add it, or choose another forecast."
            )


def _regression(run: Run, trawled_logit: Floats) -> Regression:
    """The trawl of one year sees the run of the next; the last run is the one to forecast."""
    return Regression.of(trawled_logit[..., :-1], log_ratio(run.recruits_millions, run.adults_millions)[..., 1:-1])


def shares_from_tows(data: Data) -> Floats:
    """[stock, year]: Σ(CPUE × share) / Σ CPUE over the tows that have both, without schools of immature fish."""
    shares = np.full(data.catch_t.shape[1:3], np.nan)
    if (tows := data.extra_tables.get("trawl_tows")) is not None:
        tows = tows.reindex(columns=["stock", "year", "cpue", "recruit_share", "immature"])
        used = tows[(tows["cpue"] > 0) & tows["recruit_share"].notna() & (tows["immature"] != 1)]
        for (stock, year), group in used.groupby(["stock", "year"]):
            at = (data.stocks.index(stock), data.years == year)
            shares[at] = np.average(group["recruit_share"], weights=group["cpue"])
    return shares
