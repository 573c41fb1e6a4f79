"""manifest.json: all that it takes to compute a result again."""

import contextlib
import functools
import importlib.metadata
import json
import platform
import re
from pathlib import Path
from typing import Any

from sovgm.base import reading
from sovgm.base.errors import InputError
from sovgm.base.version import __version__, require_format
from sovgm.experiment import matching, workers
from sovgm.experiment.result import Outcome

FILE = "manifest.json"
FORMAT_VERSION = 1


def machine() -> dict[str, Any]:
    """The hardware, with nothing that names the computer or its user."""
    processor = platform.processor()
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text("latin-1")):
            processor = found[1]
    return {
        "system": platform.system(),
        "architecture": platform.machine(),
        "processor": processor,
        "cores": workers.cores(),
    }


@functools.cache
def versions(backend: str | None) -> dict[str, str]:
    """The versions of what computes the numbers."""
    packages = ["numpy", "scipy", *(["numba"] if backend == "numba" else [])]
    found = {package: importlib.metadata.version(package) for package in packages}
    return {"sovgm": __version__, "python": platform.python_version(), **found}


def content(outcome: Outcome) -> bytes:
    """The manifest of an outcome."""
    experiment = outcome.experiment
    manifest = {
        "format_version": FORMAT_VERSION,
        "config": experiment.config,
        "seed": experiment.config.get("seed"),
        "plugin_rules": sorted({curve.algorithm for curve in experiment.curves if curve.plugin}),
        "versions": versions(outcome.backend),
        "backend": outcome.backend,
        "machine": machine(),
        "run_times": {
            "command_seconds": round(outcome.seconds, 3),
            "recursion_seconds": {c.label: round(t.seconds, 4) for c, _, t in outcome.entries()},
        },
        "cautions": outcome.cautions,
        "files": experiment.files,
        "matched": {
            curve.label: curve.settings[name]
            for curve in experiment.curves
            if curve.match_db is not None and (name := matching.setting(curve))
        },
    }
    return (json.dumps(manifest, indent=1, ensure_ascii=False) + "\n").encode()


def read(path: Path) -> dict[str, Any]:
    """A stored manifest, of a format that we know."""
    text = reading.decode(reading.read_bytes(path, 50_000_000), path)
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if not isinstance(manifest, dict):
        raise InputError(f"{path}: not a manifest of sovgm")
    require_format(path, manifest.get("format_version"), FORMAT_VERSION)
    if not isinstance(manifest.get("config"), dict):
        raise InputError(f"{path}: the manifest has no config")
    return manifest
