"""fit.png: measured against predicted, the kernels against time lag, and each order's share."""

import functools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from sovgm.filters import kernels
from sovgm.filters.arrays import Array
from sovgm.filters.terms import ORDERS
from sovgm.fitting.fitting import Fitted
from sovgm.output import drawing, lettering
from sovgm.output.experiments import line_styles
from sovgm.output.fits import fit_report

_MOST_POINTS = 4000
_CLOSE_UP = 200
_MOST_STEMS = 64
_MOST_PIXELS = 200


def figure(fit: Fitted) -> drawing.SavableFigure:
    return drawing.drawn(functools.partial(_draw, fit))


def _step(fit: Fitted) -> float | None:
    """The seconds between the model's samples, if they are known."""
    origin = fit.design.origin
    return origin.step and origin.step * origin.decimation


def _signals(axes: Axes, fit: Fitted, shown: range) -> None:
    at, step = np.array(shown[:: math.ceil(len(shown) / _MOST_POINTS)]), _step(fit) or 1
    marked, span = fit.outliers.copy(), slice(shown.start, shown.stop)
    marked[: fit.training] |= fit.estimate.discounted
    # The axis fits the samples that count. An outlier beyond it is marked at the edge.
    trusted = np.concatenate([fit.measured[span][~marked[span]], fit.predicted[span]])
    trusted = trusted[np.isfinite(trusted)]
    low, high = np.quantile(trusted, [0.001, 0.999]) if len(trusted) else (0, 0)
    margin = 0.15 * (high - low) or 1
    low, high = low - margin, high + margin
    axes.plot(
        at * step, np.where(marked, np.nan, fit.measured)[at], color="0.6", lw=1.6, label="measured"
    )
    axes.plot(at * step, fit.predicted[at], color=line_styles.COLOURS[0], lw=0.7, label="predicted")
    odd = np.flatnonzero(marked[span]) + shown.start
    odd = odd[:: math.ceil(len(odd) / _MOST_POINTS) or 1]
    clipped = fit.measured[odd].clip(low + margin / 4, high - margin / 4)
    label = "outlier (at the edge if beyond it)"
    axes.plot(odd * step, clipped, "x", color=line_styles.COLOURS[1], markersize=4, label=label)
    if fit.training < shown.stop and shown.start == 0:
        axes.axvspan(
            fit.training * step, shown.stop * step, color="0.92", zorder=0, label="held out"
        )
    axes.set(
        xlabel="Time (s)" if _step(fit) else "Sample n",
        ylabel=lettering.shortened(fit.signals.output_name or "Output", 30),
        xlim=(shown.start * step, shown.stop * step),
        ylim=(low, high),
    )


class _Lags:
    """The model's kernels against time lag, whatever its basis."""

    def __init__(self, fit: Fitted) -> None:
        self._fit, self._responses = fit, fit.design.bank.responses(len(fit.measured))
        self._h = np.append(fit.estimate.model.kernels()[0], 0.0)
        self.label = "Lag (s)" if _step(fit) else "Lag (samples)"

    def _times(self, lags: Array) -> Array:
        return (lags + self._fit.structure.delay) * (_step(self._fit) or 1)

    def diagonal(self, order: int) -> tuple[Array, Array]:
        """The lags, and the kernel where all its lags are equal, as far as it is visible."""
        kernel = kernels.symmetric(self._fit.design.terms, self._h, order)
        taps = self._responses[: len(kernel)]
        if not self._fit.design.poles:
            taps = taps[:, : len(kernel)]
        values = kernel @ taps
        for _ in range(order - 1):
            values = np.einsum("...in,in->...n", values, taps)
        if self._fit.design.poles:
            values = values[
                : 1 + np.flatnonzero(np.abs(values) >= 0.003 * np.abs(values).max())[-1]
            ]
        return self._times(np.arange(len(values), dtype=float)), values

    def quadratic(self) -> tuple[Array, float, float]:
        """The kernel as a matrix, and the lags at its edges."""
        length = len(self.diagonal(2)[1])
        every = math.ceil(length / _MOST_PIXELS)
        kernel = kernels.symmetric(self._fit.design.terms, self._h, 2)
        first, last = self._times(np.array([-0.5, length - 0.5])).tolist()
        return kernels.over_lags(kernel, self._responses[:, :length:every]), first, last

    def small_signal_response(self) -> Array:
        """The impulse response about the input's centre, where the model was fitted."""
        design = self._fit.design
        linear = design.terms.split(self._fit.estimate.model.peek("h"))["linear"] / design.spread
        return linear @ self._responses[: len(linear)]


def _kernel(axes: Axes, fit: Fitted, lags: _Lags, order: int, title: str) -> None:
    at, values = lags.diagonal(order)
    if len(values) > _MOST_STEMS:
        axes.plot(at, values, color=line_styles.COLOURS[0])
    else:
        axes.stem(
            at, values, linefmt=line_styles.COLOURS[0], basefmt="0.5"
        ).markerline.set_markersize(3)
    axes.set(title=title, xlabel=lags.label, ylabel="Coefficient")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=not _step(fit), min_n_ticks=1))


def _linear(axes: Axes, fit: Fitted, lags: _Lags) -> None:
    _kernel(axes, fit, lags, 1, "Linear kernel")


def _cubic(axes: Axes, fit: Fitted, lags: _Lags) -> None:
    _kernel(axes, fit, lags, 3, "Cubic kernel, its diagonal")


def _quadratic(axes: Axes, fit: Fitted, lags: _Lags) -> None:
    matrix, first, last = lags.quadratic()
    largest = np.abs(matrix).max() or 1.0
    image = axes.imshow(
        matrix,
        cmap="RdBu_r",
        vmin=-largest,
        vmax=largest,
        extent=(first, last, last, first),
        aspect="auto",
    )
    axes.figure.colorbar(image, ax=axes)
    axes.set(title="Quadratic kernel, symmetric", xlabel=lags.label, ylabel=lags.label)
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=not _step(fit), min_n_ticks=1))


def _frequency_response(axes: Axes, fit: Fitted, lags: _Lags) -> None:
    response = lags.small_signal_response()
    size = max(512, 4 * len(response))
    gain = np.abs(np.fft.rfft(response, size))[1:]
    decibels = 20 * np.log10(np.maximum(gain, 1e-5 * gain.max() + 1e-300))
    axes.semilogx(
        np.fft.rfftfreq(size, _step(fit) or 1)[1:], decibels, color=line_styles.COLOURS[0]
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    unit = "Hz" if _step(fit) else "cycles per sample"
    axes.set(title="Linear frequency response", xlabel=f"Frequency ({unit})", ylabel="Gain (dB)")


def _shares(axes: Axes, fit: Fitted, lags: _Lags) -> None:
    orders = [order for order, memory in enumerate(fit.design.terms.memories, 1) if memory]
    shares = [100 * fit.shares[order] for order in orders]
    bars = axes.bar(
        [ORDERS[order - 1] for order in orders], shares, 0.6, color=line_styles.COLOURS[0]
    )
    axes.bar_label(bars, [f"{share:.3g}%" for share in shares])
    axes.set(title="Share of the output", ylabel="Power (%)", ylim=(0, 112))
    axes.grid(False, axis="x")


def _draw(fit: Fitted, figure: Figure) -> None:
    figure.set_size_inches(9, 9.5)
    whole, close, upper, lower = figure.subfigures(
        4, squeeze=False, height_ratios=[1.1, 1, 1.2, 1.2]
    ).flat
    samples = len(fit.measured)
    _signals(axes := whole.subplots(), fit, range(samples))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    _signals(axes := close.subplots(), fit, range(max(0, samples - _CLOSE_UP), samples))
    axes.set_title("The last samples")

    has, lags = fit.design.terms.memories, _Lags(fit)
    panels = [_linear, _frequency_response] * bool(has[0])
    panels += [_quadratic] * bool(has[1]) + [_cubic] * bool(has[2]) + [_shares]
    split = max(1, len(panels) // 2)
    for row, drawers in ((upper, panels[:split]), (lower, panels[split:])):
        for number, draw in enumerate(drawers, 1):
            draw(row.add_subplot(1, len(drawers), number), fit, lags)
    scored = "" if fit.scores.model is None else f": held-out NMSE {fit.scores.model:.1f} dB"
    if fit.outliers.any() and (score := fit.scores_without_outliers.model) is not None:
        scored += f" ({score:.1f} dB without its outliers)"
    model = lettering.shortened(fit_report.structure(fit), 110)
    figure.suptitle(f"Model of {lettering.shortened(fit.signals.output, 40)}{scored}\n{model}")
