"""The built-in metrics: each with its definition in words, and its formula."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from herring_common.arrays import Floats
from herring_common.units import TONNE, MassUnit
from mse.performance.estimates import Estimate, divide, lowest_yearly_mean, mean, quantile, ratio, replicate_means
from mse.performance.trajectories import Level, Reading, Trajectories, with_total

Better = Literal["higher", "lower"] | None
Formula = Callable[[Trajectories], Estimate]
Counts = tuple[np.ndarray, np.ndarray]  # the top and the bottom of a ratio
STOCK = "The stock"  # the topic of the metrics that have a meaning with no fishing


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    definition: str
    formula: Formula
    unit: str  # "share" is a fraction that cannot leave 0 to 1; "%" is any other fraction
    better: Better
    topic: str
    mass_unit: MassUnit = TONNE  # how it is shown, if it is in tonnes

    @property
    def shown_unit(self) -> str | MassUnit:
        return "%" if self.unit == "share" else self.mass_unit if self.unit == "t" else self.unit

    @property
    def is_safety(self) -> bool:
        """Whether it is a chance of enough fish, so that the rest is a risk."""
        return (self.topic, self.unit, self.better) == (STOCK, "share", "higher")

    def against_no_fishing(self) -> "Metric":
        """How its ratio to the value with no fishing is named and shown."""
        return replace(
            self,
            name=f"{self.name} / no-fishing",
            label=f"{self.label}, against no fishing",
            definition=f"{self.definition} It is given as a share of the same with no fishing.",
            unit="%",
        )


# With no closure, or no assessment, these have no value. An objective then counts them as 0.
ZERO_IF_NEVER = ("closure_years", "prob_assessment_failed")
# What is left when each chance of enough fish is taken from 1.
RISKS = {
    "prob_above_limit": "years below the limit",
    "prob_never_below_limit": "futures that ever go below the limit",
    "worst_year_prob_above_limit": "futures below the limit in the worst year",
    "prob_above_target": "years below the target",
    "prob_above_start": "futures that end no higher than the start",
}


def mean_of(reading: Reading) -> Formula:
    return lambda run: mean(run.gathered(lambda part: replicate_means(reading(part))))


def quantile_of(reading: Reading, share: float = 0.5) -> Formula:
    return lambda run: quantile(run.gathered(reading), share)


def ratio_of(counts: Callable[[Trajectories], Counts]) -> Formula:
    def sums(run: Trajectories) -> np.ndarray:
        return np.concatenate([one.sum(axis=1) for one in counts(run)], axis=1)[:, None]

    return lambda run: ratio(*np.split(run.gathered(sums), 2, axis=-1))


def biomass_metrics(limit: Level, target: Level) -> list[Metric]:
    def depletion(run: Trajectories) -> Floats:
        return run["spawning_biomass_t"] / run["b0_t"]

    def any_below_limit(run: Trajectories) -> Floats:
        above = run.above(limit)
        shares = np.full(above.shape, np.nan)
        shares[..., -1] = ~above[..., :-1].all(axis=-1)
        return shares

    rows: list[tuple[str, str, str, Formula, str, Better]] = [
        (
            "prob_above_limit",
            "Years above the limit",
            f"The share of years with spawning biomass at or above the limit ({limit}).",
            mean_of(lambda run: run.above(limit)),
            "share",
            "higher",
        ),
        (
            "prob_never_below_limit",
            "Never below the limit",
            f"The share of replicates in which spawning biomass is never below the limit ({limit}).",
            mean_of(lambda run: np.all(run.above(limit), axis=1)),
            "share",
            "higher",
        ),
        (
            "worst_year_prob_above_limit",
            "Above the limit in the worst year",
            f"The share of replicates at or above the limit ({limit}), in the year when that share is lowest.",
            lambda run: lowest_yearly_mean(run.gathered(lambda part: part.above(limit))),
            "share",
            "higher",
        ),
        (
            "prob_any_stock_below_limit",
            "Years with any stock below the limit",
            f"The share of years in which at least one stock is below its limit ({limit}).",
            mean_of(any_below_limit),
            "share",
            "lower",
        ),
        (
            "prob_above_target",
            "Years above the target",
            f"The share of years with spawning biomass at or above the target ({target}).",
            mean_of(lambda run: run.above(target)),
            "share",
            "higher",
        ),
        (
            "final_depletion",
            "Final biomass",
            "Spawning biomass in the last year as a share of B0; the median replicate.",
            quantile_of(lambda run: depletion(run)[:, -1]),
            "%",
            "higher",
        ),
        (
            "lowest_depletion",
            "Lowest biomass",
            "The lowest spawning biomass of any year as a share of B0; the median replicate.",
            quantile_of(lambda run: depletion(run).min(axis=1)),
            "%",
            "higher",
        ),
        (
            "prob_above_start",
            "Ends above the start",
            "The share of replicates with more spawning biomass in the last year than just before the projection.",
            mean_of(lambda run: run["spawning_biomass_t"][:, -1:] > run["start_biomass_t"] * (1 + 1e-9)),
            "share",
            "higher",
        ),
        (
            "years_to_rebuild",
            "Years to rebuild",
            f"The mean wait until biomass first reaches the target ({target}); the whole period if it never does.",
            mean_of(lambda run: np.logical_and.accumulate(~run.above(target), axis=1).sum(axis=1)),
            "years",
            "lower",
        ),
    ]
    return [Metric(*row, STOCK) for row in rows]


def catch_metrics(fleets: tuple[str, ...]) -> list[Metric]:
    def fleet_catch(position: int) -> Formula:
        return mean_of(lambda run: run["catch_by_fleet_t"][..., position])

    rows: list[tuple[str, str, str, Formula, str, Better]] = [
        (
            "mean_catch_t",
            "Mean catch",
            "The mean yearly catch, closed years included.",
            mean_of(lambda run: run["catch_t"]),
            "t",
            "higher",
        ),
        (
            "median_catch_t",
            "Median catch",
            "The catch that half of all years fall short of.",
            quantile_of(lambda run: run["catch_t"]),
            "t",
            "higher",
        ),
        (
            "low_catch_t",
            "Catch in a poor year",
            "The catch that one year in ten falls short of.",
            quantile_of(lambda run: run["catch_t"], 0.1),
            "t",
            "higher",
        ),
        *(
            (
                f"mean_catch_t:{fleet}",
                f"Mean catch, {fleet}",
                f"The mean yearly catch of the fleet {fleet}.",
                fleet_catch(position),
                "t",
                "higher",
            )
            for position, fleet in enumerate(fleets)
        ),
        (
            "harvest_rate",
            "Harvest rate",
            "The catch as a share of the true pre-fishery biomass; the mean of all years.",
            mean_of(lambda run: divide(run["catch_t"], run["prefishery_biomass_t"], 0)),
            "%",
            None,
        ),
        (
            "prob_shortfall",
            "Years with a shortfall",
            "The share of years in which there were too few fish for the catch that the fleets tried to take.",
            mean_of(lambda run: run["shortfall_t"] > 0),
            "share",
            "lower",
        ),
        (
            "mean_shortfall_t",
            "Mean shortfall",
            "The mean yearly catch that the fleets tried for and could not take.",
            mean_of(lambda run: run["shortfall_t"]),
            "t",
            "lower",
        ),
    ]
    return [Metric(*row, "The catch") for row in rows]


def stability_metrics(tac_drop: float) -> list[Metric]:
    def aav(run: Trajectories) -> Floats:
        catch_t = run["catch_t"]
        return divide(np.abs(np.diff(catch_t, axis=1)).sum(axis=1), catch_t[:, 1:].sum(axis=1), 0)

    def closings(run: Trajectories) -> Floats:
        return np.diff((run["tac_t"] == 0).astype(np.int8), axis=1, prepend=0) == 1

    def drops(run: Trajectories) -> Counts:
        tac_t = run["tac_t"]
        # A cut that a rule limits to just this size is not more than it.
        dropped = tac_t[:, 1:] < (1 - tac_drop) * tac_t[:, :-1] * (1 - 1e-9)
        return dropped, np.ones_like(dropped)

    rows: list[tuple[str, str, str, Formula, str]] = [
        (
            "aav",
            "Yearly change in catch",
            "The change in catch from one year to the next, as a share of the catch (AAV); the median replicate.",
            quantile_of(aav),
            "%",
        ),
        (
            "prob_tac_drop",
            "Years with a large cut",
            f"The share of years in which the TAC falls by more than {100 * tac_drop:g}%.",
            ratio_of(drops),
            "share",
        ),
        (
            "prob_closed",
            "Years closed",
            "The share of years with a TAC of 0.",
            mean_of(lambda run: run["tac_t"] == 0),
            "share",
        ),
        (
            "closures",
            "Closures",
            "The mean number of separate runs of closed years.",
            mean_of(lambda run: closings(run).sum(axis=1)),
            "",
        ),
        (
            "closure_years",
            "Length of a closure",
            "The mean length of a run of closed years, counting only the years inside the period.",
            ratio_of(lambda run: (run["tac_t"] == 0, closings(run))),
            "years",
        ),
    ]
    return [Metric(*row, "lower", "Steadiness") for row in rows]


def relative_errors(run: Trajectories) -> Floats:
    return divide(run["forecast_t"], run["prefishery_biomass_t"]) - 1


def assessment_metrics() -> list[Metric]:
    def share_of_stock_years(happened: np.ndarray, counted: np.ndarray) -> Counts:
        """For the stocks together, each stock's year counts once."""
        return with_total((happened & counted)[..., :-1]), with_total(counted[..., :-1])

    def failures(run: Trajectories) -> Counts:
        failed = run["assessment_failed"] > 0
        return share_of_stock_years(failed, failed | ~np.isnan(run["forecast_t"]))

    def mistakes(run: Trajectories, *, opened: bool) -> Counts:
        above = run["above_threshold"]
        return share_of_stock_years(((run["tac_t"] > 0) == opened) & (above == int(not opened)), above >= 0)

    rows: list[tuple[str, str, str, Formula, str, Better]] = [
        (
            "assessment_bias",
            "Bias",
            "How far the forecast is above (or below) the true pre-fishery biomass; the median year.",
            quantile_of(relative_errors),
            "%",
            None,
        ),
        (
            "assessment_error",
            "Typical error",
            "How far the forecast is from the true pre-fishery biomass, either way; the median year.",
            quantile_of(lambda run: np.abs(relative_errors(run))),
            "%",
            "lower",
        ),
        (
            "prob_assessment_failed",
            "Failed assessments",
            "The share of assessments that failed, so that the fallback set the TAC.",
            ratio_of(failures),
            "share",
            "lower",
        ),
        (
            "prob_wrong_opening",
            "Wrong openings",
            "The share of all years with an open fishery, though the true biomass was not above the rule's threshold.",
            ratio_of(lambda run: mistakes(run, opened=True)),
            "share",
            "lower",
        ),
        (
            "prob_wrong_closure",
            "Wrong closures",
            "The share of all years with a closed fishery, though the true biomass was above the rule's threshold.",
            ratio_of(lambda run: mistakes(run, opened=False)),
            "share",
            "lower",
        ),
    ]
    return [Metric(*row, "The assessment") for row in rows]
