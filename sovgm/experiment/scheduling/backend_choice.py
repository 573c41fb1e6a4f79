"""The back end of each curve of a job: under "auto", the one with which the job ends sooner."""

from collections.abc import Sequence

from sovgm import backends
from sovgm.compiled import on_disk
from sovgm.experiment import matching
from sovgm.experiment.scheduling import sizing
from sovgm.experiment.scheduling.cache import Cache, curve_key
from sovgm.experiment.spec import Curve
from sovgm.signals.streams import GROUP


def _code(curve: Curve) -> tuple[object, ...]:
    """What Numba compiles for a curve."""
    recursion = curve.recursion
    return (recursion.update.kernel, recursion.weighting.identity) if recursion else ()


def family(curve: Curve) -> tuple[object, ...]:
    """What decides a curve's back end."""
    return _code(curve), curve.filter.terms, curve.scenario.samples, curve.scenario.task.path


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


def _loaded(curves: Sequence[Curve], wanted: Sequence[str]) -> list[str]:
    """The back ends once their code is ready. Curves of one update and weight share that."""
    ready: dict[tuple[object, ...], str] = {}
    chosen = []
    for curve, backend in zip(curves, wanted, strict=True):
        key = backend, _code(curve)
        if key not in ready:
            ready[key] = backends.load(backend, curve.recursion, GROUP)
        chosen.append(ready[key])
    return chosen


def _preferred(curve: Curve, asked: str) -> str:
    if curve.scenario.task.path or not curve.recursion:  # the kernels know no path after the filter
        return "numpy"
    return backends.preferred(asked, curve.recursion, curve.scenario.samples)


def choose(curves: Sequence[Curve], asked: str, cache: Cache | None) -> list[str]:
    """Each curve's back end, "numpy" or "numba"."""
    wanted = [_preferred(curve, asked) for curve in curves]
    undecided = [curve for curve, each in zip(curves, wanted, strict=True) if each == "auto"]
    if not undecided:
        return _loaded(curves, wanted)
    with_numba = _seconds_left(undecided, "numba", cache)
    with_numpy = _seconds_left(undecided, "numpy", cache)
    if with_numba == 0 < with_numpy:  # all of it is in the cache, so nothing need be loaded
        return ["numba" if each == "auto" else each for each in wanted]
    has_run_before = with_numba < _seconds_left(undecided, "numba", cache=None)
    if not has_run_before:
        recursions = {_code(c): c for c in undecided}
        is_ready = all(on_disk.is_compiled(c.recursion, GROUP) for c in recursions.values())
        with_numba += backends.LOAD_SECONDS if is_ready else backends.COMPILE_SECONDS
    return ["numpy"] * len(curves) if with_numpy <= with_numba else _loaded(curves, wanted)
