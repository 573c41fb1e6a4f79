"""The plants and inputs that a config takes from files."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sovgm.base.errors import InputError, log
from sovgm.base.records import Keys
from sovgm.experiment.tasks.recording import Recording
from sovgm.filters.arrays import Array
from sovgm.filters.volterra import kernels
from sovgm.filters.volterra.terms import Terms
from sovgm.signals.inputs import Recorded
from sovgm.signals.plants import Plant

if TYPE_CHECKING:
    from sovgm.recordings.signal import Signal

_NEGLIGIBLE = 1e-6  # of a kernel's energy


def _in_lags(terms: Terms, h: Array, responses: Array) -> Plant:
    """A bank's model over the delay line, with each kernel as long as it matters."""
    parts, memories = [], []
    for order, memory in enumerate(terms.memories, 1):
        kernel = kernels.symmetric(terms, h, order)
        # The taps are orthonormal, so this is the energy at each lag of the first axis.
        energy = np.square(
            kernel.reshape(memory, memory ** (order - 1)).T @ responses[:memory]
        ).sum(0)
        memories.append(int((np.cumsum(energy[::-1]) > _NEGLIGIBLE * energy.sum()).sum()))
        parts.append(kernel)
    lagged = Terms.read(memories, "over time lags, as a plant must be (fit it with --poles 0)")
    folded = [
        kernels.folded(kernels.over_lags(k, responses[:, :m]))
        for k, m in zip(parts, memories, strict=True)
        if m
    ]
    return Plant(lagged, tuple(np.concatenate(folded).tolist()))


def _of_model(path: Path) -> Plant:
    from sovgm.stream import storage

    model = storage.load(path)
    design, (h, offset) = model.design, model.kernels()
    if design.terms.others or design.terms.fed_back:
        raise InputError(
            f"{path}: a plant has one input and no feedback: fit it with one --input and "
            "--feedback 0"
        )
    if offset or design.terms.delay:
        log.info("%s: a plant has no offset and no delay, so the model's are left out", path)
    terms = Terms(design.terms.memories)
    return (
        _in_lags(terms, h, design.bank.responses())
        if design.poles
        else Plant(terms, tuple(h.tolist()))
    )


def digest(path: Path) -> str:
    total = hashlib.sha256()
    with path.open("rb") as file:
        while part := file.read(1 << 20):
            total.update(part)
    return total.hexdigest()


@dataclass
class Files:
    """Reads each once, from `folder` if its path is relative, and makes the path absolute."""

    folder: Path
    raw_counts: bool = False  # take a WAV's plant as the results of format 1 did
    digests: dict[str, str] = field(default_factory=dict)
    in_counts: list[Path] = field(default_factory=list)  # the plants that this made larger
    _read: dict[tuple[object, ...], Any] = field(default_factory=dict)

    def _located(self, keys: Keys, key: str) -> Path:
        path = (self.folder / Path(keys[key]).expanduser()).absolute()
        if key == "file" and (path / "model.npz").is_file():
            path /= "model.npz"
        keys[key] = str(path)
        return path

    def _signal(self, path: Path, column: str | None) -> "Signal":
        from sovgm.recordings import recording

        return self._whole(recording.read_alone(path, column))

    def _whole(self, signal: "Signal") -> "Signal":
        """The signal, if it has no gap. Its file is noted for the manifest."""
        path = signal.table.path
        if np.isnan(signal.values).any() or np.abs(signal.values).max() > 1e50:
            raise InputError(
                f"{signal}: a value is missing or too large, which a simulation cannot use"
            )
        self.digests[str(path)] = digest(path)
        return signal

    def _response(self, signal: "Signal") -> Array:
        """An impulse response. A WAV's is in units of full scale, whatever its sample format."""
        from sovgm.recordings.formats import wav

        path, full_scale = signal.table.path, signal.table.full_scale
        if full_scale is None or full_scale == 1:
            return signal.values
        if self.raw_counts:
            self.in_counts.append(path)
            return signal.values
        log.info("%s: the plant is in units of full scale, which is %d counts", path, full_scale)
        return wav.rescaled(signal.values, full_scale, 1.0)

    def plant(self, keys: Keys) -> Plant:
        from sovgm.stream import storage

        path, column = self._located(keys, "file"), keys.get("column")
        if (key := ("plant", path, column)) not in self._read:
            if storage.is_model(path):
                plant, self.digests[str(path)] = _of_model(path), digest(path)
            else:
                taps = self._response(self._signal(path, column))
                plant = Plant(Terms.read([len(taps)], str(path)), tuple(taps.tolist()))
            if plant.norm < 1e-50:
                raise InputError(f"{path}: every coefficient is zero")
            self._read[key] = plant
        return self._read[key]

    def input(self, keys: Keys) -> Recorded:
        path, column = self._located(keys, "path"), keys.get("column")
        if (key := ("input", path, column)) not in self._read:
            values = self._signal(path, column).values
            if not values.std() > 1e-100:
                raise InputError(f"{path}: the signal is constant")
            self._read[key] = Recorded.of(values)
        return self._read[key]

    def recording(self, keys: Keys) -> Recording:
        """The task of a measured pair, as `fit` reads it. A WAV is in units of full scale."""
        from sovgm.recordings import recording
        from sovgm.recordings.formats import wav
        from sovgm.recordings.table import Layout

        paths = list(
            dict.fromkeys(self._located(keys, k) for k in ("input", "output") if k in keys)
        )
        columns = keys.get("input_column"), keys.get("output_column")
        if (key := ("recording", *paths, columns)) not in self._read:
            pair = recording.read(paths, [columns[0]] if columns[0] else (), columns[1], Layout())
            if pair.input.restarts or pair.output.restarts:
                raise InputError(f"{paths[0]}: its time goes back, but a task takes one record")
            x, d = (
                wav.rescaled(self._whole(signal).values, signal.table.full_scale or 1.0, 1.0)
                for signal in (pair.input, pair.output)
            )
            self._read[key] = Recording(x, d, hashlib.sha256(np.array([x, d]).data).hexdigest())
        return self._read[key]
