"""What a call to a user's function gave, in plain values, and those values as tonnes by stock."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from herring_common.arrays import Floats
from herring_common.tables import suggest

MOST_VALUES = 200


@dataclass(frozen=True)
class Reply:
    value: Any = None  # a number, None, a list or dict of values, or words that describe anything else
    error: str | None = None  # reads on from the function's name, as does the warning
    warning: str | None = None


class Misshapen(Exception):
    """The message reads on from "returned", and ends with the remedy."""


def plain(value: Any, depth: int = 2) -> Any:
    """Python's values as serve.R gives R's."""
    if hasattr(value, "columns") and depth:  # a data frame
        value = dict(value.items())
    if hasattr(value, "index") and hasattr(value, "to_dict") and not hasattr(value, "columns"):  # a series
        return plain(value.to_dict(), depth) if value.index.is_unique else "values whose names repeat"
    if isinstance(value, np.ndarray):
        value = value.squeeze().tolist()
    if value is None or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
        return None if value is None else float(value)
    if not isinstance(value, Mapping | list | tuple) or not depth or len(value) > MOST_VALUES:
        return f"a {type(value).__name__}"
    if not isinstance(value, Mapping):
        return [plain(item, depth - 1) for item in value]
    columns = _by_stock(value) if _lists_stocks(value) else value
    return {str(name): plain(item, depth - 1) for name, item in columns.items()}


def _lists_stocks(columns: Mapping[Any, Any]) -> bool:
    """A stock may itself be named "stock"."""
    return any(isinstance(name, str) for name in np.ravel(np.array(columns.get("stock"), dtype=object)))


def _by_stock(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    import pandas as pd

    stocks = np.atleast_1d(columns["stock"])
    return {
        name: pd.Series(np.asarray(column), stocks) if np.shape(column) == stocks.shape else column
        for name, column in columns.items()
        if name != "stock"
    }


def tonnes_by_stock(value: Any, stocks: tuple[str, ...]) -> Floats:
    """[stock], with NaN for a stock that is left out. One number holds for all."""
    if isinstance(value, dict | list) and len(value) == 1 == len(stocks):  # whatever name it has picked up
        (value,) = value.values() if isinstance(value, dict) else value
    if isinstance(value, list):
        raise Misshapen(f"{len(value)} values with no names. Give one for each stock, named {', '.join(stocks)}.")
    by_name = value if isinstance(value, dict) else dict.fromkeys(stocks, value)
    for name, one in by_name.items():
        if name not in stocks:
            raise Misshapen(f'a value for "{name}", which is no stock. {suggest(name, stocks)}')
        if one is not None and not isinstance(one, int | float):
            raise Misshapen(f"{described(one)}, not a number. Give tonnes.")
    return np.array([by_name.get(stock) for stock in stocks], dtype=float)


def described(value: Any) -> str:
    if isinstance(value, dict):
        return f"values named {', '.join(list(value)[:8])}"
    if isinstance(value, list):
        return f"{len(value)} values with no names"
    return "nothing" if value is None else value if isinstance(value, str) else "one number"
