"""Whether and when a curve settles, by its leading metric, and why to read it with care."""

import functools
import math

import numpy as np

from sovgm.experiment.metrics.definitions import METRICS
from sovgm.experiment.metrics.statistics import Averages, half_width
from sovgm.filters import weights
from sovgm.signals.noise import has_variance

_DRIFT_DB = 0.3
_CONVERGED_DB = 3.0
_GROWN_DB = 10.0  # above its start, an unsettled error is growing, and not merely slow
_STILL_FALLING = 0.25  # of a curve's mean pace since its start
_STEADY_VALUES = 200  # squared errors whose mean is good to half a dB

DIVERGED = "some runs diverged, and the means leave them out"
UNSETTLED = "not settled inside the steady-state window (raise `samples`)"
UNMOVED = "not settled 3 dB or more below its start, so it has no convergence time"
WORSE_THAN_START = "further from the plant than at the start (is `mu` too large?)"
WORSE_THAN_NOTHING = "its error is larger than with no filter at all (is `mu` too large?)"
GROWING = "not settled, and its error has grown since the start (is the filter unstable?)"
HEAVY_TAILS = "the interval cannot be trusted, as a few runs dominate the mean"


class Settling:
    def __init__(self, averages: Averages) -> None:
        self._averages, self._curve = averages, averages.curve
        self._lead, samples = self._curve.lead, self._curve.scenario.samples
        self._level, _ = averages.steady_db(self._lead)
        if METRICS[self._lead].is_smooth:
            self._values, self._start = averages.curve_db(self._lead), 0
            return
        # An error is rough, and small until the delay line has filled: its start is its early peak.
        early = max(1, samples // 10)
        smoothing = min(early, math.ceil(_STEADY_VALUES / self._curve.runs))
        self._values = averages.curve_db(self._lead, smoothing)
        self._start = int(np.nan_to_num(self._values[:early], nan=-np.inf).argmax())

    @property
    def _gain_db(self) -> float:
        """How far the steady state is below the start."""
        return math.nan if self._level is None else float(self._values[self._start]) - self._level

    @property
    def _has_infinite_variance(self) -> bool:
        curve = self._curve
        is_unweighted = curve.recursion.weighting.function is weights.rls and not curve.plugin
        follows_impulses = is_unweighted or METRICS[self._lead].holds_noise
        return follows_impulses and not has_variance(curve.scenario.noise)

    @functools.cached_property
    def _drifts(self) -> bool:
        """Whether the curve still moves inside the steady-state window."""
        whole, scenario = self._averages.per_run(self._lead), self._curve.scenario
        if self._level is None or not whole.any():
            return False
        # The late half against the whole window shows half the drift between the two halves.
        change = self._averages.per_run(self._lead, late=True) - whole
        drift_db = 2 * change.mean() * self._averages.means[self._lead].slope(whole.mean())
        if abs(drift_db) > 10 * _DRIFT_DB and not self._has_infinite_variance:
            return True
        significant = len(change) > 1 and abs(change.mean()) > half_width(change, 0.999)
        # A slow filter moves little in the window, but as much as it ever did.
        usual_fall_db = self._gain_db / scenario.samples * scenario.steady_state / 2
        falling = -drift_db > _STILL_FALLING * usual_fall_db > 0
        return bool(significant and (abs(drift_db) > _DRIFT_DB or falling))

    @property
    def _has_learnt(self) -> bool:
        """Whether the curve ends well below its start."""
        metric, scenario = METRICS[self._lead], self._curve.scenario
        if metric.is_smooth:
            return self._gain_db > _CONVERGED_DB
        if metric.holds_noise and not has_variance(scenario.noise):
            return False  # the mean square is that of the largest impulses, not of the filter
        # The start is a peak, which may be luck, so it is held against the peak of the end.
        end = self._values[-scenario.steady_state :]
        return bool(self._values[self._start] - end.max() > _CONVERGED_DB)

    def convergence_samples(self) -> int | None:
        """The first sample within 3 dB of the steady state, if that is well below the start."""
        if self._level is None or not self._has_learnt or self._drifts:
            return None
        with np.errstate(invalid="ignore"):
            gaps = np.abs(self._values[self._start :] - self._level)
        near = np.flatnonzero(gaps <= _CONVERGED_DB)
        return self._start + int(near[0]) if len(near) else None

    def recovery_samples(self) -> int | None:
        """The samples from a change until the curve is under `recovery_db`."""
        if not (change := self._curve.scenario.change):
            return None
        below = np.flatnonzero(self._values[change.at :] < self._curve.recovery_db)
        return int(below[0]) if len(below) else None

    def cautions(self) -> list[str]:
        """Why the curve's steady state should be read with care."""
        averages, metric = self._averages, METRICS[self._lead]
        found = [DIVERGED] if averages.tally.diverged else []
        if self._level is None or self._level == -math.inf:
            return found
        is_worse = "mu" in self._curve.settings and metric.is_relative and self._level > 0
        if is_worse:
            found.append(WORSE_THAN_START if "plant" in metric.needs else WORSE_THAN_NOTHING)
        runs = averages.per_run("emse" if "emse" in averages.means else self._lead)
        if self._has_infinite_variance or (len(runs) >= 30 and runs.max() > runs.sum() / 3):
            found.append(HEAVY_TAILS)
        if self._drifts:
            has_grown = not metric.is_relative and self._gain_db < -_GROWN_DB
            found.append(GROWING if has_grown else UNSETTLED)
        # An error, unlike a deviation, may be mostly noise from the start.
        elif "plant" in metric.needs and self._gain_db <= _CONVERGED_DB and not is_worse:
            found.append(UNMOVED)
        return found
