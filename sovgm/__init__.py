"""Robust adaptive Volterra filters.

The names below are the public API. Every module inside the package is private.
"""

import importlib
from typing import TYPE_CHECKING

from sovgm.base.errors import InputError, RunError, SovgmWarning
from sovgm.base.version import __version__

if TYPE_CHECKING:
    from sovgm.api.experiments import Result, run
    from sovgm.api.fits import fit
    from sovgm.experiment.tasks.plugin import task
    from sovgm.filters.decorators import algorithm, rule
    from sovgm.stream.filter import VolterraFilter

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "SovgmWarning",
    "VolterraFilter",
    "__version__",
    "algorithm",
    "fit",
    "rule",
    "run",
    "task",
]

# Loaded on first use, so that the command line and the workers start quickly.
_HOMES = {
    "Result": "api.experiments",
    "VolterraFilter": "stream.filter",
    "algorithm": "filters.decorators",
    "rule": "filters.decorators",
    "fit": "api.fits",
    "run": "api.experiments",
    "task": "experiment.tasks.plugin",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sovgm' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sovgm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
