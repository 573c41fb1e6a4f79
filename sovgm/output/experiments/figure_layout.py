"""An outcome's figure: which plots it has, and how they are laid out."""

import contextlib
import functools
import math
from collections import defaultdict
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from sovgm.base.records import Keys
from sovgm.config.keys.plot_keys import WIDTHS
from sovgm.experiment.outcome import Entry, Outcome
from sovgm.output import drawing, lettering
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
_LEAST_PANEL_INCHES = 2.3


def figure(outcome: Outcome) -> drawing.SavableFigure:
    """The outcome's figure."""
    return drawing.drawn(functools.partial(draw, outcome))


def draw(outcome: Outcome, figure: Figure) -> None:
    config = outcome.experiment.config
    title = config.get("title", outcome.experiment.name)
    if outcome.experiment.draws_scores:
        _scores(outcome, figure)
        lettering.title(figure, title)
        return
    inches = config["plot"].get("width")
    with drawing.in_print() if inches else contextlib.nullcontext():
        _simulation(outcome, figure, WIDTHS.get(inches, inches))
        if not inches or config.get("title", config["name"]) != config["name"]:
            lettering.title(figure, title)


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
    figure.set_size_inches(6.4, 3.6 + lettering.legend(figure, lines, 6.4))


def _kinds(outcome: Outcome, panels: str | None) -> list[str]:
    """The plots of the figure. Unasked, a sweep joins the curves only if it has three values."""
    plot, curves = outcome.experiment.config["plot"], outcome.experiment.curves
    x = plot.get("x") or line_names.swept_setting(curves, panels)
    if plot["metric"] in outcome.experiment.config.get("record", ()) and plot["kind"] == "auto":
        return ["curves"]
    if plot["kind"] == "sweep" and not x:
        return ["points"]
    if plot["kind"] != "auto":
        return [plot["kind"]]
    if not x:
        return ["curves"]
    if len(curves) > _MOST_CURVES_BESIDE_A_SWEEP or panels:
        return ["sweep"]
    if "x" in plot or line_names.longest_line(curves, x) > 2:
        return ["curves", "sweep"]
    return ["curves"]


def _simulation(outcome: Outcome, figure: Figure, inches: float | None) -> None:
    plot, curves = outcome.experiment.config["plot"], outcome.experiment.curves
    panels = plot.get("panels")
    if len({curve.settings.get(panels) for curve in curves}) > _MOST_PANELS:
        panels = None
    first, *others = _kinds(outcome, panels)
    context = PlotContext(outcome, plot, panels)
    if not others:
        figure.set_size_inches(_plot(figure, first, context, inches))
        return

    # The limits are those of the first plot, whose axes differ from the second's.
    unlimited: Keys = {key: value for key, value in plot.items() if key not in ("xlim", "ylim")}
    beside = PlotContext(outcome, unlimited, panels)
    inches = inches or 8.8
    is_stacked = inches < 2 * _LEAST_PANEL_INCHES + 1
    parts: Any = figure.subfigures(2, 1) if is_stacked else figure.subfigures(1, 2)
    each = inches if is_stacked else inches / 2
    _, height = _plot(parts[0], first, context, each)
    _, other_height = _plot(parts[1], others[0], beside, each)
    figure.set_size_inches(inches, max(height, other_height) * (2 if is_stacked else 1))


def _plot(
    figure: FigureBase, kind: str, context: PlotContext, inches: float | None
) -> tuple[float, float]:
    """Draw one kind of plot in its panels, and return the width and height that it needs."""
    panels: dict[object, list[Entry]] = defaultdict(list)
    for entry in context.outcome.entries():
        panels[entry.curve.settings.get(context.panels or "")].append(entry)
    columns = min(len(panels), 2 if len(panels) in (2, 4) else 3)
    if inches:
        columns = max(1, min(columns, int(inches / _LEAST_PANEL_INCHES)))
    else:
        inches = 6.4 if columns == 1 else 3.8 * columns
        if kind == "points" and context.outcome.published:
            inches += 2.4
    rows = math.ceil(len(panels) / columns)
    context.panel_inches = inches / columns
    for number, (value, entries) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, number + 1)
        _KINDS[kind](axes, context, entries)
        _limit(axes, context.plot)
        if context.panels and value is not None:
            title = line_names.phrase(context.panels, value)
            axes.set_title(lettering.wrapped(title, context.panel_inches - 0.8, points=9.5))
    height = 3.7 if rows == 1 else 2.7
    if "width" in context.plot:
        height = min(height, max(2.2, 0.68 * context.panel_inches))
    return inches, rows * height + lettering.legend(figure, context.legend | context.keys, inches)


def _limit(axes: Axes, plot: Keys) -> None:
    if "xlim" in plot and plot["xlim"][0] <= 0:
        axes.set_xscale("linear")
    axes.set(**{key: plot[key] for key in ("xlim", "ylim") if key in plot})
