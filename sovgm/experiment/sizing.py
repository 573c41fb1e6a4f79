"""How work is cut into batches, and rough estimates of its time and memory.

Times are for one core of a recent machine. They only steer choices, and never reach a result.
"""

from sovgm.experiment.spec import Curve
from sovgm.signals.streams import GROUP

POOL_SECONDS = 1.5  # below this, starting workers costs more than they save
BATCH_SECONDS = 2.0  # the most that an interruption should lose


def _batch_runs(size: int, samples: int, backend: str) -> int:
    if backend == "numba":
        return 4 * GROUP if size <= 100 else GROUP
    # NumPy wants long rows, as long as P stays in the cache. Long runs are halved, so that
    # even a single curve of 300 runs keeps two workers busy.
    most = 19 if samples < 50_000 else 10
    return GROUP * max(1, min(most, 18_000 // size**2))


def run_ranges(curve: Curve, backend: str) -> list[range]:
    """The curve's batches. They depend on nothing else, so sums are always taken in one order."""
    step = _batch_runs(curve.recursion.size, curve.scenario.samples, backend)
    return [range(start, min(start + step, curve.runs)) for start in range(0, curve.runs, step)]


def seconds(curve: Curve, runs: range, backend: str) -> float:
    """The time for one algorithm on one batch."""
    per_update = curve.recursion.size**2 * (1.5e-9 if backend == "numpy" else 1.5e-10) + 2e-8
    per_sample = 2e-5 if backend == "numpy" else 0.0
    return curve.scenario.samples * (per_sample + max(len(runs), GROUP) * per_update)


def memory_bytes(size: int, samples: int, runs: int, curves: int) -> int:
    """The memory of one process: copies of P, then the curves and their text, then the runs."""
    return 8 * 3 * GROUP * size**2 + curves * (100 * samples + 60 * runs)
