"""Named arrays, however they are nested -> columns. NumPy's own files are read here."""

import functools
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sovgm.base.errors import InputError, reason, warn
from sovgm.base.quantities import not_real
from sovgm.filters.arrays import Array
from sovgm.recordings.source import MOST_BYTES, MOST_NUMBERS, MOST_SAMPLES, Source, require_within
from sovgm.recordings.table import Column, Layout, Table
from sovgm.recordings.time import clocks

_MOST_COLUMNS = 1000
_LABELS = ("label", "name", "signalName", "Name")  # the fields that name a struct's `values`


@dataclass(frozen=True)
class Unread:
    """Stands for an object that cannot be read, so that the user can be told of it."""

    what: str


class _Leaf(NamedTuple):
    path: tuple[str, ...]
    values: Any  # a 1-D array, or Unread
    listed: bool = False  # it is inside a cell or a struct array


def _labelled(fields: Mapping[str, Any]) -> Mapping[str, object]:
    """Simulink keeps a signal in `values`, and its name beside it."""
    label = next((fields[key] for key in _LABELS if isinstance(fields.get(key), str)), "")
    return {label if label and key == "values" else key: item for key, item in fields.items()}


def _leaves(path: tuple[str, ...], value: object, listed: bool = False) -> Iterator[_Leaf]:
    """The 1-D arrays in a variable. Scalars, such as a sampling rate, are left out."""
    if isinstance(value, np.ndarray):
        value = np.squeeze(value)
        if value.dtype.names:
            value = {key: value[key] for key in value.dtype.names}
        elif value.dtype == object:
            value = value.ravel().tolist()
    if isinstance(value, Unread):
        yield _Leaf(path, value)
    elif isinstance(value, Mapping):
        for key, item in _labelled(value).items():
            yield from _leaves((*path, key) if key else path, item, listed)
    elif isinstance(value, list) and value and all(isinstance(v, int | float) for v in value):
        yield _Leaf(path, np.array(value), listed=True)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _leaves((*path, str(number)), item, listed=True)
    elif not isinstance(value, np.ndarray) or value.size < 2:
        return
    elif value.ndim == 1:
        yield _Leaf(path, value, listed)
    elif value.ndim == 2 and min(value.shape) <= _MOST_COLUMNS:
        for number, column in enumerate(value if len(value) < value.shape[1] else value.T, 1):
            yield _Leaf(path and (*path, str(number)), column, listed)
    else:
        yield _Leaf(path, Unread(f"an array of shape {value.shape}"))


def _real(path: Path, label: str, values: Any) -> Array:
    require_within(path, len(values), MOST_SAMPLES, "samples")
    if values.dtype.kind in "mM":
        return (values - values[0]) / np.timedelta64(1, "s")
    if values.dtype.kind not in "biuf":
        raise not_real(f"{path}, {label}", values.dtype)
    return values.astype(float, copy=False)


def _stated_step(variables: Mapping[str, object]) -> float | None:
    """The Ts of MATLAB's iddata, in seconds."""
    for fields in (variables, *variables.values()):
        if isinstance(fields, Mapping) and {"InputData", "Ts"} <= fields.keys():
            step, unit = fields["Ts"], fields.get("TimeUnit")
            seconds = clocks.seconds_per(unit) if isinstance(unit, str) else 1.0
            if isinstance(step, int | float) and step > 0 and seconds:
                return step * seconds
    return None


def table(path: Path, variables: Mapping[str, object]) -> Table:
    """The columns among a file's variables. Those inside cells and struct arrays come last."""
    columns: list[Column] = []
    leaves = sorted(_leaves((), variables), key=lambda leaf: leaf.listed)
    require_within(path, sum(np.size(leaf.values) for leaf in leaves), MOST_NUMBERS, "numbers")
    for leaf in leaves:
        name, number = ".".join(leaf.path), len(columns) + 1
        if isinstance(leaf.values, Unread):
            warn(f"{path}: cannot read {name or 'its content'}, which is {leaf.values.what}")
            continue
        own = name if not name or leaf.path[-1].isdigit() else leaf.path[-1]
        columns.append(
            Column(
                number,
                names=(name, own),
                numeric=leaf.values.dtype.kind in "biufc",
                read=functools.partial(_real, path, name or f"column {number}", leaf.values),
                dated=leaf.values.dtype.kind in "mM",
                length=len(leaf.values),
            )
        )
    if not columns:
        raise InputError(f"{path}: found no array of numbers; save the signals as plain vectors")
    return Table(path, columns, step=_stated_step(variables))


def require_unpacked_size(source: Source, archive: zipfile.ZipFile) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    require_within(source.path, unpacked, MOST_BYTES, "bytes, unpacked")


def read_numpy(source: Source, layout: Layout, signals: int) -> Table:
    """A .npy or .npz file. Pickled objects are not loaded, as that would run code."""
    with source.open() as file:
        loaded = np.load(file, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return table(source.path, {"": loaded})
        require_unpacked_size(source, loaded.zip)
        variables = {}
        for name in loaded:
            try:
                variables[name] = loaded[name]
            except ValueError as error:
                if "pickle" not in reason(error):
                    raise
                variables[name] = Unread("a pickled object, and could run code")
    return table(source.path, variables)
