"""From a curve's tally to decibels and intervals."""

import math

import numpy as np

from sovgm.experiment.metrics.means import Mean
from sovgm.experiment.metrics.measures import Measures
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Curve
from sovgm.filters.arrays import Array


def half_width(values: Array, confidence: float = 0.95) -> float:
    """Student's half-width for the mean of two values or more."""
    from scipy.special import stdtrit

    unit = float(np.abs(values).max()) or 1.0  # squares of huge values would overflow
    spread = float((values / unit).std(ddof=1)) * unit
    return float(stdtrit(len(values) - 1, (1 + confidence) / 2)) * spread / math.sqrt(len(values))


def mean_db(values: Array, how: Mean) -> tuple[float | None, float | None]:
    """The mean in dB, and its 95% half-width to first order. None without enough runs."""
    if not len(values) or not np.isfinite(values).all():
        return None, None
    level = float(how.decibels(values.mean()))
    if len(values) == 1 or level == -math.inf:
        return level, None
    return level, how.slope(float(values.mean())) * half_width(values)


def gain_db(reference: Tally, other: Tally, how: Mean) -> tuple[float, float]:
    """How far the NMSD of `other` is below that of `reference`, and the 95% half-width.

    Algorithms see the same signals, so the interval is over paired runs.
    """
    a, b = reference.steady[0], other.steady[0]
    if reference.diverged or other.diverged or len(a) < 2:
        return math.nan, math.nan
    gain = float(how.decibels(a.mean()) - how.decibels(b.mean()))
    return gain, half_width(how.slope(a.mean()) * a - how.slope(b.mean()) * b)


class Averages:
    """A curve's tally, read by the names of its metrics. Those that are powers come in dB."""

    def __init__(self, curve: Curve, tally: Tally) -> None:
        measures = Measures.of(curve.scenario, curve.filter)
        self.curve, self.tally, self.means = curve, tally, measures.means
        self._rows = {key: row for row, key in enumerate(measures.rows)}

    def _over_runs(self, kind: str, name: str) -> Array:
        if (kind, name) not in self._rows:
            return np.full(self.curve.scenario.samples, np.nan)
        return self.tally.sums[self._rows[kind, name]] / self.tally.steady.shape[1]

    @np.errstate(all="ignore")
    def over_time(self, metric: str, smoothing: int = 1) -> Array:
        """The metric at each sample, or over so many around it. NaN where there is none."""
        values = moving_mean(self._over_runs("metric", metric), smoothing)
        if ("divisor", metric) in self._rows:
            values = values / moving_mean(self._over_runs("divisor", metric), smoothing)
        levels = self.means[metric].decibels(values) if metric in self.means else values
        return np.where(levels == np.inf, np.nan, levels)

    @np.errstate(all="ignore")
    def per_run(self, metric: str, late: bool = False) -> Array:
        """Each run's steady state. A ratio of means is linearised, so that their mean is it."""
        rows = self.tally.late if late else self.tally.steady
        if metric not in self.means or not rows.size:
            return np.zeros(0)
        values = rows[self._rows["metric", metric]]
        if ("divisor", metric) not in self._rows:
            return values
        divisor = rows[self._rows["divisor", metric]]
        ratio = values.mean() / divisor.mean()
        return ratio + (values - ratio * divisor) / divisor.mean()

    def steady(self, metric: str) -> tuple[float | None, float | None]:
        """The steady state and its 95% half-width."""
        if metric not in self.means:
            return None, None
        return mean_db(self.per_run(metric), self.means[metric])


def moving_mean(values: Array, width: int) -> Array:
    """The mean of so many values around each, and of fewer at the ends."""
    if width <= 1:
        return values
    width, at = min(width, len(values)), np.arange(len(values))
    first = np.maximum(at - width // 2, 0)
    stop = np.minimum(at + (width + 1) // 2, len(values))
    return _window_sums(values, width) / (stop - first)


def _window_sums(values: Array, width: int) -> Array:
    """The sum of `width` values around each, in a time that does not grow with the width.

    A running sum would lose a floor of -200 dB in the round-off of the curve's start. So each
    window is the end of one stretch of `width` values, plus the beginning of the next.
    """
    padded = np.zeros((len(values) // width + 2) * width + width)
    padded[width // 2 :][: len(values)] = values
    stretches = padded.reshape(-1, width)
    ends = np.cumsum(stretches[:, ::-1], axis=1)[:, ::-1]
    ends[:-1, 1:] += np.cumsum(stretches[1:, :-1], axis=1)
    return ends.ravel()[: len(values)]
