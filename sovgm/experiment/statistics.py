"""From a curve's tally to decibels, intervals and cautions."""

import math
from typing import Any

import numpy as np

from sovgm.experiment.metrics import Mean
from sovgm.experiment.spec import Curve
from sovgm.experiment.tally import Tally
from sovgm.filters import weights
from sovgm.filters.arrays import Array
from sovgm.signals.noise import has_variance

_DRIFT_DB = 0.3
_CONVERGED_DB = 3.0

DIVERGED = "some runs diverged, and the means leave them out"
UNSETTLED = "not settled inside the steady-state window (raise `samples`)"
ASTRAY = "further from the plant than at the start (is `mu` too large?)"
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


def measured(curve: Curve, tally: Tally, nmsd: Array) -> dict[str, Any]:
    """The summary's simulated columns."""
    row: dict[str, Any] = {}
    for (metric, how), values in zip(curve.scenario.means.items(), tally.steady, strict=False):
        row[f"{metric}_db"], row[f"{metric}_ci_db"] = mean_db(values, how)
    level = math.nan if row["nmsd_db"] is None else row["nmsd_db"]
    settled = np.flatnonzero((level - _CONVERGED_DB <= nmsd) & (nmsd <= level + _CONVERGED_DB))
    row["convergence_samples"] = int(settled[0]) if len(settled) else None
    row["diverged_runs"], row["recovery_samples"] = tally.diverged, None
    if change := curve.scenario.change:
        below = np.flatnonzero(nmsd[change.at :] < curve.recovery_db)
        row["recovery_samples"] = int(below[0]) if len(below) else None
    return row


def cautions(curve: Curve, tally: Tally) -> list[str]:
    """Why the curve's steady state should be read with care."""
    found = [DIVERGED] if tally.diverged else []
    whole, excess, *_, late = tally.steady
    if not whole.any():
        return found
    if "mu" in curve.settings and curve.scenario.means["nmsd"].decibels(whole.mean()) > 0:
        found.append(ASTRAY)
    unbounded = curve.recursion.weighting.function is weights.rls
    infinite_variance = unbounded and not has_variance(curve.scenario.noise)
    if infinite_variance or (len(excess) >= 30 and excess.max() > excess.sum() / 3):
        found.append(HEAVY_TAILS)
    # The late half against the whole window shows half the drift between the two halves.
    change = late - whole
    drift = 2 * abs(change.mean()) * curve.scenario.means["nmsd"].slope(whole.mean())
    significant = len(change) > 1 and abs(change.mean()) > half_width(change, 0.999)
    if (drift > _DRIFT_DB and significant) or (drift > 10 * _DRIFT_DB and not infinite_variance):
        found.append(UNSETTLED)
    return found
