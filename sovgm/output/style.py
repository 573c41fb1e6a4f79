"""The look that all figures share, and their way to bytes. No display is needed."""

import io
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from sovgm.base.errors import warn

# Okabe and Ito's colours, which the colour-blind tell apart. Markers and dashes do the same in
# greyscale. The three lists differ in length, so that combinations take long to repeat.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DvP<X>*h"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 1)))
THEORY: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 1.4}

_MOST_LEGEND_ENTRIES = 30
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a user's $ is a dollar sign
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "figure.constrained_layout.use": True,
}


def line(index: int) -> dict[str, Any]:
    """The look of the line with this number."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markerfacecolor": "white",
    }


def shortened(text: str, most: int = 60) -> str:
    """Text that fits in a figure."""
    return text if len(text) <= most else text[: most - 1] + "…"


def legend(figure: FigureBase, entries: Mapping[str, Artist], inches: float) -> int:
    """A legend below the axes, where it hides no data. Returns its number of rows."""
    # Matplotlib leaves out a label that starts with an underscore.
    labels = [" " * text.startswith("_") + shortened(text) for text in entries]
    handles = list(entries.values())
    if (extra := len(labels) - _MOST_LEGEND_ENTRIES) > 1:
        labels[-extra:], handles[-extra:] = [f"and {extra} more"], [Line2D([], [], linestyle="")]
    if not labels:
        return 0
    fitting = max(1, int(inches / (0.8 + 0.068 * max(map(len, labels)))))
    rows = math.ceil(len(labels) / fitting)
    figure.legend(handles, labels, loc="outside lower center", ncols=math.ceil(len(labels) / rows))
    return rows


def export(draw: Callable[[Figure], None], kinds: tuple[str, ...]) -> dict[str, bytes]:
    """What `draw` puts on a figure, as "png" and "pdf". The user's own style has no effect."""
    pictures = {}
    with (
        matplotlib.style.context(["default", _SETTINGS]),
        warnings.catch_warnings(record=True) as remarks,
    ):
        warnings.simplefilter("always")
        figure = Figure()
        draw(figure)
        for kind in kinds:
            content = io.BytesIO()
            undated = {"CreationDate": None} if kind == "pdf" else {"Software": None}
            figure.savefig(content, format=kind, dpi=150, metadata=undated)
            figure.set_layout_engine("none")  # the first layout serves the other kinds
            pictures[kind] = content.getvalue()
    if any("missing from" in str(remark.message) for remark in remarks):
        warn("the figure's font lacks some characters of a label, which show as boxes")
    return pictures
