"""What the data add to the priors, and the parameters that they leave open or push to a limit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from mse.assessments.catch_at_age.parameters import Parameter
from mse.assessments.catch_at_age.surveys import LOWEST_SD
from mse.diagnostics.catch_at_age.estimates import Fitted
from mse.diagnostics.findings import INTERVAL, Chart, Listing
from mse.inputs.rows import spans

UNDETERMINED_SD_RATIO = 0.8  # the data then give about a third of what is known, or less
CONFLICT_SDS = 3.0
BOUND_LOGIT = 4.6  # within 1% of either end
WIDEST_RATIO = 5.0  # of the ends of an interval
SHARED = "All stocks"
B0, MEAN_M, STEEPNESS, STRENGTH = "B0 (t)", "Unfished M", "Steepness", "Strength of density dependence"

Scale = Callable[[Floats], Floats]


def _share(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-logit))


def _steepness(logit: Floats) -> Floats:
    return 0.2 + 0.8 * _share(logit)


# The parameters with a normal prior that are shown: their words, and the way to the scale that users know.
_SHOWN: dict[str, tuple[str, Scale]] = {
    "log_b0": (B0, np.exp),
    "scaled_steepness": (STEEPNESS, _steepness),
    "strength": (STRENGTH, np.positive),
    "log_strength": (STRENGTH, np.exp),
    "log_recruitment_sd": ("SD of recruitment", np.exp),
    "log_extra_sd": ("SD of the index {item}", lambda log_extra: np.hypot(LOWEST_SD, np.exp(log_extra))),
    "log_catch": ("Catch of {item} in {year} (t)", np.exp),
    "m_age_slope": ("Change in log M with age", np.positive),
    "log_q": ("q of {item}", np.exp),
    "midpoint": ("Selectivity midpoint of {item}", np.positive),
    "log_slope": ("Selectivity slope of {item}", np.exp),
    "logit_availability": ("Availability at age {item}", _share),
    "log_odds": ("Odds of moving to {item}", np.exp),
    "logit_tag_survival": ("Tag survival in {year}", _share),
}


@dataclass(frozen=True, kw_only=True)
class Belief:
    """One parameter before and after the data, on the scale on which its prior is normal."""

    stock: str
    name: str
    prior: NormalDist
    best: float
    draws: Floats
    natural: Scale

    @property
    def sd_ratio(self) -> float:
        return float(self.draws.std() / self.prior.stdev)

    @property
    def on_bound(self) -> bool:
        return self.natural in (_share, _steepness) and abs(self.best) > BOUND_LOGIT


def beliefs_of(part: Fitted, *, roughly: bool = False) -> Iterator[Belief]:
    model = part.model
    for at, stock in enumerate(model.data.stocks):
        rates = (
            np.array([each.unfished_rate[at] for each in part.roughly])
            if roughly
            else part.drawn[stock, "unfished_mortality"][:, 0]
        )
        if rates.max() > rates.min():
            prior = NormalDist(model.tape.stocks["usual_m"][at], model.tape.stocks["usual_m_sd"][at])
            best = part.best.unfished_rate[at]
            yield Belief(stock=stock, name=MEAN_M, prior=prior, best=best, draws=rates, natural=np.positive)
    for at, (parameter, mean, sd) in enumerate(zip(model.parameters, model.prior_mean, model.prior_sd, strict=True)):
        if parameter.name in _SHOWN:
            natural = _SHOWN[parameter.name][1]
            yield Belief(
                stock=parameter.stock or SHARED,
                name=_words(parameter),
                prior=NormalDist(mean, sd),
                best=part.optimum.x[at],
                draws=part.draws[:, at],
                natural=np.exp if natural is _steepness and model.model_form.recruitment == "ricker" else natural,
            )


def _words(parameter: Parameter) -> str:
    item = "all surveys" if parameter.item is None else parameter.item
    words = _SHOWN[parameter.name][0]
    block = f" from {parameter.year}" if parameter.year and "{year}" not in words else ""
    return words.format(item=item, year=parameter.year) + block


def prior_listing(beliefs: Sequence[Belief]) -> Listing:
    rows = [
        (
            each.stock,
            each.name,
            *each.natural(np.array([each.prior.inv_cdf(level) for level in INTERVAL])),
            *each.natural(np.quantile(each.draws, INTERVAL)),
            each.sd_ratio,
        )
        for each in beliefs
    ]
    ends = [f"{which} {level:.0%}" for which in ("Prior", "Posterior") for level in INTERVAL]
    return Listing(
        title="Prior against posterior",
        caption="The last column is the posterior's SD over the prior's: near 1, the data add little. "
        "Selectivity is by age in years, or by weight in grams for a gillnet.",
        rows=pd.DataFrame(rows, columns=["Stock", "Parameter", *ends, "SD ratio"]),
    )


def prior_charts(beliefs: Sequence[Belief]) -> Iterator[Chart]:
    for name in (B0, MEAN_M, STEEPNESS, STRENGTH):
        if frames := [frame for each in beliefs if each.name == name for frame in _densities(each)]:
            yield Chart(
                title=f"{name.removesuffix(' (t)')}: prior and posterior",
                caption="",
                x_label=name,
                y_label="Density, over its peak",
                values=pd.concat(frames, ignore_index=True),
            )


def _densities(belief: Belief) -> Iterator[pd.DataFrame]:
    from scipy.stats import gaussian_kde

    prior, draws = belief.prior, belief.draws
    reach = min(2.5 * prior.stdev, 1.25 if belief.natural is np.exp else np.inf)  # a lognormal's tail is long
    lowest = min(prior.mean - 2.5 * prior.stdev, draws.min())
    grid = np.linspace(max(lowest, 0) if belief.name == MEAN_M else lowest, max(prior.mean + reach, draws.max()), 300)
    x = belief.natural(grid)
    heights = {"Posterior": gaussian_kde(draws)(grid), "Prior": np.array([prior.pdf(point) for point in grid])}
    for series, height in heights.items():
        density = height / np.gradient(x, grid)
        yield pd.DataFrame({"stock": belief.stock, "series": series, "x": x, "y": density / density.max()})


def parameter_warnings(beliefs: Sequence[Belief]) -> Iterator[str]:
    tests: dict[str, Callable[[Belief], bool]] = {
        "On a bound, so the interval means little": lambda each: each.on_bound,
        "Not determined by the data alone, so resting much on the prior": lambda each: (
            each.sd_ratio > UNDETERMINED_SD_RATIO
        ),
        f"Over {CONFLICT_SDS:.0f} SDs from the prior's centre, so check the data and their units": lambda each: (
            abs(each.prior.zscore(each.best)) > CONFLICT_SDS
        ),
    }
    for problem, test in tests.items():
        stocks: dict[str, list[str]] = {}
        for each in filter(test, beliefs):
            stocks.setdefault(each.name.removesuffix(" (t)"), []).append(each.stock)
        if stocks:
            yield f"{problem}: " + "; ".join(f"{name} ({', '.join(found)})" for name, found in stocks.items()) + "."


def stock_warnings(part: Fitted) -> Iterator[str]:
    data = part.model.data
    part.model.objective(part.optimum.x)
    at_floor = part.model.tape.years["at_floor"][:, :-1] > 0
    known_q = np.isfinite(part.model.observed.known_q) & part.model.observed.run_surveys
    drawn_t = {
        "B0": [each.b0_t for each in part.roughly],
        "the forecast": [each.prefishery_biomass_t[:, -1] for each in part.roughly],
    }
    for at, (stock, floored, known) in enumerate(zip(data.stocks, at_floor, known_q, strict=True)):
        if not known.any():
            yield (
                f"{stock}: no survey has a known q, so only the catches and the ages tell the stock's size. It can be "
                "out by more than its interval. Check that the estimated q is credible, or hold `q`."
            )
        if floored.any():
            yield f"{stock}: M sits on its floor in {spans(data.years[floored])}, so the fit depends on that bound."
        for words, values_t in drawn_t.items():
            lower, upper = np.quantile(values_t, INTERVAL, axis=0)[:, at]
            if not upper <= WIDEST_RATIO * lower:
                yield f"{stock}: {words} is hardly determined. Its interval spans a factor of over {WIDEST_RATIO:.0f}."
