"""Changes to a small study that between them give every key, where it counts and where it cannot.

Each is a table of dotted keys: `m.` stands for the model, and `p.` for the procedure.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Or:
    """A value, and the other to try where none can be worked out from it. The same twice is not tried."""

    value: object
    other: object


COMMON_M = {"by_age": [1.5, *[1.0] * 8], "noise_sd": 0.1, "trend": {"years": [2, 4], "to": 0.6}}
PULSES = {"chance": 0.5, "multiplier": 2.0, "below_b0": 0.6, "basis": "last-spawning", "shared": False}
COMMON_R = {"steepness": 0.7, "sd": 0.5, "autocorrelation": 0.3, "correlation": 0.3, "multiplier": 0.9, "lag_years": 3}
EVENTS = {
    "regimes": [{"years": [2, 3], "multiplier": 0.5}],
    "switching": {"multiplier": 0.5, "mean_years": 2.0, "mean_gap_years": 2.0},
    "failures": {"chance": 0.4, "length_years": 2, "multiplier": 0.2, "shared": False},
}
MATRIX = Or([[0.8, 0.2], [0.1, 0.9]], [[0.5, 0.5], [0.1, 0.9]])
SURVEY = {"q": 0.9, "sd": 0.2, "autocorrelation": 0.3, "q_drift": 0.01, "hyperstability": 0.2, "age_samples": 50}
SURVEY |= {"missed_chance": 0.3, "missed_years": [3], "every_years": 1, "timing": 0.5, "stated_timing": 0.4}
SURVEY |= {"measures": "biomass", "ages": [3, 8]}
PONDS = {"dying_share": 0.3, "quota_in": "product", "product_g_per_egg": 0.005}
PONDS |= {"effective_share": 0.3, "female_share": 0.5, "eggs_per_g": 200.0}
TAGGING = {"released": 1e5, "years": [1, 3], "survival": 0.8, "scanned_share": 0.5}
LIMITS = {"reopen_after_years": 2, "max_increase": 0.1, "max_decrease": 0.1, "cap_t": 12_000, "min_tac_t": 4_000}
ONE_STOCK = {"m.b0_t": {"north": 50_000}}


def fleet(name, share, selectivity, **keys):
    return {"name": Or(name, f"other {name}"), "catch_share": share, "selectivity": selectivity, **keys}


def rule(kind, **keys):
    return {"p.rule": {"kind": kind, **keys}}


def method(kind, **keys):
    return {"p.assessment": {"kind": kind, **keys}}


LOGISTIC = {"kind": "logistic", "age50": 3.0, "slope": 1.5}
# These are run with a rule that is given all the data, which then count as results.
OBSERVED = {
    "typed": {
        "years": 5,
        "replicates": 3,
        "seed": 2,
        "first_year": 2030,
        "m.b0_t": {"north": 50_000, "south": 150_000},
        "m.weight_g": [50, 80, 105, 125, 140, 155, 165, 175, 185],
        "m.maturity": [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1],
        "m.ages": Or([2, 10], [1, 9]),
        "m.history": {"years": 8, "harvest_rate": 0.1},
        "m.spawning_time": 0.8,
        "m.catch_weight_g": [60, 80, 105, 125, 140, 155, 165, 175, 185],
        "m.mean_f_ages": [3, 6],
    },
    "constant M": {"m.mortality": {"kind": "constant", "rate": 0.4, **COMMON_M, "pulses": PULSES}},
    "random walk": {
        "m.mortality": {
            "kind": "random-walk",
            "rate": 0.4,
            "sd": 0.1,
            **COMMON_M,
            "trend": {"years": [2, 4], "to_mean_of_last": 5},
        }
    },
    "density-dependent M": {
        "m.mortality": {
            "kind": "density-dependent",
            "rate": 0.4,
            "strength": 1.0,
            "from_age": 3,
            "floor": 0.39,
            **COMMON_M,
        }
    },
    "depensatory M": {
        "m.mortality": {"kind": "depensatory", "base_rate": 0.3, "strength": 3.0, "from_age": 3, **COMMON_M}
    },
    "beverton-holt": {"m.recruitment": {"kind": "beverton-holt", "mean": 0.9, **COMMON_R, **EVENTS}},
    "ricker": {"m.recruitment": {"kind": "ricker", "mean": 0.9, **COMMON_R}},
    "adjusted": {"m.recruitment": {"kind": "adjusted-beverton-holt", "mean": 0.9, **COMMON_R}},
    "segmented": {"m.recruitment": {"kind": "segmented", "breakpoint_t": 45_000, "mean": 0.9, "sd": 0.5}},
    "resampled": {"m.recruitment": {"kind": "resampled", "of": "deviations", "block_years": 2, **COMMON_R}},
    "a third": {"m.recruitment": {"kind": "resampled", "third": "poor", **COMMON_R}},
    "strata": {"m.recruitment": {"kind": "resampled", "strata_t": [45_000.0], **COMMON_R}},
    "pairs": ONE_STOCK
    | {
        "m.history.years": Or(0, 0),
        "m.recruitment": {"kind": "resampled", "pairs": Or("pairs.csv", "other.csv"), "sd": 0.3},
    },
    "M before recruiting": {"m.mortality.noise_sd": 0.2, "m.recruitment.pre_recruit_mortality": True},
    "no M to suffer": {"m.recruitment.pre_recruit_mortality": True},
    "no rate to return to": {
        "m.history.years": Or(0, 0),
        "m.mortality": {"kind": "random-walk", "rate": 0.4, "trend": {"years": [2, 4], "to_mean_of_last": 5}},
    },
    "markov": {"m.movement": {"kind": "markov", "matrix": MATRIX}},
    "dispersal": {"m.movement": {"kind": "density-dependent", "matrix": MATRIX, "strength": 1.0}},
    "growth": {"m.growth": {"kind": "trend", "multiplier": 0.8, "years": [2, 4]}},
    "fleets": {
        "m.fleets": [
            fleet("a", Or(0.5, 0.5), LOGISTIC, season=[0.1, 0.3], catches="all", age_samples=50),
            fleet("b", Or(0.5, 0.5), {"kind": "gillnet", "weight50_g": 110.0, "slope_per_g": 0.1}, mortality_share=0.2),
        ]
    },
    "ponds": {
        "m.fleets": [
            {
                "name": Or("a", "b"),
                "selectivity": {"kind": "at-age", "values": [0.5, *[1.0] * 8]},
                "spawn_on_kelp": PONDS,
            }
        ]
    },
    "implementation": {
        "m.implementation": {
            "sd": 0.3,
            "bias": 0.05,
            "fixed_catch_t": 100,
            "max_fishing_mortality": 0.25,
            "carry_over": {"under": 0.1, "over": 0.1},
        }
    },
    "survey": {"m.survey": SURVEY},
    "surveys": {
        "m.eggs_per_fish": [1e4] * 9,
        "m.survey": {"sd": 0.2},
        "m.surveys": {"a": {"part_of": Or("x", "y"), "measures": Or("eggs", "spawners")}, "b": {"at_age": True}},
    },
    "observation": {
        "m.observation": {
            "lag_years": 1,
            "age_overdispersion": 0.02,
            "ageing_sd_years": 0.5,
            "unreported_catch": 0.1,
            "catch_at_age_sd": 0.1,
        }
    },
    "trawl": {"m.trawl": {"sd": 0.3, "age": 3, "intercept": 0.1, "slope": 0.9}},
    "tagging": {
        "m.fleets": Or(
            [{"name": name, "catch_share": 0.5} for name in "ab"],
            [{"name": name, "catch_share": share} for name, share in (("a", 0.2), ("b", 0.8))],
        ),
        "m.tagging": TAGGING | {"fleets": Or(["a"], ["b"])},
    },
    "one stock": ONE_STOCK
    | {"m.mortality.pulses": PULSES, "m.recruitment.correlation": 0.3, "m.recruitment.failures": EVENTS["failures"]},
    "too late": {
        "m.mortality.trend": {"years": [20, 24], "to": 0.6},
        "m.recruitment.regimes": [{"years": [20, 30], "multiplier": 0.5}],
        "m.growth": {"kind": "trend", "multiplier": 0.8, "years": [20, 24]},
        "m.tagging": TAGGING | {"years": [20, 24]},
        "m.survey.missed_years": [2003],
    },
    "nothing to act on": {
        "m.history": {"years": 0, "harvest_rate": 0.1},
        "m.mortality.pulses": PULSES | {"chance": 0.0},
        "m.recruitment": {
            "kind": "beverton-holt",
            "steepness": Or(0.7, 0.25),
            "autocorrelation": 0.3,
            "failures": EVENTS["failures"] | {"multiplier": 1.0},
        },
        "m.growth": {"kind": "recent-mean", "last_years": 3},
        "m.implementation.carry_over.over": 0.1,
        "m.survey": {"sd": 0.0, "autocorrelation": 0.3, "q": 2.0},
        "m.surveys.a.q": 0.5,
        "m.observation.ageing_sd_years": 0.5,
    },
}
GAPS = {"m.survey.missed_years": Or([2, 3], [2])}
TRAWLED = method("escapement") | {"m.trawl.sd": 0.3, "m.history.years": 14}
SAMPLED = {"m.fleets": Or([{"name": "a", "age_samples": 99, "selectivity": LOGISTIC}], [{"name": "a"}])}
DYNAMICS = {"years": 9, "natural_mortality": [0.3, 0.5], "q_sd": 0.3}
FIT = {"q": "as-in-data", "age_overdispersion": 0.01, "recruitment_sd": 0.6}
MANAGED = {
    "unread": {
        "m.survey": SURVEY,
        "m.trawl.sd": 0.3,
        "m.tagging": TAGGING,
        "m.observation": {"lag_years": 1, "catch_at_age_sd": 0.1},
    },
    "ages unread": method("survey")
    | {"m.eggs_per_fish": [1e4] * 9, "m.survey.age_samples": 50, "m.observation.age_overdispersion": 0.1},
    "noisy": method("noisy", sd=0.3, autocorrelation=0.5, bias=0.1)
    | {"p.assess_every_years": 2, "p.on_failure": "close"},
    "survey": method("survey", years=2, q=0.9, max_gap_years=1) | GAPS | {"p.on_failure": "close"},
    "escapement": method("escapement", recruit_age=3, plus_age=6, survival_from_year=-3, max_gap_years=1) | GAPS,
    "kamishak-asa": SAMPLED
    | method(
        "kamishak-asa", survival=0.6, plus_group=True, catch_ages_weight=0.4, survey_weight=0.1, run_ages_weight=0.4
    ),
    "biomass-dynamics": method(
        "biomass-dynamics",
        **DYNAMICS,
        surveys=Or(["a"], ["b"]),
        q_change={"survey": Or("a", "b"), "from_year": -2, "factor": [0.5, 0.9]},
    )
    | {"m.surveys": {"a": {}, "b": {}}},
    "the posterior's keys": method(
        "biomass-dynamics",
        **DYNAMICS,
        index_sd=0.2,
        tag_survival=0.8,
        monthly_tag_loss=0.1,
        catch_rate_scale="log",
        catches_t=[100.0],
        production_multipliers=[1.0],
        projection_years=3,
        draws=200,
        seed=2,
    ),
    "catch-at-age": method(
        "catch-at-age",
        **FIT,
        mortality="constant",
        recruitment="ricker",
        mortality_rate=0.4,
        steepness=0.7,
        availability="maturity",
    )
    | {"years": 1},
    "its blocks": SAMPLED
    | method(
        "catch-at-age",
        selectivity="logistic",
        selectivity_blocks=[-4],
        mortality_blocks=[-4],
        recruitment_lag_years=3,
        index_sd=0.2,
    )
    | {"years": 1},
    "its strength": method("catch-at-age", mortality="density-dependent", strength=0.5) | {"years": 1},
    "category": method("escapement") | {"p.forecast": {"kind": "category", "age": 3, "choice": "poor"}},
    "trawl-survey": TRAWLED
    | {"p.forecast": {"kind": "trawl-survey", "age": 3, "min_pairs": 15, "as_category": False, "from_tows": False}},
    "no use for a forecast": method("escapement")
    | {"p.forecast": {"kind": "category", "choice": "poor"}, "p.rule.basis": "last-year"},
    "no use for an estimate": rule("constant-catch", catch_t=3000, basis="forecast")
    | method("noisy", sd=0.3)
    | {"p.assess_every_years": 2},
    "cutoff": rule("cutoff", rate=0.2, cutoff_t={"north": 30_000, "south": 90_000}, basis="forecast", **LIMITS),
    "cutoff by B0": rule("cutoff", rate=0.2, cutoff_b0=0.6),
    "surplus": rule("surplus", rate=0.4, cutoff_b0=0.3),
    "tiers": rule("tiers", rates=[0.1, 0.2], thresholds_t=[40_000, 100_000]),
    "tiers by B0": rule("tiers", rates=[0.1, 0.2], thresholds_b0=[0.6, 0.8]),
    "hockey-stick": rule("hockey-stick", rate=0.2, lower_rate=0.05, lower_b0=0.3, upper_b0=0.9),
    "hockey-stick in tonnes": rule("hockey-stick", rate=0.2, lower_t=20_000, upper_t=90_000),
    "fishing-mortality": rule("fishing-mortality", f=0.2, ages=[2, 5], trigger_t=60_000) | SAMPLED,
    "index-target": rule(
        "index-target", target_t=60_000, years=2, gain=0.5, closed_under=0.5, start_t=2000, max_gap_years=1
    )
    | GAPS,
    "index-target by years": rule("index-target", target_years=[-5, -2], survey=Or("a", "b"))
    | {"m.surveys": {"a": {}, "b": {}}},
    "index-target in fish": rule("index-target", target_index=500) | {"m.survey.measures": Or("numbers", "numbers")},
    "index-slope": rule("index-slope", years=4, gain=2.0),
    "own rules": {
        "p.rule.rate": 0.2,
        "p.stock_rules": {stock: {"kind": "constant-rate", "rate": 0.1} for stock in ("north", "south")},
    },
    "pools": {
        "p.pools.both": {
            "stocks": Or(["north", "south"], ["north"]),
            "split": Or("biomass", {"north": 0.5, "south": 0.5}),
        }
    },
}
FITTED = {
    "fit": {"m.fit": FIT | {"shared": Or(["rate"], ["steepness"]), "draws": 100}},
    "what enters the fit": {
        "m.mortality": {"kind": "density-dependent", "rate": 0.4, "strength": 1.0, "by_age": COMMON_M["by_age"]},
        "m.recruitment.steepness": 0.7,
    },
    "late blocks": {"m.fit": {"mortality_blocks": [2003], "selectivity": "free", "selectivity_blocks": [3]}},
    "held and shared": {"m.mortality.rate": 0.4, "m.fit.shared": Or(["rate"], ["strength"])},
    "projection": {
        "m.recruitment": {"kind": "resampled", "of": Or("deviations", "deviations"), "mean": 0.9, "sd": 0.3},
        "m.growth": {"kind": "recent-mean", "last_years": 3},
        "m.survey": {"q": 0.5, "sd": 0.2, "every_years": 2},
    },
    "resampled weights": {"m.growth": {"kind": "resampled", "last_years": 3}},
    "reading": {"m.reading": {"maturity": [0.25, 0.9, 1, 1, 1, 1, 1, 1, 1], "last_year": 5}},
}
IMPORTED = {
    "history": {
        "m.burn_in": 0.3,
        "m.from_assessment": Or("estimates", "other"),
        "m.mortality.rate": 0.3,
        "m.recruitment": {"kind": "ricker", "mean": 0.9, **COMMON_R},
    },
    "M": {"m.mortality": {"kind": "density-dependent", "strength": 1.0, "from_age": 3, **COMMON_M}},
    "surveys": {"m.survey": {"q": 0.5, "sd": 0.2, "every_years": 2, "age_samples": 50}},
}
PAST = {"years": [-5, -2], "share": 0.9}
JUDGED = {
    "by B0": {"metrics": {"limit_b0": 0.6, "target_b0": 0.8, "tac_drop": 0.2, "periods": {"early": [1, 3]}}},
    "by dynamic B0": {"metrics": {"limit_dynamic_b0": 0.6, "target_dynamic_b0": 0.8}},
    "in tonnes": {"metrics": {"limit_t": 30_000, "target_t": 40_000}},
    "by the history": {"metrics": {"limit_history": PAST, "target_history": PAST}},
    "objectives": {
        "metrics.periods.early": [1, 3],
        "objectives.a": {
            "metric": Or("mean_catch_t", "low_catch_t"),
            "at_least": 5000,
            "period": Or("early", "all"),
            "stocks": Or("each", "all"),
        },
        "objectives.b": {
            "metric": Or("years_to_rebuild", "final_depletion"),
            "at_most": 0.9,
            "relative_to": Or("no-fishing", None),
        },
    },
    "own": {
        "metrics.own.mine": {
            "function": Or("mine.py:low", "mine.py:high"),
            "definition": Or("Mine.", "Mine."),
            "unit": Or("share", "t"),
        },
        "objectives.a": Or(*[{"metric": "mine", "at_least": 0.4}] * 2),
    },
    "weights": {
        "m.weight": 2.0,
        "m.role": "reference",
        "operating_models.poor": {
            "extends": Or("base", "base"),
            "role": Or("reference", "reference"),
            "weight": 1.0,
            "b0_t": {"north": 9000, "south": 9000},
        },
    },
}


def write_estimates(data, folder, recruits_millions=300):
    """Four draws of an accepted assessment of these data, in which Z is 0.55."""
    folder.mkdir()
    axes = {"draw": range(1, 5), "stock": data.stocks, "year": data.years, "age": data.ages}
    rows = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    cohorts = recruits_millions * np.exp(0.5 * np.sin(2.0 * (rows["year"] - rows["age"]) + rows["draw"]))
    rows.assign(numbers_millions=cohorts * np.exp(-0.55 * (rows["age"] - 2))).to_csv(
        folder / "numbers.csv", index=False
    )
    rows.assign(f=0.15).to_csv(folder / "fishing_mortality.csv", index=False)
    rows.assign(m=0.4).to_csv(folder / "natural_mortality.csv", index=False)
