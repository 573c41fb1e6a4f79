"""Choosing the delay, the poles and a memory per order, from the training samples alone.

Each round screens many bases with a small model, improves the best few by moving one thing at a
time, and then tells the outliers anew by the winner's residuals.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from sovgm.base.errors import InputError, warn
from sovgm.filters.arrays import Array
from sovgm.filters.bank import Bank, Poles
from sovgm.fitting.estimate import location, settling
from sovgm.fitting.progress import Progress
from sovgm.fitting.request import Request, Structure
from sovgm.fitting.search import latency, poles
from sovgm.fitting.search.cross_validation import Validation

_MEMORIES = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
_LONGEST = {"delay line": (512, 24, 12), "bank": (64, 24, 12)}  # by order
_MOST_COEFFICIENTS = 700
_SCREENS = ((4, 2, 0), (12, 4, 3), (32, 0, 0))  # the memories that bases are compared with
_MOST_SAMPLES = 1 << 16
_FEWEST_SAMPLES = 24
_PATIENCE = 3  # longer memories to try past the best, except for the linear kernel

# Of the log of the NMSE. The first makes a model twice as large gain at least 1%.
_PER_DOUBLING = 0.01
_PER_COEFFICIENT = 2.0  # over the number of samples: one of pure chance gains less
_PER_POLE = 0.02
_PER_DELAY = 0.01
_PER_LEAD = 1.5  # an output that comes before its input needs strong evidence

_SLOW = 0.25  # of the samples: a model that remembers more has seen few independent responses
_EXPLAINS = 0.9  # the NMSE of a model that is worth more than a constant


class Ranked(NamedTuple):
    structure: Structure
    nmse_db: float  # in cross-validation


class _Search:
    def __init__(self, request: Request, z: Array, d: Array, progress: Progress) -> None:
        self.request, self.progress = request, progress
        free = request.delay is None
        self.delays = [0, *latency.onsets(z, d)] if request.delay is None else [request.delay]
        self.delays = list(dict.fromkeys(self.delays))
        first = min(max(0, *self.delays), len(d) // 2 if free else len(d)) + settling(len(d))
        self.validation = Validation(z, d, first)
        if len(self.validation.rows) < _FEWEST_SAMPLES:
            raise InputError(
                f"found {len(self.validation.rows)} usable training samples, too few to choose a "
                "structure: give --memory, or lower --delay, --decimate or --holdout"
            )
        self.slowest = 1 - 8 / max(len(d), 32)  # a time constant of an eighth of the recording

    def cost(self, structure: Structure) -> float:
        size = structure.terms.size
        if size > _MOST_COEFFICIENTS:
            return math.inf
        if structure not in self.validation.scores:
            self.progress.add(0.001)
        numbers = sum(1 + bool(pole.imag) for pole in structure.poles)
        return (
            math.log(self.validation.score(structure))
            + _PER_DOUBLING * math.log2(size)
            + _PER_COEFFICIENT * (size + numbers) / len(self.validation.rows)
            + _PER_POLE * len(structure.poles)
            + _PER_DELAY * bool(structure.delay)
            + _PER_LEAD * (structure.delay < 0)
        )

    def best(self, structures: Iterable[Structure]) -> Structure:
        """The first of those of least cost."""
        return min(structures, key=self.cost)

    def with_memories(self, structure: Structure) -> Structure:
        """The best memory of each order in turn. No order's is longer than a lower one's."""
        for order, longest in enumerate(_LONGEST["bank" if structure.poles else "delay line"]):
            start, worse = structure, 0
            for memory in (m for m in _MEMORIES if m <= longest and (m or order)):
                lower = [max(m, memory) for m in start.memories[:order]]
                higher = [min(m, memory) for m in start.memories[order + 1 :]]
                tried = replace(start, memories=(*lower, memory, *higher))
                structure = self.best([structure, tried])
                worse = 0 if structure == tried or memory <= start.memories[order] else worse + 1
                if worse >= _PATIENCE and (order or start.terms.size > 150):
                    break
        return structure

    def _neighbours(self, structure: Structure, step: int) -> Iterator[Structure]:
        if self.request.delay is None:
            for shift in (-step, step):
                moved = replace(structure, delay=structure.delay + shift)
                yield moved
                if not structure.poles and structure.memories[0] > shift:  # the same last taps
                    kept = (m and max(0, m - shift) for m in structure.memories)
                    yield replace(moved, memories=tuple(kept))
        if self.request.poles is None and step <= 4:
            for moved_poles in poles.moved(structure.poles, 1 + 0.15 * step, self.slowest):
                yield replace(structure, poles=moved_poles)

    def with_basis(self, structure: Structure) -> Structure:
        """The best delay and poles nearby, in ever smaller steps."""
        for step in (16, 4, 1):
            for _ in range(8):
                before, structure = (
                    structure,
                    self.best([structure, *self._neighbours(structure, step)]),
                )
                if self.cost(structure) > self.cost(before) - 0.01:
                    break
        return structure

    def _pole_sets(self, despiked: Array, delay: int) -> list[Poles]:
        if self.request.poles is not None:
            return [self.request.poles]
        x = np.roll(self.validation.z, delay)
        weight = (np.arange(len(x)) >= self.validation.rows[0]).astype(float)
        part = slice(max(0, delay), max(0, delay) + 20_000)
        fitted = poles.of_linear_models(x[part], despiked[part], weight[part], self.slowest)
        return list(dict.fromkeys([(), *poles.real_grid(self.slowest), *fitted]))

    def starts(self, despiked: Array, delays: list[int]) -> list[Structure]:
        """The best small model of each family: the delay line, real poles, and complex ones."""
        families: dict[tuple[bool, ...], list[Structure]] = {}
        for delay in delays:
            for basis in self._pole_sets(despiked, delay):
                screens = [*_SCREENS[::-1], (1, 0, 0), *[(512, 0, 0), (128, 0, 0)] * (not basis)]
                family = families.setdefault((bool(basis), any(p.imag for p in basis)), [])
                family.append(self.best(Structure(memories, basis, delay) for memories in screens))
        return sorted(map(self.best, families.values()), key=self.cost)

    def _ranked(self, structures: Iterable[Structure]) -> list[Structure]:
        return sorted(dict.fromkeys(structures), key=self.cost)

    def _delays_after(self, leader: Structure, others: int) -> list[int]:
        return list(dict.fromkeys([leader.delay, *self.delays[:others]]))

    def screen(self, smallest: Structure) -> list[Structure]:
        """Small models on every basis, with the outliers told by the smallest of all."""
        despiked = self.validation.reweigh(smallest)
        leader, *others = self._ranked([*self.starts(despiked, self.delays), smallest])
        return self._ranked([self.with_memories(leader), *others])

    def improve(self, finalists: list[Structure], smallest: Structure) -> list[Structure]:
        """The outliers are known well enough by now: make the best of each family."""
        despiked = self.validation.reweigh(finalists[0])
        starts = self.starts(despiked, self._delays_after(finalists[0], others=4))
        improved = [self.with_memories(self.with_basis(self.with_memories(s))) for s in starts]
        leader, *others = self._ranked([*improved, *finalists, smallest])
        return self._ranked([self.with_memories(leader), *others])

    def polish(self, finalists: list[Structure], smallest: Structure) -> list[Structure]:
        """Last moves of the best two, under the final weights."""
        despiked = self.validation.reweigh(finalists[0])
        starts = self.starts(despiked, self._delays_after(finalists[0], others=2))
        ranked = self._ranked([*starts, *finalists, smallest])
        polished = [self.with_memories(self.with_basis(each)) for each in ranked[:2]]
        return self._ranked([*polished, *ranked[2:]])

    def run(self) -> list[Structure]:
        """The finalists, best first."""
        smallest = Structure((1, 0, 0), self.request.poles or (), self.delays[0])
        finalists = self.screen(smallest)
        self.progress.reach(0.2)
        finalists = self.improve(finalists, smallest)
        self.progress.reach(0.7)
        finalists = self.polish(finalists, smallest)
        self.progress.reach(1.0)
        if self.validation.score(finalists[0]) > _EXPLAINS:
            return list(dict.fromkeys([smallest, *finalists]))
        return finalists


def _stretch(z: Array, forgetting: float) -> slice:
    """The samples to search on: the liveliest stretch, or with forgetting the last."""
    if forgetting < 1:
        return slice(-int(min(_MOST_SAMPLES, max(500, 5 / (1 - forgetting)))), None)
    energy = np.concatenate([[0], np.cumsum(np.abs(np.nan_to_num(z)).clip(max=3))])
    sums = energy[_MOST_SAMPLES:] - energy[: max(0, len(energy) - _MOST_SAMPLES)]
    first = int(np.argmax(sums > 0.9 * sums.max())) if len(sums) else 0
    return slice(first, first + _MOST_SAMPLES)


def _caution(request: Request, chosen: Structure, nmse: float, samples: int) -> None:
    if not nmse <= _EXPLAINS:
        warn("nothing explains the output: no structure predicts it better than a constant does")
        return
    if chosen.delay < 0 and request.delay is None:
        warn("the output comes before the input: check that the two are not swapped")
    if chosen.poles and (reach := Bank(chosen.poles, max(chosen.memories)).reach) > _SLOW * samples:
        warn(
            f"the model remembers {reach:,} samples, and was chosen on only {samples:,}. A slow "
            "disturbance can match such a model by chance, so it may do far worse on new data: "
            "record for longer, or compare it with --poles 0"
        )


def rank(request: Request, x: Array, d: Array) -> list[Ranked]:
    """The chosen structure, then the runners-up."""
    z, d = ((values - location(values)[0]) / location(values)[1] for values in (x, d))
    part = _stretch(z, request.settings["forgetting"])
    # One thread: the matrices are small, and the choice must not depend on the number of cores.
    with Progress("choosing the structure", 1.0, delay=0) as progress, threadpool_limits(limits=1):
        search = _Search(request, z[part], d[part], progress)
        finalists = search.run()
        scores = list(map(search.validation.score, finalists))
    _caution(request, finalists[0], scores[0], len(search.validation.d))
    ranked = [Ranked(s, 10 * math.log10(score)) for s, score in zip(finalists, scores, strict=True)]
    return ranked[:1] + [each for each in ranked[1:4] if math.isfinite(each.nmse_db)]
