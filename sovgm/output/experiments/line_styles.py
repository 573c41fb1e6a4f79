"""The colour, marker and dashes of each line."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from sovgm.base.records import Keys
from sovgm.experiment.spec import Curve

LineStyle = dict[str, Any]  # keywords of a Line2D

# Okabe and Ito's colours, which the colour-blind tell apart. Markers and dashes do the same in
# greyscale. The three lists differ in length, so that combinations take long to repeat.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^DvP<X>*h"
_DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (10, 2)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (2.5, 1)),
)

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
    "huber": ("#CC6677", "H"),
    "cauchy": ("#DDAA33", "8"),
    "lncosh": ("#6699CC", "1"),
    "lmf": ("#994455", "2"),
    "ipnlms": ("#EE3377", "^"),
    "rza_lms": ("#997700", "s"),
    "vss_lms": ("#009988", "P"),
    "sm_nlms": ("#CC3311", "v"),
    "kalman": ("#666666", "o"),
    "dct_lms": ("#228833", "x"),
    "fdaf": ("#EE7733", "D"),
    "nsaf": ("#AA3377", "+"),
    "combination": ("#004488", "X"),
    "qklms": ("#225555", "p"),
    "flann": ("#EE6677", "h"),
    "spline": ("#663333", "*"),
}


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


def _unused_first(choices: Sequence[str], used: Collection[str]) -> Iterator[str]:
    return itertools.cycle(sorted(choices, key=lambda choice: choice in used))


class LineStyles:
    """The looks of one plot's lines. Each has other dashes than the five before it.

    Where it compares algorithms, a built-in one has the colour and marker that it has in every
    figure, and its further lines are paler. Otherwise each line has a colour of its own.
    """

    def __init__(self, curves: Sequence[Curve]) -> None:
        algorithms = list(dict.fromkeys(map(_algorithm, curves)))
        self._pairs = {name: _OF_ALGORITHM[name] for name in algorithms if name in _OF_ALGORITHM}
        used = {item for pair in self._pairs.values() for item in pair}
        spare = zip(_unused_first(COLOURS, used), _unused_first(_MARKERS, used), strict=True)
        self._pairs |= {name: next(spare) for name in algorithms if name not in self._pairs}
        self._lines: list[tuple[str, str]] = []  # the algorithm and the name of each so far

    def of(self, curve: Curve, name: str) -> LineStyle:
        """The look of the line called `name`, to which `curve` belongs."""
        algorithm = _algorithm(curve)
        if (algorithm, name) not in self._lines:
            self._lines.append((algorithm, name))
        number = self._lines.index((algorithm, name))
        if len(self._pairs) == 1:
            return numbered(number)
        colour, marker = self._pairs[algorithm]
        earlier = sum(other == algorithm for other, _ in self._lines[:number])
        paler = 0.7 * earlier / (earlier + 1)
        shade = to_hex(tuple(np.array(to_rgb(colour)) * (1 - paler) + paler))
        face = shade if earlier % 2 else "white"
        return numbered(number) | {"color": shade, "marker": marker, "markerfacecolor": face}


def chosen(look: Keys) -> LineStyle:
    """The part of a style that an entry of `plot.curves` sets."""
    style: LineStyle = {key: look[key] for key in ("color", "marker") if key in look}
    if "color" in look:
        style["markerfacecolor"] = "white"
    if dashes := look.get("dashes"):
        style["linestyle"] = dashes if isinstance(dashes, str) else (0, tuple(dashes))
    return style
