"""What the surveys report: q × what they see × a lognormal error, in the years in which they run."""

from dataclasses import replace

import numpy as np

from herring_common.arrays import Flags, Floats
from operating_models.observation import past_and_projected
from operating_models.population import Opening, State, Year, close_year
from operating_models.streams import autocorrelated
from operating_models.surveys import SurveyPlan
from operating_models.world import World

SMALLEST_STATED_SD = 0.01  # an assessment cannot weigh an index that has no error at all


class Indices:
    """All that chance has in store for the surveys. `simulated` counts years from the first that is simulated."""

    def __init__(self, world: World, past_years: int, years: int) -> None:
        self._world, self._span, self._plans = world, (past_years, years), world.fishery.surveys
        self._years = np.arange(1 - past_years, years + 1)
        self._held = [~self._missed(plan) for plan in self._plans]
        self._factors: dict[int, Floats] = {}  # index over what is seen, [year, replicate, stock]; NaN if not run
        for parts in self._sums():
            self._factors.update(zip(parts, self._draw(parts), strict=True))
        self._pivots = {
            at: self._plans[at].view.amount(self._pivot_year())
            for at in self._factors
            if self._plans[at].settings.hyperstability.any()
        }
        self._stated_sd = {at: self._told_sd(at) for at in self._factors}

    def report(self, simulated: int, year: Year) -> dict[int, tuple[Floats, Floats]]:
        """Each running survey's index and the SD that it states, [replicate, stock], by its position."""
        reports = {}
        for at, factors in self._factors.items():
            plan = self._plans[at]
            seen = plan.view.amount(year)
            if at in self._pivots:
                seen = seen * np.maximum(seen / self._pivots[at], 1e-100) ** -plan.settings.hyperstability
            index = factors[simulated] * seen
            reports[at] = index, np.where(np.isnan(index), np.nan, self._stated_sd[at])
        return reports

    def samples_taken(self, simulated: int, at: int) -> Flags:
        """[replicate, stock]"""
        return self._held[at][simulated] & self._plans[at].ageing.due(self._years[simulated : simulated + 1])

    def _sums(self) -> list[list[int]]:
        """The surveys that run, in groups that add up to one index."""
        sums: dict[tuple[bool, str], list[int]] = {}
        for at, plan in sorted(enumerate(self._plans), key=lambda each: (not each[1].is_main, each[1].name)):
            if plan.index.due(self._years).any():
                sums.setdefault((plan.part_of is None, plan.part_of or plan.name), []).append(at)
        return list(sums.values())

    def _draw(self, parts: list[int]) -> list[Floats]:
        """An index has q = Σ share × q and variance Σ share × SD², over those of its parts that run that year."""
        plans = [self._plans[at] for at in parts]
        running = [self._held[at] & self._plans[at].index.due(self._years)[:, None] for at in parts]
        sizes = [plan.share * runs for plan, runs in zip(plans, running, strict=True)]
        shares = [size / np.maximum(sum(sizes), 1e-300) for size in sizes]
        q = sum(np.where(share > 0, share * self._q(at), 0.0) for at, share in zip(parts, shares, strict=True))
        variance = sum(share * self._sd(at) ** 2 for at, share in zip(parts, shares, strict=True))
        first, stocks = plans[0], len(plans[0].sd)
        stream = first.stream("survey", first.part_of or first.name)
        shocks = past_and_projected(self._world.streams, stream, *self._span, stocks)
        whole = q * np.exp(np.sqrt(variance) * autocorrelated(shocks, first.settings.autocorrelation))
        return [np.where(runs, share * whole, np.nan) for share, runs in zip(shares, running, strict=True)]

    def _missed(self, plan: SurveyPlan) -> Flags:
        keys, (past_years, years), streams = plan.settings, self._span, self._world.streams
        missed = np.zeros((past_years + years, len(streams.replicates), len(plan.sd)), dtype=bool)
        if keys.missed_chance.any():
            draws = streams.uniform(plan.stream("missed surveys", plan.title), years, len(plan.sd))
            missed[past_years:] = draws < keys.missed_chance
        missed[np.isin(self._years, keys.missed_years)] = True
        return missed

    def _q(self, at: int) -> Floats:
        keys, fitted = self._plans[at].settings, self._world.survey_q
        q = keys.q if keys.q is not None else 1.0 if fitted is None else fitted[..., at]
        return q * (1 + keys.q_drift) ** np.maximum(self._years, 0)[:, None, None]

    def _estimated_sd(self, at: int) -> Floats:
        plan, fitted = self._plans[at], self._world.survey_sd
        return np.full_like(plan.sd, np.nan) if fitted is None or plan.settings.sd is not None else fitted[..., at]

    def _sd(self, at: int) -> Floats:
        estimated = self._estimated_sd(at)
        return np.where(np.isnan(estimated), self._plans[at].sd, estimated)

    def _told_sd(self, at: int) -> Floats:
        """A survey whose SD had to be estimated goes on stating none."""
        plan = self._plans[at]
        states = plan.sd_is_stated | np.isnan(self._estimated_sd(at))
        return np.where(states, np.maximum(plan.sd, SMALLEST_STATED_SD), np.nan)

    def _pivot_year(self) -> Year:
        """The last year of a given history, or else a year at unfished equilibrium."""
        world, biology = self._world, self._world.biology
        if world.survey_q is not None:
            return world.past[-1]
        opening = Opening(
            state=State.starting_from(biology.unfished_millions, biology),
            biology=biology,
            traits=world.fishery.past_traits.in_year(0),
            numbers_millions=biology.unfished_millions,
            mortality=biology.unfished_mortality,
        )
        return close_year(opening, replace(world.projection, movement=None), ())
