"""The streaming filter that users hold."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sovgm.base import writing
from sovgm.base.errors import InputError, warn
from sovgm.base.names import choose
from sovgm.base.quantities import not_real
from sovgm.filters import backends, volterra, windup
from sovgm.filters.rules import find_rule
from sovgm.filters.state import DEFAULT_FORGETTING, DEFAULT_ZETA, FORGETTING, ZETA
from sovgm.filters.volterra import Array
from sovgm.stream import storage
from sovgm.stream.model import DELAY, Design, Model


class Step(NamedTuple):
    """What `VolterraFilter.adapt` returns: floats for one sample, arrays for a chunk."""

    output: Any  # y(n) = u(n)'h(n-1)
    error: Any  # d(n) - y(n), the a priori error
    weight: Any  # rho(e(n)); 0 where the update was skipped


def _signal(name: str, values: Any) -> Array:
    """`values` as floats, with no axis for one sample and one axis for a chunk."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected a real number or a 1-D array of them") from None
    if array.dtype != float:
        raise not_real(name, array.dtype)
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(values.mask, np.nan, array)
    if array.shape[1:] not in ((), (1,)):
        raise InputError(
            f"{name}: found a matrix of shape {array.shape}, expected the signal itself, as a "
            "1-D array or an (N, 1) column: the filter builds its own regressors"
        )
    return array[:, 0] if array.ndim == 2 else array


class VolterraFilter:
    """A robust adaptive second-order Volterra filter, for a stream of any length.

    With the regressor u(n) and the algorithm's weight rho, each sample does::

        e = d - u'h;   g = P u;   c = rho(e) / (lambda + rho(e) u'g)
        h = h + c e g;   P = (P - c g g') / lambda

    For ``"gm"``, rho(e) = sigma^2 / (sigma^2 + e^2)^2: the recursive Geman-McClure filter of
    Lu, Wang, Yang, Wu and Zhu (arXiv:1808.00613).

    Parameters
    ----------
    memory : int
        M, from 1 to 100. There are L = M (M + 3) / 2 coefficients, which start at zero.
    algorithm : str
        ``"gm"``, ``"rls"``, ``"rlm"``, ``"rlpn"``, ``"rmcc"``, or a rule of your own.
    forgetting : float
        lambda, in (0, 1].
    zeta : float
        P(0) = I / zeta.
    constant : bool
        Also learn a constant term, `offset`.
    delay : int
        The regressor begins at x(n - delay).
    backend : {"auto", "numpy", "numba"}
        "auto" is Numba where it is installed. Its first use compiles for a few seconds.
    **settings
        The algorithm's own, such as ``sigma=0.3``. That is in the units of d, while
        ``sigma="auto"`` follows the error and needs no tuning.

    Notes
    -----
    Unlike most RLS libraries, this takes the input signal, not a matrix of regressors, and
    stays finite when the input does not excite every coefficient. It then warns, once.

    Examples
    --------
    >>> import numpy as np, sovgm
    >>> x = np.random.default_rng(0).standard_normal(500)
    >>> d = 2 * x + 0.5 * x**2
    >>> d[100] = 1e6
    >>> f = sovgm.VolterraFilter(memory=1, sigma="auto")
    >>> step = f.adapt(x, d)
    >>> f.coefficients.round(3)
    array([2. , 0.5])
    """

    def __init__(
        self,
        memory: int,
        algorithm: str = "gm",
        *,
        forgetting: float = DEFAULT_FORGETTING,
        zeta: float = DEFAULT_ZETA,
        constant: bool = False,
        delay: int = 0,
        backend: str = "auto",
        **settings: float | str,
    ) -> None:
        rule = find_rule(algorithm)
        design = Design(
            rule.name,
            rule.settle(settings),
            volterra.MEMORY.read(memory, "memory"),
            FORGETTING.read(forgetting, "forgetting"),
            ZETA.read(zeta, "zeta"),
            bool(constant),
            DELAY.read(delay, "delay"),
        )
        self._hold(Model.start(design), backend)

    def _hold(self, model: Model, backend: str) -> None:
        self._model = model
        self._backend = choose("back end", backend, backends.NAMES)
        self._ready = self._warned = False

    def adapt(self, x: ArrayLike, d: ArrayLike) -> Step:
        """Learn from one sample or a chunk. Any split into chunks gives the same result.

        Parameters
        ----------
        x : float or 1-D array
            The input. One that is not finite is a gap: the M outputs that depend on it are
            NaN, and their updates are skipped.
        d : float or 1-D array
            The measured output. One that is not finite skips its update.

        Returns
        -------
        Step
            ``output``, the a priori ``error``, and the ``weight`` that each sample was given.
        """
        inputs, targets = _signal("x", x), _signal("d", d)
        if inputs.size != targets.size:
            raise InputError(
                f"x has {inputs.size} samples and d has {targets.size}, expected equal lengths "
                "(x is the input signal, not a regressor)"
            )
        model = self._model
        if not self._ready:
            self._backend = backends.settle(self._backend, [model.design.recursion], 1)
            self._ready = True
        output, weight = model.adapt(inputs.reshape(-1), targets.reshape(-1), self._backend)
        if not self._warned and model.state.inflation[0] > windup.UNIDENTIFIED:
            self._warned = True
            warn(
                "the input does not excite every term, so it cannot identify the coefficients: "
                "the output is valid for inputs like this one, but the kernels are not unique"
            )
        step = Step(output, targets - output, weight)
        return step if inputs.ndim or targets.ndim else Step(*(float(part[0]) for part in step))

    def predict(self, x: ArrayLike) -> Any:
        """The output of the present kernels for a new signal `x`, starting from rest.

        The filter does not change.
        """
        inputs = _signal("x", x)
        output = self._model.predict(inputs.reshape(-1))
        return output if inputs.ndim else float(output[0])

    @property
    def memory(self) -> int:
        """M."""
        return self._model.design.memory

    @property
    def coefficients(self) -> Array:
        """A copy of h in regressor order: `linear`, then `quadratic`."""
        return np.concatenate(self._model.kernels()[:2])

    @property
    def linear(self) -> Array:
        """The M coefficients of x(n) ... x(n-M+1)."""
        return self._model.kernels()[0]

    @property
    def quadratic(self) -> Array:
        """The M (M + 1) / 2 coefficients of x(n-i) x(n-j) for i <= j, row by row."""
        return self._model.kernels()[1]

    @property
    def offset(self) -> float:
        """The constant term, or 0 if there is none."""
        return self._model.kernels()[2]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole state to exactly this path, atomically, as a versioned .npz file."""
        writing.publish({Path(path): storage.encode(self._model)})

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, backend: str = "auto") -> "VolterraFilter":
        """A filter that goes on where `save` or ``sovgm fit`` stopped. No code is run."""
        loaded = cls.__new__(cls)
        loaded._hold(storage.load(Path(path)), backend)
        return loaded

    def __repr__(self) -> str:
        design = self._model.design
        names = ("memory", "algorithm", "forgetting", "zeta", "constant", "delay")
        values = {name: getattr(design, name) for name in names} | design.settings
        return f"VolterraFilter({', '.join(f'{k}={v!r}' for k, v in values.items())})"
