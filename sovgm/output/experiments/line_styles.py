"""The colour, marker and dashes of each line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from sovgm.experiment.spec import Curve

LineStyle = dict[str, Any]  # keywords of a Line2D

# Okabe and Ito's colours, which the colour-blind tell apart. Markers and dashes do the same in
# greyscale. The three lists differ in length, so that combinations take long to repeat.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DvP<X>*h"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (2.5, 1)))

# Past Okabe and Ito's, the colours are from Paul Tol's schemes.
_OF_ALGORITHM = {
    "rls": ("#0072B2", "o"),
    "rlm": ("#D55E00", "s"),
    "rlpn": ("#009E73", "^"),
    "gm": ("#000000", "D"),
    "gm auto": ("#CC79A7", "v"),
    "rmcc": ("#E69F00", "P"),
    "lms": ("#56B4E9", "<"),
    "nlms": ("#332288", ">"),
    "ap": ("#44AA99", "h"),
    "sign": ("#999933", "X"),
    "lmp": ("#882255", "p"),
    "gmcc": ("#AA4499", "*"),
    "apsa": ("#117733", "d"),
}
_SPARE = (("#EE3377", "H"), ("#777777", "8"), ("#663333", "1"), ("#33BBEE", "2"), ("#666633", "3"))


def numbered(index: int) -> LineStyle:
    """The look of the line with this number."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "markerfacecolor": "white",
    }


def _algorithm(curve: Curve) -> str:
    """What a reader takes for one algorithm, whatever its numbers."""
    automatic = "auto" if curve.settings.get("sigma") == "auto" else None
    return " ".join(filter(None, (curve.algorithm, automatic, curve.settings.get("update"))))


class LineStyles:
    """The looks of one plot's lines.

    Where it compares algorithms, each has the colour and marker that it has in every figure, and
    its further lines differ by dashes and shade. Otherwise each line has a colour of its own.
    """

    def __init__(self, curves: Sequence[Curve]) -> None:
        algorithms = list(dict.fromkeys(map(_algorithm, curves)))
        others = [name for name in algorithms if name not in _OF_ALGORITHM]
        self._pairs = _OF_ALGORITHM | {n: _SPARE[i % len(_SPARE)] for i, n in enumerate(others)}
        self._lines: dict[str, list[str]] = {name: [] for name in algorithms}

    def of(self, curve: Curve, name: str) -> LineStyle:
        """The look of the line called `name`, to which `curve` belongs."""
        lines = self._lines[_algorithm(curve)]
        if name not in lines:
            lines.append(name)
        index = lines.index(name)
        if len(self._lines) == 1:
            return numbered(index)
        colour, marker = self._pairs[_algorithm(curve)]
        paler = 0.7 * index / (index + 1)
        shade = to_hex(tuple(np.array(to_rgb(colour)) * (1 - paler) + paler))
        face = shade if index % 2 else "white"
        return numbered(index) | {"color": shade, "marker": marker, "markerfacecolor": face}
