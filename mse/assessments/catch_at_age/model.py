"""The model of one data set: its parameters, its objective and what it predicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from mse.assessments.catch_at_age import recruitment
from mse.assessments.catch_at_age.objective import PRIOR_MEAN, PRIOR_SD, evaluate, forecast
from mse.assessments.catch_at_age.observed import Observed, observe
from mse.assessments.catch_at_age.parameters import (
    AVAILABLE_AGES,
    SHIFTING_AGES,
    by_weight,
    set_priors,
    set_scaled_priors,
    wire,
)
from mse.assessments.catch_at_age.specification import Specification
from mse.assessments.catch_at_age.tape import COSTS, blank_tape
from mse.inputs.data import Data, Tags

CURVES = {
    "beverton-holt": recruitment.BEVERTON_HOLT,
    "ricker": recruitment.RICKER,
    "adjusted-beverton-holt": recruitment.ADJUSTED_BEVERTON_HOLT,
}


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """The stocks under one set of parameters. Arrays start [stock]; "year + 1" ends with the forecast year."""

    b0_t: Floats
    r0_millions: Floats
    steepness: Floats
    strength: Floats
    unfished_rate: Floats  # the mean of `mortality_rate`
    unfished_mortality: Floats  # [age], behind B0
    unfished_weight_g: Floats  # [age], behind B0
    unfished_maturity: Floats  # [age], behind B0
    mean_deviation: Floats  # of recruits over the curve
    q: Floats  # [survey]
    index_sd: Floats  # [survey], where it is estimated because the data state none; else NaN
    midpoint: Floats  # [fleet], in years or grams
    slope: Floats  # [fleet]; 0 where a fleet does not select
    movement: Floats  # [to]
    spawning_biomass_t: Floats  # [year]
    prefishery_biomass_t: Floats  # [year + 1]
    expected_recruits_millions: Floats  # [year + 1], the curve's value
    mortality_rate: Floats  # [year], before density dependence and age
    numbers_millions: Floats  # [year + 1, age]
    mortality: Floats  # [year + 1, age]
    maturity: Floats  # [year + 1, age], or the estimated availability
    selectivity: Floats  # [year, fleet, age], 1 at the largest size
    fishing_mortality: Floats  # [year, fleet, age] over the fleet's whole season, on the fish that it can catch
    catch_t: Floats  # [year, fleet] taken, which falls short of the data's where there are too few fish
    index_t: Floats  # [year, survey]
    age_shares: Floats  # [year, fleets then surveys, age]
    tag_survival: Floats  # [group] only
    tag_recoveries: Floats  # [group, stock, year, fleet] only; 0 up to the year of release

    @classmethod
    def joined(cls, parts: Sequence["Prediction"]) -> "Prediction":
        """Of stocks that were fitted apart, so with no movement and no tags."""
        if len(parts) == 1:
            return parts[0]
        arrays = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
        return cls(**arrays | {"movement": np.eye(len(parts))})


class Model:
    """All the stocks of one replicate, fitted together. It writes on its own tape, so one thread uses it at a time."""

    def __init__(self, specification: Specification, data: Data, observed: Observed | None = None) -> None:
        self.specification, self.data = specification, data
        observed = observed or observe(data, specification).pick(0)
        self.tape = blank_tape(
            stocks=len(data.stocks),
            years=len(data.years),
            ages=len(data.ages),
            fleets=len(data.fleets),
            surveys=len(data.surveys),
            groups=len(data.tags.released) if data.tags else 0,
            shifts=min(SHIFTING_AGES, len(data.ages) - 1) * specification.availability_by_year,
        )
        self._weighing_fleets = np.flatnonzero(by_weight(data))
        self._set_form()
        if data.tags:
            self._set_tags(data.tags)
        set_priors(self.tape, specification, data, observed)
        self.load(observed)
        self.parameters, self.wiring = wire(self.tape, specification, data, observed)
        self.slots = self.wiring.slots[: len(self.parameters)]

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.specification, self.data, self.observed)

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self.data.stocks)}: {len(self.parameters)} parameters>"

    def load(self, observed: Observed) -> None:
        """Take other data of the same shape, with the same fleets sampled and surveys run."""
        tape, self.observed = self.tape, observed
        tape.seasons["catch_t"], tape.seasons["sample_size"] = observed.catch_t, observed.fleet_sizes
        tape.indices["log_index"], tape.indices["precision"] = observed.log_index, observed.index_precision
        tape.hauls["sampled"], tape.cells["sampled"][:, :-1] = observed.fleet_counts, observed.survey_counts
        tape.years["sample_size"][:, :-1] = observed.survey_sizes
        tape.cells["weight_g"], tape.unfished["weight_g"] = observed.weight_g, observed.unfished_weight_g
        for fleet in self._weighing_fleets:
            tape.hauls["size"][:, :, fleet] = observed.weight_g[:, :-1]
            tape.seasons["largest"][:, :, fleet] = observed.heaviest
        set_scaled_priors(tape, self.data, observed, self._weighing_fleets)

    @property
    def prior_mean(self) -> Floats:
        return self.tape.memory[self.slots + PRIOR_MEAN]

    @property
    def prior_sd(self) -> Floats:
        """Of each parameter's own normal prior; infinite for recruits, first numbers and M, which have joint ones."""
        return self.tape.memory[self.slots + PRIOR_SD]

    @property
    def scales(self) -> Floats:
        """A large change in each parameter."""
        sd = self.prior_sd
        return np.where(np.isfinite(sd), sd, 1.0)

    def objective(self, x: Floats) -> tuple[float, Floats]:
        """The negative log posterior, without constants, and its gradient."""
        gradient = np.empty(len(self.parameters))
        return evaluate(self.tape, self.wiring, self._checked(x), gradient), gradient

    def components(self, x: Floats) -> dict[str, float]:
        """The parts of the objective. The first four are likelihoods, and the rest priors."""
        self.objective(x)
        priors = float((((x - self.prior_mean) / self.prior_sd) ** 2).sum() / 2)
        return {name: float(self.tape.stocks[f"{name}_cost"].sum()) for name in COSTS} | {"other priors": priors}

    def hessian(self, x: Floats) -> Floats:
        """By central differences of the exact gradient.

        Each year stays on its side of M's floor: an optimum often lies on that kink, where curvature is infinite.
        """
        steps = 1e-5 * self.scales
        self.objective(x)
        self.tape.stocks["keeps_floor"] = True
        try:
            rows = [self.objective(x + step)[1] - self.objective(x - step)[1] for step in np.diag(steps)]
        finally:
            self.tape.stocks["keeps_floor"] = False
        hessian = np.array(rows) / (2 * steps[:, None])
        return (hessian + hessian.T) / 2

    def predict(self, x: Floats) -> Prediction:
        self.objective(x)
        forecast(self.tape)
        tape, stocks, cells = self.tape, self.tape.stocks, self.tape.cells
        q, spawning_t = np.exp(tape.surveys["log_q"]), tape.years["spawning_t"][:, :-1]
        surveyed = np.repeat(cells["spawners"][:, :-1, None], q.shape[1], axis=2)
        sampled = np.concatenate([tape.hauls["before"] * tape.hauls["exposure"], surveyed], axis=2)
        views = {
            "b0_t": stocks["b0_t"],
            "steepness": stocks["steepness"],
            "strength": stocks["strength"],
            "unfished_rate": stocks["mean_rate"],
            "unfished_mortality": tape.unfished["mortality"],
            "unfished_weight_g": tape.unfished["weight_g"],
            "unfished_maturity": tape.unfished["maturity"],
            "mean_deviation": stocks["mean_deviation"],
            "midpoint": tape.gears["midpoint"],
            "movement": tape.routes["share"],
            "spawning_biomass_t": spawning_t,
            "prefishery_biomass_t": tape.years["prefishery_t"],
            "mortality_rate": tape.years["rate"][:, :-1],
            "numbers_millions": cells["numbers"],
            "mortality": cells["mortality"],
            "maturity": cells["maturity"],
            "selectivity": tape.hauls["selectivity"],
            "catch_t": tape.seasons["taken_t"],
            "tag_recoveries": tape.recoveries["expected"],
        }
        return Prediction(
            r0_millions=np.exp(stocks["log_r0"]),
            q=q,
            index_sd=np.full_like(q, np.nan),
            fishing_mortality=tape.seasons["f"][..., None] * tape.hauls["selectivity"],
            slope=np.exp(tape.gears["log_slope"]) * tape.gears["selects"],
            expected_recruits_millions=np.exp(tape.years["log_expected_recruits"]),
            index_t=spawning_t[..., None] * q[:, None],
            age_shares=sampled / sampled.sum(axis=-1, keepdims=True),
            tag_survival=1 / (1 + np.exp(-tape.groups["logit_tag_survival"])),
            **{name: view.copy() for name, view in views.items()},
        )

    def _checked(self, x: Floats) -> Floats:
        """Compiled code checks no bounds, and would be compiled again for another kind of array."""
        if np.shape(x) != self.slots.shape:
            raise ValueError(f"the model has {len(self.slots)} parameters, not {np.shape(x)}")
        return np.array(x, dtype=np.float64)

    def _set_form(self) -> None:
        tape, form, data, stocks = self.tape, self.specification, self.data, self.tape.stocks
        assert data.maturity is not None
        shares = [fleet.mortality_share for fleet in data.fleets]
        crowded_from = np.searchsorted(data.ages, form.from_age or 0)
        stocks["crowded_from"] = crowded_from if form.mortality == "density-dependent" else len(data.ages)
        stocks["m_is_typical"] = form.rate is None and "rate" not in form.shared
        stocks["floor"] = np.nan if form.floor is None else form.floor
        stocks["curve"], stocks["recruitment_sd"] = CURVES[form.recruitment], form.recruitment_sd
        stocks["recruitment_lag"] = max(data.ages[0], 1)
        stocks["unclaimed_share"] = max(1 - sum(shares), 0.0)
        stocks["available_ages"] = min(AVAILABLE_AGES, len(data.ages) - 1) * form.availability_by_year
        tape.ages["from_middle"] = data.ages - data.ages.mean()
        tape.cells["maturity"], tape.unfished["maturity"] = data.maturity[:, None], data.maturity
        tape.gears["mortality_share"] = shares
        tape.hauls["size"], tape.seasons["largest"] = data.ages, len(data.ages) - 1

    def _set_tags(self, tags: Tags) -> None:
        groups, scanned = self.tape.groups, tags.scanned_share > 0
        groups["stock"], groups["year"] = tags.release_stock, tags.release_year - self.data.years[0]
        groups["released"] = tags.released
        groups["fleet"] = scanned.any(axis=(0, 1)).argmax()
        groups["last_year"] = np.flatnonzero(scanned.any(axis=(0, 2))).max(initial=0)
        self.tape.seasons["scanned_share"] = tags.scanned_share
        self.tape.recoveries["observed"] = tags.recovered[0]
