"""The keys of a task, and which other keys go with each."""

# mypy: disable-error-code="valid-type, arg-type"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from typing import Literal

from pydantic import Field, model_validator

from sovgm.base.errors import InputError
from sovgm.base.names import choose, fold
from sovgm.base.quantities import Range
from sovgm.base.records import Keys
from sovgm.config.keys import algorithm_keys, fields
from sovgm.config.keys.fields import FilePath, Line, Section, kind, numbers, sweep, typed_model
from sovgm.config.keys.plant_keys import COEFFICIENT
from sovgm.config.text.tree import Problem
from sovgm.experiment.tasks.plugin import TASKS

_LONGEST_PATH = 4096
# The keys of a config that only some tasks use.
SIGNAL_KEYS = ("plant", "input", "change", "drift")
USED_KEYS = {"identification": SIGNAL_KEYS, "noise_control": SIGNAL_KEYS, "prediction": ("input",)}


class RecordingTask(Section):
    """Two measured signals: both in the file `input`, or the target in `output`."""

    type: Literal["recording"]
    input: FilePath
    output: FilePath = None
    input_column: Line = None
    output_column: Line = None


class NoiseControlTask(Section):
    """The plant is the primary path, and e = d - (secondary_path * y)."""

    type: Literal["noise_control"]
    secondary_path: numbers(COEFFICIENT)
    estimate: numbers(COEFFICIENT) = Field(None, description="Default: the path itself")

    @model_validator(mode="after")
    def _audible(self) -> "NoiseControlTask":
        for name, path in (("secondary_path", self.secondary_path), ("estimate", self.estimate)):
            if path is not None and not (any(path) and len(path) <= _LONGEST_PATH):
                raise Problem(f"expected 1 to {_LONGEST_PATH:,} taps, not all zero", name)
        return self


_BUILT_IN: dict[str, type[Section]] = {
    "identification": typed_model("identification"),
    "prediction": typed_model("prediction", horizon=(sweep(Range(1, 100_000, whole=True)), 1)),
    "recording": RecordingTask,
    "noise_control": NoiseControlTask,
}
_ALIASES = {"anc": "noise_control", "system identification": "identification"}


def task_names() -> list[str]:
    return [*_BUILT_IN, *TASKS]


def _model(given: object) -> type[Section]:
    name = fold(str(given))
    try:
        name = name if name in TASKS else choose("task", given, task_names(), _ALIASES)
    except InputError as error:
        raise InputError(f"{error}. A task of your own needs its file, with --plugin") from None
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    # Fields are numbered, as a plug-in's names could clash with pydantic's own.
    own = {
        f"parameter{index}": (
            sweep(each.allowed),
            Field(each.default, alias=algorithm_keys.key(key)),
        )
        for index, (key, each) in enumerate(TASKS[name].parameters.items())
    }
    return typed_model(name, **own)


def _task(value: object) -> Keys:
    return fields.by_type("task", value, _model)


TaskKeys = kind(_task, fields.any_of(_BUILT_IN))
