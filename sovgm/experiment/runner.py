"""Filling curves with batches: from the cache where it has them, else from the workers."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tqdm import tqdm

from sovgm import backends
from sovgm.base.errors import log
from sovgm.base.names import choose
from sovgm.base.quantities import Range
from sovgm.experiment import sizing, workers
from sovgm.experiment.batch import Batch, core_version
from sovgm.experiment.cache import Cache, curve_key
from sovgm.experiment.spec import Curve, Scenario
from sovgm.experiment.tally import Sum, Tally
from sovgm.signals.streams import GROUP


@dataclass(frozen=True)
class Options:
    """How to compute. Only the back end can change a result, and only in its last digits."""

    jobs: int | None = None  # None or -1: every core, if the job is worth it
    backend: str = "auto"
    scheduler: str | None = None
    force: bool = False  # compute even what the cache has
    cache: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "backend", choose("back end", self.backend, backends.NAMES))
        if self.jobs not in (None, -1):
            object.__setattr__(self, "jobs", Range(1, 1024, whole=True).read(self.jobs, "jobs"))


class _Total(Sum):
    """A curve, its parts, and their sum so far."""

    def __init__(self, curve: Curve, backend: str) -> None:
        super().__init__(range(curve.runs))
        self.curve, self.backend, self.key = curve, backend, curve_key(curve, backend)
        self.ranges = sizing.run_ranges(curve, backend)


_Part = tuple[_Total, range]
_Ranges = tuple[range, ...]


def _choose_backends(curves: Sequence[Curve], options: Options, stored: Cache | None) -> list[str]:
    """Each curve's. Under "auto", Numba if that ends sooner even when it has to compile first."""
    wanted = [
        backends.preferred(options.backend, c.recursion, GROUP, c.scenario.samples) for c in curves
    ]

    def remaining(backend: str, cache: Cache | None) -> float:
        total = 0.0
        for curve in itertools.compress(curves, [each == "auto" for each in wanted]):
            key = curve_key(curve, backend)
            for runs in sizing.run_ranges(curve, backend):
                if not (cache and cache.holds(key, runs)):
                    total += sizing.seconds(curve, runs, backend)
        return total

    if "auto" in wanted:
        with_numba, with_numpy = remaining("numba", stored), remaining("numpy", stored)
        if with_numba == 0 < with_numpy:  # all of it is in the cache, so nothing need be loaded
            return [each.replace("auto", "numba") for each in wanted]
        compiled = with_numba < remaining("numba", None)  # it has run part of this job before
        if with_numpy <= with_numba + (0 if compiled else backends.COMPILE_SECONDS):
            return ["numpy"] * len(curves)
    loaded: dict[tuple[object, ...], str] = {}
    keys = [
        (b, c.recursion.update.kernel, c.recursion.weighting.code)
        for b, c in zip(wanted, curves, strict=True)
    ]
    for key, backend, curve in zip(keys, wanted, curves, strict=True):
        if key not in loaded:
            loaded[key] = backends.load(backend, curve.recursion, GROUP)
    return [loaded[key] for key in keys]


def _join(missing: list[_Part], jobs: int) -> list[tuple[_Total, _Ranges]]:
    """Put the parts of each batch together, but not those of a last round that has idle workers."""
    parts: dict[tuple[_Total, int], _Ranges] = defaultdict(tuple)
    for total, runs in missing:
        parts[total, runs.start // sizing.width(total.curve, total.backend)] += (runs,)
    joined = [(total, ranges) for (total, _), ranges in parts.items()]
    full = len(joined) - len(joined) % jobs
    return joined[:full] + [(total, (runs,)) for total, ranges in joined[full:] for runs in ranges]


def _group(
    missing: list[_Part], jobs: int, budget: float
) -> Iterator[tuple[_Ranges, list[_Total]]]:
    """Put algorithms that share their signals together, up to `budget` seconds a batch."""
    sharing: dict[tuple[Scenario, str, _Ranges], list[_Total]] = defaultdict(list)
    for total, ranges in _join(missing, jobs):
        sharing[total.curve.scenario, total.backend, ranges].append(total)
    for (_, backend, ranges), totals in sharing.items():
        each = max(sum(sizing.seconds(t.curve, runs, backend) for runs in ranges) for t in totals)
        fitting = sizing.BATCH_BYTES // max(sizing.state_bytes(total.curve) for total in totals)
        count = max(1, min(16, fitting, int(budget / each)))
        for start in range(0, len(totals), count):
            yield ranges, totals[start : start + count]


def _compute(missing: list[_Part], options: Options, cache: Cache | None) -> None:
    seconds = sum(sizing.seconds(total.curve, runs, total.backend) for total, runs in missing)
    jobs = options.jobs or -1
    if jobs == -1:
        jobs = workers.cores() if seconds > sizing.POOL_SECONDS else 1
    pool = workers.cluster(options.scheduler) if options.scheduler else workers.local(jobs)
    with contextlib.ExitStack() as stack:
        jobs = stack.enter_context(pool)
        budget = (
            sizing.BATCH_SECONDS if jobs == 1 else min(sizing.BATCH_SECONDS, seconds / jobs / 8)
        )
        groups = list(_group(missing, jobs, budget))
        batches = [
            Batch(
                scenario=totals[0].curve.scenario,
                parts=ranges,
                recursions=tuple(total.curve.recursion for total in totals),
                backend=totals[0].backend,
                core=core_version(),
            )
            for ranges, totals in groups
        ]
        wanted = sum(len(runs) for _, runs in missing)
        bar = stack.enter_context(tqdm(total=wanted, unit="run", disable=None, leave=False))
        results = stack.enter_context(contextlib.closing(workers.finished(batches, jobs)))
        for number, tallies in results:
            ranges, totals = groups[number]
            for (total, runs), tally in zip(
                itertools.product(totals, ranges), tallies, strict=True
            ):
                if cache:
                    cache.store(total.key, runs, tally)
                total.add(runs, tally)
                bar.update(len(runs))


def simulate(curves: Sequence[Curve], options: Options) -> tuple[list[Tally], str]:
    """The tally of each curve, and the back end: "numba" if that computed any of them."""
    cache = Cache() if options.cache else None
    stored = None if options.force else cache
    chosen = _choose_backends(curves, options, stored)
    distinct: dict[tuple[str, int], _Total] = {}
    totals = [
        distinct.setdefault((total.key, total.curve.runs), total)
        for total in map(_Total, curves, chosen)
    ]
    missing, reused = [], 0
    for total in distinct.values():
        for runs in total.ranges:
            if stored and (tally := stored.load(total.key, runs)):
                total.add(runs, tally)
                reused += 1
            else:
                missing.append((total, runs))
    if reused:
        whole = len(distinct) - len({id(total) for total, _ in missing})
        log.info(
            "Reused %d of %d batches from the cache (%d of %d curves whole)",
            *(reused, reused + len(missing), whole, len(distinct)),
        )
    if missing or options.scheduler:  # a wrong address is an error even with nothing to send
        _compute(missing, options, cache)
    if cache:
        cache.trim(cache.bound)
    return [total.whole() for total in totals], "numba" if "numba" in chosen else "numpy"
