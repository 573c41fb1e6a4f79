"""A model as a versioned .npz file, which holds no pickle."""

import dataclasses
import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from sovgm.base import reading
from sovgm.base.errors import InputError, reason
from sovgm.base.quantities import ANY, Range
from sovgm.base.version import require_format
from sovgm.filters import volterra
from sovgm.filters.state import FORGETTING, ZETA, State
from sovgm.stream.model import DECIMATION, DELAY, Design, Model

FORMAT_VERSION = 1
_LARGEST_FILE = 400_000_000  # P takes 212 MB at the longest memory
_LONGEST_TEXT = 10_000

_NUMBERS = {
    "memory": volterra.MEMORY,
    "forgetting": FORGETTING,
    "zeta": ZETA,
    "delay": DELAY,
    "centre": ANY,
    "spread": Range(1e-100, 1e100),
    "decimation": DECIMATION,
}


def encode(model: Model) -> bytes:
    """The file's contents: an entry for each field of the design and of the state."""
    design: Any = dataclasses.asdict(model.design) | {"settings": json.dumps(model.design.settings)}
    state: Any = vars(model.state) | {"window": len(model.state.recent), "past": model.past}
    content = io.BytesIO()
    np.savez(content, format_version=FORMAT_VERSION, **design, **state)
    return content.getvalue()


def load(path: Path) -> Model:
    """The model in a file."""
    content = reading.read_bytes(path, _LARGEST_FILE)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _Reader(archive, path).model()
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises a dozen kinds
        raise InputError(
            f"{path}: not a sovgm model, or one that is damaged or cut short ({reason(error)})"
        ) from None


@dataclasses.dataclass
class _Reader:
    archive: zipfile.ZipFile
    path: Path

    def entry(self, name: str, shape: tuple[int, ...] = ()) -> Any:
        """An array, read only once its header has shown the size that we expect."""
        if f"{name}.npy" not in self.archive.namelist():
            raise InputError(f"{self.path}: not a sovgm model: it has no entry {name!r}")
        with self.archive.open(f"{name}.npy") as file:
            if np.lib.format.read_magic(file) != (1, 0):
                raise InputError(f"{self.path}: {name}: not an array as sovgm writes it")
            found, _, dtype = np.lib.format.read_array_header_1_0(file)
            kinds = "f" if shape else "biufU"
            if found != shape or dtype.kind not in kinds or dtype.itemsize > 4 * _LONGEST_TEXT:
                expected = f"numbers of shape {shape}" if shape else "one number or a short text"
                raise InputError(
                    f"{self.path}: {name}: found {dtype} of shape {found}, expected {expected}"
                )
            file.seek(0)
            array = np.lib.format.read_array(file, allow_pickle=False)
        return np.ascontiguousarray(array, dtype=float) if shape else array.item()

    def number(self, name: str, allowed: Range) -> Any:
        return allowed.read(self.entry(name), f"{self.path}: {name}")

    def model(self) -> Model:
        require_format(self.path, self.entry("format_version"), FORMAT_VERSION)
        design = Design(
            algorithm=str(self.entry("algorithm")),
            settings=dict(json.loads(self.entry("settings"))),
            constant=bool(self.entry("constant")),
            input_name=str(self.entry("input_name")),
            **{name: self.number(name, allowed) for name, allowed in _NUMBERS.items()},
        )
        size = volterra.length(design.memory) + design.constant
        state = State(
            h=self.entry("h", (size, 1)),
            P=self.entry("P", (size, size, 1)),
            recent=self.entry("recent", (self.number("window", Range(0, 1000, whole=True)), 1)),
            **{name: self.entry(name, (1,)) for name in ("mass", "level", "inflation", "scale")},
            decay=self.number("decay", FORGETTING),
            updates=self.number("updates", Range(0, 2**62, whole=True)),
        )
        if not (np.isfinite(state.h).all() and np.isfinite(state.P).all()):
            raise InputError(f"{self.path}: the model holds coefficients that are not finite")
        return Model(design, state, self.entry("past", (design.reach,)))
