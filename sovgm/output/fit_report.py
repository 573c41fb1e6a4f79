"""What `sovgm fit` and `sovgm predict` print and write."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sovgm.base import writing
from sovgm.base.errors import InputError
from sovgm.base.version import __version__
from sovgm.filters.volterra import Array
from sovgm.output import tables
from sovgm.recordings.fitting import Fit
from sovgm.stream import storage

FORMAT_VERSION = 1
_FILES = ("model.npz", "kernels.csv", "fit.json", "fit.png")


def text(fit: Fit) -> str:
    """The held-out scores, and what follows from them."""
    design, held_out = fit.model.design, len(fit.measured) - fit.training
    lines = [
        f"Input: {fit.recording.input}. Output: {fit.recording.output}.",
        f"{len(fit.measured):,} samples: {fit.training:,} to fit, {held_out:,} held out. "
        f"Memory {design.memory}, {design.recursion.size} coefficients.",
        "",
    ]
    if fit.scores.second_order is None:
        lines.append("No NMSE: nothing is held out, or the held-out output is constant.")
    else:
        rows = [
            {
                "model": f"{name}, {algorithm}",
                "held_out_nmse_db": getattr(fit.scores, key),
                "without_outliers_db": (
                    getattr(fit.scores_without_outliers, key) if fit.outliers.any() else None
                ),
            }
            for key, name, algorithm in (
                ("second_order", "second order", design.algorithm),
                ("linear", "linear", design.algorithm),
                ("least_squares", "second order", "plain least squares"),
            )
        ]
        lines.append(tables.render(tables.without_empty_columns(rows), "text"))
    count = int(fit.discounted.sum())
    lines.append(f"Discounted {count:,} of {fit.used:,} training samples ({count / fit.used:.1%}).")
    if fit.outliers.any():
        lines.append(f"The last column leaves out {fit.outliers.sum():,} held-out outlier(s).")
    if fit.second_order_helps is False:
        lines.append(
            "Second order does not help: a linear model predicts the held-out samples as well or "
            "better. Try a shorter --memory, or more data."
        )
    best = min(
        fit.scores_without_outliers.second_order or 0, fit.scores_without_outliers.linear or 0
    )
    if fit.scores.second_order is not None and best > -1:
        lines.append(
            "Neither model explains the output: check the columns, --delay and --decimate."
        )
    return "\n".join(lines) + "\n"


def _kernel_rows(fit: Fit) -> list[dict[str, Any]]:
    linear, quadratic, offset = fit.model.kernels()
    memory, delay = fit.model.design.memory, fit.model.design.delay
    rows, columns = (lags + delay for lags in np.triu_indices(memory))
    terms = [
        *(("linear", lag + delay, None) for lag in range(memory)),
        *(("quadratic", i, j) for i, j in zip(rows.tolist(), columns.tolist(), strict=True)),
        ("offset", None, None),
    ]
    return [
        {"term": term, "lag_1": i, "lag_2": j, "coefficient": float(value)}
        for (term, i, j), value in zip(terms, [*linear, *quadratic, offset], strict=True)
    ]


def _record(fit: Fit) -> dict[str, Any]:
    design, (linear, quadratic, offset) = fit.model.design, fit.model.kernels()
    described = ("algorithm", "settings", "memory", "forgetting", "delay", "decimation")
    return {
        "format_version": FORMAT_VERSION,
        "sovgm": __version__,
        "input": str(fit.recording.input),
        "output": str(fit.recording.output),
        **{name: getattr(design, name) for name in described},
        "samples": len(fit.measured),
        "training_samples": fit.training,
        "missing_inputs": int(np.isnan(fit.recording.input.values).sum()),
        "missing_outputs": int(np.isnan(fit.recording.output.values).sum()),
        "discounted_samples": int(fit.discounted.sum()),
        "nmse_db": fit.scores.second_order,
        "linear_nmse_db": fit.scores.linear,
        "least_squares_nmse_db": fit.scores.least_squares,
        "held_out_outliers": int(fit.outliers.sum()),
        "nmse_without_outliers_db": fit.scores_without_outliers.second_order,
        "second_order_helps": fit.second_order_helps,
        "identified": fit.rank == design.recursion.size,
        "linear": linear.tolist(),
        "quadratic": quadratic.tolist(),
        "offset": offset,
    }


def require_room(out: Path, recordings: list[Path]) -> None:
    """Fail now if the files could not be written, or would replace the user's data."""
    writing.require_writable(out)
    for path in recordings:
        if path.resolve() in [(out / name).resolve() for name in _FILES]:
            raise InputError(f"{path}: the fit would overwrite this file: choose another --out")


def files(fit: Fit, out: Path) -> dict[Path, bytes]:
    """All that `fit` writes, ready to publish."""
    from sovgm.output import fit_figure

    contents = (
        storage.encode(fit.model),
        tables.render(_kernel_rows(fit), "csv").encode(),
        (json.dumps(_record(fit), indent=1) + "\n").encode(),
        fit_figure.picture(fit),
    )
    return {out / name: content for name, content in zip(_FILES, contents, strict=True)}


def predictions(values: Array, step: int) -> Iterator[str]:
    """CSV text, in parts. The recording's samples were taken every `step`; a gap is empty."""
    yield "sample,prediction\n"
    for start in range(0, len(values), 10_000):
        part = enumerate(values[start : start + 10_000].tolist(), start)
        yield "".join(f"{n * step},{'' if math.isnan(y) else y}\n" for n, y in part)
