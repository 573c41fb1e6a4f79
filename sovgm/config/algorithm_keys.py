"""The keys of an entry of `algorithms`. They follow from its rule and its update."""

# mypy: disable-error-code="valid-type, arg-type, misc"
# (the field types are built by calls, which pydantic reads and mypy cannot)

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from sovgm.base.errors import InputError, shown
from sovgm.config import fields, tree
from sovgm.config.fields import Line, Section, kind, listed, sweep, typed_model, word
from sovgm.config.plant_keys import Memory
from sovgm.config.tree import Problem
from sovgm.filters.algorithms import BUILT_IN, UPDATES, Parameter, Rule, find_rule

INHERITED = ("forgetting", "zeta")  # the rls update takes these from the top level by default
_OF_ANY_UPDATE = {k: v for update in UPDATES.values() for k, v in update.parameters.items()}

_models: dict[tuple[str, str], tuple[Rule, type[Section]]] = {}


def key(parameter: str) -> str:
    """A parameter's key in a config."""
    return str(tree.key(parameter, ""))


def _model(rule: Rule, parameters: Mapping[str, Parameter], defaults: bool) -> type[Section]:
    keys: dict[str, Any] = {"label": (Line, None)}
    # Fields are numbered, as a plug-in's names could clash with pydantic's own.
    for index, (name, parameter) in enumerate(parameters.items()):
        own = name in rule.parameters or (
            defaults and not (name in INHERITED and rule.update.name == "rls")
        )
        keys[f"parameter{index}"] = (
            sweep(parameter.allowed, parameter.read if parameter.per_order else None),
            Field(parameter.default if own else None, alias=key(name)),
        )
    if rule.takes_update:
        keys["update"] = (word("update", *UPDATES), None)
    return typed_model(rule.name, **keys, memory=(Memory, None))


def _entry(value: Any) -> dict[str, Any]:
    def find(name: Any) -> type[Section]:
        rule, given = find_rule(name), value if isinstance(value, dict) else {}
        if rule.takes_update and "update" in given:
            try:
                rule = rule.with_update(given["update"])
            except InputError as error:
                raise Problem(str(error), "update") from None
        for name in _OF_ANY_UPDATE.keys() - rule.all_parameters if rule.takes_update else ():
            if key(name) in given:
                raise Problem(rule.stray(name), key(name))
        if _models.get(kind := (rule.name, rule.update.name), (None,))[0] != rule:
            _models[kind] = rule, _model(rule, rule.all_parameters, defaults=True)
        return _models[kind][1]

    return fields.by_type("algorithm", value, find)


def _algorithms(value: Any) -> list[dict[str, Any]]:
    if not value:
        raise Problem(f"found {shown(value)}, expected a list such as [rls, gm]")
    return fields.each(_entry, listed(value))


_FOR_EDITORS = {
    name: _model(rule, {**rule.parameters, **_OF_ANY_UPDATE}, defaults=False)
    for name, rule in BUILT_IN.items()
}
AlgorithmKeys = kind(_algorithms, list[fields.any_of(_FOR_EDITORS)])
