"""A model as a versioned .npz file, which holds no pickle."""

import dataclasses
import io
import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from sovgm.base import reading
from sovgm.base.errors import InputError, reason
from sovgm.base.quantities import ANY, Range
from sovgm.base.version import require_format
from sovgm.filters import bank, guard
from sovgm.filters.algorithms import PROTECTED, UPDATES
from sovgm.filters.arrays import Arrays
from sovgm.filters.recursion import Shapes, State
from sovgm.filters.terms import DELAY, Terms
from sovgm.stream.design import DECIMATION, Design, Origin
from sovgm.stream.model import Model
from sovgm.stream.tap_line import TapLine, past_length

FORMAT_VERSION = 2
_LARGEST_FILE = 400_000_000
_LONGEST_TEXT = 10_000
_PLUGIN = "plugin."  # before the name of each entry of a user's state

_COUNT = Range(0, 2**62, whole=True)
_SIZE = Range(0, above=True)
_ORIGIN = {"decimation": DECIMATION, "input_number": _COUNT, "columns": _COUNT, "lead": DELAY}
_ORIGIN |= {"step": _SIZE, "full_scale": _SIZE}


def _plugin_entries(state: State) -> dict[str, object]:
    for name, value in state.plugin.items():
        plain = isinstance(value, int | float | np.ndarray | np.generic)
        if not (isinstance(name, str) and plain and np.asarray(value).dtype.kind in "biufc"):
            raise InputError(
                f"state[{name!r}] is a {type(value).__name__}, which cannot be saved: keep numbers "
                "and arrays of numbers under names, or pickle the filter"
            )
    return {_PLUGIN + name: value for name, value in state.plugin.items()}


def encode(model: Model) -> bytes:
    """The file's contents: an entry for each part of the design and of the state."""
    design, state, line = model.design, model.state, model.line
    entries: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "algorithm": design.algorithm,
        "update": design.update,
        "plugin": design.plugin,
        "settings": json.dumps(design.settings),
        "memory": json.dumps(design.terms.memory),
        "constant": design.terms.constant,
        "delay": design.terms.delay,
        "poles": bank.written(design.poles),
        "centre": design.centre,
        "spread": design.spread,
        "origin": json.dumps(dataclasses.asdict(design.origin)),
        "updates": state.updates,
        "window": len(state.arrays["recent"]),
        "past": line.past,
        "sections": line.sections,
        "since_gap": line.since_gap,
        "largest_target": model.largest_target,
    }
    entries |= state.arrays | _plugin_entries(state)
    content = io.BytesIO()
    np.savez(content, **entries)
    return content.getvalue()


def is_model(path: Path) -> bool:
    """Whether a file claims to be a model."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {"format_version.npy", "h.npy"} <= set(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def load(path: Path) -> Model:
    """The model in a file."""
    content = reading.read_bytes(path, _LARGEST_FILE)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            version = _Reader(archive).entry("format_version")
            require_format("the file", version, FORMAT_VERSION)
            return (_FormatOneReader if version == 1 else _Reader)(archive).model()
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix('the file: ')}") from None
    except Exception as error:  # a damaged archive raises a dozen kinds
        raise InputError(
            f"{path}: not a sovgm model, or one that is damaged or cut short ({reason(error)})"
        ) from None


@dataclasses.dataclass
class _Reader:
    archive: zipfile.ZipFile

    def _header(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        if f"{name}.npy" not in self.archive.namelist():
            raise InputError(f"not a sovgm model: it has no entry {name!r}")
        with self.archive.open(f"{name}.npy") as file:
            if np.lib.format.read_magic(file) != (1, 0):
                raise InputError(f"{name}: not an array as sovgm writes it")
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        return shape, dtype

    def _array(self, name: str) -> Any:
        with self.archive.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    def entry(self, name: str, shape: tuple[int, ...] = ()) -> Any:
        """An array, read only once its header has shown the size that we expect."""
        found, dtype = self._header(name)
        kinds = "f" if shape else "biufU"
        if found != shape or dtype.kind not in kinds or dtype.itemsize > 4 * _LONGEST_TEXT:
            expected = f"numbers of shape {shape}" if shape else "one number or a short text"
            raise InputError(f"{name}: found {dtype} of shape {found}, expected {expected}")
        array = self._array(name)
        return np.ascontiguousarray(array, dtype=float) if shape else array.item()

    def number(self, name: str, allowed: Range) -> Any:
        return allowed.read(self.entry(name), name)

    def design(self) -> Design:
        origin = dict(json.loads(self.entry("origin")))
        numbers = {k: _ORIGIN[k].read(v, k) for k, v in origin.items() if k in _ORIGIN and v}
        terms = Terms.read(json.loads(str(self.entry("memory"))), "memory")
        return Design(
            algorithm=str(self.entry("algorithm")),
            update=str(self.entry("update")),
            settings=dict(json.loads(self.entry("settings"))),
            terms=dataclasses.replace(
                terms, constant=bool(self.entry("constant")), delay=self.number("delay", DELAY)
            ),
            plugin=bool(self.entry("plugin")),
            poles=bank.read_poles(str(self.entry("poles"))),
            centre=self.number("centre", ANY),
            spread=self.number("spread", Range(1e-100, 1e100)),
            origin=Origin(input_name=str(origin["input_name"]), **numbers),
        )

    def arrays(self, design: Design) -> Arrays:
        window = self.number("window", Range(0, 1000, whole=True))
        shapes: Shapes = {"h": (design.terms.size,), "scale": (), "recent": (window,)}
        if rule := UPDATES.get(design.update):
            values = {k: each.read(design.settings[k], k) for k, each in rule.parameters.items()}
            update = rule.bind(**values)
            update.check(design.terms)
            shapes |= update.shapes(design.terms)
        return {name: self.entry(name, (*shape, 1)) for name, shape in shapes.items()}

    def plugin_state(self) -> dict[str, object]:
        names = [n.removesuffix(".npy") for n in self.archive.namelist() if n.startswith(_PLUGIN)]
        headers = map(self._header, names)
        if sum(math.prod(shape) * dtype.itemsize for shape, dtype in headers) > _LARGEST_FILE:
            raise InputError(f"the plug-in's state claims over {_LARGEST_FILE:,} bytes")
        return {name.removeprefix(_PLUGIN): self._array(name)[()] for name in names}

    def model(self) -> Model:
        design = self.design()
        arrays = self.arrays(design)
        if not all(np.isfinite(arrays[name]).all() for name in arrays.keys() & {"h", "P"}):
            raise InputError("the model holds coefficients that are not finite")
        line = TapLine(
            design,
            past=self.entry("past", (past_length(design),)),
            sections=self.entry("sections", design.bank.at_rest().shape) if design.poles else None,
            since_gap=float(self.entry("since_gap")),
        )
        state = State(arrays, self.number("updates", _COUNT), self.plugin_state())
        return Model(design, state, line, self.number("largest_target", Range(0)))


class _FormatOneReader(_Reader):
    """Format 1 held second-order RLS filters, and less of the guard's state."""

    def entry(self, name: str, shape: tuple[int, ...] = ()) -> Any:
        stored = super().entry
        if name in ("update", "poles", "since_gap"):
            return {"update": "rls", "poles": "0", "since_gap": math.inf}[name]
        if name == "plugin":
            return stored("algorithm") not in PROTECTED
        if name == "settings":
            own = {key: stored(key) for key in ("forgetting", "zeta")}
            return json.dumps(dict(json.loads(stored("settings"))) | own)
        if name == "origin":
            return json.dumps({key: stored(key) for key in ("decimation", "input_name")})
        if name == "largest_target":  # unknown: the size of an output will do
            terms = self.design().terms
            sizes = stored("level", (1,)).clip(min=1) ** (terms.degrees / 2)
            return float(np.abs(stored("h", (terms.size, 1))[:, 0]) @ sizes)
        if name == "energy":
            return stored("level", shape) * (
                stored("updates") % guard.review_period(stored("forgetting"))
            )
        fresh = {"decay": stored("decay"), "alarm": math.inf, "windup": 0.0, "forgotten": 0.0}
        if name in fresh:
            return np.array([fresh[name]])
        renamed = dict.fromkeys(("last_power", "power", "peak_power"), "level")
        renamed |= {"weight_sum": "mass", "worst_windup": "inflation", "anchor": "h"}
        return stored(renamed.get(name, name), shape)
