"""Movement between stocks, once a year after spawning."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Kind, context_of, suggest
from herring_common.values import ByStock, rescaled_shares, square_matrix
from operating_models.biology import Biology
from operating_models.published_movement import PUBLISHED_MATRICES


def _read_matrix(value: Any, info: ValidationInfo) -> Floats:
    stocks = context_of(info).stocks
    rows = _published(value, stocks) if isinstance(value, str) else value
    matrix = square_matrix(rows, info, ByStock(at_least=0))
    return np.array(
        [rescaled_shares(row, f'the shares in the row for "{stocks[at]}"', at) for at, row in enumerate(matrix)]
    )


def _published(name: str, stocks: tuple[str, ...]) -> dict[str, dict[str, float]]:
    if name not in PUBLISHED_MATRICES:
        raise KeyProblem(f'unknown matrix "{name}". {suggest(name, PUBLISHED_MATRICES)}')
    rows = PUBLISHED_MATRICES[name]
    if set(rows) != set(stocks):
        raise KeyProblem(f'"{name}" is for the stocks {", ".join(rows)}. Use those names, or type a matrix.')
    return {origin: dict(zip(rows, row, strict=True)) for origin, row in rows.items()}


class Movement(Kind):
    """Movement between stocks. Left out, fish stay where they are."""

    matrix: Annotated[Floats, PlainValidator(_read_matrix)] | None = None
    """The share that goes from each stock (row) to each stock (column) in a year: lists in the order of the stocks,
    tables by their names, or a matrix of Haist and Schweigert (2009): "BaseT", "BaseT-minMove" or "BaseT-6Area".
    A fitted model estimates it from tags if it is left out."""

    def in_year(self, matrix: Floats, biomass_t: Floats, biology: Biology) -> Floats:
        """[replicate, from, to] for a year that started with `biomass_t`."""
        return matrix


class Markov(Movement):
    """The same shares move every year, at every age."""

    kind: Literal["markov"] = "markov"


class Dispersal(Movement):
    """Fish leave a crowded stock more readily: stay = matrix's stay ^ exp(strength × (D / D0 − 1)).

    D is the stock's whole biomass at the start of the year. Those that leave divide as in `matrix`.
    """

    kind: Literal["density-dependent"] = "density-dependent"
    strength: Annotated[Floats, ByStock(at_least=-5, at_most=5)]
    """0 is `markov`. At 1, the rate of leaving is 2.7 times the matrix's at twice the unfished biomass."""

    def in_year(self, matrix: Floats, biomass_t: Floats, biology: Biology) -> Floats:
        usual_stay = np.diagonal(matrix, axis1=-2, axis2=-1)
        stay = usual_stay ** np.exp(np.clip(self.strength * (biology.crowding(biomass_t) - 1), -50, 50))
        leaving = np.divide(1 - stay, 1 - usual_stay, out=np.zeros_like(stay), where=usual_stay < 1)
        return np.where(np.eye(stay.shape[-1], dtype=bool), stay[..., None], matrix * leaving[..., None])


def move(numbers: Floats, matrix: Floats) -> Floats:
    """N'(r) = Σ over s of matrix(s, r) × N(s), for numbers [..., replicate, stock, age]."""
    # Not a matrix product, whose rounding can depend on how many replicates there are.
    moved = np.zeros_like(numbers)
    for origin in range(numbers.shape[-2]):
        moved += matrix[:, origin, :, None] * numbers[..., origin, None, :]
    return moved
