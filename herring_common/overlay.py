"""What `extends` leaves for the reader of a key to finish."""

from collections.abc import Iterable
from typing import Any


class Overlay(dict[str, Any]):
    """A table that `extends` laid over one value. If it is by stock, the stocks that it leaves out keep that value."""

    inherited: Any

    def fill(self, stocks: Iterable[str]) -> None:
        """In place, so that the resolved scenario shows it."""
        self.update({name: self.inherited for name in stocks if name not in self})
