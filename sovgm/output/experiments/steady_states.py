"""The plots of steady states. Each draws some curves of an outcome on one pair of axes."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from sovgm.experiment.outcome import Entry
from sovgm.filters.arrays import Array
from sovgm.output import lettering
from sovgm.output.experiments import line_names, line_styles
from sovgm.output.experiments.line_styles import LineStyle
from sovgm.output.experiments.plot_context import GREY, PlotContext
from sovgm.output.typeset import as_typeset


def _lines(context: PlotContext, entries: list[Entry], x: str) -> dict[str, list[Entry]]:
    """The entries by line, in the order of x. One with no number for x is a line of its own."""
    lines = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: line_names.position(entry.curve, x) or 0):
        along = x if line_names.position(entry.curve, x) is not None else None
        lines[line_names.name(entry.curve, [context.panels, along])].append(entry)
    first = {id(entry): number for number, entry in enumerate(entries)}
    return dict(sorted(lines.items(), key=lambda line: min(first[id(e)] for e in line[1])))


def _with_intervals(
    axes: Axes,
    context: PlotContext,
    name: str,
    x: Sequence[float],
    entries: list[Entry],
    style: LineStyle,
) -> None:
    """Draw steady states with their 95% intervals."""
    widths = np.nan_to_num(context.values(entries, "ci"))
    bars = axes.errorbar(x, context.values(entries), widths, capsize=2, **style)
    context.legend.setdefault(name, bars.lines[0])


def sweep(axes: Axes, context: PlotContext, entries: list[Entry]) -> None:
    """The steady state against a swept setting. A curve without that setting is a level."""
    curves = [entry.curve for entry in entries]
    setting = context.plot.get("x") or line_names.swept_setting(curves, context.panels) or ""
    ticks: set[float] = set()
    for name, line in _lines(context, entries, setting).items():
        style, name = context.style(line[0].curve, name), context.in_legend(line[0].curve, name)
        x = [at for entry in line if (at := line_names.position(entry.curve, setting)) is not None]
        if not x:
            context.legend.setdefault(name, axes.axhline(context.values(line)[0], **style))
            continue
        ticks.update(x)
        _with_intervals(axes, context, name, x, line, style)
        for values, theory in context.theories(line):
            axes.plot(x, values, color=style["color"], **theory)
        for values, printed in context.published(line):
            axes.plot(x, values, **printed)
    if ticks and 0 < 7 * min(ticks) < max(ticks) and setting != "snr_db":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        chosen = sorted(ticks)[:: math.ceil(len(ticks) / 8)]
        axes.set_xticks(chosen, [f"{tick:.3g}" for tick in chosen])
    axes.set(xlabel=line_names.axis_name(setting), ylabel=context.steady_state)


def _rows(axes: Axes, context: PlotContext, entries: list[Entry], origins: Array | float) -> None:
    """Each steady state, and what it is compared with, as distances from `origins`."""
    rows = np.arange(len(entries))
    unjoined: LineStyle = {"linestyle": ""}
    style = line_styles.numbered(0) | unjoined
    widths = np.nan_to_num(context.values(entries, "ci"))
    bars = axes.errorbar(context.values(entries) - origins, rows, xerr=widths, capsize=2, **style)
    context.legend["our simulation" if context.outcome.published else "simulation"] = bars.lines[0]
    for step, marks in ((0.13, context.theories(entries)), (0.26, context.published(entries))):
        for number, (values, mark) in enumerate(marks):
            axes.plot(values - origins, rows - step * (-1) ** number, **GREY | mark | unjoined)


def points(axes: Axes, context: PlotContext, entries: list[Entry]) -> None:
    """The steady state of each curve on a row of its own. Gaps to the paper's are enlarged."""
    rows = np.arange(len(entries))
    _rows(axes, context, entries, 0.0)
    if context.outcome.published and (place := axes.get_subplotspec()):
        halves = place.subgridspec(1, 2)
        axes.set_subplotspec(halves[0])
        gaps = axes.figure.add_subplot(halves[1], sharey=axes)
        _rows(gaps, context, entries, context.values(entries))
        gaps.set_xlabel("Minus our simulation (dB)")
        gaps.tick_params(labelleft=False)
    for key in context.keys.values():
        key.set(linestyle="")
    names = [
        context.in_legend(e.curve, line_names.name(e.curve, [context.panels])) for e in entries
    ]
    names = [lettering.wrapped(name, 0.45 * context.panel_inches, points=9) for name in names]
    every = math.ceil(len(rows) / 25)
    axes.set_yticks(rows[::every], [as_typeset(name) for name in names[::every]], parse_math=True)
    axes.set(xlabel=context.steady_state, ylim=(len(rows) - 0.5, -0.5))


def tradeoff(axes: Axes, context: PlotContext, entries: list[Entry]) -> None:
    """The steady state against the time to recover from a change. Lower left is better."""
    setting = context.plot.get("x", "lambda")
    for name, line in _lines(context, entries, setting).items():
        style, name = context.style(line[0].curve, name), context.in_legend(line[0].curve, name)
        recovered = [entry for entry in line if entry.row["recovery_samples"] is not None]
        if missing := len(line) - len(recovered):
            name = lettering.noted(name, f"{missing} of {len(line)} did not recover")
        times = [entry.row["recovery_samples"] for entry in recovered]
        _with_intervals(axes, context, name, times, recovered, style)
    values = {line_names.position(entry.curve, setting) for entry in entries}
    if len(known := sorted(value for value in values if value is not None)) > 1:
        key = f"along a line: {line_names.phrase(setting, known[0])} to {known[-1]:g}"
        context.keys[key] = Line2D([], [], linestyle="")
    level = " or ".join(sorted({f"{entry.curve.recovery_db:g}" for entry in entries}))
    axes.set(xlabel=f"Samples to get back under {level} dB", ylabel=context.steady_state)
