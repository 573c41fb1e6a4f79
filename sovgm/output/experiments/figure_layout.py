"""An outcome's figure: which plots it has, and how they are laid out."""

import functools
import math
from collections import defaultdict
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure, FigureBase

from sovgm.experiment.outcome import Entry, Outcome
from sovgm.output import drawing
from sovgm.output.experiments import learning_curves, line_names, line_styles, steady_states
from sovgm.output.experiments.plot_context import PlotContext

_KINDS = {
    "curves": learning_curves.plot,
    "sweep": steady_states.sweep,
    "points": steady_states.points,
    "tradeoff": steady_states.tradeoff,
}
_MOST_PANELS = 12
_MOST_CURVES_BESIDE_A_SWEEP = 10


def figure(outcome: Outcome) -> drawing.SavableFigure:
    """The outcome's figure."""
    return drawing.drawn(functools.partial(draw, outcome))


def draw(outcome: Outcome, figure: Figure) -> None:
    (_scores if outcome.experiment.draws_scores else _simulation)(outcome, figure)


def _title(outcome: Outcome, figure: Figure) -> None:
    title = outcome.experiment.config.get("title", outcome.experiment.name)
    figure.suptitle(drawing.shortened(title, 80))


def _scores(outcome: Outcome, figure: Figure) -> None:
    (_, error), *scores = outcome.curves.items()
    axes = figure.subplots()
    lines: dict[str, Artist] = {}
    for number, (name, values) in enumerate(scores):
        (line,) = axes.plot(
            error, values, markevery=(20 * number, 50), **line_styles.numbered(number)
        )
        lines[name.replace("sigma", "σ").replace(" ", ", ").replace("=", " = ")] = line
    axes.set(xlabel="Error e", ylabel="Score φ(e)")
    axes.margins(x=0)
    figure.set_size_inches(6.4, 3.6 + 0.2 * drawing.legend(figure, lines, 6.4))
    _title(outcome, figure)


def _simulation(outcome: Outcome, figure: Figure) -> None:
    plot, curves = outcome.experiment.config["plot"], outcome.experiment.curves
    panels = plot.get("panels")
    if len({curve.settings.get(panels) for curve in curves}) > _MOST_PANELS:
        panels = None
    x = plot.get("x") or line_names.swept_setting(curves, panels)
    kinds = [plot["kind"]]
    if plot["metric"] in outcome.experiment.config.get("record", ()):
        kinds = ["curves"]
    elif plot["kind"] == "auto":
        few = len(curves) <= _MOST_CURVES_BESIDE_A_SWEEP and not panels
        kinds = ["curves"] if not x else ["curves", "sweep"] if few else ["sweep"]
    elif plot["kind"] == "sweep" and not x:
        kinds = ["points"]
    parts: Any = [figure] if len(kinds) == 1 else figure.subfigures(1, len(kinds))
    sizes = [
        _plot(
            part, kind, PlotContext(outcome, plot["metric"], plot.get("x"), panels), len(kinds) > 1
        )
        for part, kind in zip(parts, kinds, strict=True)
    ]
    figure.set_size_inches(sum(width for width, _ in sizes), max(height for _, height in sizes))
    _title(outcome, figure)


def _plot(figure: FigureBase, kind: str, context: PlotContext, narrow: bool) -> tuple[float, float]:
    """Draw one kind of plot in its panels, and return the width and height that it needs."""
    panels: dict[object, list[Entry]] = defaultdict(list)
    for entry in context.outcome.entries():
        panels[entry.curve.settings.get(context.panels or "")].append(entry)
    columns = min(len(panels), 2 if len(panels) in (2, 4) else 3)
    rows = math.ceil(len(panels) / columns)
    for number, (value, entries) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        _KINDS[kind](axes, context, entries)
        if context.panels and value is not None:
            axes.set_title(drawing.shortened(line_names.phrase(context.panels, value), 40))
    width = 4.4 if narrow else 6.4 if columns == 1 else 3.8 * columns
    width += 2.4 * (kind == "points" and bool(context.outcome.published))
    legend_rows = drawing.legend(figure, context.legend | context.keys, width)
    return width, (3.7 if rows == 1 else 2.7 * rows) + 0.2 * legend_rows
