"""Which terms a Volterra filter has: their order, names, degrees and count."""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sovgm.base.errors import InputError, at
from sovgm.base.names import choose
from sovgm.base.quantities import Range
from sovgm.filters.arrays import Array, Indices

ORDERS = ("linear", "quadratic", "cubic")
MOST_COEFFICIENTS = 20_000
MEMORY = Range(0, MOST_COEFFICIENTS, whole=True)
DELAY = Range(0, 10_000_000, whole=True)

Number = TypeVar("Number", int, float)


class PerOrder(dict[str, Number]):
    """A number for each of some orders, by name. It is never changed, so it can be a key."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __str__(self) -> str:
        return ", ".join(f"{name} {value:g}" for name, value in self.items())


def per_order(values: Mapping[str, object], allowed: Range, place: str = "") -> PerOrder:
    """A user's mapping from orders to numbers, checked."""
    given = {choose("order", key, ORDERS): value for key, value in values.items()}
    names = [name for name in ORDERS if name in given]
    return PerOrder({n: allowed.read(given[n], f"{place} {n}".strip()) for n in names})


def count(order: int, memory: int) -> int:
    """The number of terms of one order."""
    return math.comb(memory + order - 1, order)


@dataclass(frozen=True)
class Terms:
    """A memory for each of `ORDERS`, an optional constant, and the delay before the first tap.

    The regressor has the linear terms, then each further order's products x(n-i) x(n-j) ... for
    i <= j <= ... in dictionary order, and last the constant.
    """

    memories: tuple[int, ...]
    constant: bool = False
    delay: int = 0

    def __post_init__(self) -> None:
        padded = (*self.memories, *[0] * (len(ORDERS) - len(self.memories)))
        object.__setattr__(self, "memories", padded)

    @classmethod
    def read(cls, memory: object, place: str = "") -> "Terms":
        """The terms for M (second order), for a mapping by order, or for a sequence by order."""
        if isinstance(memory, Sequence) and not isinstance(memory, str):
            if len(memory) > len(ORDERS):
                raise InputError(
                    f"{place}: found {len(memory)} orders, expected {len(ORDERS)} at most"
                )
            memory = dict(zip(ORDERS, memory, strict=False))
        if isinstance(memory, Mapping):
            given = per_order(memory, MEMORY, place)
            terms = cls(tuple(given.get(name, 0) for name in ORDERS))
        else:
            terms = cls((Range(1, MEMORY.high, whole=True).read(memory, place),) * 2)
        if not 0 < terms.size <= MOST_COEFFICIENTS:
            message = f"this makes {terms.size:,} coefficients, expected 1 to {MOST_COEFFICIENTS:,}"
            if terms.size:
                message += "; a memory per order can make it smaller"
            raise InputError(at(place, message))
        return terms

    @property
    def memory(self) -> int | PerOrder:
        """The memories as users write them."""
        if self.memories == Terms((self.span,) * 2).memories:
            return self.span
        return PerOrder({n: m for n, m in zip(ORDERS, self.memories, strict=True) if m})

    @functools.cached_property
    def span(self) -> int:
        """The number of taps, which is the longest memory."""
        return max(self.memories)

    @functools.cached_property
    def order(self) -> int:
        """The highest order that has terms."""
        return max((order for order, memory in enumerate(self.memories, 1) if memory), default=0)

    @functools.cached_property
    def parts(self) -> dict[int, slice]:
        """Where each order's terms are in the regressor."""
        counts = (count(order, memory) for order, memory in enumerate(self.memories, 1))
        edges = itertools.pairwise(itertools.accumulate(counts, initial=0))
        return {order: slice(*ends) for order, ends in enumerate(edges, 1)}

    @functools.cached_property
    def size(self) -> int:
        """L, the number of coefficients."""
        return self.parts[len(ORDERS)].stop + self.constant

    @functools.cached_property
    def lags(self) -> list[tuple[int, ...]]:
        """The taps that each term multiplies, counted from the first."""
        products = [
            term
            for order, memory in enumerate(self.memories, 1)
            for term in itertools.combinations_with_replacement(range(memory), order)
        ]
        return [*products, ()] if self.constant else products

    @functools.cached_property
    def degrees(self) -> Indices:
        """Each term's degree in the input."""
        return np.array([len(term) for term in self.lags], dtype=np.intp)

    @functools.cached_property
    def factors(self) -> list[tuple[slice, Indices]]:
        """For the first factor, the second and so on: the terms that have it, and its taps."""
        stop = self.size - self.constant
        having = [slice(self.parts[order].start, stop) for order in range(1, self.order + 1)]
        return [
            (part, np.array([term[place] for term in self.lags[part]], dtype=np.intp))
            for place, part in enumerate(having)
        ]

    def positions_in(self, other: "Terms") -> Indices:
        """Where each term is in `other`, or -1."""
        places = {term: place for place, term in enumerate(other.lags)}
        return np.array([places.get(term, -1) for term in self.lags], dtype=np.intp)

    def union(self, other: "Terms") -> "Terms":
        return Terms(
            tuple(map(max, self.memories, other.memories)), self.constant or other.constant
        )

    def split(self, h: Array) -> dict[str, Array]:
        """The kernels in `h`, by name."""
        return {name: h[part] for name, part in zip(ORDERS, self.parts.values(), strict=True)}

    def offset(self, h: Array) -> float:
        """The constant term in `h`, or 0."""
        return float(h[-1]) if self.constant else 0.0

    def expand(self, taps: Array) -> Array:
        """The regressors of `taps`, whose first axis becomes that of the terms. Read it only."""
        if self.order == 1 and not self.constant and taps.ndim > 1:
            return taps[: self.span]
        u = taps.take(self._first_taps, 0)
        for part, indices in self.factors[1:]:
            products = u[part]
            products *= taps.take(indices, 0)
        if self.constant:
            u[-1] = 1.0
        return u

    @functools.cached_property
    def _first_taps(self) -> Indices:
        return np.array([term[0] if term else 0 for term in self.lags], dtype=np.intp)


def delay_line(x: Array, span: int) -> Array:
    """The taps x(n) ... x(n - span + 1) on a new first axis, without a copy.

    Time runs along the first axis of `x`, which begins with span - 1 past samples.
    """
    shape, strides = (span, len(x) - span + 1, *x.shape[1:]), (x.strides[0], *x.strides)
    return np.lib.stride_tricks.as_strided(x, shape, strides, writeable=False)[::-1]
