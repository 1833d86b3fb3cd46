"""Changes that follow the calendar of projected years."""

import numpy as np

from herring_common.arrays import Floats


def progress(span: list[int], years: int) -> Floats:
    """[year]: 0 before the span, rising in equal steps to 1 in its last year, and 1 after it."""
    first, last = span
    return np.clip((np.arange(1, years + 1) - first + 1) / (last - first + 1), 0.0, 1.0)
