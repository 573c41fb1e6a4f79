"""fit.png: measured against predicted, and the two kernels."""

import functools
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sovgm.filters import volterra
from sovgm.output import looks, style
from sovgm.recordings.fitting import Fit

_MOST_POINTS = 4000
_CLOSE_UP = 200


def picture(fit: Fit) -> bytes:
    """The figure as PNG."""
    return style.drawn(functools.partial(_draw, fit)).as_bytes("png")


def _signals(axes: Axes, fit: Fit, shown: range) -> None:
    at = np.array(shown[:: math.ceil(len(shown) / _MOST_POINTS)])
    marked, span = fit.discounted | fit.outliers, slice(shown.start, shown.stop)
    # The axis fits the samples that count. An outlier beyond it is marked at the edge.
    trusted = np.concatenate([fit.measured[span][~marked[span]], fit.predicted[span]])
    trusted = trusted[np.isfinite(trusted)]
    low, high = np.quantile(trusted, [0.001, 0.999]) if len(trusted) else (0, 0)
    margin = 0.15 * (high - low) or 1
    low, high = low - margin, high + margin
    axes.plot(at, np.where(marked, np.nan, fit.measured)[at], color="0.6", lw=1.6, label="measured")
    axes.plot(at, fit.predicted[at], color=looks.COLOURS[0], lw=0.7, label="predicted")
    odd = np.flatnonzero(marked[span]) + shown.start
    odd = odd[:: math.ceil(len(odd) / _MOST_POINTS) or 1]
    clipped = fit.measured[odd].clip(low + margin / 4, high - margin / 4)
    label = "outlier (at the edge if beyond it)"
    axes.plot(odd, clipped, "x", color=looks.COLOURS[1], markersize=4, label=label)
    if fit.training < shown.stop and shown.start == 0:
        axes.axvspan(fit.training, shown.stop, color="0.92", zorder=0, label="held out")
    name = style.shortened(fit.recording.output.column.name or "Output", 30)
    axes.set(xlabel="Sample n", ylabel=name, xlim=(shown.start, shown.stop), ylim=(low, high))


def _draw(fit: Fit, figure: Figure) -> None:
    figure.set_size_inches(8, 8)
    axes = figure.subplot_mosaic("aa;bb;lq", height_ratios=[1, 1, 1.5])
    design, samples = fit.model.design, len(fit.measured)
    _signals(axes["a"], fit, range(samples))
    axes["a"].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    _signals(axes["b"], fit, range(max(0, samples - _CLOSE_UP), samples))
    axes["b"].set_title("The last samples")

    linear, quadratic, _ = fit.model.kernels()
    lags = np.arange(design.memory) + design.delay
    axes["l"].stem(lags, linear, linefmt=looks.COLOURS[0], basefmt="0.5")
    axes["l"].set(title="Linear kernel", xlabel="Lag", ylabel="Coefficient")
    matrix = volterra.quadratic_matrix(quadratic, design.memory)
    largest, (first, last) = np.abs(matrix).max() or 1.0, lags[[0, -1]] + [-0.5, 0.5]
    image = axes["q"].imshow(
        matrix, cmap="RdBu_r", vmin=-largest, vmax=largest, extent=(first, last, last, first)
    )
    figure.colorbar(image, ax=axes["q"], label="Coefficient")
    axes["q"].set(title="Quadratic kernel, made symmetric", xlabel="Lag", ylabel="Lag")
    axes["q"].grid(False)
    for axis in (axes["l"].xaxis, axes["q"].xaxis, axes["q"].yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    score = fit.scores.second_order
    scored = "" if score is None else f": held-out NMSE {score:.1f} dB"
    if fit.outliers.any() and (score := fit.scores_without_outliers.second_order) is not None:
        scored += f" ({score:.1f} dB without its outliers)"
    figure.suptitle(style.shortened(str(fit.recording.output), 40) + scored)
