"""The search for the optimum: from cold, in phases, or from an earlier fit."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Flags, Floats
from mse.assessments.catch_at_age.curvature import can_guess, guess, learn_years, one_thread
from mse.assessments.catch_at_age.model import Model
from mse.assessments.catch_at_age.model_form import DEFAULT_INDEX_SD, ModelForm
from mse.assessments.catch_at_age.objective import PRIOR_MEAN
from mse.assessments.catch_at_age.observed import Observed
from mse.assessments.catch_at_age.optimiser import grown, minimise
from mse.assessments.catch_at_age.parameters import Parameter
from mse.assessments.catch_at_age.priors import RECRUITMENT_SD, STEEPNESS

# A search stops when the objective is expected to fall by less than this. 1e-5 is 0.004 standard errors away.
TOLERANCE = 1e-5
GUESSED_TOLERANCE = 5e-5  # a guessed curvature foretells the fall truly, where one that was learnt understates it
COLD_TOLERANCE = 1e-7  # advice rests on such a fit, and a steep rule magnifies an error in B0
# M's floor puts kinks in the objective, where the search can stall a little short of that.
ACCEPTED = 1e-3
ROUGH_TOLERANCE = 1e-2  # of a first phase
WORTH_FINISHING = 0.5  # how far above the best a rough search may end
FLAT_SDS = 3.0  # how far below its prior's centre the log slope of a flat selectivity starts
MOST_GRADIENTS_WARM, MOST_GRADIENTS_COLD = 400, 5000
COLD_SIZES = (1.0, 3.0)  # the numbers of fish that each try from cold starts with, over the priors'
# Rough posterior SDs, over each parameter's scale, to start from. They affect only the speed.
COLD_SD, NEW_YEAR_SD = 0.15, 0.4  # the latter for a year's recruits and availability
M_PRECISION_FROM_DATA = 10.0
UNSEEN_SD = 3.0  # of a year's recruits, before `learn_years` sees them


@dataclass(frozen=True, kw_only=True)
class Point:
    """Where a search ended, with what it learnt of the curvature."""

    parameters: tuple[Parameter, ...]
    x: Floats
    inverse_hessian: Floats
    objective: float
    expected_fall: float
    gradients: int
    next_recruits: Floats  # [stock], the parameter that gives the curve's median in the year after
    tangents: Floats | None = None  # of the numbers at age in the year after, where the curvature was guessed

    @property
    def converged(self) -> bool:
        return self.expected_fall < ACCEPTED


def descend(
    model: Model,
    x: Floats,
    inverse_hessian: Floats,
    *,
    tolerance: float = TOLERANCE,
    most: int = MOST_GRADIENTS_COLD,
    evaluated: tuple[float, Floats] | None = None,
    tangents: Floats | None = None,
) -> Point:
    """Changes both arrays, and leaves the model's tape at the result. `evaluated` says that the tape is at `x`."""
    tape, start = model.tape, evaluated or model.objective(x)
    objective, fall, used = minimise(
        model.address, tape, model.wiring, x, *start, inverse_hessian, model.scales, tolerance, most
    )
    year_after = tape.years[:, -1]
    log_median = year_after["log_expected_recruits"] - tape.stocks["recruitment_sd"] ** 2 / 2
    return Point(
        parameters=model.parameters,
        x=x,
        inverse_hessian=inverse_hessian,
        objective=objective,
        expected_fall=fall,
        gradients=used,
        next_recruits=log_median + np.log(year_after["older_t"]),
        tangents=tangents,
    )


class ColdSearch:
    """In phases, each of which keeps clear of a false optimum. It fits whatever data the model holds when called.

    Constant M comes first: started cold, density-dependent M finds one at negative strength. Steepness is held
    meanwhile, or the wrong M can flatten the curve to a line. So are the SDs, which would grow to excuse the misfit,
    and the slopes of selectivity, for the reason that `_with_other_selectivity` gives.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._first = Model(_plain(model.model_form, len(model.data.stocks)), model.data, self._first_data())
        self._is_slope = np.array([parameter.name == "log_slope" for parameter in self._first.parameters])
        self._onward = Continuation(self._first.parameters, model)

    def __call__(self, size: float = 1.0) -> Point:
        """`size` multiplies the numbers of fish at the start."""
        model, first, is_slope = self._model, self._first, self._is_slope
        first.load(self._first_data())
        variances = (COLD_SD * first.scales) ** 2
        start = first_guess(first, size), np.diag(variances * ~is_slope)
        rough = _descend_by_guess(first, *start, ROUGH_TOLERANCE, held=is_slope)
        rough = replace(rough, inverse_hessian=rough.inverse_hessian + np.diag(variances * is_slope))
        point = _descend_by_guess(model, *self._onward.start(rough), COLD_TOLERANCE)
        return _with_other_selectivity(model, replace(point, gradients=point.gradients + rough.gradients))

    def _first_data(self) -> Observed:
        return replace(self._model.observed, sd_is_unstated=None)


def search_from_cold(model: Model, *, size: float = 1.0) -> Point:
    return ColdSearch(model)(size)


def _descend_by_guess(model: Model, x: Floats, otherwise: Floats, tolerance: float, held: Flags | None = None) -> Point:
    evaluated = model.objective(x)
    with one_thread():
        guessed = guess(model, held) if can_guess(model) and np.isfinite(evaluated[0]) else None
    inverse_hessian, tangents = guessed or (otherwise, None)
    return descend(model, x, inverse_hessian, tolerance=tolerance, evaluated=evaluated, tangents=tangents)


def _with_other_selectivity(model: Model, best: Point) -> Point:
    """A logistic curve can take most of the youngest fish in two ways: by rising before their age, or by running flat.

    Each has its own optimum, and a flat curve, which rises a little at every age, passes for a change in M. A search
    that starts with too few young fish in the catch runs flat, as that is the nearer way. So the other is tried too.
    """
    for midpoint, slope, youngest in _curves_that_take_the_young(model, best):
        x, inverse_hessian = best.x.copy(), best.inverse_hessian.copy()
        is_flat = x[slope] < model.prior_mean[slope] - model.prior_sd[slope]
        x[midpoint] = youngest - model.prior_sd[midpoint] / 2 if is_flat else model.prior_mean[midpoint]
        x[slope] = model.prior_mean[slope] - (0.0 if is_flat else FLAT_SDS * model.prior_sd[slope])
        inverse_hessian[[midpoint, slope]] = inverse_hessian[:, [midpoint, slope]] = 0.0
        inverse_hessian[[midpoint, slope], [midpoint, slope]] = (COLD_SD * model.scales[[midpoint, slope]]) ** 2
        other = descend(model, x, inverse_hessian, tolerance=ROUGH_TOLERANCE)
        if other.objective < best.objective + WORTH_FINISHING:
            finished = _descend_by_guess(model, other.x, other.inverse_hessian, COLD_TOLERANCE)
            other = replace(finished, gradients=other.gradients + finished.gradients)
        is_better = other.converged and other.objective < best.objective - ACCEPTED
        best = replace(other if is_better else best, gradients=best.gradients + other.gradients)
        model.objective(best.x)
    return best


def _curves_that_take_the_young(model: Model, point: Point) -> list[tuple[int, int, float]]:
    """The positions of each one's midpoint and log slope, and the first age at which it could meet any fish."""
    data, curves = model.data, []
    assert data.maturity is not None
    fleets = {fleet.name: fleet for fleet in data.fleets if not fleet.selects_by_weight}
    for midpoint, parameter in enumerate(model.parameters):
        if parameter.name == "midpoint" and parameter.item in fleets:
            slope = model.parameters.index(parameter._replace(name="log_slope"))
            is_met = data.maturity.any(axis=0) | (fleets[str(parameter.item)].catches == "all")
            ages = data.ages[[int(is_met.argmax()), -1]]
            young, old = 1 / (1 + np.exp(np.minimum(np.exp(point.x[slope]) * (point.x[midpoint] - ages), 500)))
            if young > old / 2:
                curves.append((midpoint, slope, float(ages[0])))
    return curves


def _plain(form: ModelForm, stocks: int) -> ModelForm:
    return replace(
        form,
        mortality="as-in-data" if form.mortality == "as-in-data" else "constant",
        mortality_blocks=(),
        rate=None if form.mortality == "depensatory" else form.rate,
        strength=None,
        steepness=np.full(stocks, STEEPNESS) if form.steepness is None else form.steepness,
        availability_by_year=False,
        recruitment_sd=form.recruitment_sd or RECRUITMENT_SD,
        index_sd=form.index_sd or DEFAULT_INDEX_SD,
    )


def first_guess(model: Model, size: float) -> Floats:
    """The priors' centres, with the stock unfished at the B0 that they expect."""
    tape = model.tape
    model.objective(model.prior_mean)
    log_r0 = tape.stocks["log_r0"][:, None] + np.log(size)
    log_numbers = log_r0 + np.log(tape.unfished["per_recruit"])
    tape.ages["log_first_numbers"] = log_numbers
    older_t = (np.exp(log_numbers) * tape.unfished["weight_g"])[:, 1:].sum(axis=1, keepdims=True)
    tape.years["steered_recruits"] = log_r0 + np.log(older_t)
    return tape.memory[model.slots]


class Continuation:
    """Carries an optimum and its inverse Hessian into a model with more years, or more parameters."""

    def __init__(self, earlier: tuple[Parameter, ...], model: Model) -> None:
        self._model = model
        known = {parameter: at for at, parameter in enumerate(earlier)}
        latest_m = {parameter.stock: at for at, parameter in enumerate(earlier) if parameter.name == "log_m"}
        sources = []
        new_m: dict[str | None, list[int]] = {}
        for at, parameter in enumerate(model.parameters):
            if parameter not in known and parameter.name == "log_m":
                new_m.setdefault(parameter.stock, []).append(at)
                sources.append(latest_m.get(parameter.stock, -1))
            else:
                sources.append(known.get(parameter, -1))
        self._sources = np.array(sources, dtype=np.int64)
        self._new = self._sources < 0
        self._new_recruits = self._new & np.array([each.name == "steered_recruits" for each in model.parameters])
        yearly = np.array([each.name in ("steered_recruits", "availability_shift") for each in model.parameters])
        self._known_years = len(model.data.years) - self._new_recruits.sum() // len(model.data.stocks)
        self._learns = can_guess(model) and bool(self._new_recruits.any())
        self._added_sd = np.where(yearly, UNSEEN_SD if self._learns else NEW_YEAR_SD, COLD_SD) * self._new
        self._places = np.array([0, *(known.get(parameter, -1) + 1 for parameter in model.parameters)])
        self._new_prior_means = model.slots[self._new] + PRIOR_MEAN
        self._stock_of_recruits = [
            model.data.stocks.index(model.parameters[at].stock or "") for at in np.flatnonzero(self._new_recruits)
        ]
        continues_walk = any(each.name == "log_m" and each.year is not None for each in earlier)
        walk = (model.tape.stocks["walk_sd"][0], continues_walk, 0.0 if self._learns else M_PRECISION_FROM_DATA)
        self._walks = [(np.ix_(at, at), _walk_covariance(len(at), *walk)) for at in new_m.values()]

    def start(self, earlier: Point) -> tuple[Floats, Floats]:
        model = self._model
        x = earlier.x[self._sources]
        x[self._new] = model.tape.memory[self._new_prior_means]
        x[self._new_recruits] = earlier.next_recruits[self._stock_of_recruits]
        inverse_hessian = grown(earlier.inverse_hessian, self._sources, (self._added_sd * model.scales) ** 2)
        for block, covariance in self._walks:
            inverse_hessian[block] += covariance
        return x, inverse_hessian

    def search(self, earlier: Point, most: int = MOST_GRADIENTS_COLD) -> Point:
        model, tangents = self._model, None
        x, inverse_hessian = self.start(earlier)
        evaluated = model.objective(x)
        if self._learns and earlier.tangents is not None:
            tangents = earlier.tangents.take(self._places, axis=1)
            learn_years(model, self._known_years, inverse_hessian, tangents)
        tolerance = TOLERANCE if tangents is None else GUESSED_TOLERANCE
        return descend(
            model, x, inverse_hessian, tolerance=tolerance, most=most, evaluated=evaluated, tangents=tangents
        )


def _walk_covariance(years: int, step_sd: float, tied_to_start: bool, precision: float) -> Floats:
    """Of a stretch of random walk, given this precision from the data of each of its years."""
    steps = np.diff(np.eye(years + 1)[:, 1:], axis=0)[0 if tied_to_start else 1 :]
    return np.linalg.pinv(steps.T @ steps / step_sd**2 + precision * np.eye(years), hermitian=True).astype(np.float64)
