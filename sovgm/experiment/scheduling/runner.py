"""Filling curves with batches: from the cache where it has them, else from the workers."""

import contextlib
import functools
import itertools
import math
import uuid
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sovgm import backends
from sovgm.base import fingerprint
from sovgm.base.errors import log
from sovgm.base.names import choose
from sovgm.base.quantities import Range
from sovgm.experiment import progress, vetting
from sovgm.experiment.batch import Batch
from sovgm.experiment.metrics.tally import Sum, Tally
from sovgm.experiment.scheduling import backend_choice, sizing, workers
from sovgm.experiment.scheduling.cache import Cache, curve_key
from sovgm.experiment.spec import Curve, Scenario
from sovgm.filters.arrays import Array


@dataclass(frozen=True)
class Options:
    """How to compute. Only the back end can change a result, and only in its last digits."""

    jobs: int | None = None  # None or -1: every core, if the job is worth it
    backend: str = "auto"
    scheduler: str | None = None
    force: bool = False  # compute even what the cache has
    cache: bool = True
    vets: bool = True  # try users' algorithms for mistakes that give no error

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

    @functools.cached_property
    def probe(self) -> Array | None:
        """What a worker must repeat, if the curve runs a user's code."""
        curve = self.curve
        return (
            vetting.repeatable_probe(curve.scenario, curve.filter)
            if curve.runs_users_code
            else None
        )


_Part = tuple[_Total, range]
_Ranges = tuple[range, ...]


def _join(missing: list[_Part], jobs: int) -> list[tuple[_Total, _Ranges]]:
    """Put the parts of each batch together, but not those of a last round that has idle workers."""
    parts: dict[tuple[_Total, int], _Ranges] = defaultdict(tuple)
    for total, runs in missing:
        parts[total, runs.start // sizing.width(total.curve, total.backend)] += (runs,)
    joined = [(total, ranges) for (total, _), ranges in parts.items()]
    in_full_rounds = len(joined) - len(joined) % jobs
    last_round = joined[in_full_rounds:]
    apart = [(total, (runs,)) for total, ranges in last_round for runs in ranges]
    return joined[:in_full_rounds] + apart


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


class Runner:
    """One job: its back ends are chosen once, and its workers serve every round of it.

    No hash can tell that a user's code is unchanged. So its batches stay in the cache only until
    the job has finished, and a job that resumes first computes one of them again.
    """

    def __init__(self, curves: Sequence[Curve], options: Options) -> None:
        self._options, self._stack = options, contextlib.ExitStack()
        self._cache = Cache() if options.cache else None
        self._stored = None if options.force else self._cache
        chosen = backend_choice.choose(curves, options.backend, self._stored)
        self._backends = dict(zip(map(backend_choice.family, curves), chosen, strict=True))
        self.backend = "numba" if "numba" in chosen else "numpy"  # of the job as a whole
        self._done: dict[tuple[str, int], Tally] = {}
        self._users_keys: set[str] = set()
        self._id = uuid.uuid4().hex if any(curve.runs_users_code for curve in curves) else ""
        self._cluster: workers.Pool | None = None
        if options.scheduler and curves:  # a wrong address is an error even with nothing to send
            from sovgm.experiment.scheduling.cluster import Cluster

            self._cluster = self._stack.enter_context(Cluster(options.scheduler))

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, interruption: object, *details: object) -> None:
        self._stack.close()
        if self._cache and interruption is None:
            for key in self._users_keys:
                self._cache.forget(key)
        if self._cache:
            self._cache.trim(self._cache.bound)

    def simulate(self, curves: Sequence[Curve], report: bool = False) -> list[Tally]:
        """The tally of each of the job's curves, which may now have another lambda or mu."""
        totals = [_Total(curve, self._backends[backend_choice.family(curve)]) for curve in curves]
        keys = [(total.key, total.curve.runs) for total in totals]
        distinct = {
            key: total for key, total in zip(keys, totals, strict=True) if key not in self._done
        }
        missing, reused = [], 0
        for total in distinct.values():
            found = self._from_cache(total)
            reused += len(found)
            for runs in total.ranges:
                if runs in found:
                    total.add(runs, found[runs])
                else:
                    missing.append((total, runs))
        if reused and report:
            whole = len(distinct) - len({id(total) for total, _ in missing})
            log.info(
                "Reused %d of %d batches from the cache (%d of %d curves whole)",
                reused,
                reused + len(missing),
                whole,
                len(distinct),
            )
        if missing:
            self._compute(missing)
        self._done |= {key: total.whole() for key, total in distinct.items()}
        return [self._done[key] for key in keys]

    def _from_cache(self, total: _Total) -> dict[range, Tally]:
        """The parts of a curve that need not be computed any more."""
        seen_before = total.key in self._users_keys
        if total.curve.runs_users_code:
            self._users_keys.add(total.key)
        if not self._stored:
            return {}
        loaded = {runs: self._stored.load(total.key, runs) for runs in total.ranges}
        found = {runs: tally for runs, tally in loaded.items() if tally}
        if not (found and total.curve.runs_users_code) or seen_before:
            return found
        runs = next(iter(found))
        ((_, _, fresh),) = self._tallies([(total, runs)])
        if np.array_equal(fresh.sums, found[runs].sums, equal_nan=True):
            return found
        self._stored.forget(total.key)
        return {runs: fresh}

    def _compute(self, missing: list[_Part]) -> None:
        wanted = sum(len(runs) for _, runs in missing)
        with (
            progress.bar(wanted) as (reports, count_ended),
            contextlib.closing(self._tallies(missing, reports)) as results,
        ):
            for total, runs, tally in results:
                if self._cache:
                    self._cache.store(total.key, runs, tally)
                total.add(runs, tally)
                count_ended(len(runs))

    def _tallies(
        self, parts: list[_Part], reports: progress.BatchProgress | None = None
    ) -> Generator[tuple[_Total, range, Tally], None, None]:
        """Each part with its tally, as the workers finish it."""
        seconds = sum(sizing.seconds(total.curve, runs, total.backend) for total, runs in parts)
        pool = self._cluster or workers.Local.for_work(self._options.jobs, seconds, self._id)
        budget = min(sizing.BATCH_SECONDS, seconds / pool.size / 8 if pool.size > 1 else math.inf)
        groups = list(_group(parts, pool.size, budget))
        batches = [
            Batch(
                scenario=totals[0].curve.scenario,
                parts=ranges,
                filters=tuple(total.curve.filter for total in totals),
                backend=totals[0].backend,
                version=fingerprint.of_package(),
                vets=self._options.vets,
                progress=reports,
                probes=tuple(total.probe for total in totals) if pool.size > 1 else (),
            )
            for ranges, totals in groups
        ]
        with contextlib.closing(pool.finished(batches)) as results:
            for number, tallies in results:
                ranges, totals = groups[number]
                pairs = itertools.product(totals, ranges)
                for (total, runs), tally in zip(pairs, tallies, strict=True):
                    yield total, runs, tally


def simulate(curves: Sequence[Curve], options: Options) -> list[Tally]:
    """The tally of each curve."""
    with Runner(curves, options) as job:
        return job.simulate(curves)
