"""manifest.json: all that it takes to compute a result again."""

import contextlib
import functools
import importlib.metadata
import json
import os
import platform
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sovgm.base import reading
from sovgm.base.errors import InputError
from sovgm.base.records import Keys
from sovgm.base.version import __version__, require_format
from sovgm.experiment import matching
from sovgm.experiment.outcome import Outcome
from sovgm.experiment.scheduling import workers

FILE = "manifest.json"
# Format 1 had absolute paths. Up to format 2, a time was that of the first dip.
FORMAT_VERSION = 3


def machine() -> dict[str, object]:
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


def _relative(file: str, folder: Path) -> str:
    """A file's path from the results' folder, which survives moving the two together."""
    path = Path(file)
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # Windows has no path from one drive to another
        return path.relative_to(path.anchor).as_posix()


def with_paths(config: Any, paths: Mapping[str, str], key: str = "") -> Any:
    """The config, with each of these files under its new path."""
    if isinstance(config, dict):
        return {name: with_paths(value, paths, name) for name, value in config.items()}
    if isinstance(config, list):
        return [with_paths(value, paths, key) for value in config]
    return paths.get(config, config) if key in ("file", "path", "input", "output") else config


def content(outcome: Outcome, folder: Path) -> bytes:
    """The manifest of an outcome whose results go into `folder`."""
    experiment = outcome.experiment
    paths = {file: _relative(file, folder) for file in experiment.files}
    manifest = {
        "format_version": FORMAT_VERSION,
        "config": with_paths(experiment.config, paths),
        "seed": experiment.config.get("seed"),
        "plugin_rules": sorted({c.algorithm for c in experiment.curves if c.filter.users_code}),
        "versions": versions(outcome.backend),
        "backend": outcome.backend,
        "machine": machine(),
        "run_times": {
            "command_seconds": round(outcome.seconds, 3),
            "recursion_seconds": {c.label: round(t.seconds, 4) for c, _, t in outcome.entries()},
        },
        "cautions": outcome.cautions,
        "files": {paths[file]: digest for file, digest in experiment.files.items()},
        "matched": {
            curve.label: curve.settings[name]
            for curve in experiment.curves
            if curve.floor and (name := matching.setting(curve))
        },
    }
    return (json.dumps(manifest, indent=1, ensure_ascii=False) + "\n").encode()


def read(path: Path) -> Keys:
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
