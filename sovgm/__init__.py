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
    from sovgm.experiment.metrics.own import metric
    from sovgm.experiment.tasks.own import task
    from sovgm.filters.own.decorators import algorithm, rule
    from sovgm.signals.own import plant, signal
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
    "metric",
    "plant",
    "rule",
    "run",
    "signal",
    "task",
]

# Loaded on first use, so that the command line and the workers start quickly.
_HOMES = {
    "Result": "api.experiments",
    "VolterraFilter": "stream.filter",
    "algorithm": "filters.own.decorators",
    "rule": "filters.own.decorators",
    "fit": "api.fits",
    "run": "api.experiments",
    "task": "experiment.tasks.own",
    "metric": "experiment.metrics.own",
    "plant": "signals.own",
    "signal": "signals.own",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'sovgm' has no attribute {name!r}")
    return getattr(importlib.import_module(f"sovgm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
