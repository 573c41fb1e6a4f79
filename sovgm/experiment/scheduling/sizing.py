"""How work is cut into batches, and rough estimates of its time and memory.

Times are for one core of a recent machine. They only steer choices, and never reach a result.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from sovgm.experiment.spec import Curve
from sovgm.filters.recursion import Recursion
from sovgm.filters.updates import rls_block
from sovgm.signals.streams import GROUP

POOL_SECONDS = 1.5  # below this, starting workers costs more than they save
BATCH_BYTES = 200_000_000  # the most state of algorithms that go together
BATCH_SECONDS = 2.0  # the most that an interruption should lose


def _state_values(recursion: Recursion) -> int:
    """How many numbers one run's state holds, which each update passes over."""
    shapes = recursion.update.shapes(recursion.terms).values()
    return 2 * recursion.terms.size + sum(map(math.prod, shapes))


def width(curve: Curve, backend: str) -> int:
    """The most runs of a batch. NumPy wants long rows, as long as the state stays in the cache."""
    values = _state_values(curve.recursion)
    if backend == "numba":
        return 4 * GROUP if values <= 10_000 else GROUP
    if rls_block.is_faster(curve.recursion, GROUP):
        return GROUP * max(1, min(4, 20_000 // values))
    return GROUP * max(1, min(19, 12_000 // values, 18_000 // curve.scenario.terms.size))


def run_ranges(curve: Curve, backend: str) -> list[range]:
    """The parts in which a curve is summed and cached, whatever the workers.

    On NumPy a part is half a batch, so that two workers can share a batch and get the same sums.
    Not so in RLS's blocks, where round-off depends on the runs that go together.
    """
    step = width(curve, backend)
    halves = range(GROUP * math.ceil(step / GROUP / 2), curve.runs, step)
    shared = backend == "numpy" and not rls_block.is_faster(curve.recursion, GROUP)
    edges = {*range(0, curve.runs, step), *(halves if shared else ()), curve.runs}
    return [range(*ends) for ends in pairwise(sorted(edges))]


def seconds(curve: Curve, runs: range, backend: str) -> float:
    """The time for one algorithm on one part."""
    per_value = (
        1.5e-10 if backend == "numba" or rls_block.is_faster(curve.recursion, GROUP) else 1e-9
    )
    per_update = _state_values(curve.recursion) * per_value + 2e-8
    if curve.scenario.drift:
        per_update += 1e-8 * curve.scenario.terms.size
    per_sample = 1e-5 if backend == "numpy" else 0.0
    return curve.scenario.samples * (per_sample + max(len(runs), GROUP) * per_update)


def memory_bytes(curves: Sequence[Curve]) -> dict[str, int]:
    """The memory of one process, by the setting that each share grows with."""
    return {
        "memory": max(map(state_bytes, curves)),
        "samples": sum(50 * len(curve.scenario.means) for curve in curves)  # arrays and text
        * max(curve.scenario.samples for curve in curves),
        "runs": 60 * len(curves) * max(curve.runs for curve in curves),
    }


def state_bytes(curve: Curve) -> int:
    """The memory of one group of runs, with the copies that a back end makes."""
    return 8 * 3 * GROUP * _state_values(curve.recursion)
