"""What a rule does, for a reader who has not seen its keys. They are read as stored, so no user's code is run."""

from collections.abc import Mapping
from typing import Any

from herring_common.units import MassUnit, known_as, restate

_LIMITS = ("max_increase", "max_decrease", "cap_t", "min_tac_t", "reopen_after_years")
_MASSES = ("catch_t", "cutoff_t", "lower_t", "upper_t", "thresholds_t", "trigger_t")


def rule_in_words(rule: Mapping[str, Any], unit: MassUnit) -> str:
    """ "takes 20% of the stock each year". Empty for a kind that has no words here."""
    keys = dict(rule)
    for key in _MASSES:
        restate(keys, key)

    def level(name: str, at: int | None = None) -> str:
        is_share = f"{name}_b0" in keys
        value = keys[f"{name}_b0" if is_share else f"{name}_t"]
        if at is not None:
            value = [tiers[at] for tiers in value.values()] if isinstance(value, Mapping) else value[at]
        return f"{_span(value, 100, '%')} of its unfished size" if is_share else _tonnes(value, unit)

    rate = _span(keys.get("rate", keys.get("rates", 0)), 100, "%")
    match keys.get("kind"):
        case "constant-catch":
            words = f"allows {_tonnes(keys['catch_t'], unit)} every year"
        case "constant-rate":
            words = f"takes {rate} of the stock, however small that is"
        case "cutoff":
            words = f"takes {rate} of the stock, but aims never to leave less than {level('cutoff')}"
        case "surplus":
            words = f"takes {rate} of what the stock has above {level('cutoff')}"
        case "tiers":
            words = f"takes {rate} of the stock, in steps by its size, and nothing under {level('thresholds', 0)}"
        case "kamishak":
            words = "takes 10% to 20% of the stock, in steps by its size, and nothing under 8,000 short tons"
        case "hockey-stick":
            lower = level("lower").removesuffix(" of its unfished size")
            words = f"takes {rate} of a stock above {level('upper')}, less of a smaller one, and nothing under {lower}"
        case "fishing-mortality":
            words = f"aims at a fishing mortality of {_span(keys['f'], 1, '')}"
            words += f", and less when the stock is under {level('trigger')}" if "trigger_t" in keys else ""
        case "index-target":
            words = "raises or cuts the last catch allowed as the survey is above or below its target"
        case "index-slope":
            words = "raises or cuts the last catch allowed as the survey rises or falls"
        case _:
            return ""
    return words + ", within further limits" * any(known_as(key, _LIMITS) in _LIMITS for key in keys)


def _tonnes(value: Any, unit: MassUnit) -> str:
    return _span(value, 1 / unit.tonnes, f"\u00a0{unit.label}")


def _span(value: Any, scale: float, suffix: str) -> str:
    """One number, or the lowest and highest of those in lists and tables."""
    numbers = [scale * one for one in _numbers(value)]
    ends = (f"{float(f'{one:.5g}'):,.10g}{suffix}" for one in (min(numbers), max(numbers)))
    return " to ".join(dict.fromkeys(ends))


def _numbers(value: Any) -> list[float]:
    if isinstance(value, Mapping | list):
        return [one for item in (value.values() if isinstance(value, Mapping) else value) for one in _numbers(item)]
    return [value]
