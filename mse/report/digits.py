"""Numbers as people read them, with no more digits than their error allows."""

import math

from herring_common.units import MassUnit

MISSING = "–"


def number(value: float, error: float | None = None, *, digits: int = 3) -> str:
    """`value` to the first digit of its error, or to `digits` significant digits if that is coarser."""
    if not math.isfinite(value):
        return MISSING
    return _written(value, _decimals(value, error, digits))


def percent(share: float, error: float | None = None) -> str:
    """A share that is not quite 0 or 1 is never rounded to it."""
    if not math.isfinite(share):
        return MISSING
    decimals = _percent_decimals(error)
    text, step = _written(100 * share, decimals), 10.0**-decimals
    if 1e-12 < share < 1 - 1e-12 and float(text) in (0, 100):
        return f"<{step:g}%" if share < 0.5 else f">{100 - step:g}%"
    return f"{text}%"


def quantity(value: float, error: float | None, unit: str | MassUnit) -> str:
    """`unit` is "%" for a fraction shown as a percentage, a unit of mass for tonnes, or else is written after."""
    if isinstance(unit, MassUnit):
        return quantity(unit.of(value), error and unit.of(error), unit.label)
    if unit == "%":
        return percent(value, error)
    return f"{number(value, error)}\u00a0{unit}" if unit and math.isfinite(value) else number(value, error)


def plus_minus(value: float, error: float, unit: str | MassUnit) -> str:
    """The error of `quantity(value, error, unit)`, in its last digit and at least 1 of that; empty if there is none."""
    if isinstance(unit, MassUnit):
        return plus_minus(unit.of(value), unit.of(error), unit.label)
    if not math.isfinite(value) or not error > 1e-9 * abs(value):
        return ""
    decimals = _percent_decimals(error) if unit == "%" else _decimals(value, error, 3)
    steps = max(round(error * (100 if unit == "%" else 1) * 10.0**decimals), 1)
    return f"±{_written(steps / 10.0**decimals, decimals)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], *, most: int = 4) -> str:
    """ "a, b and c", or "a, b, c and 7 more"."""
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _decimals(value: float, error: float | None, digits: int) -> int:
    size = max(abs(value), error if error and math.isfinite(error) else 0)
    if size < 1e-9:
        return 0
    decimals = digits - 1 - math.floor(math.log10(size))
    if error and math.isfinite(error):
        return min(decimals, -math.floor(math.log10(error / 0.95)))  # 980 is written as 1,000
    return min(decimals, 0) if value == round(value) else decimals


def _percent_decimals(error: float | None) -> int:
    return 1 if error and 1e-12 < error < 0.005 else 0


def _written(value: float, decimals: int) -> str:
    return f"{round(float(value), decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")
