"""The look that all figures share, and their way to bytes. No display is needed."""

import contextlib
import io
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure, FigureBase
from matplotlib.font_manager import findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.text import Text

from sovgm.base.errors import warn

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
# Matplotlib's settings are global: threads that overlapped would restore each other's changes.
_settings_in_use = threading.RLock()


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


@contextlib.contextmanager
def _our_settings() -> Iterator[None]:
    with _settings_in_use, matplotlib.style.context(["default", _SETTINGS]):
        yield


class SavableFigure(Figure):
    """A Figure that gives its bytes, and that a notebook shows without pyplot."""

    def as_bytes(self, kind: str, dpi: int = 150) -> bytes:
        """The figure as "png" or "pdf", with no date in it."""
        content = io.BytesIO()
        undated = {"CreationDate": None} if kind == "pdf" else {"Software": None}
        with _our_settings():
            self.savefig(content, format=kind, dpi=dpi, metadata=undated)
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.as_bytes("png", dpi=100)


def _replace_missing_letters(figure: Figure) -> bool:
    """Whether there were any. Matplotlib would warn of each letter in each pass."""
    letters = set(map(chr, get_font(findfont("DejaVu Sans")).get_charmap())) | {"\n"}
    texts = [text for text in figure.findobj(Text) if not set(text.get_text()) <= letters]
    for text in texts:
        text.set_text("".join(c if c in letters else "□" for c in text.get_text()))
    return bool(texts)


def drawn(draw: Callable[[Figure], None], caution: Callable[[str], None] = warn) -> SavableFigure:
    """What `draw` puts on a figure. The user's own style has no effect."""
    with _our_settings():
        figure = SavableFigure()
        draw(figure)
        if _replace_missing_letters(figure):
            caution("the figure's font lacks some characters of a label, which show as boxes")
    return figure


def export(figure: SavableFigure, kinds: tuple[str, ...] = ("png", "pdf")) -> dict[str, bytes]:
    """The figure's bytes, by kind."""
    pictures = {}
    for kind in kinds:
        pictures[kind] = figure.as_bytes(kind)
        figure.set_layout_engine("none")  # the first layout serves the other kinds
    return pictures
