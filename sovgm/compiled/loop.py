"""The loops around an update's `step`. Each update compiles its own copy of them."""

from typing import Any

from sovgm.compiled import workspace as w
from sovgm.compiled.lanes import load, multiply_add, store
from sovgm.compiled.workspace import Plan, Rows, dot, get, inlined, slot

# step(work, plan, u, x, d) learns from the regressor u, and fills OUTPUT and WEIGHT. It returns
# False, with the state unchanged, for a sample that it leaves to NumPy.
STEP: Any = None
# Whether a linear filter's taps are read where they are. It pays only for a step so light that
# copying them counts, as the step is then compiled twice.
IN_PLACE = False


@inlined
def _expand(work: Rows, plan: Plan, taps: Rows) -> None:
    """`Terms.expand`. The table has each factor's first term, then each factor's taps."""
    u, at = slot(work, plan, w.U), w.FACTORS + plan[w.ORDER]
    for i in range(plan[w.PRODUCTS]):
        store(u, i, load(taps, plan[at + i]))
    at += plan[w.PRODUCTS]
    for factor in range(1, plan[w.ORDER]):
        for i in range(plan[w.FACTORS + factor], plan[w.PRODUCTS]):
            store(u, i, load(u, i) * load(taps, plan[at]))
            at += 1


@inlined
def _distance2(h: Rows, reference: Rows) -> Any:
    gap = load(h, 0) - load(reference, 0)
    total = gap * gap
    for i in range(1, len(h)):
        gap = load(h, i) - load(reference, i)
        total = multiply_add(gap, gap, total)
    return total


def run(
    work: Rows,
    plan: Plan,
    taps: Rows,
    d: Rows,
    reference: Rows,
    trace: Rows,
    history: Rows,
    first: int,
) -> int:
    """Adapt from sample `first` on, and return the first sample that is not done."""
    h, u = slot(work, plan, w.H), slot(work, plan, w.U)
    linear = plan[w.ORDER] == 1 and plan[w.PRODUCTS] == len(h)
    for n in range(first, len(d)):
        window = taps[:, n]
        if IN_PLACE and linear:
            done = STEP(work, plan, window, load(window, 0), load(d, n))
        else:
            _expand(work, plan, window)
            done = STEP(work, plan, u, load(window, 0), load(d, n))
        if not done:
            return n
        plan[w.UPDATES] += 1
        store(trace[0], n, get(work, plan, w.OUTPUT))
        store(trace[1], n, get(work, plan, w.WEIGHT))
        store(trace[2], n, _distance2(h, reference[n]) if len(reference) else dot(h, h))
        if len(history):
            for i in range(len(h)):
                store(history[n], i, load(h, i))
    return len(d)


def sample(work: Rows, plan: Plan, taps: Rows, d: float) -> tuple[bool, float, float]:
    """One sample of a single stream: whether it is done, its output and its weight."""
    _expand(work, plan, taps)
    done = STEP(work, plan, slot(work, plan, w.U), load(taps, 0), d)
    plan[w.UPDATES] += done
    return done, get(work, plan, w.OUTPUT), get(work, plan, w.WEIGHT)
