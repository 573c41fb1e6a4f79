"""A filter that is a class, and so has an output of its own: what both its forms share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sovgm.base.errors import InputError
from sovgm.filters.channels import Channels
from sovgm.filters.recursion import FilterSpec
from sovgm.filters.volterra.terms import Terms
from sovgm.filters.weights.running import Weighting
from sovgm.plugins.code import UserCode


@dataclass(frozen=True)
class ClassSpec(FilterSpec):
    """``Class(*what it asks for, *settings)``."""

    code: UserCode
    asks: tuple[str, ...]  # what it takes from the experiment, such as "taps" and "path"
    settings: tuple[tuple[str, object], ...]
    terms: Terms
    channels: Channels

    @property
    def users_code(self) -> UserCode | None:
        return self.code

    def changed(self, name: str, value: object) -> "ClassSpec":
        return replace(self, settings=tuple((dict(self.settings) | {name: value}).items()))

    @property
    def state_size(self) -> int:
        return 2 * self.terms.size

    def check(self) -> None:
        """Try a few samples, so that its mistakes show before any work starts."""
        _ = self.has_coefficients

    def instance(self, **offered: object) -> Any:
        arguments = [*(offered[name] for name in self.asks), *(value for _, value in self.settings)]
        return self.code.call(self.code.declared, *arguments, method="__init__")

    def require_unchanged(self, before: bytes | None, instance: object) -> None:
        """After a call of `output`, given the `snapshot` from before it."""
        if snapshot(instance) != before:
            message = (
                "changes the filter's state. It is also called on samples that are not learnt "
                "from, so keep every change in update"
            )
            raise InputError(self.code.says(message, method="output"))


class ClassRecipe(NamedTuple):
    """A class with its settings, which stands where an `Update` would."""

    make: Callable[[Terms, Channels, Weighting], ClassSpec]

    def filter(self, terms: Terms, weighting: Weighting, channels: Channels) -> ClassSpec:
        spec = self.make(terms, channels, weighting)
        spec.check()
        return spec


def snapshot(instance: object) -> bytes | None:
    """Its state, to compare with a later one."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(getattr(instance, "__dict__", instance)))
    except Exception:  # it holds something that cannot be pickled, so it cannot be judged
        return None
