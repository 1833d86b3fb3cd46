"""The look of every matplotlib figure. Nothing here touches pyplot, or leaves a setting changed."""

import base64
import contextlib
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from mse.report.palette import COLOURS, GRID, INK, MUTED

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name such as $x_{$ is text
    "text.usetex": False,
    "font.family": ["DejaVu Sans", "sans-serif"],  # comes with matplotlib, and has the letters of Haíɫzaqv
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "herring-mse",
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Build figures inside this."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a page, the browser supplies it
        yield


class StyledFigure(Figure):
    """Ticks are made when a figure is drawn, which may be long after it was built."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        """Notebooks show it even though pyplot does not know it."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width_inches: float = 7.5, height_inches: float = 3.5) -> Figure:
    return StyledFigure(figsize=(width_inches, height_inches), layout="constrained")


def thousands() -> FuncFormatter:
    """Tick labels such as 12,500."""
    return FuncFormatter(lambda value, _: f"{value:,.10g}".replace("-", "−"))


def image_address(figure: Figure) -> str:
    """The figure as the `src` of an <img>, so that the page needs no other file."""
    image = io.BytesIO()
    with styled():
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode('ascii')}"
