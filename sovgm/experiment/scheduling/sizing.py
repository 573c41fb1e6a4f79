"""How work is cut into batches, and rough estimates of its time and memory.

Times are for one core of a recent machine. They only steer choices, and never reach a result.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from sovgm.experiment.metrics.definitions import DEFAULT_METRICS
from sovgm.experiment.spec import Curve
from sovgm.filters.updates import rls_block
from sovgm.signals.streams import GROUP

POOL_SECONDS = 1.5  # below this, starting workers costs more than they save
BATCH_BYTES = 200_000_000  # the most state of algorithms that go together
BATCH_SECONDS = 2.0  # the most that an interruption should lose


_TASK_BYTES = 300_000_000  # the most that the signals of a batch's runs should take at once


def _state_values(curve: Curve) -> int:
    """How many numbers one run's state holds, which each update passes over."""
    terms, path = curve.recursion.terms, curve.scenario.task.secondary_path
    own = sum(map(math.prod, curve.recursion.update.shapes(terms).values()))
    filtered = 2 * len(path.estimate) * terms.size if path else 0
    return 2 * terms.size + own + filtered


def _plant_size(curve: Curve) -> int:
    terms = curve.scenario.task.plant_terms(curve.scenario)
    return (terms or curve.recursion.terms).size


def _task_bytes(curve: Curve) -> int:
    """The memory of one group's signals, beside those of a block."""
    scenario = curve.scenario
    test = 6 * scenario.test.samples if scenario.test else 0
    return 8 * GROUP * (scenario.task.values_per_run(scenario) + test)


def width(curve: Curve, backend: str) -> int:
    """The most runs of a batch. NumPy wants long rows, as long as the state stays in the cache."""
    values = _state_values(curve)
    if backend == "numba":  # it takes a group at a time, and so does its task
        return 4 * GROUP if values <= 10_000 else GROUP
    if rls_block.is_faster(curve.recursion, GROUP):
        groups = min(4, 20_000 // values)
    else:
        groups = min(19, 12_000 // values, 18_000 // _plant_size(curve))
    return GROUP * max(1, min(groups, _TASK_BYTES // max(1, _task_bytes(curve))))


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
    per_update = _state_values(curve) * per_value + 2e-8
    if curve.scenario.drift:
        per_update += 1e-8 * _plant_size(curve)
    per_sample = 1e-5 if backend == "numpy" else 0.0
    return curve.scenario.samples * (per_sample + max(len(runs), GROUP) * per_update)


def memory_bytes(curves: Sequence[Curve]) -> dict[str, int]:
    """The memory of one process, by the setting that each share grows with."""
    scenarios = [curve.scenario for curve in curves]
    columns = sum(len({*DEFAULT_METRICS, *each.metrics, *each.record}) for each in scenarios)
    results = 50 * columns * max(each.samples for each in scenarios)  # as arrays and as text
    return {
        "memory": max(map(state_bytes, curves)),
        # A plug-in task also holds the run that it is making.
        "samples": results + int(1.25 * max(map(_task_bytes, curves))),
        "runs": 30 * columns * max(curve.runs for curve in curves),
    }


def state_bytes(curve: Curve) -> int:
    """The memory of one group of runs, with the copies that a back end makes."""
    return 8 * 3 * GROUP * _state_values(curve)
