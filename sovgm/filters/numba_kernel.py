"""The recursion for Numba: one group of lanes through one block of samples.

Every array has a row per value and, except for a single stream, a column per lane. P is the
packed lower triangle, row by row, so it is symmetric by construction. The steps and their
names are those of `numpy_core`.
"""

from typing import Any

import numba

from sovgm.filters import windup
from sovgm.filters.lanes import any_above, call_weight, if_less, load, multiply_add, store

MASS, LEVEL, INFLATION, SCALE = range(4)  # the rows of `extras`

# Without Numba's runtime there is no reference counting in the loops, and no allocation.
OPTIONS = {"error_model": "numpy", "_nrt": False}
_helper = numba.njit(**OPTIONS)
_inlined = numba.njit(**OPTIONS, forceinline=True)


def run(
    x: Any, d: Any, output: Any, weight: Any, norm2: Any,
    h: Any, P: Any, extras: Any, recent: Any, ordered: Any,
    u: Any, g: Any, call: Any, rule: int,
    memory: int, lam: float, period: int, tracker: Any, decay: float, updates: int,
) -> float:  # fmt: skip
    """Adapt to `d` and return the new decay.

    `u` and `g` are scratch, with any constant term of `u` set. `rule` is the address of a
    function that reads its arguments from `call` and leaves the weight in the first row.
    """
    size = len(h)
    mass = load(extras, MASS)
    countdown = period - updates % period
    for n in range(len(d)):
        _expand(x, n, memory, u)
        y = _dot(u, h, size)
        e = load(d, n) - y
        store(call, 0, e)
        if len(recent):
            store(call, 1, _track(tracker, extras, recent, ordered, updates, e))
        call_weight(rule, call)
        quadratic = _product(P, u, g)
        rho = load(call, 0)
        leverage = rho * quadratic
        if any_above(leverage, windup.LIMIT):
            for i in range(size):
                known = if_less(windup.LIMIT, leverage, rho * load(u, i) * load(u, i), 0.0)
                _shrink(P, i, known, g)
            leverage = rho * _product(P, u, g)
        decay *= lam
        c = rho / (decay + leverage)
        step = c * e
        for i in range(size):
            _add_to(h, i, step, load(g, i))
        _subtract_outer(P, c, g)

        mass = lam * mass + rho
        updates += 1
        countdown -= 1
        if countdown == 0:
            store(extras, MASS, mass)
            _review(P, extras, u, g, memory, decay, updates)
            decay, countdown = 1.0, period
        store(output, n, y)
        store(weight, n, rho)
        store(norm2, n, _dot(h, h, size))
    store(extras, MASS, mass)
    return decay


@_inlined
def _expand(x: Any, n: int, memory: int, u: Any) -> None:
    newest, at = n + memory - 1, memory
    for i in range(memory):
        sample = load(x, newest - i)
        store(u, i, sample)
        for j in range(i, memory):
            store(u, at, sample * load(x, newest - j))
            at += 1


@_inlined
def _dot(a: Any, b: Any, count: int) -> Any:
    total = load(a, 0) * load(b, 0)
    for i in range(1, count):
        total = multiply_add(load(a, i), load(b, i), total)
    return total


# The two passes over P take its rows in pairs, which halves the loads and stores of u and g.
# If the size is odd, the first row, which has one entry, stands alone.


@_inlined
def _product(P: Any, u: Any, g: Any) -> Any:
    """Set g = P u, reading each stored entry once, and return u'g."""
    store(g, 0, load(P, 0) * load(u, 0))
    for i in range(len(u) % 2, len(u), 2):
        upper = i * (i + 1) // 2
        lower = upper + i + 1
        u_upper, u_lower, corner = load(u, i), load(u, i + 1), load(P, lower + i)
        g_upper = multiply_add(load(P, upper + i), u_upper, corner * u_lower)
        g_lower = multiply_add(load(P, lower + i + 1), u_lower, corner * u_upper)
        for j in range(i):
            a, b = load(P, upper + j), load(P, lower + j)
            g_upper = multiply_add(a, load(u, j), g_upper)
            g_lower = multiply_add(b, load(u, j), g_lower)
            store(g, j, multiply_add(a, u_upper, multiply_add(b, u_lower, load(g, j))))
        store(g, i, g_upper)
        store(g, i + 1, g_lower)
    return _dot(u, g, len(u))


@_inlined
def _subtract_outer(P: Any, c: Any, g: Any) -> None:
    """P -= c g g'."""
    minus_c = 0.0 - c
    if len(g) % 2:
        _add_to(P, 0, minus_c * load(g, 0), load(g, 0))
    for i in range(len(g) % 2, len(g), 2):
        upper = i * (i + 1) // 2
        lower = upper + i + 1
        a, b = minus_c * load(g, i), minus_c * load(g, i + 1)
        for j in range(i + 1):
            shared = load(g, j)
            _add_to(P, upper + j, a, shared)
            _add_to(P, lower + j, b, shared)
        _add_to(P, lower + i + 1, b, load(g, i + 1))


@_inlined
def _add_to(array: Any, index: int, a: Any, b: Any) -> None:
    store(array, index, multiply_add(a, b, load(array, index)))


@_inlined
def _larger(a: Any, b: Any) -> Any:
    return if_less(a, b, b, a)


@_inlined
def _smaller(a: Any, b: Any) -> Any:
    return if_less(b, a, b, a)


@_inlined
def _track(tracker: Any, extras: Any, recent: Any, ordered: Any, updates: int, e: Any) -> Any:
    """`ordered` is `recent` sorted. One pass without branches swaps the oldest size for the new."""
    smoothing, gain, squared = tracker
    window, scale = len(recent), load(extras, SCALE)
    size = e * e if squared else _larger(e, 0.0 - e)
    size = if_less(0.0, size, size, scale * (1 / gain))
    oldest = load(recent, updates % window)
    store(recent, updates % window, size)
    lower = size
    for i in range(window - 1):
        kept = if_less(load(ordered, i), oldest, load(ordered, i), load(ordered, i + 1))
        store(ordered, i, _smaller(lower, kept))
        lower = _larger(kept, size)
    store(ordered, window - 1, lower)
    count = min(updates + 1, window)
    twice_median = load(ordered, (count - 1) // 2) + load(ordered, count // 2)
    smoothed = smoothing * scale + (1 - smoothing) * gain / 2 * twice_median
    scale = if_less(0.0, scale, smoothed, size)
    store(extras, SCALE, scale)
    return scale


@_helper
def _review(P: Any, extras: Any, u: Any, g: Any, memory: int, decay: float, updates: int) -> None:
    growth = 1 / decay
    for i in range(len(P)):
        store(P, i, load(P, i) * growth)
    power, level = _dot(u, u, memory) / memory, load(extras, LEVEL)
    followed = _smaller(_larger(power, windup.FALL * level), windup.RISE * level)
    level = if_less(0.0, level, if_less(0.0, power, followed, level), power)
    store(extras, LEVEL, level)
    for i in range(len(u)):
        known = load(extras, MASS)
        if i < memory * (memory + 3) // 2:
            known = known * level if i < memory else known * level * level
        known = _larger(known, windup.FLOOR)
        if updates >= windup.WARM_UP * len(u):
            inflation = load(P, i * (i + 3) // 2) * known
            store(extras, INFLATION, _larger(load(extras, INFLATION), inflation))
        _shrink(P, i, known, g)


@_helper
def _shrink(P: Any, i: int, known: Any, row: Any) -> None:
    """Bring P[i, i] * known to the target in the lanes where it is past the limit."""
    diagonal = load(P, i * (i + 3) // 2)
    inflation = diagonal * known
    if not any_above(inflation, windup.LIMIT):
        return
    keep = if_less(windup.LIMIT, inflation, windup.TARGET / inflation, 1.0)
    for j in range(len(row)):
        store(row, j, load(P, _packed(i, j)))
    _subtract_outer(P, if_less(keep, 1.0, (1.0 - keep) / diagonal, 0.0), row)
    for j in range(len(row)):
        store(P, _packed(i, j), load(row, j) * keep)


@_inlined
def _packed(i: int, j: int) -> int:
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
