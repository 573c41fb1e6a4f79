"""Finished batches on disk, under a hash of all that determines them."""

import contextlib
import io
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sovgm.base import fingerprint, writing
from sovgm.base.errors import reason, warn
from sovgm.base.quantities import Range
from sovgm.experiment.metrics.tally import Tally
from sovgm.experiment.spec import Curve

_SUFFIX = ".tally"
KINDS = {  # of entries, with where they are in the cache's home
    "batches": f"batches/*{_SUFFIX}",
    "compiled files of plug-ins": f"{writing.COMPILED}/*/*.nb[ic]",
    "figures, predictions and timings": "kept/*.zip",
}


def curve_key(curve: Curve, backend: str) -> str:
    """What determines a curve's runs. Labels, titles and the number of runs do not."""
    return fingerprint.digest(
        curve.scenario, curve.filter, backend, fingerprint.of_package(), np.__version__
    )


class Cache:
    """A folder of tallies. Past its size bound, those used longest ago are removed."""

    def __init__(self) -> None:
        self.folder = writing.cache_home() / "batches"
        megabytes = Range(0).read(os.environ.get("SOVGM_CACHE_MB") or 1000, "SOVGM_CACHE_MB")
        self.bound = int(megabytes * 1e6)
        self._written = 0
        self._writable = True

    def _path(self, key: str, runs: range) -> Path:
        return self.folder / f"{key}-{runs.start}-{runs.stop}{_SUFFIX}"

    def holds(self, key: str, runs: range) -> bool:
        return os.access(self._path(key, runs), os.R_OK)

    def load(self, key: str, runs: range) -> Tally | None:
        """The tally, or None if it is absent or damaged. The archive's checksums show damage."""
        path = self._path(key, runs)
        try:
            with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as stored:
                if stored["name"] != path.name:
                    return None
                arrays = stored["sums"], stored["steady"], stored["late"], stored["final"]
                tally = Tally(*arrays, int(stored["diverged"]), float(stored["seconds"]))
        except Exception:  # a damaged archive raises a dozen kinds, and all mean: compute it
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return tally

    def store(self, key: str, runs: range, tally: Tally) -> None:
        """Keep a tally. A cache that cannot be written costs a warning, not the run."""
        if not self._writable:
            return
        path, content = self._path(key, runs), io.BytesIO()
        np.savez(content, name=path.name, **vars(tally))
        try:
            writing.write_atomically(path, content.getvalue(), durable=False)
        except OSError as error:
            self._writable = False
            warn(f"cannot write the cache in {self.folder} ({reason(error)}): going on without it")
        self._written += content.tell()
        if self._written > self.bound / 10:
            self.trim(self.bound)

    def forget(self, key: str) -> None:
        """Remove every tally of a curve."""
        with contextlib.suppress(OSError):
            for path in self.folder.glob(f"{key}-*{_SUFFIX}"):
                path.unlink(missing_ok=True)

    def recall(self, key: str) -> dict[str, bytes] | None:
        """Files that `keep` was given, or None if they are absent or damaged."""
        path = self.folder.parent / "kept" / f"{key}.zip"
        try:
            with zipfile.ZipFile(path) as archive:
                files = {name: archive.read(name) for name in archive.namelist()}
        except Exception:  # as in `load`
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return files

    def keep(self, key: str, files: Mapping[str, bytes]) -> None:
        """Keep what is slow to make but is no batch, if that is possible."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        if content.tell() < self.bound / 10:
            with contextlib.suppress(OSError):
                path = self.folder.parent / "kept" / f"{key}.zip"
                writing.write_atomically(path, content.getvalue(), durable=False)

    def entries(self, *kinds: str) -> list[tuple[float, int, Path]]:
        """The time of last use, size and path of each entry, newest first. By default, batches."""
        found = []
        with contextlib.suppress(OSError):
            patterns = [KINDS[kind] for kind in kinds or ["batches"]]
            for path in (p for pattern in patterns for p in self.folder.parent.glob(pattern)):
                with contextlib.suppress(OSError):  # another process may have removed it
                    status = path.stat()
                    found.append((status.st_mtime, status.st_size, path))
        return sorted(found, reverse=True)

    def trim(self, bound: int) -> None:
        """Remove entries until the rest fit in `bound` bytes."""
        self._written = total = 0
        for _, size, path in self.entries(*KINDS):
            total += max(size, 1)
            if total > bound:
                with contextlib.suppress(OSError):
                    path.unlink()
        with contextlib.suppress(OSError):
            writing.sweep_partials(self.folder)
