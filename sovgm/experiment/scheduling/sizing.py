"""How work is cut into batches, and rough estimates of its time and memory.

Times are for one core of a recent machine. They only steer choices, and never reach a result.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from sovgm import backends
from sovgm.experiment.metrics.built_in import DEFAULT_METRICS
from sovgm.experiment.metrics.own import OwnMetric
from sovgm.experiment.spec import Curve
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.updates import rls_block
from sovgm.signals.streams import GROUP

POOL_SECONDS = 1.5  # below this, starting workers costs more than they save
BATCH_BYTES = 200_000_000  # the most state of algorithms that go together
BATCH_SECONDS = 2.0  # the most that an interruption should lose


_TASK_BYTES = 300_000_000  # the most that the signals of a batch's runs should take at once


# What fits the processor's caches, as measured at the paper's sizes and at a few hundred taps.
_COMPILED_VALUES = 10_000  # of one run's state, up to which a batch has four groups
_BLOCK_VALUES, _ROW_VALUES, _PLANT_VALUES = 20_000, 12_000, 18_000  # of one run of each group
_MOST_GROUPS = 19  # they hold the paper's 300 runs
_BYTES_PER_CELL = 50  # of a result, as an array and as text
_SECONDS_PER_VALUE = {"numba": 1.5e-10, "numpy": 1e-9}
_SECONDS_PER_UPDATE, _SECONDS_PER_STEP = 2e-8, 1e-5  # for its signals; for NumPy's calls
_SECONDS_PER_DRAW = 2e-7  # a sample of a whole group is drawn, however few runs are wanted
_GAIN_OF_COMPILING = 15  # about, for a one-run class
_LONG_CLASS, _RUNS_OF_A_LONG_CLASS = 128, 4  # coefficients, beside which those draws cost little


def _state_values(curve: Curve) -> int:
    """How many numbers one run's state holds, which each update passes over."""
    path = curve.scenario.task.path
    return curve.filter.state_size + (
        2 * curve.filter.terms.size + len(path.response) if path else 0
    )


def _in_blocks(curve: Curve) -> bool:
    return bool(curve.recursion and rls_block.is_faster(curve.recursion, GROUP))


def _plant_size(curve: Curve) -> int:
    terms = curve.scenario.task.plant_terms(curve.scenario)
    return (terms or curve.filter.terms).size


def _task_bytes(curve: Curve) -> int:
    """The memory of one group's signals, beside those of a block."""
    scenario = curve.scenario
    test = 6 * scenario.test.samples if scenario.test else 0
    sources = filter(None, (scenario.input, scenario.noise, scenario.input_noise))
    held = scenario.task.values_per_run(scenario) + sum(each.values_per_run for each in sources)
    kept = {name for m in scenario.metrics if isinstance(m, OwnMetric) for name in m.signals}
    per_sample = len(kept) + (curve.filter.terms.size if "h" in kept else 0)
    return 8 * GROUP * (held + test + per_sample * scenario.samples)


def width(curve: Curve, backend: str) -> int:
    """The most runs of a batch. NumPy wants long rows, as long as the state stays in the cache."""
    values = _state_values(curve)
    if isinstance(curve.filter, OneRun):  # it gains nothing from company, so cores can share a few
        return _RUNS_OF_A_LONG_CLASS if curve.filter.terms.size >= _LONG_CLASS else GROUP
    if backend == "numba":  # it takes a group at a time, and so does its task
        return 4 * GROUP if values <= _COMPILED_VALUES else GROUP
    if _in_blocks(curve):
        groups = min(4, _BLOCK_VALUES // values)
    else:
        groups = min(_MOST_GROUPS, _ROW_VALUES // values, _PLANT_VALUES // _plant_size(curve))
    return GROUP * max(1, min(groups, _TASK_BYTES // max(1, _task_bytes(curve))))


def run_ranges(curve: Curve, backend: str) -> list[range]:
    """The parts in which a curve is summed and cached, whatever the workers.

    On NumPy a part is half a batch, so that two workers can share a batch and get the same sums.
    Not so in RLS's blocks, where round-off depends on the runs that go together.
    """
    step = width(curve, backend)
    halves = range(GROUP * math.ceil(step / GROUP / 2), curve.runs, step)
    shared = backend == "numpy" and not _in_blocks(curve) and step > GROUP
    edges = {*range(0, curve.runs, step), *(halves if shared else ()), curve.runs}
    return [range(*ends) for ends in pairwise(sorted(edges))]


def seconds(curve: Curve, runs: range, backend: str) -> float:
    """The time for one algorithm on one part."""
    per_value = _SECONDS_PER_VALUE["numba" if _in_blocks(curve) else backend]
    per_update = _state_values(curve) * per_value + _SECONDS_PER_UPDATE
    if curve.scenario.drift:
        per_update += _SECONDS_PER_UPDATE / 2 * _plant_size(curve)  # a draw for each coefficient
    count = len(runs)
    if isinstance(curve.filter, OneRun):
        in_python = _SECONDS_PER_STEP / 2 + curve.filter.trial.seconds
        per_update += in_python if backend == "numpy" else in_python / _GAIN_OF_COMPILING
    elif backend == "numba":
        count = max(count, backends.width(curve.filter, count, bool(curve.scenario.task.path)))
    is_stepped = backend == "numpy" and not isinstance(curve.filter, OneRun)
    per_sample = _SECONDS_PER_STEP if is_stepped else _SECONDS_PER_DRAW
    return curve.scenario.samples * (per_sample + count * per_update)


def memory_bytes(curves: Sequence[Curve]) -> dict[str, int]:
    """The memory of one process, by the setting that each share grows with."""
    scenarios = [curve.scenario for curve in curves]
    columns = sum(len({*DEFAULT_METRICS, *each.metrics, *each.record}) for each in scenarios)
    results = _BYTES_PER_CELL * columns * max(each.samples for each in scenarios)
    return {
        "memory": max(map(state_bytes, curves)),
        # A plug-in task also holds the run that it is making.
        "samples": results + int(1.25 * max(map(_task_bytes, curves))),
        "runs": 30 * columns * max(curve.runs for curve in curves),
    }


def state_bytes(curve: Curve) -> int:
    """The memory of one group of runs, with the copies that a back end makes."""
    return 8 * 3 * GROUP * _state_values(curve)
