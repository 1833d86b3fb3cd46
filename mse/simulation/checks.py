"""What a few unfished replicates show before a run: what a model implies, and what is legal but implausible."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats
from mse.errors import MseError
from mse.procedures.procedure import Procedure
from mse.procedures.rule_in_f import FishingMortality
from mse.simulation.monitoring import first_data
from mse.simulation.prepared_model import PreparedModel
from operating_models.model import TypedModel
from operating_models.recruitment import Resampled

REPLICATES = range(1, 101)
LIGHTEST_PLAUSIBLE_G = 10.0  # for the heaviest age
COLLAPSED_B0 = 0.1
HIGHEST_PLAUSIBLE_INCREASE = 3.0
PLAUSIBLE_UNFISHED_B0 = (0.6, 1.6)


@dataclass(frozen=True, kw_only=True)
class Implications:
    """Medians over replicates, [stock]."""

    b0_t: Floats
    r0_millions: Floats
    start_b0: Floats
    unfished_b0: Floats  # the unfished twin over the second half of the projection
    dying_out: Floats  # the share of twins that end under 0.05 B0
    exploding: Floats  # the share of twins that pass 5 B0


def implications(prepared: PreparedModel) -> Implications:
    world = prepared.world(REPLICATES)
    b0_t = world.biology.b0_t
    twin_b0 = world.unfished_twin_t()[len(world.past) :] / b0_t
    return Implications(
        b0_t=np.median(b0_t, axis=0),
        r0_millions=np.median(world.biology.r0_millions, axis=0),
        start_b0=np.median(world.start.last_spawning_t / b0_t, axis=0),
        unfished_b0=np.median(twin_b0[prepared.years // 2 :].mean(axis=0), axis=0),
        dying_out=(twin_b0[-1] < 0.05).mean(axis=0),
        exploding=(twin_b0.max(axis=0) > 5).mean(axis=0),
    )


def preflight(prepared: PreparedModel, procedures: dict[str, Procedure]) -> list[str]:
    """Refuse a procedure that cannot use this model's data, and give the warnings."""
    data, implied = first_data(prepared), implications(prepared)
    warnings = [*_doubts_of_keys(prepared), *_doubts_of_surveys(prepared), *_doubts_of_stocks(prepared, implied)]
    for name, procedure in procedures.items():
        try:
            procedure.check(data)
        except MseError as error:
            raise MseError(f"{prepared.source}: procedures.{name}: {error}") from None
        doubts = [*procedure.cautions(data), *_doubts_of_rule(procedure, implied), *_other_f(procedure, prepared)]
        warnings += [f'under "{name}", {doubt}' for doubt in doubts]
    return [f'Model "{prepared.entry.cell.name}": {warning}' for warning in warnings]


def _doubts_of_keys(prepared: PreparedModel) -> Iterator[str]:
    model, heaviest_g = prepared.entry.model, prepared.entry.fishery.past_traits.weight_g.max(axis=(0, 1, 3)).min()
    if heaviest_g < LIGHTEST_PLAUSIBLE_G:
        yield f"the heaviest fish weigh {heaviest_g:g} g, which looks like kilograms. Weights are in grams."
    recruitment = model.recruitment
    pairs = recruitment.pairs if isinstance(recruitment, Resampled) else None
    yield from pairs.notes if pairs else ()
    if isinstance(model, TypedModel) and recruitment.sd is None and not pairs:
        yield "`recruitment.sd` is left out, so recruitment never varies, and risks will come out too low."
    if isinstance(recruitment, Resampled) and recruitment.of == "recruits":
        floor = "" if recruitment.strata_t is None else " below its lowest stratum"
        other = "a curve" if pairs else 'of = "deviations"'
        yield f"resampled recruits do not fall with the stock{floor}, so no rule can collapse it. Try {other} too."


def _doubts_of_surveys(prepared: PreparedModel) -> Iterator[str]:
    plans, data = prepared.entry.fishery.surveys, prepared.entry.data
    indexed = np.any([plan.index.running for plan in plans], axis=0) & np.ones(len(prepared.stocks), dtype=bool)
    if stocks := ", ".join(np.array(prepared.stocks)[~indexed]):
        yield (
            f"no index of {stocks} goes on in the projected years, so procedures will not see the stock change. "
            "To continue a survey that has ended, give it `surveys.NAME.every_years`."
        )
    retimed = dict.fromkeys(
        plan.title
        for survey, plan in zip(data.surveys if data else (), plans, strict=False)
        if data and plan.settings.timing not in (None, data.spawning_time if survey.timing is None else survey.timing)
    )
    for title in retimed:
        yield (
            f'the `timing` of "{title}" is not that of its data, at which its q was estimated, so its index steps '
            "as the projection starts. If that is not meant, give the timing in the data's table `surveys`."
        )


def _doubts_of_stocks(prepared: PreparedModel, implied: Implications) -> Iterator[str]:
    def listed(doubtful: np.ndarray, values: Floats, form: str) -> str:
        return ", ".join(f"{prepared.stocks[at]} {values[at]:{form}}" for at in np.flatnonzero(doubtful))

    lowest, highest = PLAUSIBLE_UNFISHED_B0
    if stocks := listed(implied.start_b0 < COLLAPSED_B0, implied.start_b0, ".2f"):
        yield f"the projection starts from a collapsed stock (share of B0: {stocks}), whatever the rule."
    if stocks := listed((implied.unfished_b0 < lowest) | (implied.unfished_b0 > highest), implied.unfished_b0, ".2f"):
        yield f"never fished, the stock drifts far from B0 (share of B0: {stocks}). Judge by dynamic B0 too."
    if stocks := listed(implied.dying_out > 0.1, implied.dying_out, ".0%"):
        yield f"even if never fished, the stock often ends under 0.05 B0 (share of replicates: {stocks})."
    if stocks := listed(implied.exploding > 0.05, implied.exploding, ".0%"):
        yield f"if never fished, the stock can pass 5 B0 (share of replicates: {stocks}). Check M and `sd`."


def _other_f(procedure: Procedure, prepared: PreparedModel) -> Iterator[str]:
    shown = prepared.entry.fishery.mean_f_ages
    if shown is None or prepared.entry.model.mean_f_ages:
        return
    aimed = {tuple(rule.ages) for rule in procedure.rules if isinstance(rule, FishingMortality)}
    for first, last in sorted(aimed - {shown}):
        yield (
            f"the rule's F is the mean over ages {first} to {last}, but that in the results is over {shown[0]} to "
            f"{shown[1]}. To compare them, give the model `mean_f_ages = [{first}, {last}]`."
        )


def _doubts_of_rule(procedure: Procedure, implied: Implications) -> Iterator[str]:
    b0_t = procedure.units.total(implied.b0_t[None])
    for at, unit in enumerate(procedure.units.names):
        rule = procedure.rule_for(unit)
        threshold_t = rule.threshold_t(b0_t)
        if rule.max_increase is not None and rule.max_increase[at] > HIGHEST_PLAUSIBLE_INCREASE:
            yield f"`max_increase` lets the TAC of {unit} rise by {rule.max_increase[at]:.0%} a year. 0.15 is 15%."
        if threshold_t is not None and 0 < threshold_t[0, at] < 0.001 * b0_t[0, at]:
            yield f"the cutoff for {unit} is only {threshold_t[0, at]:g} t. A share of B0 goes in the key ending _b0."
        if threshold_t is not None and b0_t[0, at] < threshold_t[0, at] < np.inf:
            yield (
                f"the cutoff for {unit} ({threshold_t[0, at]:,.0f} t) is above its B0 ({b0_t[0, at]:,.0f} t), "
                "so the fishery will seldom open."
            )
