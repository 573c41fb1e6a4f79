"""The keys of an entry of `algorithms`. They follow from its weight and its update."""

# mypy: disable-error-code="valid-type, arg-type, misc"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping

from pydantic import Field

from sovgm.base.errors import InputError, shown
from sovgm.base.records import Keys
from sovgm.config.keys import fields
from sovgm.config.keys.fields import Line, Section, kind, listed, sweep, typed_model, word
from sovgm.config.keys.plant_keys import Memory
from sovgm.config.text import tree
from sovgm.config.text.tree import Problem
from sovgm.filters.algorithms import BUILT_IN, UPDATES, Algorithm, Parameter, find_algorithm

INHERITED = ("forgetting", "zeta")  # the rls update takes these from the top level by default
_OF_ANY_UPDATE = {k: v for update in UPDATES.values() for k, v in update.parameters.items()}

_models: dict[tuple[str, str], tuple[Algorithm, type[Section]]] = {}


def key(parameter: str) -> str:
    """A parameter's key in a config."""
    return str(tree.key(parameter, ""))


def _model(
    algorithm: Algorithm, parameters: Mapping[str, Parameter], defaults: bool
) -> type[Section]:
    keys: Keys = {"label": (Line, None)}
    # Fields are numbered, as a plug-in's names could clash with pydantic's own.
    for index, (name, parameter) in enumerate(parameters.items()):
        own = name in algorithm.parameters or (
            defaults and not (name in INHERITED and algorithm.update.name == "rls")
        )
        keys[f"parameter{index}"] = (
            sweep(parameter.allowed, parameter.read if parameter.per_order else None),
            Field(parameter.default if own else None, alias=key(name)),
        )
    if algorithm.takes_update:
        keys["update"] = (word("update", *UPDATES), None)
    return typed_model(algorithm.name, **keys, memory=(Memory, None))


def _entry(value: object) -> Keys:
    def find(name: object) -> type[Section]:
        algorithm, given = find_algorithm(name), value if isinstance(value, dict) else {}
        if algorithm.takes_update and "update" in given:
            try:
                algorithm = algorithm.with_update(given["update"])
            except InputError as error:
                raise Problem(str(error), "update") from None
        for name in (
            _OF_ANY_UPDATE.keys() - algorithm.all_parameters if algorithm.takes_update else ()
        ):
            if key(name) in given:
                raise Problem(algorithm.stray(name), key(name))
        if _models.get(kind := (algorithm.name, algorithm.update.name), (None,))[0] != algorithm:
            _models[kind] = algorithm, _model(algorithm, algorithm.all_parameters, defaults=True)
        return _models[kind][1]

    return fields.by_type("algorithm", value, find)


def _algorithms(value: object) -> list[Keys]:
    if not value:
        raise Problem(f"found {shown(value)}, expected a list such as [rls, gm]")
    return fields.each(_entry, listed(value))


_FOR_EDITORS = {
    name: _model(algorithm, {**algorithm.parameters, **_OF_ANY_UPDATE}, defaults=False)
    for name, algorithm in BUILT_IN.items()
}
AlgorithmKeys = kind(_algorithms, list[fields.any_of(_FOR_EDITORS)])
