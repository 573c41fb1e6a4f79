"""Fitting signals: the call behind both `sovgm.fit` and `sovgm fit`."""

import copy
import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from sovgm.api import fit_arguments
from sovgm.base import writing
from sovgm.filters import algorithms
from sovgm.filters.arrays import Array
from sovgm.fitting import fitting, request
from sovgm.output import notebook
from sovgm.output.fits import fit_files, fit_report
from sovgm.stream import coverage
from sovgm.stream.arguments import as_inputs
from sovgm.stream.filter import VolterraFilter

if TYPE_CHECKING:
    from sovgm.output.drawing import SavableFigure


class Fit:
    """What `sovgm.fit` returns. Printed, it gives the report of ``sovgm fit``."""

    def __init__(self, asked: request.Request, signals: request.Signals) -> None:
        self._fitted, self._backend = fitting.fit(asked, signals), asked.backend

    @property
    def summary(self) -> dict[str, Any]:
        """What ``fit.json`` holds."""
        return fit_files.summary(self._fitted)

    @functools.cached_property
    def filter(self) -> VolterraFilter:
        """The model as it stands after training. Adapting it leaves the fit as it is."""
        return VolterraFilter._of(copy.deepcopy(self._fitted.estimate.model), self._backend)

    def predict(self, x: ArrayLike) -> Array:
        """The output for a new input. With `decimate`, for every so many samples.

        It starts from rest, or with feedback as the first training record did.
        """
        model = self._fitted.estimate.model
        inputs = as_inputs(x, model.design.origin.inputs)[0][:: model.design.origin.decimation]
        coverage.check(model.design, inputs)
        return model.predict(inputs, self._backend)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``model.npz``, ``kernels.csv``, ``fit.json`` and ``fit.png``."""
        writing.require_writable(Path(folder))
        writing.publish(fit_files.files(self._fitted, Path(folder)))

    def plot(self) -> "SavableFigure":
        """The matplotlib Figure of ``fit.png``, newly drawn."""
        from sovgm.output.fits import fit_figure

        return fit_figure.figure(self._fitted)

    def __str__(self) -> str:
        return fit_report.text(self._fitted)

    def __repr__(self) -> str:
        return f"<sovgm fit. {fit_report.structure(self._fitted)}>"

    def _repr_html_(self) -> str:
        return notebook.html(fit_report.scores(self._fitted), self.plot())


def fit(
    x: ArrayLike,
    d: ArrayLike,
    *,
    memory: int | Mapping[str, int] | Sequence[int] | str | None = None,
    feedback: int | Mapping[str, int] | Sequence[int] | str | None = None,
    poles: Sequence[complex] | complex | str | None = None,
    delay: int | None = None,
    holdout: float = 0.25,
    validate: tuple[ArrayLike, ArrayLike] | None = None,
    algorithm: str = "gm",
    forgetting: float = 1.0,
    decimate: int = 1,
    backend: str = "auto",
    **settings: float | str,
) -> Fit:
    """Fit a Volterra model to an input and an output, discounting the output's outliers.

    Parameters
    ----------
    x, d : arrays, or pandas Series or DataFrames
        The input and the output, evenly sampled or with a time index. NaN is a gap. For several
        inputs, x has a column for each. For several records, both are lists.
    memory : int, dict or sequence, optional
        As for `VolterraFilter`, or as in ``(32, 6, 3)``. Without it, the memory of each order is
        chosen on the training samples, and so are `feedback`, `poles` and `delay` unless given.
    feedback : dict or sequence, optional
        The memory per order of the model's own past outputs; 0 keeps them out of the search.
    poles : numbers, optional
        Those of an orthonormal filter bank; 0 is the delay line.
    delay : int, optional
        The samples by which the output lags the input. It may be negative.
    holdout : float
        The last share of each record, which is kept for scoring.
    validate : (x, d), optional
        Score on this other recording instead.
    algorithm, **settings
        The weight whose cost is minimised, and its settings, in the units of `d`.
    forgetting : float
        Below 1, later samples count more.
    decimate : int
        Keep every so many samples, with no filtering.

    Returns
    -------
    Fit
        With ``predict(x)``, ``summary``, ``filter``, ``save(folder)`` and ``plot()``.

    Examples
    --------
    >>> import numpy as np, sovgm
    >>> x, noise = np.random.default_rng(0).standard_normal((2, 1000))
    >>> fit = sovgm.fit(x, np.roll(2 * x + x**3, 7) + 0.01 * noise)
    >>> fit.summary["options"]
    '--memory 1,1,1 --poles 0 --delay 7'
    """
    own_settings = algorithms.ALGORITHMS.find(algorithm).weight.settings
    if feedback is not None and "feedback" in own_settings:  # a user's setting keeps its name
        settings["feedback"], feedback = feedback, None  # type: ignore[assignment]
    asked = request.read(
        memory=memory,
        feedback=feedback,
        poles=poles,
        delay=delay,
        algorithm=algorithm,
        settings=settings,
        forgetting=forgetting,
        decimate=decimate,
        holdout=holdout,
        backend=backend,
    )
    return Fit(asked, fit_arguments.signals(x, d, validate))
