"""A model's kernels against time lag, whatever its basis. The feedback counts as linear."""

import math

import numpy as np

from sovgm.filters.arrays import Array
from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.terms import Terms
from sovgm.fitting.fitted import Fitted

_MOST_PIXELS = 200
_LONGEST = 1 << 16
_VISIBLE = 0.003  # of a kernel's largest value


def _visible(values: Array) -> Array:
    return values[: 1 + np.flatnonzero(np.abs(values) >= _VISIBLE * np.abs(values).max())[-1]]


class KernelViews:
    """Those of one input alone."""

    def __init__(self, fit: Fitted, number: int) -> None:
        design, model = fit.design, fit.estimate.model
        self._fit, self._length = fit, min(len(fit.measured), _LONGEST)
        self.terms = Terms(design.terms.inputs[number])
        responses = design.bank.responses(self._length)
        self._responses = responses if design.poles else responses[:, : self.terms.span]
        is_own = [
            bool(taps) and all(tap.signal == number for tap in taps)
            for taps in design.terms.products
        ]
        self._h = np.append(model.kernels()[0], 0.0)[is_own]
        self._small_signal = (model.peek("h")[is_own] / design.inputs[number].spread)[
            self.terms.parts[1]
        ]

    def diagonal(self, order: int) -> Array:
        """The kernel where all its lags are equal, as far as it is visible."""
        kernel = kernels.symmetric(self.terms, self._h, order)
        taps = self._responses[: len(kernel)]
        if not self._fit.design.poles:
            taps = taps[:, : len(kernel)]
        values = kernel @ taps
        for _ in range(order - 1):
            values = np.einsum("...in,in->...n", values, taps)
        return _visible(values) if self._fit.design.poles else values

    def quadratic(self) -> tuple[Array, int]:
        """The kernel as a matrix, and the number of lags that it covers."""
        length = len(self.diagonal(2))
        taps = self._responses[:, : length : math.ceil(length / _MOST_PIXELS)]
        return kernels.over_lags(kernels.symmetric(self.terms, self._h, 2), taps), length

    def small_signal_response(self) -> Array:
        """The whole linear part's impulse response about the centre, where it was fitted."""
        design, model = self._fit.design, self._fit.estimate.model
        response = self._small_signal @ self._responses[: len(self._small_signal)]
        if not design.terms.fed_back:
            return response
        padded = np.pad(response, (0, max(0, self._length - len(response))))
        return design.feedback.filtered(model.peek("h"), padded)

    def impulse_response(self) -> Array:
        is_fed_back = self._fit.design.terms.fed_back
        return _visible(self.small_signal_response()) if is_fed_back else self.diagonal(1)

    def frequency_response(self) -> tuple[Array, Array]:
        """Cycles per sample, and the gain at each. It holds for an integrator too."""
        design, h = self._fit.design, self._fit.estimate.model.peek("h")
        direct = self._small_signal @ self._responses[: len(self._small_signal)]
        size = max(512, 4 * len(direct), self._length if design.terms.fed_back else 0)
        gain = np.abs(np.fft.rfft(direct, size))[1:]
        if design.terms.fed_back:
            gain /= np.abs(np.fft.rfft([1, *-design.feedback.linear(h)], size))[1:].clip(min=1e-300)
        return np.arange(1, len(gain) + 1) / size, gain
