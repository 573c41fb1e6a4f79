"""Before a class runs compiled, it must compile, and give on a stretch what Python gives."""

import importlib
import linecache
from collections.abc import Sequence

import numpy as np

from sovgm import backends
from sovgm.base.errors import InputError, RunError, failures_explained, log
from sovgm.experiment import vetting
from sovgm.experiment.spec import Curve
from sovgm.filters.arrays import Array
from sovgm.filters.own.mixed_runs import same_random_numbers
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.own.python_run import LeftToPython
from sovgm.plugins import portable

# The stretch costs Python about as much as a hundredth of the compiled runs.
_SHORTEST, _LONGEST, _SHARE = 100, 2000, 1 / 2000
_TOLERANCE = 1e-6  # of the largest output so far


def _outputs(curve: Curve, backend: str) -> Array:
    """Those of the start of the first run."""
    scenario = curve.scenario
    wanted = min(max(int(_SHARE * curve.runs * scenario.samples), _SHORTEST), _LONGEST)
    samples = min(scenario.samples, wanted)
    with same_random_numbers(), np.errstate(all="ignore"):
        blocks = vetting.responses(scenario, curve.filter, samples, samples, backend, runs=1)
        return np.concatenate([response.excess + block.clean for block, response in blocks])


def _agree(expected: Array, found: Array) -> bool:
    largest = np.fmax.accumulate(np.abs(expected), axis=0)
    with np.errstate(all="ignore"):
        is_close = np.abs(found - expected) <= _TOLERANCE * largest
    return bool((is_close | (np.isnan(expected) & np.isnan(found))).all())


def _line_that_stopped_it(spec: OneRun) -> str:
    places = importlib.import_module("sovgm.compiled.own.pipeline").findings.places
    for file, line in places:
        if file.startswith("<") or portable.is_users(file):
            text = linecache.getline(file, line).strip()
            return f"{file}, line {line}: Numba cannot compile {f'`{text}`' if text else 'this'}"
    return f"{spec.code.place()}: Numba cannot compile it"


def _obstacle(curve: Curve) -> str:
    """Why the curve cannot run compiled, or nothing."""
    spec = curve.filter
    assert isinstance(spec, OneRun)
    with failures_explained():
        expected = _outputs(curve, "numpy")
    try:
        found = _outputs(curve, "numba")
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:  # of many kinds, with pages of text that users cannot act on
        log.debug("Numba's own report", exc_info=True)
        if isinstance(error, LeftToPython):
            return f"{spec.code.place()}: its compiled form fails where Python goes on"
        return _line_that_stopped_it(spec)
    if not _agree(expected, found):
        return f"{spec.code.place()}: its compiled form gives other numbers than Python"
    return ""


def backend_of(curves: Sequence[Curve], asked: str) -> str:
    """ "numba" if these curves of one class can all run compiled. If not, one line says why."""
    try:
        with backends.using_numba():
            importlib.import_module("sovgm.compiled.own.program")
    except InputError as error:
        if asked == "numba":
            raise
        log.warning("Falling back on NumPy: %s", error)
        return "numpy"
    for curve in curves:
        if obstacle := _obstacle(curve):
            log.warning("%s, so %s runs as Python, which is slower", obstacle, curve.series)
            return "numpy"
    return "numba"
