"""Loading a user's file of algorithms. Only an explicit request gets here, never a config."""

import traceback
from pathlib import Path

from sovgm.base import reading
from sovgm.base.errors import InputError, reason
from sovgm.filters.rules import RULES


def load(path: Path) -> None:
    """Run the file, whose decorated functions register themselves."""
    source = reading.decode(reading.read_bytes(path), path)
    filename, before = str(path.resolve()), dict(RULES)
    # The module cannot be imported by this name, so its rules reach the workers by value.
    scope = {"__name__": "sovgm_plugin", "__file__": filename}
    try:
        exec(compile(source, filename, "exec"), scope)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == filename]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        if isinstance(error, InputError) and str(error).startswith(filename):
            raise  # it names its place already
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{path}, line {line}: {kind}{reason(error)}") from None
    if all(before.get(name) is rule for name, rule in RULES.items()):
        raise InputError(
            f"{path}: no rule found; put @sovgm.rule above a weight, or @sovgm.algorithm above "
            "a recursion"
        )
