"""What the panels of one plot share: its settings, the looks of its lines, and the legend."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from sovgm.base.records import Keys
from sovgm.config.keys import look_keys
from sovgm.experiment.metrics.means import DEFAULT_NMSD_MEAN, MEANS
from sovgm.experiment.outcome import Entry, Outcome
from sovgm.experiment.spec import Curve
from sovgm.filters.arrays import Array
from sovgm.output.experiments import line_names, line_styles
from sovgm.output.experiments.line_styles import LineStyle, LineStyles

GREY: LineStyle = {"color": "0.25"}
PREDICTED_CURVE: LineStyle = {"color": "0.1", "linestyle": (0, (1, 1.5)), "zorder": 3}
_THEORIES: dict[str, tuple[str, LineStyle]] = {
    "theory": ("predicted floor (sovgm)", {"linestyle": (0, (1, 1.5)), "marker": "+"}),
    "paper_theory": ("the paper's closed form", {"linestyle": (0, (8, 3)), "marker": "x"}),
}
_PUBLISHED: tuple[LineStyle, ...] = (
    {"color": "#D55E00", "marker": "*", "markersize": 8, "linestyle": "", "zorder": 4},
    {"color": "#009E73", "marker": "s", "markersize": 4, "linestyle": "", "zorder": 4},
)


@dataclass
class PlotContext:
    """`plot` is the config's, and `panels` a setting. `keys` follow the curves in the legend."""

    outcome: Outcome
    plot: Keys
    panels: str | None
    panel_inches: float = 0.0
    legend: dict[str, Artist] = field(default_factory=dict)
    keys: dict[str, Artist] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.metric = self.outcome.experiment.metrics[self.plot["metric"]]
        self._styles = LineStyles(self.outcome.experiment.curves)

    def style(self, curve: Curve, name: str) -> LineStyle:
        """The look of the line called `name`, to which `curve` belongs."""
        return self._styles.of(curve, name) | line_styles.chosen(look_keys.look(self.plot, curve))

    def in_legend(self, curve: Curve, name: str) -> str:
        """The line's name, or what `plot.curves` puts in its place."""
        return line_names.in_legend(self.plot, curve, name)

    def values(self, entries: list[Entry], kind: str = "") -> Array:
        """The metric's column of the summary, or that of its "ci", with NaN for an empty cell."""
        values = np.array([e.row.get(self.metric.column(kind)) for e in entries], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    def _keyed(self, found: list[tuple[str, Array, LineStyle]]) -> list[tuple[Array, LineStyle]]:
        found = [item for item in found if not np.isnan(item[1]).all()]
        for name, _, style in found:
            self.keys.setdefault(name, Line2D([], [], **GREY | style))
        return [(values, style) for _, values, style in found]

    def theories(self, entries: list[Entry]) -> list[tuple[Array, LineStyle]]:
        """The values and the look of each theory that has any. They get a place in the legend."""
        if not self.plot.get("theory", True):
            return []
        return self._keyed(
            [(name, self.values(entries, key), style) for key, (name, style) in _THEORIES.items()]
        )

    def predicted_curve(self, entry: Entry) -> Array | None:
        """The learning curve that the theory gives, if any. It gets a place in the legend."""
        values = self.outcome.curves.get(self.metric.curve_column(entry.curve.label, "theory"))
        if values is None or np.isnan(values).all() or not self.plot.get("theory", True):
            return None
        self.keys.setdefault("predicted curve (sovgm)", Line2D([], [], **PREDICTED_CURVE))
        return values

    def published(self, entries: list[Entry]) -> list[tuple[Array, LineStyle]]:
        """The same for the paper's printed numbers."""
        sources = zip(self.outcome.published.items(), _PUBLISHED, strict=False)
        return self._keyed(
            [
                (name, np.array([numbers.get(e.curve.label, np.nan) for e in entries]), style)
                for (name, numbers), style in sources
            ]
        )

    @property
    def quantity(self) -> str:
        """The metric as the label of an axis, with its mean unless that is the usual one."""
        means = {curve.scenario.nmsd_mean for curve in self.outcome.experiment.curves}
        metric = self.metric
        if not metric.is_in_db:
            return line_names.axis_name(metric.heading)
        if metric.mean is None and len(means) == 1 and means != {DEFAULT_NMSD_MEAN}:
            return f"{metric.heading}, {MEANS[means.pop()].phrase} (dB)"
        return f"{metric.heading} (dB)"

    @property
    def steady_state(self) -> str:
        return f"Steady-state {self.quantity}"
