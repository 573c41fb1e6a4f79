"""The plot of a metric against time, with an inset where curves settle close together."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from sovgm.experiment.metrics.definitions import METRICS
from sovgm.experiment.outcome import Entry
from sovgm.filters.arrays import Array
from sovgm.output.experiments import line_names
from sovgm.output.experiments.line_styles import LineStyle
from sovgm.output.experiments.plot_context import PREDICTED_CURVE, PlotContext

_MOST_POINTS = 1500
_CLOSE_DB = 2.0
_INSET = (0.47, 0.6, 0.5, 0.37)  # left, bottom, width and height, as shares of the axes


def _values(context: PlotContext, entry: Entry) -> Array:
    unit = "_db" if context.metric in METRICS else ""
    column = context.outcome.curves[f"{entry.curve.label}:{context.metric}{unit}"]
    return column[: entry.curve.scenario.samples]


def _is_ragged(context: PlotContext) -> bool:
    return context.metric in METRICS and not METRICS[context.metric].is_smooth


def _style(context: PlotContext, entry: Entry) -> LineStyle:
    return context.styles.of(entry.curve, line_names.name(entry.curve, [context.panels]))


def _lines(axes: Axes, context: PlotContext, entries: list[Entry], first: int, marks: int) -> None:
    """Each curve from sample `first` on, over its predicted levels."""
    for number, entry in enumerate(entries):
        style, values = _style(context, entry), _values(context, entry)
        at = np.arange(first, len(values), max(1, math.ceil((len(values) - first) / _MOST_POINTS)))
        if test := context.metric == "test_mse" and entry.curve.scenario.test:
            at = np.arange(first + -first % test.every, len(values), test.every)
        if entry.curve.floor:
            at = np.unique(np.geomspace(first or 1, len(values), _MOST_POINTS // 3).astype(int))
            at = at.clip(max=len(values) - 1)
        spacing = max(1, len(at) // marks)
        marked = (spacing * (number + 1) // (len(entries) + 1), spacing)
        ragged: LineStyle = {"linewidth": 0.6} if _is_ragged(context) else {}
        (line,) = axes.plot(at, values[at], markevery=marked, **style | ragged)
        name = line_names.with_match(entry.curve, [context.panels])
        if entry.row.get("match_note"):
            name += " (off the floor)"
        if context.outcome.experiment.config["plot"]["run_times"]:
            name += f" ({entry.tally.seconds * 1000 / entry.curve.runs:.3g} ms a run)"
        context.legend.setdefault(name, line)
        if (predicted := context.predicted_curve(entry)) is not None:
            axes.plot(at, predicted[at], **PREDICTED_CURVE)
            continue
        # A level lies behind the data, and shows where the curve has yet to reach it.
        for (level,), theory in context.theories([entry]):
            ends = [first, max(first, len(values) - 1)]
            behind: LineStyle = {"color": style["color"], "linewidth": 0.8, "zorder": 1.8}
            axes.plot(ends, [level] * 2, markevery=[0], clip_on=False, **theory | behind)
    axes.margins(x=0)


def _crowded(context: PlotContext, entries: list[Entry]) -> list[Entry]:
    """The curves that settle close to another."""
    levels = context.values(entries, "db")
    near = np.abs(levels[:, None] - levels) < _CLOSE_DB
    return [entry for entry, count in zip(entries, near.sum(axis=1), strict=True) if count > 1]


def _has_room(axes: Axes, context: PlotContext, entries: list[Entry]) -> bool:
    """Whether an inset and its labels would hide no curve."""
    (_, last), (low, high) = axes.get_xlim(), axes.get_ylim()
    left, bottom = int((_INSET[0] - 0.1) * last), low + (_INSET[1] - 0.06) * (high - low)
    return not any((_values(context, entry)[left:] > bottom).any() for entry in entries)


def plot(axes: Axes, context: PlotContext, entries: list[Entry]) -> None:
    """Learning curves, with each predicted steady state as a level."""
    entries = [entry for entry in entries if not np.isnan(_values(context, entry)).all()] or entries
    matched = any(entry.curve.floor for entry in entries)
    shortest = min(entry.curve.scenario.samples for entry in entries)
    _lines(axes, context, entries, first=min(10, 1 + shortest // 20) if matched else 0, marks=8)
    axes.set(xlabel="Sample n", ylabel=context.quantity)
    if matched:
        # The floors coincide by design. The times to reach them differ, by factors.
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        return
    if not (crowded := _crowded(context, entries)) or _is_ragged(context):
        return
    low, high = axes.get_ylim()
    for headroom in (0, 0.15, 0.3):
        axes.set_ylim(low, high + headroom * (high - low))
        if _has_room(axes, context, entries):
            inset = axes.inset_axes(_INSET)
            first = min(e.curve.scenario.samples - e.curve.scenario.steady_state for e in crowded)
            _lines(inset, context, crowded, first, marks=3)
            inset.tick_params(labelsize=7, length=2, pad=1.5)
            inset.xaxis.set_major_locator(MaxNLocator(3))
            inset.yaxis.set_major_locator(MaxNLocator(4))
            return
    axes.set_ylim(low, high)
