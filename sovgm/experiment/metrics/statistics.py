"""From a curve's tally to decibels, intervals and cautions."""

import math

import numpy as np

from sovgm.base.records import Row
from sovgm.experiment.metrics.means import Mean
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Curve
from sovgm.filters import weights
from sovgm.filters.arrays import Array
from sovgm.signals.noise import has_variance

_DRIFT_DB = 0.3
_CONVERGED_DB = 3.0
_STILL_FALLING = 0.25  # of a curve's mean pace since its start

DIVERGED = "some runs diverged, and the means leave them out"
UNSETTLED = "not settled inside the steady-state window (raise `samples`)"
UNMOVED = "not settled 3 dB or more below its start, so it has no convergence time"
WORSE_THAN_START = "further from the plant than at the start (is `mu` too large?)"
HEAVY_TAILS = "the interval cannot be trusted, as a few runs dominate the mean"


def half_width(values: Array, confidence: float = 0.95) -> float:
    """Student's half-width for the mean of two values or more."""
    from scipy.special import stdtrit

    unit = float(np.abs(values).max()) or 1.0  # squares of huge values would overflow
    spread = float((values / unit).std(ddof=1)) * unit
    return float(stdtrit(len(values) - 1, (1 + confidence) / 2)) * spread / math.sqrt(len(values))


def mean_db(values: Array, how: Mean) -> tuple[float | None, float | None]:
    """The mean in dB, and its 95% half-width to first order. None without enough runs."""
    if not len(values):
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


def curves_db(curve: Curve, tally: Tally) -> dict[str, Array]:
    """Each metric at each sample."""
    with np.errstate(all="ignore"):
        means = tally.sums / tally.steady.shape[1]
    pairs = zip(curve.scenario.means.items(), means, strict=True)
    return {metric: how.decibels(values) for (metric, how), values in pairs}


def measured(curve: Curve, tally: Tally, nmsd: Array) -> Row:
    """The summary's simulated columns."""
    row: Row = {}
    for (metric, how), values in zip(curve.scenario.means.items(), tally.steady, strict=False):
        row[f"{metric}_db"], row[f"{metric}_ci_db"] = mean_db(values, how)
    level = math.nan if row["nmsd_db"] is None else row["nmsd_db"]
    settled = np.flatnonzero((level - _CONVERGED_DB <= nmsd) & (nmsd <= level + _CONVERGED_DB))
    converged = len(settled) and _has_learnt(nmsd, level) and not _drifts(curve, tally, nmsd)
    row["convergence_samples"] = int(settled[0]) if converged else None
    row["diverged_runs"], row["recovery_samples"] = tally.diverged, None
    if change := curve.scenario.change:
        below = np.flatnonzero(nmsd[change.at :] < curve.recovery_db)
        row["recovery_samples"] = int(below[0]) if len(below) else None
    return row


def _has_learnt(nmsd: Array, level: float) -> bool:
    return bool(level < nmsd[0] - _CONVERGED_DB)


def _has_infinite_variance(curve: Curve) -> bool:
    unbounded = curve.recursion.weighting.function is weights.rls
    return unbounded and not has_variance(curve.scenario.noise)


def _drifts(curve: Curve, tally: Tally, nmsd: Array) -> bool:
    """Whether the curve still moves inside the steady-state window."""
    whole, late, scenario = tally.steady[0], tally.steady[-1], curve.scenario
    if not whole.any():
        return False
    # The late half against the whole window shows half the drift between the two halves.
    change, how = late - whole, scenario.means["nmsd"]
    drift_db = 2 * change.mean() * how.slope(whole.mean())
    if abs(drift_db) > 10 * _DRIFT_DB and not _has_infinite_variance(curve):
        return True
    significant = len(change) > 1 and abs(change.mean()) > half_width(change, 0.999)
    # A slow filter moves little in the window, but as much as it ever did.
    mean_pace = (nmsd[0] - how.decibels(whole.mean())) / scenario.samples
    falling = -drift_db > _STILL_FALLING * mean_pace * scenario.steady_state / 2 > 0
    return bool(significant and (abs(drift_db) > _DRIFT_DB or falling))


def cautions(curve: Curve, tally: Tally, nmsd: Array) -> list[str]:
    """Why the curve's steady state should be read with care."""
    found = [DIVERGED] if tally.diverged else []
    whole, excess, *_ = tally.steady
    if not whole.any():
        return found
    level = float(curve.scenario.means["nmsd"].decibels(whole.mean()))
    if "mu" in curve.settings and level > 0:
        found.append(WORSE_THAN_START)
    if _has_infinite_variance(curve) or (len(excess) >= 30 and excess.max() > excess.sum() / 3):
        found.append(HEAVY_TAILS)
    if _drifts(curve, tally, nmsd):
        found.append(UNSETTLED)
    elif not _has_learnt(nmsd, level) and WORSE_THAN_START not in found:
        found.append(UNMOVED)
    return found
