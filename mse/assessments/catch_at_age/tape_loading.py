"""A tape for one form of the model, and the loading of data on to it."""

import numpy as np

from herring_common.arrays import Flags, Integers
from mse.assessments.catch_at_age import recruitment, selectivity, surveys
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.observed import Observed, parts_of_indices, seen_ages, sees_immature
from mse.assessments.catch_at_age.periods import Period, moment, periods_of
from mse.assessments.catch_at_age.tape import Sizes, Tape, blank_tape
from mse.inputs.data import Data, Fleet, Tags

CURVES = {
    "beverton-holt": recruitment.BEVERTON_HOLT,
    "ricker": recruitment.RICKER,
    "adjusted-beverton-holt": recruitment.ADJUSTED_BEVERTON_HOLT,
}
MEASURES = {"spawners": surveys.TONNES, "biomass": surveys.TONNES, "numbers": surveys.NUMBERS, "eggs": surveys.EGGS}
# Schweigert (2000) estimates availability at the first five ages, and lets the first two vary by year.
AVAILABLE_AGES, SHIFTING_AGES = 5, 2


def tape_for(form: ModelForm, data: Data, observed: Observed) -> Tape:
    periods, ages = periods_of(data.seasons), len(data.ages)
    blocks = [form.selectivity_starts(fleet, data.years) for fleet in data.fleets]
    meets_immature = any(fleet.catches == "all" for fleet in data.fleets) or any(map(sees_immature, data.surveys))
    tape = blank_tape(
        Sizes(
            stocks=len(data.stocks),
            years=len(data.years),
            ages=ages,
            shoals=2 if meets_immature else 1,
            periods=len(periods),
            fleets=len(data.fleets),
            blocks=max(map(len, blocks), default=1),
            surveys=len(data.surveys),
            groups=len(data.tags.released) if data.tags else 0,
            shifts=min(SHIFTING_AGES, ages - 1) * form.availability_by_year,
        )
    )
    _set_biology(tape, form, data)
    _set_year(tape, data, periods)
    _set_fleets(tape, form, data, observed, blocks)
    _set_surveys(tape, data, periods)
    if data.tags:
        _set_tags(tape, data, data.tags)
    return tape


def fitted_fleets(form: ModelForm, data: Data, observed: Observed) -> Flags:
    """[stock, fleet] whose selectivity is estimated. By age, it could not be told from estimated availability."""
    sampled = observed.sampled_fleets
    if "selectivity" in form.shared:
        sampled = np.broadcast_to(sampled.any(axis=0), sampled.shape)
    return sampled & np.array([fleet.selects_by_weight or not form.availability_by_year for fleet in data.fleets], bool)


def load(tape: Tape, data: Data, observed: Observed) -> None:
    cells, unfished, indices = tape.cells, tape.unfished, tape.indices
    tape.seasons["catch_t"] = observed.catch_t
    indices["log_index"], indices["precision"] = observed.log_index, observed.index_precision
    for parts in parts_of_indices(data.surveys):  # a part that did not run has no share, but its whole is scored
        own = observed.index_precision[..., parts]
        indices["precision"][..., parts] = np.where(own > 0, own, own.max(axis=-1, keepdims=True))
        indices["share"][..., parts] = observed.index_share[..., parts]
    tape.samples["size"], tape.tallies["count"] = observed.sizes, observed.counts
    cells["weight_g"], unfished["weight_g"] = observed.weight_g, observed.unfished_weight_g
    cells["catch_weight_g"] = observed.catch_weight_g
    if observed.sd_is_unstated is not None:
        indices["sd_is_unstated"] = observed.sd_is_unstated
    if observed.oldest is not None:
        tape.samples["oldest"] = observed.oldest
    if observed.maturity is not None:
        cells["maturity"], unfished["maturity"] = observed.maturity, observed.unfished_maturity
    if observed.given_m is not None:
        cells["given_m"], unfished["given_m"] = observed.given_m, observed.unfished_given_m
    if observed.eggs_per_fish is not None:
        cells["eggs_per_fish"][:, :-1] = observed.eggs_per_fish
    if observed.information is not None:
        plus = len(data.ages) - 1
        tape.ages["information"] = observed.information[:, plus::-1]
        tape.years["information"][:, :-1] = observed.information[:, plus:]


def _set_biology(tape: Tape, form: ModelForm, data: Data) -> None:
    assert data.maturity is not None
    stocks = tape.stocks
    crowded_from = np.searchsorted(data.ages, form.from_age or 0)
    stocks["crowded_from"] = crowded_from if form.follows_density else len(data.ages)
    stocks["is_depensatory"] = form.mortality == "depensatory"
    stocks["m_is_typical"] = form.mortality == "density-dependent" and form.rate is None and "rate" not in form.shared
    stocks["floor"] = np.nan if form.floor is None else form.floor
    stocks["curve"], stocks["recruitment_lag"] = CURVES[form.recruitment], form.lag(data.ages)
    stocks["estimates_sd"] = form.recruitment_sd is None
    stocks["available_ages"] = min(AVAILABLE_AGES, len(data.ages) - 1) * form.availability_by_year
    stocks["plus"] = len(data.ages) - 1
    tape.ages["age"], tape.m_shapes["from_middle"] = data.ages, data.ages - data.ages.mean()
    tape.m_shapes["multiplier"] = 1.0 if form.by_age is None else form.by_age
    tape.cells["given_m"] = tape.unfished["given_m"] = 1.0
    tape.cells["maturity"], tape.unfished["maturity"] = data.maturity[:, None], data.maturity
    tape.samples["oldest"] = len(data.ages) - 1


def _set_year(tape: Tape, data: Data, periods: list[Period]) -> None:
    stocks, counts = tape.stocks, [len(period.fleets) for period in periods]
    stocks["spawning_time"] = data.spawning_time
    stocks["spawning_period"], stocks["spawning_fraction"] = moment(periods, data.spawning_time)
    tape.turns[:] = [fleet for period in periods for fleet in period.fleets]
    tape.periods["length"] = [period.end - period.start for period in periods]
    tape.periods["first"], tape.periods["end"] = np.cumsum(counts) - counts, np.cumsum(counts)
    for at, period in enumerate(periods):
        tape.gears["period"][:, period.fleets] = at


def _set_fleets(tape: Tape, form: ModelForm, data: Data, observed: Observed, blocks: list[Integers]) -> None:
    fitted = fitted_fleets(form, data, observed)
    tape.seasons["catch_is_unknown"] = np.isnan(observed.catch_t)
    for at, fleet in enumerate(data.fleets):
        tape.seasons["block"][:, :, at] = np.searchsorted(blocks[at], data.years, side="right") - 1
        tape.gears["catches_all"][:, at] = fleet.catches == "all"
        tape.gears["form"][:, at] = [[_selectivity_form(form, fleet, is_fitted)] for is_fitted in fitted[:, at]]


def _selectivity_form(form: ModelForm, fleet: Fleet, is_fitted: bool) -> int:
    """A fleet with no age samples takes the fish as they come, or a gillnet keeps the prior's centre."""
    if fleet.selects_by_weight:
        return selectivity.BY_WEIGHT
    if not is_fitted:
        return selectivity.FLAT
    return selectivity.FREE if form.selects_freely(fleet) else selectivity.BY_AGE


def _set_surveys(tape: Tape, data: Data, periods: list[Period]) -> None:
    tape.surveys["is_first_part"], tape.surveys["next_part"], tape.indices["share"] = True, -1, 1.0
    for at, survey in enumerate(data.surveys):
        own, ages = tape.surveys[:, at], seen_ages(survey, data.ages)
        own["period"], own["fraction"] = moment(periods, data.spawning_time if survey.timing is None else survey.timing)
        own["first"], own["end"] = ages.start, ages.stop
        own["measure"], own["sees_all"] = MEASURES[survey.measures], sees_immature(survey)
    for parts in parts_of_indices(data.surveys):
        tape.surveys["is_first_part"][:, parts[1:]], tape.surveys["next_part"][:, parts[:-1]] = False, parts[1:]


def _set_tags(tape: Tape, data: Data, tags: Tags) -> None:
    groups, scanned = tape.groups, tags.scanned_share > 0
    groups["stock"], groups["year"] = tags.release_stock, tags.release_year - data.years[0]
    groups["released"] = tags.released
    groups["fleet"] = scanned.any(axis=(0, 1)).argmax()
    groups["last_year"] = np.flatnonzero(scanned.any(axis=(0, 2))).max(initial=0)
    tape.seasons["scanned_share"] = tags.scanned_share
    tape.recoveries["observed"] = tags.recovered[0]
