"""The plot of a metric against time, with an inset where curves settle close together."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter

from sovgm.experiment.metrics.statistics import Averages
from sovgm.experiment.outcome import Entry
from sovgm.filters.arrays import Array, Indices
from sovgm.output import lettering
from sovgm.output.experiments import line_names
from sovgm.output.experiments.line_styles import LineStyle
from sovgm.output.experiments.plot_context import PREDICTED_CURVE, PlotContext

_MOST_POINTS = 1500
_CLOSE_DB = 2.0
_INSET = (0.47, 0.6, 0.5, 0.37)  # left, bottom, width and height, as shares of the axes


def _values(context: PlotContext, entry: Entry) -> Array:
    averages, smooth = Averages(entry.curve, entry.tally), context.plot.get("smooth", 1)
    return averages.over_time(context.metric.name, smooth)


def _is_ragged(context: PlotContext) -> bool:
    is_smoothed = context.plot.get("smooth", 1) > 1
    return not context.metric.is_smooth and not is_smoothed


def _is_logarithmic(context: PlotContext, entries: list[Entry]) -> bool:
    """Matched floors coincide by design. The times to reach them differ, by factors."""
    starts_at_zero = "xlim" in context.plot and context.plot["xlim"][0] <= 0
    return any(entry.curve.floor for entry in entries) and not starts_at_zero


def _drawn_samples(context: PlotContext, entry: Entry, first: int) -> Indices:
    """Those from `first` on that are within the limits, and not too many."""
    scenario = entry.curve.scenario
    low, high = context.plot.get("xlim", (first, scenario.samples))
    stop = min(max(1, math.ceil(high) + 1), scenario.samples)
    first = min(max(0, int(low)), stop - 1)
    if _is_logarithmic(context, [entry]):
        spread = np.geomspace(max(first, 1), stop, _MOST_POINTS // 3)
        return np.unique(spread.astype(np.intp).clip(max=stop - 1))
    if context.metric.name == "test_mse" and scenario.test:
        return np.arange(first + -first % scenario.test.every, stop, scenario.test.every)
    return np.arange(first, stop, math.ceil((stop - first) / _MOST_POINTS))


def _legend_entry(context: PlotContext, entry: Entry) -> str:
    name = context.in_legend(entry.curve, line_names.with_match(entry.curve, [context.panels]))
    if entry.row.get("match_note"):
        name = lettering.noted(name, "off the floor")
    if context.plot["run_times"]:
        milliseconds = entry.tally.seconds * 1000 / entry.curve.runs
        name = lettering.noted(name, f"{milliseconds:.3g} ms a run")
    return name


def _lines(axes: Axes, context: PlotContext, entries: list[Entry], first: int, marks: int) -> None:
    """Each curve from sample `first` on, with its predicted curve or levels."""
    is_limited = "xlim" in context.plot or "ylim" in context.plot
    for number, entry in enumerate(entries):
        style = context.style(entry.curve, line_names.name(entry.curve, [context.panels]))
        values, at = _values(context, entry), _drawn_samples(context, entry, first)
        spacing = max(1, len(at) // marks)
        marked = (spacing * (number + 1) // (len(entries) + 1), spacing)
        ragged: LineStyle = {"linewidth": 0.6} if _is_ragged(context) else {}
        (line,) = axes.plot(at, values[at], markevery=marked, **style | ragged)
        context.legend.setdefault(_legend_entry(context, entry), line)
        if (predicted := context.predicted_curve(entry)) is not None:
            axes.plot(at, predicted[at], **PREDICTED_CURVE)
            continue
        # A level lies behind the data, and shows where the curve has yet to reach it.
        for (level,), theory in context.theories([entry]):
            ends = [first, max(first, len(values) - 1)]
            behind: LineStyle = {"color": style["color"], "linewidth": 0.8, "zorder": 1.8}
            axes.plot(ends, [level] * 2, markevery=[0], clip_on=is_limited, **theory | behind)
    axes.margins(x=0)


def _crowded(context: PlotContext, entries: list[Entry]) -> list[Entry]:
    """The curves that settle close to another."""
    levels = context.values(entries)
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
    matched = _is_logarithmic(context, entries)
    shortest = min(entry.curve.scenario.samples for entry in entries)
    _lines(axes, context, entries, first=min(10, 1 + shortest // 20) if matched else 0, marks=8)
    smooth = context.plot.get("smooth", 1)
    smoothing = f"\nmoving mean of {smooth} samples" if smooth > 1 else ""
    axes.set(xlabel="Sample n", ylabel=context.quantity + smoothing)
    if matched:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        return
    is_laid_out = any(key in context.plot for key in ("width", "xlim", "ylim"))
    if is_laid_out or not context.metric.is_in_db:
        return
    if _is_ragged(context) or not (crowded := _crowded(context, entries)):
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
