"""What Numba has compiled before, told from its files' names without loading Numba."""

import os
from pathlib import Path

from sovgm.base import fingerprint, writing
from sovgm.filters.recursion import Recursion
from sovgm.filters.weights.running import Weighting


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


def is_compiled(recursion: Recursion, width: int) -> bool:
    """Whether its update and its weight need only be loaded. That of a user never counts."""
    weighting = recursion.weighting
    weight = weight_identity(weighting, width)
    return not weighting.code and _has((recursion.update.kernel, width)) and _has(weight)
