"""The back end of each curve of a job: under "auto", the one with which the job ends sooner."""

from collections import defaultdict
from collections.abc import Sequence

from sovgm import backends
from sovgm.compiled import on_disk
from sovgm.experiment import compiled_trial, matching
from sovgm.experiment.scheduling import sizing
from sovgm.experiment.scheduling.cache import Cache, curve_key
from sovgm.experiment.spec import Curve
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.recursion import Recursion
from sovgm.signals.streams import GROUP


def _code(curve: Curve) -> tuple[object, ...]:
    """What Numba compiles for a curve."""
    spec = curve.filter
    if isinstance(spec, Recursion):
        return spec.kernel, spec.weighting.identity
    return spec.identity if isinstance(spec, OneRun) else ()


def family(curve: Curve) -> tuple[object, ...]:
    """What decides a curve's back end."""
    spec, scenario = curve.filter, curve.scenario
    return _code(curve), spec.terms, spec.channels, scenario.samples, scenario.task.path


def _widths(curve: Curve) -> set[int]:
    """Those of the kernels for its first group of runs and for its last."""
    counts = min(curve.runs, GROUP), (curve.runs - 1) % GROUP + 1
    return {backends.width(curve.filter, runs, bool(curve.scenario.task.path)) for runs in counts}


def _cached_share(curve: Curve, backend: str, cache: Cache) -> float:
    trial = matching.first_trial(curve)
    key = curve_key(trial, backend)
    held = [runs for runs in sizing.run_ranges(trial, backend) if cache.holds(key, runs)]
    return sum(map(len, held)) / trial.runs


def _seconds_left(curves: Sequence[Curve], backend: str, cache: Cache | None) -> float:
    """An estimate of the work that the cache does not hold."""
    total = 0.0
    for curve in curves:
        parts = sizing.run_ranges(curve, backend)
        seconds = sum(sizing.seconds(curve, runs, backend) for runs in parts)
        if matching.first_trial(curve) is not curve:
            seconds *= matching.USUAL_TRIALS
        total += seconds * (1 - _cached_share(curve, backend, cache)) if cache else seconds
    return total


def _seconds_to_load(curves: Sequence[Curve]) -> float:
    specs = {(_code(c), width): c.filter for c in curves for width in _widths(c)}
    if all(on_disk.is_compiled(spec, width) for (_, width), spec in specs.items()):
        return backends.LOAD_SECONDS
    return backends.COMPILE_SECONDS if curves[0].recursion else backends.CLASS_SECONDS


def _cheaper(curves: Sequence[Curve], cache: Cache | None) -> str:
    """ "numpy"; or "numba" if the cache holds all its results; or "auto" if it is worth a try."""
    with_numba = _seconds_left(curves, "numba", cache)
    with_numpy = _seconds_left(curves, "numpy", cache)
    if with_numba == 0 < with_numpy:
        return "numba"
    has_run_before = with_numba < _seconds_left(curves, "numba", cache=None)
    if not has_run_before:
        with_numba += _seconds_to_load(curves)
    return "numpy" if with_numpy <= with_numba else "auto"


def _loaded(curves: Sequence[Curve], backend: str) -> str:
    """The back end of curves that have the same code, once that is ready."""
    if not (recursion := curves[0].recursion):
        return compiled_trial.backend_of(curves, backend)
    widths = {width for curve in curves for width in _widths(curve)}
    is_ready = all(backends.load(backend, recursion, width) == "numba" for width in widths)
    return "numba" if is_ready else "numpy"


def choose(curves: Sequence[Curve], asked: str, cache: Cache | None) -> list[str]:
    """Each curve's back end, "numpy" or "numba"."""
    # The kernels share most of their cost, so they are decided together, and each class apart.
    together: dict[object, list[Curve]] = defaultdict(list)
    for curve in curves:
        if backends.preferred(asked, curve.filter, curve.scenario.samples) != "numpy":
            together["kernels" if curve.recursion else _code(curve)].append(curve)
    chosen: dict[Curve, str] = {}
    for group in together.values():
        backend = _cheaper(group, cache) if asked == "auto" else asked
        for code in dict.fromkeys(map(_code, group)):
            same = [curve for curve in group if _code(curve) == code]
            chosen |= dict.fromkeys(same, _loaded(same, asked) if backend == asked else backend)
    return [chosen.get(curve, "numpy") for curve in curves]
