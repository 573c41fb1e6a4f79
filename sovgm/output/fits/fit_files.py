"""What `sovgm fit` and `sovgm predict` write."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sovgm.base import writing
from sovgm.base.errors import InputError
from sovgm.base.version import __version__
from sovgm.filters import bank
from sovgm.filters.arrays import Array
from sovgm.filters.terms import ORDERS
from sovgm.fitting.fitting import Fitted
from sovgm.output import tables
from sovgm.stream import storage

FORMAT_VERSION = 1
_FILES = ("model.npz", "kernels.csv", "fit.json", "fit.png")


def _kernel_rows(fit: Fitted) -> list[dict[str, object]]:
    """A bank's coefficients belong to its taps, which are no time lags."""
    terms, (h, offset) = fit.design.terms, fit.estimate.model.kernels()
    word, first = ("tap", 0) if fit.design.poles else ("lag", fit.structure.delay)
    rows: list[dict[str, object]] = []
    for lags, value in zip(terms.lags, [*h.tolist(), offset], strict=True):
        places = [first + lags[i] if i < len(lags) else None for i in range(max(2, terms.order))]
        cells = [(f"{word}_{number}", place) for number, place in enumerate(places, 1)]
        term = ORDERS[len(lags) - 1] if lags else "offset"
        rows.append(dict([("term", term), *cells[:2], ("coefficient", value), *cells[2:]]))
    return rows


def summary(fit: Fitted) -> dict[str, Any]:
    """What fit.json holds."""
    design, (h, offset) = fit.design, fit.estimate.model.kernels()
    memory = design.terms.memory
    return {
        "format_version": FORMAT_VERSION,
        "sovgm": __version__,
        "input": fit.signals.input,
        "output": fit.signals.output,
        "algorithm": design.algorithm,
        "settings": {k: v for k, v in design.settings.items() if k not in ("forgetting", "zeta")},
        "memory": memory if isinstance(memory, int) else dict(memory),
        "forgetting": design.settings["forgetting"],
        "delay": fit.structure.delay,
        "decimation": design.origin.decimation,
        "samples": len(fit.measured),
        "training_samples": fit.training,
        "missing_inputs": int(np.isnan(fit.signals.x).sum()),
        "missing_outputs": int(np.isnan(fit.signals.d).sum()),
        "discounted_samples": int(fit.estimate.discounted.sum()),
        "nmse_db": fit.scores.model,
        "linear_nmse_db": fit.scores.linear,
        "least_squares_nmse_db": fit.scores.least_squares,
        "held_out_outliers": int(fit.outliers.sum()),
        "nmse_without_outliers_db": fit.scores_without_outliers.model,
        "second_order_helps": fit.products_help,
        "identified": fit.estimate.rank == design.terms.size,
        **{name: kernel.tolist() for name, kernel in design.terms.split(h).items()},
        "offset": offset,
        "order": design.terms.order,
        "poles": [bank.written((p,)) if p.imag else p.real for p in design.poles],
        "options": fit.structure.options,
        "output_shares": {ORDERS[order - 1]: share for order, share in fit.shares.items()},
        "step_seconds": design.origin.step,
        "candidates": [
            {
                "options": each.options,
                "cross_validated_nmse_db": score if math.isfinite(score) else None,
            }
            for each, score in fit.ranking
        ],
    }


def require_room(out: Path, recordings: list[Path]) -> None:
    """Fail now if the files could not be written, or would replace the user's data."""
    writing.require_writable(out)
    for path in recordings:
        if path.resolve() in [(out / name).resolve() for name in _FILES]:
            raise InputError(f"{path}: the fit would overwrite this file: choose another --out")


def files(fit: Fitted, out: Path) -> dict[Path, bytes]:
    """All that `fit` writes, ready to publish."""
    from sovgm.output.fits import fit_figure

    contents = (
        storage.encode(fit.estimate.model),
        tables.render(_kernel_rows(fit), "csv").encode(),
        (json.dumps(summary(fit), indent=1) + "\n").encode(),
        fit_figure.figure(fit).as_bytes("png"),
    )
    return {out / name: content for name, content in zip(_FILES, contents, strict=True)}


def predictions(values: Array, step: int) -> Iterator[str]:
    """CSV text, in parts. The recording's samples were taken every `step`; a gap is empty."""
    yield "sample,prediction\n"
    for start in range(0, len(values), 10_000):
        part = enumerate(values[start : start + 10_000].tolist(), start)
        yield "".join(f"{n * step},{'' if math.isnan(y) else y}\n" for n, y in part)
