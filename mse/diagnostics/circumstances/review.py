"""The checks of the data since an evaluation, as a table and in words."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from herring_common.units import TONNE, MassUnit
from mse.diagnostics.circumstances.bands import Check, check_all
from mse.diagnostics.circumstances.indicators import indicators
from mse.inputs.data import Data
from mse.inputs.names import ONLY_STOCK
from mse.inputs.rows import spans

COLUMNS = ["stock", "year", "indicator", "observed", "lower", "upper", "tail_probability", "exceptional"]
MOST_ALARMS_LISTED = 6
# Among the `INPUTS`, for the note on what is unused.
CHECKED_INPUTS = (
    "catch_t",
    "tac_t",
    "index_t",
    "index_sd",
    "weight_g",
    "age_counts",
    "oldest_aged",
    "catch_at_age_millions",
)
WHY_UNTESTED = {
    "not simulated": "the models seldom or never simulated it then",
    "no scatter": "the models hold it fixed, and its history has too little scatter for a band",
}


@dataclass(frozen=True, kw_only=True)
class Review:
    checks: list[Check]
    warnings: list[str]  # about the review itself
    unit: MassUnit = TONNE

    @property
    def alarms(self) -> list[str]:
        return [_alarm(check, self.unit) for check in self.checks if check.exceptional]

    @property
    def first_alarms(self) -> list[str]:
        more = len(self.alarms) - MOST_ALARMS_LISTED
        return self.alarms[:MOST_ALARMS_LISTED] + [f"And {more} more."] * (more > 0)

    @property
    def verdict(self) -> str:
        tested = [check for check in self.checks if check.tested]
        if not tested:
            return "Exceptional circumstances were not tested."
        since, outside = min(check.year for check in tested), len(self.alarms)
        if not outside:
            return (
                f"No exceptional circumstances: all {len(tested)} values tested from {since} on are within their bands."
            )
        return (
            f"Exceptional circumstances: {outside} of {len(tested)} values tested from {since} on "
            f"{'is' if outside == 1 else 'are'} outside what the evaluation simulated. "
            "Review the procedure before you use this TAC."
        )

    @property
    def untested(self) -> list[str]:
        def cause(check: Check) -> tuple[str, str, str]:
            return check.indicator.stock, check.indicator.name, check.basis

        left = groupby((check for check in self.checks if not check.tested), key=cause)
        return _said_once(
            (stock, name, f"is untested in {spans(check.year for check in checks)}: {WHY_UNTESTED[basis]}.")
            for (stock, name, basis), checks in left
        )

    def table(self) -> pd.DataFrame:
        rows = [
            (
                each.indicator.stock,
                each.year,
                each.indicator.name,
                each.shown,
                *each.band,
                each.tail_probability,
                each.exceptional,
            )
            for each in self.checks
        ]
        return pd.DataFrame(rows, columns=COLUMNS)


def review(real: Data, simulated: Sequence[Data], projected_years: range) -> Review:
    """`simulated` holds each reference model's replicates, or nothing where the real data have no projected year."""
    checks = check_all(indicators(real, simulated), projected_years) if simulated else []
    return Review(checks=checks, warnings=list(_left_out(real, projected_years)))


def _left_out(real: Data, projected: range) -> Iterator[str]:
    if real.years[-1] < projected.start:
        yield f"The data end in {real.years[-1]}, and the projection starts in {projected.start}: none are new."
    if len(late := real.years[real.years >= projected.stop]):
        yield (
            f"The data of {spans(late)} are past the projection's end in {projected[-1]}, so they are "
            "untested, and so is the procedure this far on. Evaluate it again."
        )
    yield from _said_once(_untested_catches(real, projected))


def _untested_catches(real: Data, projected: range) -> Iterator[tuple[str, str, str]]:
    new = np.isin(real.years, projected)
    tac_t = np.full(real.catch_t.shape[:3], np.nan) if real.tac_t is None else real.tac_t
    for stock, own_tac_t, catch_t in zip(real.stocks, tac_t[0], real.catch_t[0].sum(axis=-1), strict=True):
        if len(years := real.years[new & np.isnan(own_tac_t)]):
            yield stock, "catch", f"of {spans(years)} is untested. Add its TAC to the table `advice`."
        if len(years := real.years[new & (own_tac_t == 0) & (catch_t > 0)]):
            yield stock, "catch", f"of {spans(years)} came under a TAC of 0, so it is untested."


def _said_once(remarks: Iterable[tuple[str, str, str]]) -> list[str]:
    """From each stock, indicator and the rest of its sentence. Stocks of which the same is said share one."""
    stocks: dict[tuple[str, str], list[str]] = defaultdict(list)
    for stock, name, rest in remarks:
        stocks[name, rest].append(stock)
    return [f"{_subject(', '.join(each), name)} {rest}" for (name, rest), each in stocks.items()]


def _alarm(check: Check, mass: MassUnit) -> str:
    scale, label = check.indicator.scale_and_label(mass)
    value, (lower, upper), unit = scale * check.shown, scale * check.band, f" {label}".rstrip()
    return (
        f"{_subject(check.indicator.stock, check.indicator.name)} was {figure(value)}{unit} in {check.year}, "
        f"{'below' if value < lower else 'above'} its band of {figure(lower)} to {figure(upper)}{unit}."
    )


def _subject(stock: str, name: str) -> str:
    name = re.sub(r"^index: (.*)", r'index "\1"', re.sub(r"^mean age: (.*)", r'mean age in "\1"', name))
    return f"The {name}" if stock == ONLY_STOCK else f"{stock}: the {name}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
