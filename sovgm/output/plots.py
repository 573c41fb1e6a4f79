"""The kinds of plot. Each draws some curves of an outcome on one pair of axes."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from sovgm.experiment.result import Entry, Outcome
from sovgm.output import series, style

_MOST_POINTS = 1500
_CLOSED_FORM = "the paper's closed form"


@dataclass
class Canvas:
    """What the panels of one plot share: its settings, a look per name, and the legend."""

    outcome: Outcome
    metric: str
    x: str
    panels: str | None
    looks: dict[str, int] = field(default_factory=dict)
    legend: dict[str, Artist] = field(default_factory=dict)
    keys: dict[str, Artist] = field(default_factory=dict)  # these follow the curves in the legend

    def look(self, name: str) -> dict[str, Any]:
        return style.line(self.looks.setdefault(name, len(self.looks)))

    def values(self, entries: list[Entry], suffix: str) -> Any:
        """A column of the summary, such as METRIC_db, with NaN for an empty cell."""
        values = np.array([e.row.get(f"{self.metric}_{suffix}") for e in entries], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def theories(self, entries: list[Entry]) -> list[tuple[Any, dict[str, Any]]]:
        """The values and the look of each theory that has any. They get a place in the legend."""
        found = []
        for name, suffix, look in (
            ("our theory", "theory_db", {**style.THEORY, "marker": "+"}),
            (_CLOSED_FORM, "paper_theory_db", {"linestyle": (0, (8, 3)), "marker": "x"}),
        ):
            if not np.isnan(values := self.values(entries, suffix)).all():
                self.keys.setdefault(name, Line2D([], [], color="0.25", **look))
                found.append((values, look))
        return found

    @property
    def steady_state(self) -> str:
        return f"Steady-state {self.metric.upper()} (dB)"


def curves(axes: Axes, canvas: Canvas, entries: list[Entry]) -> None:
    """Learning curves, with each predicted steady state as a level at the right."""
    outcome = canvas.outcome
    for number, entry in enumerate(entries):
        curve, name = entry.curve, series.name(entry.curve, [canvas.panels])
        look, samples = canvas.look(name), curve.scenario.samples
        at = np.arange(0, samples, math.ceil(samples / _MOST_POINTS))
        values = outcome.result.curves[f"{curve.label}:{canvas.metric}_db"][at]
        spacing = max(1, len(at) // 8)
        marks = (spacing * (number + 1) // (len(entries) + 1), spacing)
        # The EMSE is ragged: draw it pale, so that the dark theory shows through.
        ragged = canvas.metric == "emse"
        pale: Any = {"color": (look["color"], 0.5), "linewidth": 0.7} if ragged else {}
        edge = look["color"]
        (line,) = axes.plot(at, values, markevery=marks, markeredgecolor=edge, **look | pale)
        if outcome.experiment.config["plot"]["run_times"]:
            name += f" ({entry.tally.seconds * 1000 / curve.runs:.3g} ms a run)"
        canvas.legend.setdefault(name, line)
        for (level,), theory in canvas.theories([entry]):
            ends = [0.8 * samples, 1.08 * samples]
            colour = "0.1" if ragged else look["color"]
            axes.plot(ends, [level] * 2, color=colour, markevery=[1], zorder=3, **theory)
    axes.set(xlabel="Sample n", ylabel=f"{canvas.metric.upper()} (dB)")
    axes.margins(x=0.015)


def _lines(canvas: Canvas, entries: list[Entry]) -> dict[str, list[Entry]]:
    """The entries by line, in the order of x. One with no number for x is a line of its own."""
    lines = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: series.position(entry.curve, canvas.x) or 0):
        along = canvas.x if series.position(entry.curve, canvas.x) is not None else None
        lines[series.name(entry.curve, [canvas.panels, along])].append(entry)
    first = {id(entry): number for number, entry in enumerate(entries)}
    return dict(sorted(lines.items(), key=lambda line: min(first[id(e)] for e in line[1])))


def _with_intervals(axes: Axes, canvas: Canvas, name: str, x: Any, entries: list[Entry]) -> Any:
    """Draw steady states with their 95% intervals, and return the colour."""
    look, widths = canvas.look(name), np.nan_to_num(canvas.values(entries, "ci_db"))
    bars = axes.errorbar(x, canvas.values(entries, "db"), widths, capsize=2, **look)
    canvas.legend.setdefault(name, bars.lines[0])
    return look["color"]


def sweep(axes: Axes, canvas: Canvas, entries: list[Entry]) -> None:
    """The steady state against a swept setting. A curve without that setting is a level."""
    ticks: set[Any] = set()
    for name, line in _lines(canvas, entries).items():
        x: Any = [series.position(entry.curve, canvas.x) for entry in line]
        if x[0] is None:
            level = axes.axhline(canvas.values(line, "db")[0], **canvas.look(name))
            canvas.legend.setdefault(name, level)
            continue
        ticks.update(x)
        colour = _with_intervals(axes, canvas, name, x, line)
        for values, theory in canvas.theories(line):
            axes.plot(x, values, color=colour, **theory)
    if ticks and 0 < 7 * min(ticks) < max(ticks) and canvas.x != "snr_db":
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
        chosen = sorted(ticks)[:: math.ceil(len(ticks) / 8)]
        axes.set_xticks(chosen, [f"{tick:.3g}" for tick in chosen])
    axes.set(xlabel=series.axis_name(canvas.x), ylabel=canvas.steady_state)


def points(axes: Axes, canvas: Canvas, entries: list[Entry]) -> None:
    """The steady state of each curve on a row of its own."""
    rows = np.arange(len(entries))
    unjoined: dict[str, Any] = {"linestyle": ""}
    look = style.line(0) | unjoined
    widths = np.nan_to_num(canvas.values(entries, "ci_db"))
    bars = axes.errorbar(canvas.values(entries, "db"), rows, xerr=widths, capsize=2, **look)
    canvas.legend["simulation"] = bars.lines[0]
    for number, (values, theory) in enumerate(canvas.theories(entries)):
        axes.plot(values, rows + 0.18 * (-1) ** number, color="0.25", **theory | unjoined)
    for key in canvas.keys.values():
        key.set(linestyle="")
    names = [style.shortened(series.name(entry.curve, [canvas.panels])) for entry in entries]
    every = math.ceil(len(rows) / 25)
    axes.set_yticks(rows[::every], names[::every])
    axes.set(xlabel=canvas.steady_state, ylim=(len(rows) - 0.5, -0.5))


def tradeoff(axes: Axes, canvas: Canvas, entries: list[Entry]) -> None:
    """The steady state against the time to recover from a change. Lower left is better."""
    for name, line in _lines(canvas, entries).items():
        recovered = [entry for entry in line if entry.row["recovery_samples"] is not None]
        if missing := len(line) - len(recovered):
            name += f" ({missing} of {len(line)} did not recover)"
        times = [entry.row["recovery_samples"] for entry in recovered]
        _with_intervals(axes, canvas, name, times, recovered)
    values = {series.position(entry.curve, canvas.x) for entry in entries}
    if len(known := sorted(value for value in values if value is not None)) > 1:
        key = f"along a line: {series.phrase(canvas.x, known[0])} to {known[-1]:g}"
        canvas.keys[key] = Line2D([], [], linestyle="")
    level = " or ".join(sorted({f"{entry.curve.recovery_db:g}" for entry in entries}))
    axes.set(xlabel=f"Samples to get back under {level} dB", ylabel=canvas.steady_state)
