"""What Numba has compiled before, told from its files' names without loading Numba."""

import os
from pathlib import Path

from sovgm.base import fingerprint, writing
from sovgm.filters.own.one_run import OneRun
from sovgm.filters.recursion import FilterSpec, Recursion
from sovgm.filters.weights.running import Weighting

ONE_RUN = 0  # in place of a width: the kernel for an experiment's runs, one at a time


def tag(identity: object) -> str:
    """A part of a compiled function's name, which changes with the code that goes in."""
    sources = fingerprint.of_package("compiled"), fingerprint.of_package("filters")
    return f"_{fingerprint.digest(sources, identity)[:16]}"


def weight_identity(weighting: Weighting, width: int) -> tuple[str, int, int]:
    """With its number of arguments."""
    return weighting.identity, 1 + bool(weighting.tracker) + len(weighting.arguments), width


def _has(identity: object) -> bool:
    pattern = f"*{tag(identity)}*.nbi"
    if folder := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(folder).glob(f"*/{pattern}"))
    beside_the_source = Path(__file__).parent.glob(f"__pycache__/{pattern}")
    return any(beside_the_source) or any(writing.cache_home().parent.glob(f"numba/*/{pattern}"))


def is_compiled(spec: FilterSpec, width: int) -> bool:
    """Whether its code need only be loaded. A user's weight under a kernel never counts."""
    if isinstance(spec, OneRun):
        return any((writing.cache_home() / writing.COMPILED).glob(f"*/*{tag(spec.identity)}*.nbi"))
    assert isinstance(spec, Recursion)
    weight = weight_identity(spec.weighting, max(1, width))
    return not spec.weighting.code and _has((spec.kernel, width)) and _has(weight)
