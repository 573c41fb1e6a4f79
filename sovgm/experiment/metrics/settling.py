"""Whether and when a curve settles, by its leading metric, and why to read it with care."""

import functools
import math
from dataclasses import replace

import numpy as np

from sovgm.experiment.metrics import times
from sovgm.experiment.metrics.built_in import UNEXPLAINED
from sovgm.experiment.metrics.metric import Metric
from sovgm.experiment.metrics.statistics import Averages, half_width

_PLAIN_DRIFT_DB = 3.0  # between the halves of the window: no noise of a settled curve explains it
_FLICKER_DB = 1.5  # three deviations of a mean of `_STEADY_VALUES` squared errors
_GROWN_DB = 10.0  # above its start, an unsettled error is growing, and not merely slow
_STEADY_VALUES = 200  # squared errors whose mean is good to half a dB
_MANY_RUNS, _DOMINANT_SHARE = 30, 1 / 3  # of so many like runs, none has this share of the sum

UNSETTLED = "not settled inside the steady-state window (raise `samples`)"
UNMOVED = "not settled 3 dB or more below its start, so it has no convergence time"
WORSE_THAN_START = "further from the plant than at the start (is `mu` too large?)"
WORSE_THAN_NOTHING = "its error is larger than with no filter at all (is `mu` too large?)"
GROWING = "not settled, and its error has grown since the start (is the filter unstable?)"
HEAVY_TAILS = "the interval cannot be trusted, as a few runs dominate the mean"


class Settling:
    def __init__(self, averages: Averages, metric: Metric) -> None:
        self._averages, self._curve = averages, averages.curve
        self._metric, self._lead, samples = metric, metric.name, self._curve.scenario.samples
        self._level, _ = averages.steady(self._lead)
        if self._metric.is_smooth:
            self._values, self._start = averages.over_time(self._lead), 0
            return
        # An error is rough, and small until the delay line has filled: its start is its early peak.
        early = max(1, samples // 10)
        smoothing = min(early, math.ceil(_STEADY_VALUES / self._curve.runs))
        self._values = averages.over_time(self._lead, smoothing)
        self._start = int(np.nan_to_num(self._values[:early], nan=-np.inf).argmax())

    @property
    def _gain_db(self) -> float:
        """How far the steady state is below the start."""
        return math.nan if self._level is None else float(self._values[self._start]) - self._level

    @property
    def _has_infinite_variance(self) -> bool:
        curve = self._curve
        follows_impulses = curve.is_least_squares or self._metric.holds_noise
        return follows_impulses and not curve.scenario.noise.has_variance

    def _moves_in_the_window(self) -> bool:
        """Whether the runs agree that the halves of the steady-state window differ."""
        whole, scenario = self._averages.per_run(self._lead), self._curve.scenario
        # The late half against the whole window shows half the drift between the two halves.
        change = self._averages.per_run(self._lead, late=True) - whole
        drift_db = 2 * change.mean() * self._averages.means[self._lead].slope(whole.mean())
        if abs(drift_db) > _PLAIN_DRIFT_DB and not self._has_infinite_variance:
            return True
        if np.allclose(change, change[0], rtol=1e-9, atol=0):  # equal runs are one run
            return False
        is_significant = abs(change.mean()) > half_width(change, 0.999)
        # A slow filter moves little in the window, but as much as it ever did.
        usual_fall_db = self._gain_db / scenario.samples * scenario.steady_state / 2
        is_falling = -drift_db > times.STILL_FALLING * usual_fall_db > 0
        return bool(is_significant and (abs(drift_db) > times.STEP_DB or is_falling))

    @functools.cached_property
    def _is_moving(self) -> bool:
        if self._level is None or not self._averages.per_run(self._lead).any():
            return False
        change = self._curve.scenario.change
        since_change = self._values[change.at if change else 0 :]
        return times.is_moving(since_change) or self._moves_in_the_window()

    @property
    def _has_learnt(self) -> bool:
        """Whether the curve ends well below its start."""
        metric, scenario = self._metric, self._curve.scenario
        if metric.holds_noise and not scenario.noise.has_variance:
            return False  # the mean square is that of the largest impulses, not of the filter
        if not metric.is_smooth:
            # Its start is a peak, which may be luck: the filter must also beat having none.
            unexplained_db, _ = self._averages.steady(UNEXPLAINED.name)
            if unexplained_db is None or unexplained_db > -times.CONVERGED_DB:
                return False
        return self._gain_db > times.CONVERGED_DB

    @property
    def _staying(self) -> times.Staying:
        staying = times.Staying(margin_db=0 if self._metric.is_smooth else _FLICKER_DB)
        # Impulses without a variance lift the mean again and again, however long it has settled.
        return replace(staying, share=1 / 2) if self._has_infinite_variance else staying

    def convergence_samples(self) -> int | None:
        """None unless the curve has settled, well below its start and before the window."""
        scenario = self._curve.scenario
        if self._level is None or not self._has_learnt or self._is_moving:
            return None
        change = scenario.change.at if scenario.change else 0
        time = self._staying.convergence(
            self._values, steady=self._level, start=self._start, change=change
        )
        window_start = scenario.samples - scenario.steady_state
        return time if time is not None and time < window_start else None

    def recovery_samples(self) -> int | None:
        """The samples from a change until the curve stays under `recovery_db`."""
        change, level = self._curve.scenario.change, self._curve.recovery_db
        if not change or self._level is None or self._level >= level:
            return None
        return self._staying.first_sample(self._values[change.at :], level)

    def cautions(self) -> list[str]:
        """Why the curve's steady state should be read with care."""
        averages, metric = self._averages, self._metric
        found: list[str] = []
        if self._level is None or self._level == -math.inf:
            return found
        is_worse = "mu" in self._curve.settings and metric.is_relative and self._level > 0
        if is_worse:
            found.append(WORSE_THAN_START if "plant" in metric.needs else WORSE_THAN_NOTHING)
        runs = averages.per_run("emse" if "emse" in averages.means else self._lead)
        is_dominated = len(runs) >= _MANY_RUNS and runs.max() > _DOMINANT_SHARE * runs.sum()
        if self._has_infinite_variance or is_dominated:
            found.append(HEAVY_TAILS)
        if self._is_moving:
            has_grown = not metric.is_relative and self._gain_db < -_GROWN_DB
            found.append(GROWING if has_grown else UNSETTLED)
        # An error, unlike a deviation, may be mostly noise from the start.
        elif "plant" in metric.needs and self._gain_db <= times.CONVERGED_DB and not is_worse:
            found.append(UNMOVED)
        return found
