"""Whether one model's errors are clearly smaller than another's."""

import math
from typing import NamedTuple

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.weights.running import MEDIAN_PER_DEVIATION

_OUTLIER = 6.0  # an error of so many robust deviations gets half the weight
_EXACT = 1e-6  # of the output's deviation: below it, only round-off is left
LEAST_GAIN = 0.02  # of the log of the error's power
_PROBE_NOISE = 1e-4  # 1% of white noise on the input, as a power
_MODEST_GAIN = 10.0  # times the gain that the training input meets
_MOST_FRAGILITY = 3.0  # times the error


def inlier_weights(errors: Array, deviation: float = 0.0) -> Array:
    """Near 1 but for outliers. A heavy tail of the misfit is none: the widest scale counts."""
    sizes = np.abs(errors)
    middle, high = np.quantile(sizes, [0.5, 0.85])
    deviation = max(deviation, middle / MEDIAN_PER_DEVIATION, high / 1.44, 1e-150)
    return 1 / (1 + np.minimum(sizes / (_OUTLIER * deviation), 1e30) ** 6)


def with_fragility(nmse: float, noise_gain: float) -> float:
    """An NMSE, plus what a gain that is large outside the input's band would make of some noise.

    The addition is limited, as some plants do have such a gain.
    """
    return nmse + min(_PROBE_NOISE * max(0.0, noise_gain - _MODEST_GAIN), _MOST_FRAGILITY * nmse)


def _autocorrelation(values: Array) -> Array:
    size = 2 << len(values).bit_length()
    spectrum = np.fft.rfft(values - values.mean(), size)
    sums = np.fft.irfft(np.square(np.abs(spectrum)), size)[: len(values)]
    return sums / (sums[0] or 1.0)


def independent_samples(errors: Array, change: Array) -> float:
    """How many samples the errors are worth in judging a change of the output.

    Where both are smooth, they match by chance more easily (Bartlett's formula).
    """
    products = _autocorrelation(errors).clip(min=0) * _autocorrelation(change).clip(min=0)
    lasting = np.logical_and.accumulate(products > 0.01)
    return len(errors) / max(1.0, 2 * float(products[lasting].sum()) - 1)


class Errors(NamedTuple):
    """A model's, for an output of deviation 1, with NaN where it has none."""

    values: Array
    deviation: float  # a robust one, which silence does not make too small
    noise_gain: float = 0.0  # for `with_fragility`


def gain(first: Errors, second: Errors) -> tuple[float, float]:
    """The log of the ratio of their powers, and the independent samples behind it.

    Samples that neither comes near are outliers, and do not count.
    """
    known = ~np.isnan(first.values) & ~np.isnan(second.values)
    if not (known.any() and math.isfinite(second.deviation)):
        return -math.inf, 1.0
    if not math.isfinite(first.deviation):
        return math.inf, 1.0
    a, b = first.values[known], second.values[known]
    weight = inlier_weights(np.fmin(abs(a), abs(b)), min(first.deviation, second.deviation))
    of_first, of_second = (
        with_fragility(float(weight @ e**2 / weight.sum()) + _EXACT**2, each.noise_gain)
        for e, each in ((a, first), (b, second))
    )
    return math.log(of_first) - math.log(of_second), independent_samples(a * weight, a - b)
