"""The kinds of value in a config, as pydantic types, and the check of a tree against a model."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar, Union

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    create_model,
    model_validator,
)

from sovgm.base.errors import InputError, shown
from sovgm.base.names import choose, unknown
from sovgm.base.quantities import Allowed, Range
from sovgm.base.records import Keys
from sovgm.config.text import tree
from sovgm.config.text.tree import Problem
from sovgm.filters.volterra.terms import ORDERS

Item = TypeVar("Item")
Reader = Callable[[object], object]  # checks a value, and gives it as plain data
FieldType = Any  # a type that is built by a call, which pydantic reads and mypy cannot


class Section(BaseModel):
    """A mapping that allows only its own keys."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @classmethod
    def names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: object) -> Any:
        if not isinstance(value, dict):
            keys = ", ".join(cls.names())
            raise Problem(f"found {shown(value)}, expected a mapping with keys from: {keys}")
        for name in value:
            if name not in cls.names():
                raise Problem(unknown("key", name, cls.names()), name)
        return value

    @classmethod
    def resolve(cls, value: object) -> Keys:
        """`value` as plain data, with numbers read and defaults filled in."""
        try:
            model = cls.model_validate(value)
        except ValidationError as failure:
            error = failure.errors()[0]
            cause, path = error.get("ctx", {}).get("error"), error["loc"]
            if error["type"] == "missing":
                raise Problem(f"the key {path[-1]!r} is missing", *path[:-1]) from None
            message = str(cause or f"found {shown(error['input'])}: {error['msg']}")
            raise Problem(message, *path, *getattr(cause, "path", ())) from None
        values = zip(cls.names(), vars(model).values(), strict=True)
        return {name: value for name, value in values if value is not None}


def checked(model: type[Section], data: object, place: str) -> Keys:
    """`model.resolve(data)`, with a mistake explained at its file, line and key."""
    try:
        return model.resolve(data)
    except Problem as problem:
        raise tree.explain(data, problem.path, str(problem), place) from None


def kind(read: Reader, schema: object) -> FieldType:
    """A type that `read` checks. For editors, `schema` is a JSON Schema or a type that has one."""
    if isinstance(schema, dict):
        return Annotated[Any, PlainValidator(read), WithJsonSchema(schema)]
    return Annotated[Any, PlainValidator(read, json_schema_input_type=schema)]


def each(read: Callable[[object], Item], values: Sequence[object]) -> list[Item]:
    """`read` on every item, with the item's index in the path of a mistake."""
    items = []
    for index, value in enumerate(values):
        try:
            items.append(read(value))
        except InputError as error:
            raise Problem(str(error), index, *getattr(error, "path", ())) from None
    return items


def _number_schema(allowed: Range) -> list[Keys]:
    number: Keys = {"type": "integer" if allowed.whole else "number"}
    bounds = {
        "exclusiveMinimum" if allowed.above else "minimum": allowed.low,
        "exclusiveMaximum" if allowed.below else "maximum": allowed.high,
    }
    number |= {name: bound for name, bound in bounds.items() if abs(bound) < float("inf")}
    words = [{"enum": list(allowed.words)}] if allowed.words else []
    return [number, {"type": "string", "pattern": "[0-9]"}, *words]


def number(allowed: Range) -> FieldType:
    """One number."""
    return kind(allowed.read, {"anyOf": _number_schema(allowed)})


def numbers(allowed: Range) -> FieldType:
    """A list of numbers that is not a sweep."""

    def read(value: object) -> list[float]:
        if not isinstance(value, list):
            raise Problem(f"found {shown(value)}, expected a list of numbers, as in [1, 0.5]")
        return each(allowed.read, value)

    return kind(read, {"type": "array", "items": {"anyOf": _number_schema(allowed)}})


def listed(value: object) -> list[Any]:
    """The values of a sweep, or the one value of a setting that is not swept."""
    return value if isinstance(value, list) else [value]


def sweep(allowed: Allowed, by_order: Reader | None = None) -> FieldType:
    """A number, or a list of them to sweep. `by_order` reads one that may be given per order."""
    read_one = by_order or allowed.read

    def read(value: object) -> object:
        if value == []:
            raise Problem(f"found an empty sweep, expected {allowed}, or a list of them")
        return each(read_one, value) if isinstance(value, list) else read_one(value)

    one = _number_schema(allowed) if isinstance(allowed, Range) else [{}]
    if by_order:
        one = [*one, {"type": "object", "propertyNames": {"enum": list(ORDERS)}}]
    return kind(read, {"anyOf": [*one, {"type": "array", "minItems": 1, "items": {"anyOf": one}}]})


def typed_model(name: str, base: type[Section] = Section, /, **keys: FieldType) -> type[Section]:
    """The model of a mapping whose `type` is `name`."""
    keys = {"type": (Literal[name], ...), **keys}
    return create_model(name, __base__=base, **keys)


def optional(model: type[Section]) -> FieldType:
    """A section that `null` turns off."""
    return kind(lambda value: None if value is None else model.resolve(value), model)


def one_of(section: Section, first: str, second: str) -> None:
    """Require exactly one of two keys."""
    if (getattr(section, first) is None) == (getattr(section, second) is None):
        found = "neither" if getattr(section, first) is None else "both"
        raise Problem(f"found {found} of {first} and {second}, expected one")


def word(what: str, *allowed: str) -> FieldType:
    """One of a few names."""
    return kind(lambda value: choose(what, value, allowed), {"enum": list(allowed)})


def _line(value: object) -> str:
    if not isinstance(value, str | int | float) or len(str(value)) > 200:
        raise Problem(f"found {shown(value)}, expected a text of at most 200 characters")
    # Line ends and control characters would break a table's rows.
    printable = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(value))
    return " ".join("".join(printable).split())


def _folder_name(value: object) -> str:
    name = _line(value)
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name, re.IGNORECASE)
    if reserved or re.search(r'[/\\:*?"<>|]|^\.|\.$|^$', name) or len(name.encode()) > 200:
        raise Problem(
            f'found {shown(value)}, expected a plain folder name: none of / \\ : * ? " < > |, '
            "no dot at either end, and no device name of Windows"
        )
    return name


def _path(value: object) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not 0 < len(text) < 4000 or "\0" in text:
        raise Problem(f"found {shown(value)}, expected the path of a file")
    return str(text)


FilePath = kind(_path, {"type": "string"})
Line = kind(_line, {"type": ["string", "number"]})
FolderName = kind(_folder_name, {"type": ["string", "number"]})


def typed(
    what: str,
    models: Mapping[str, type[Section]],
    aliases: Mapping[str, str],
    default: str | None = None,
) -> FieldType:
    """A mapping whose `type` picks its model. The bare name stands for {type: name}.

    A mapping with only keys of the `default` type may leave the type out.
    """

    def read(value: object) -> Keys:
        if default and isinstance(value, dict) and value.keys() <= set(models[default].names()):
            value = {"type": default, **value}
        return by_type(what, value, lambda name: models[choose(what, name, models, aliases)])

    return kind(read, any_of(models))


def any_of(models: Mapping[str, type[Section]]) -> FieldType:
    """For the JSON Schema: a name, or a mapping of any of the models."""
    return Union[(Literal[tuple(models)], *dict.fromkeys(models.values()))]


def by_type(what: str, value: object, find: Callable[[object], type[Section]]) -> Keys:
    """Resolve `value` with the model that `find` gives for its `type`."""
    value = {"type": value} if isinstance(value, str) else value
    if not isinstance(value, dict):
        raise Problem(f"found {shown(value)}, expected the {what}'s name, or {{type: NAME, ...}}")
    if "type" not in value:
        keys = ", ".join(map(shown, list(value)[:8])) or "no keys"
        raise Problem(f"the key 'type' is missing (found {keys}), as in {{type: NAME, ...}}")
    try:
        model = find(value["type"])
    except Problem:
        raise
    except InputError as error:
        raise Problem(str(error), "type") from None
    (name,) = model.model_fields["type"].annotation.__args__  # type: ignore[union-attr]
    return model.resolve({**value, "type": name})
