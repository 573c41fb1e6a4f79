"""The recursion in NumPy, vectorised across runs."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sovgm.filters import volterra, windup
from sovgm.filters.allocation import aligned
from sovgm.filters.rules import Tracker
from sovgm.filters.state import Recursion, State, Trace
from sovgm.filters.volterra import Array

_LONGEST_ACROSS_RUNS = 150  # past this L, only a single run's P stays in the cache


class _Operations(NamedTuple):
    dot: Callable[..., Any]
    product: Callable[..., Any]
    where: Callable[..., Any]
    largest: Callable[..., Any]


_MANY_RUNS = _Operations(
    functools.partial(np.einsum, "ir,ir->r"),
    functools.partial(np.einsum, "jir,jr->ir"),
    np.where,
    np.fmax.reduce,
)
# One run drops its axis: BLAS and scalars cost far less per call than einsum and arrays.
_ONE_RUN = _Operations(
    np.ndarray.dot, np.ndarray.dot, lambda test, then, otherwise: then if test else otherwise, float
)


@contextlib.contextmanager
def _ufunc_settings(runs: int) -> Iterator[None]:
    """No warnings, as the trace shows a divergence, and no slow buffering of long rows."""
    with np.errstate(all="ignore"):
        previous = np.setbufsize(256 if runs > 256 else 8192)
        try:
            yield
        finally:
            np.setbufsize(previous)


def advance(recursion: Recursion, state: State, x: Array, d: Array, norms: bool = True) -> Trace:
    """Adapt to `d` (samples, runs), given `x` with M - 1 past samples before them."""
    samples, runs = d.shape
    if runs > 1 and recursion.size > _LONGEST_ACROSS_RUNS:
        return _run_by_run(recursion, state, x, d)
    trace = Trace(*np.empty((3, samples, runs)))
    lane: Any = 0 if runs == 1 else slice(None)
    dot, product, where, largest = _ONE_RUN if runs == 1 else _MANY_RUNS
    if recursion.size > _LONGEST_ACROSS_RUNS:  # BLAS would round by its number of threads
        product = functools.partial(np.einsum, "ij,j->i")
    h, P, recent, d = (array[..., lane] for array in (state.h, state.P, state.recent, d))
    mass, scale = state.mass[lane], state.scale[lane]
    outputs, weights, norms2 = (array[:, lane] for array in trace)
    outer, k = aligned(*P.shape), aligned(*h.shape)
    column = k[:, None]
    lam, memory, weighting = recursion.forgetting, recursion.memory, recursion.weighting
    weight, arguments, tracker = weighting.function, weighting.arguments, weighting.tracker
    period = windup.review_period(lam)

    with _ufunc_settings(runs):
        for n, u in enumerate(volterra.each_regressor(x[:, lane], memory, recursion.constant)):
            y = dot(u, h)
            e = d[n] - y
            if tracker:
                scale = _track(tracker, scale, recent, state.updates, e, where)
                rho = weight(e, scale, *arguments)
            else:
                rho = weight(e, *arguments)
            g = product(P, u)
            leverage = rho * dot(u, g)
            if largest(leverage) > windup.LIMIT:
                _soften(state, u, rho, leverage)
                g = product(P, u)
                leverage = rho * dot(u, g)
            state.decay *= lam
            root = (rho / (state.decay + leverage)) ** 0.5  # the square root of c
            np.multiply(g, root, k)
            h += k * (root * e)  # h += c e g
            P -= np.multiply(column, k, outer)  # P -= c g g', which stays exactly symmetric

            mass = lam * mass + rho
            state.updates += 1
            if state.updates % period == 0:
                state.mass[lane] = mass
                _review(recursion, state, dot(u[:memory], u[:memory]) / memory)
            outputs[n], weights[n] = y, rho
            if norms:
                norms2[n] = dot(h, h)
    state.mass[lane], state.scale[lane] = mass, scale
    return trace


def _run_by_run(recursion: Recursion, state: State, x: Array, d: Array) -> Trace:
    arrays: Any = {name: part for name, part in vars(state).items() if isinstance(part, np.ndarray)}
    traces = []
    for run in range(d.shape[1]):
        one = replace(state, **{name: array[..., [run]] for name, array in arrays.items()})
        traces.append(advance(recursion, one, x[:, [run]], d[:, [run]]))
        for name, array in arrays.items():
            array[..., [run]] = getattr(one, name)
    state.decay, state.updates = one.decay, one.updates
    return Trace(*np.concatenate(traces, axis=2))


def _track(
    tracker: Tracker, scale: Any, recent: Array, updates: int, e: Any, where: Callable[..., Any]
) -> Any:
    """The running scale after `e`, which takes the place of the oldest in `recent`."""
    size = e * e if tracker.squared else abs(e)
    size = where(size == 0, scale / tracker.gain, size)
    recent[updates % tracker.window] = size
    ordered = recent.copy()
    ordered.sort(0)
    count = min(updates + 1, tracker.window)
    twice_median = ordered[(count - 1) // 2] + ordered[count // 2]
    step = (1 - tracker.smoothing) * tracker.gain / 2
    return where(scale == 0, size, tracker.smoothing * scale + step * twice_median)


def _review(recursion: Recursion, state: State, power: Array) -> None:
    """Divide the decay out of P, and apply the wind-up guard."""
    state.P *= 1 / state.decay
    state.decay = 1.0
    level = state.level
    followed = np.minimum(np.maximum(power, windup.FALL * level), windup.RISE * level)
    level[:] = np.where(level == 0, power, np.where(power == 0, level, followed))
    by_degree = np.array([state.mass, state.mass * level, state.mass * level * level])
    degrees = volterra.degrees(recursion.memory, recursion.constant)
    information = np.maximum(by_degree, windup.FLOOR)[degrees]
    inflation = (state.P.diagonal().T * information).max(axis=0)
    if state.updates >= windup.WARM_UP * recursion.size:
        np.maximum(state.inflation, inflation, out=state.inflation)
    for run in np.flatnonzero(inflation > windup.LIMIT):
        _shrink(state.P[:, :, run], information[:, run])


def _soften(state: State, u: Array, rho: Array, leverage: Array) -> None:
    """Shrink P where this one sample outweighs all that it knows."""
    information = (rho * u * u).reshape(state.h.shape)
    for run in np.flatnonzero(leverage > windup.LIMIT):
        _shrink(state.P[:, :, run], information[:, run])


def _shrink(P: Array, information: Array) -> None:
    for i, known in enumerate(information):
        if P[i, i] * known > windup.LIMIT:
            keep = windup.TARGET / (P[i, i] * known)
            row = P[i].copy()
            k = row * np.sqrt((1 - keep) / row[i])
            P -= np.outer(k, k)
            P[i] = P[:, i] = row * keep  # the same values, without the cancellation
