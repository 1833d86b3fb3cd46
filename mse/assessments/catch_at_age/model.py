"""The model of one data set: its parameters, its objective and what it predicts."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from herring_common.compiling import address_of
from mse.assessments.catch_at_age.ages import expect_all
from mse.assessments.catch_at_age.model_form import ModelForm
from mse.assessments.catch_at_age.objective import NUMBER, PRIOR_MEAN, PRIOR_SD, evaluate, forecast
from mse.assessments.catch_at_age.observed import Observed, observe, parts_of_indices
from mse.assessments.catch_at_age.parameters import wire
from mse.assessments.catch_at_age.priors import set_catch_priors, set_gillnet_priors, set_priors, set_scaled_priors
from mse.assessments.catch_at_age.selectivity import BY_AGE, BY_WEIGHT
from mse.assessments.catch_at_age.surveys import measure_all
from mse.assessments.catch_at_age.tape import COSTS, MATURE, ROWS, Records
from mse.assessments.catch_at_age.tape_loading import load, tape_for
from mse.inputs.data import Data

_ADDRESSES: dict[tuple[Any, ...], int] = {}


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
    recruitment_sd: Floats
    q: Floats  # [survey]
    index_sd: Floats  # [survey], where it is estimated because the data state none; else NaN
    midpoint: Floats  # [fleet] in the last year, in years or grams
    slope: Floats  # [fleet]; 0 where selectivity is not logistic
    movement: Floats  # [to]
    spawning_biomass_t: Floats  # [year]
    prefishery_biomass_t: Floats  # [year + 1]
    expected_recruits_millions: Floats  # [year + 1], the curve's value
    mortality_rate: Floats  # [year], before density dependence and age; 1 where the data give M
    numbers_millions: Floats  # [year + 1, age]
    mortality: Floats  # [year + 1, age]
    maturity: Floats  # [year + 1, age], or the estimated availability
    selectivity: Floats  # [year, fleet, age], 1 at its highest
    fishing_mortality: Floats  # [year, fleet, age] over the fleet's whole season, on the fish that it can catch
    catch_t: Floats  # [year, fleet] taken, which falls short of the data's where there are too few fish
    index_t: Floats  # [year, survey]
    index_variance: Floats  # [year, survey] of the log, as it was weighed; NaN where not surveyed
    age_shares: Floats  # [year, sampler, age], up to each sample's own plus group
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

    def __init__(self, model_form: ModelForm, data: Data, observed: Observed | None = None) -> None:
        self.model_form, self.data = model_form.for_data(data), data
        observed = observed or observe(data, model_form).pick(0)
        self.tape = tape_for(self.model_form, data, observed)
        self._has_unknown_catch = bool(np.isnan(observed.catch_t).any())
        self._weights_of_priors = b""
        self.parameters, self.wiring = wire(self.tape, self.model_form, data, observed)
        self.slots = self.wiring.slots[: len(self.parameters)]
        self.tape.memory[self.wiring.slots + NUMBER] = self.wiring.owners + 1
        set_priors(self.tape, self.model_form, data)
        self.load(observed)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.model_form, self.data, self.observed)

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self.data.stocks)}: {len(self.parameters)} parameters>"

    def load(self, observed: Observed) -> None:
        """Take other data of the same shape and the same `patterns`."""
        self.observed = observed
        load(self.tape, self.data, observed)
        set_scaled_priors(self.tape, observed)
        if (weights := observed.unfished_weight_g.tobytes()) != self._weights_of_priors or self._has_unknown_catch:
            self._weights_of_priors = weights
            set_gillnet_priors(self.tape, self.data, observed)
            set_catch_priors(self.tape, observed)
            self.scales = np.where(np.isfinite(self.prior_sd), self.prior_sd, 1.0)  # a large change in each parameter

    @functools.cached_property
    def address(self) -> int:
        """Of the compiled objective. Finding the types that it takes is slow, so the key is what can change them."""
        tape = self.tape
        key = (self.wiring.tag_groups is None, len(self.data.ages), *(getattr(tape, x).flags.forc for x in ROWS))
        if key not in _ADDRESSES:
            _ADDRESSES[key] = address_of(evaluate, tape, self.wiring, np.empty(0), np.empty(0))
        return _ADDRESSES[key]

    @property
    def prior_mean(self) -> Floats:
        return self.tape.memory[self.slots + PRIOR_MEAN]

    @property
    def prior_sd(self) -> Floats:
        """Of each parameter's own normal prior; infinite for recruits, first numbers and M, which have joint ones."""
        return self.tape.memory[self.slots + PRIOR_SD]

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
        measure_all(self.tape)
        expect_all(self.tape)
        tape, stocks, cells = self.tape, self.tape.stocks, self.tape.cells
        gears, selectivity = self._in_last_block(tape.gears), self.selectivity()
        views = {
            "b0_t": stocks["b0_t"],
            "steepness": stocks["steepness"],
            "strength": stocks["strength"],
            "unfished_rate": stocks["mean_rate"],
            "unfished_mortality": tape.unfished["mortality"],
            "unfished_weight_g": tape.unfished["weight_g"],
            "unfished_maturity": tape.unfished["maturity"],
            "mean_deviation": stocks["mean_deviation"],
            "recruitment_sd": stocks["recruitment_sd"],
            "q": tape.surveys["q"],
            "midpoint": gears["midpoint"],
            "movement": tape.routes["share"],
            "spawning_biomass_t": tape.years["spawning_t"][:, :-1],
            "prefishery_biomass_t": tape.years["prefishery_t"],
            "mortality_rate": tape.years["rate"][:, :-1],
            "numbers_millions": cells["numbers"],
            "mortality": cells["mortality"],
            "maturity": cells["maturity"],
            "catch_t": tape.seasons["taken_t"],
            "tag_recoveries": tape.recoveries["expected"],
        }
        return Prediction(
            r0_millions=np.exp(stocks["log_r0"]),
            index_sd=self._estimated_sds(),
            slope=np.exp(gears["log_slope"]) * ((gears["form"] == BY_AGE) | (gears["form"] == BY_WEIGHT)),
            expected_recruits_millions=np.exp(tape.years["log_expected_recruits"]),
            selectivity=selectivity / selectivity.max(axis=-1, keepdims=True),
            fishing_mortality=tape.seasons["f"][..., None] * selectivity,
            index_t=self._expected_indices(),
            index_variance=np.where(self.observed.index_precision > 0, tape.indices["variance"], np.nan),
            age_shares=self._age_shares(),
            tag_survival=1 / (1 + np.exp(-tape.groups["logit_tag_survival"])),
            **{name: view.copy() for name, view in views.items()},
        )

    def selectivity(self) -> Floats:
        """[stock, year, fleet, age] as the tape stands, on the scale of its Fs."""
        picks = self.tape.picks["selectivity"][..., MATURE, :]
        return np.take_along_axis(picks, self.tape.seasons["pattern"][..., None], axis=1)

    def _in_last_block(self, gears: Records) -> Records:
        return gears[:, np.arange(gears.shape[1]), self.tape.seasons["block"][0, -1]]

    def _estimated_sds(self) -> Floats:
        return np.where(self.tape.indices["sd_is_unstated"].any(axis=1), np.sqrt(self.tape.surveys["variance"]), np.nan)

    def _expected_indices(self) -> Floats:
        """A part is expected to have its observed share of the whole."""
        index_t = self.tape.indices["measured"] * self.tape.surveys["q"][:, None]
        for parts in parts_of_indices(self.data.surveys):
            shares = self.observed.index_share[..., parts]
            index_t[..., parts] = shares * (shares * index_t[..., parts]).sum(axis=-1, keepdims=True)
        return index_t

    def _age_shares(self) -> Floats:
        expected = self.tape.tallies["expected"]
        if self.observed.oldest is not None:
            beyond = np.arange(len(self.data.ages)) - self.observed.oldest[..., None]
            expected = expected * (beyond <= 0) + (beyond == 0) * (expected * (beyond > 0)).sum(axis=-1, keepdims=True)
        return expected / np.maximum(expected.sum(axis=-1, keepdims=True), 1e-300)

    def _checked(self, x: Floats) -> Floats:
        """Compiled code checks no bounds, and would be compiled again for another kind of array."""
        if np.shape(x) != self.slots.shape:
            raise ValueError(f"the model has {len(self.slots)} parameters, not {np.shape(x)}")
        return np.array(x, dtype=np.float64)
