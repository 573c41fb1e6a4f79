"""NumPy, MATLAB and WAV files -> columns."""

import functools
import io
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sovgm.base.errors import warn
from sovgm.base.quantities import not_real
from sovgm.filters.arrays import Array
from sovgm.recordings.sheet import Column, Sheet

_MOST_COLUMNS = 1000


def _signals(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The 1-D arrays in a variable, by name. Scalars, such as a sampling rate, are left out."""
    if not isinstance(value, Mapping):
        value = np.squeeze(np.asarray(value, dtype=None if np.ndim(value) else object))
        value = {key: value[key] for key in value.dtype.names} if value.dtype.names else value
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not (key.startswith("__") or isinstance(item, list)):
                yield from _signals(f"{name}.{key}" if name else key, item)
    elif value.ndim == 1 and value.size:
        yield name, value
    elif value.ndim == 2 and min(value.shape) <= _MOST_COLUMNS:
        for number, column in enumerate(value if len(value) < value.shape[1] else value.T, 1):
            yield name and f"{name}.{number}", column


def _real(path: Path, label: str, values: Any) -> Array:
    if values.dtype.kind not in "biuf":
        raise not_real(f"{path}, {label}", values.dtype)
    return values.astype(float)


def _sheet(path: Path, variables: Mapping[str, Any]) -> Sheet:
    columns = []
    for number, (name, values) in enumerate(_signals("", variables), 1):
        field = name.rpartition(".")[2]
        names = tuple(dict.fromkeys([name, name if field.isdigit() else field])) if name else ()
        reader = functools.partial(_real, path, name or f"column {number}", values)
        columns.append(Column(number, names, values.dtype.kind in "biufc", reader))
    return Sheet(path, columns)


def read_numpy(path: Path, content: bytes) -> Sheet:
    """A .npy or .npz file. Pickled objects are refused, as loading them would run code."""
    loaded = np.load(io.BytesIO(content), allow_pickle=False)
    return _sheet(path, {"": loaded} if isinstance(loaded, np.ndarray) else loaded)


def read_matlab(path: Path, content: bytes) -> Sheet:
    """A .mat file up to version 7."""
    from scipy.io import loadmat

    return _sheet(path, loadmat(io.BytesIO(content), simplify_cells=True))


def read_wav(path: Path, content: bytes) -> Sheet:
    """A WAV file. Integer samples stay counts, and are not scaled to 1."""
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(io.BytesIO(content))
    if any("EOF" in str(remark.message) for remark in remarks):
        warn(f"{path}: the file is cut short; using the {len(samples):,} samples that it has")
    channels = samples.reshape(len(samples), -1).T
    if len(channels) == 2:
        return replace(_sheet(path, {"left": channels[0], "right": channels[1]}), rate=rate)
    return replace(_sheet(path, {"": samples}), rate=rate)
