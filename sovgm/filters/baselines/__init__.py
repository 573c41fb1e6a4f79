"""The filters that papers compare with. Each is a class for one run, as a user would write it."""

from collections.abc import Callable

from sovgm.base.parts import Declared, declared_settings
from sovgm.filters import algorithms
from sovgm.filters.own import class_parts


def baseline(
    name: str, *aliases: str, label: str, is_update: bool = False
) -> Callable[[Declared], Declared]:
    """Declare the class below. If it `is_update`, it also serves any weight, with rho e for e."""

    def declare(kind: Declared) -> Declared:
        update = name if is_update else algorithms.CLASS
        part = class_parts.part(update, kind, declared_settings(kind), is_built_in=True)
        if is_update:
            algorithms.UPDATES.declare(part)
        algorithms.declare(
            algorithms.Algorithm(name, label, kind, algorithms.UNWEIGHTED, part), aliases
        )
        return kind

    return declare
