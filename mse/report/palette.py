"""Colours. The first six are Okabe and Ito's, which readers with any common colour blindness can tell apart."""

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933")
SHAPES = ("circle", "square", "triangle", "diamond", "wedge")
INK, MUTED, GRID = "#1c2630", "#5a6773", "#e6eaed"
UNFISHED = "#7b8791"
LIMIT = "#a3261f"


def colour(position: int) -> str:
    return COLOURS[position % len(COLOURS)]


def shape(position: int) -> str:
    """With `colour`, this tells 45 series apart."""
    return SHAPES[position % len(SHAPES)]
