"""The literal forms at work: one run, one sample at a time. It imports no sovgm."""

import inspect
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import literal
import numpy as np
from literal import updates, weights


def regressors(x, memory):
    """`memory` is M, or a mapping from orders to memories."""
    memory = memory if isinstance(memory, dict) else {"linear": memory, "quadratic": memory}
    columns = []
    for order, name in enumerate(("linear", "quadratic", "cubic"), 1):
        taps = [np.concatenate([np.zeros(i), x])[: len(x)] for i in range(memory.get(name, 0))]
        for lags in itertools.product(range(len(taps)), repeat=order):
            if list(lags) == sorted(lags):
                columns.append(math.prod(taps[lag] for lag in lags))
    return np.column_stack(columns)


class Now(NamedTuple):
    """What an update knows at one sample."""

    u: np.ndarray
    e: complex
    rho: Callable  # the weight of any error, at the present scale
    U: np.ndarray  # the regressors so far, as rows
    d: np.ndarray
    memo: dict  # for its own state


def _own(function, settings):
    return {key: settings[key] for key in inspect.signature(function).parameters if key in settings}


def descend(x, d, memory, weight, update, **settings):
    """The a priori errors, the weights, and the coefficients after each sample."""
    weight = "unweighted" if weight == "rls" else weight
    weigh, step = literal.form(weights, weight), literal.form(updates, update)
    of_weight, of_update, rescale = _own(weigh, settings), _own(step, settings), f"{weight}_scale"
    U = regressors(x, memory)
    h, memo, errors, sizes, rhos, history = np.zeros(U.shape[1]), {}, [], [], [], []

    def rho(e):
        return weigh(abs(e), **of_weight)

    for n, u in enumerate(U):
        errors.append(e := d[n] - u @ h)
        sizes.append(abs(e))
        if hasattr(weights, rescale):
            of_weight["scale"] = getattr(weights, rescale)(sizes, of_weight.get("scale"))
        h = step(h, Now(u, e, rho, U[: n + 1], d[: n + 1], memo), **of_update)
        rhos.append(rho(e))
        history.append(h)
    return np.array(errors), np.array(rhos), np.array(history)


def adapt(x, d, memory, weight, forgetting=0.99, zeta=0.01, **settings):
    """The same under the paper's recursion."""
    return descend(x, d, memory, weight, "rls", forgetting=forgetting, zeta=zeta, **settings)
