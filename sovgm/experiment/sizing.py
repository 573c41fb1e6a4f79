"""How work is cut into batches, and rough estimates of its time and memory.

Times are for one core of a recent machine. They only steer choices, and never reach a result.
"""

import math
from itertools import pairwise

from sovgm.experiment.spec import Curve
from sovgm.signals.streams import GROUP

POOL_SECONDS = 1.5  # below this, starting workers costs more than they save
BATCH_SECONDS = 2.0  # the most that an interruption should lose


def width(curve: Curve, backend: str) -> int:
    """The most runs of a batch. NumPy wants long rows, as long as P stays in the cache."""
    size = curve.recursion.size
    if backend == "numba":
        return 4 * GROUP if size <= 100 else GROUP
    return GROUP * max(1, min(19, 18_000 // size**2))


def run_ranges(curve: Curve, backend: str) -> list[range]:
    """The parts in which a curve is summed and cached, whatever the workers.

    On NumPy a part is half a batch, so that two workers can share a batch and get the same sums.
    """
    step = width(curve, backend)
    halves = range(GROUP * math.ceil(step / GROUP / 2), curve.runs, step)
    edges = {*range(0, curve.runs, step), *(halves if backend == "numpy" else ()), curve.runs}
    return [range(*ends) for ends in pairwise(sorted(edges))]


def seconds(curve: Curve, runs: range, backend: str) -> float:
    """The time for one algorithm on one part."""
    per_update = curve.recursion.size**2 * (1.5e-9 if backend == "numpy" else 1.5e-10) + 2e-8
    per_sample = 1e-5 if backend == "numpy" else 0.0
    return curve.scenario.samples * (per_sample + max(len(runs), GROUP) * per_update)


def memory_bytes(size: int, samples: int, runs: int, curves: int) -> dict[str, int]:
    """The memory of one process, by the setting that each share grows with."""
    return {
        "memory": 8 * 3 * GROUP * size**2,  # copies of P
        "samples": 100 * curves * samples,  # the curves, and their text
        "runs": 60 * curves * runs,
    }
