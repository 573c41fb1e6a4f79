"""Functions whose text depends on a user's class."""

from typing import Any

from sovgm.base import fingerprint


def defined(source: str, scope: dict[str, Any]) -> Any:
    """The function that the source defines.

    It counts as of this file, as Numba's cache wants one. Numba names a symbol after its function,
    and code from the cache must not meet another function of the same name.
    """
    names: dict[str, Any] = {}
    exec(compile(source, __file__, "exec"), {**scope, "__name__": __name__}, names)
    (function,) = names.values()
    function.__qualname__ += f"_{fingerprint.digest(source)[:12]}"
    return function
