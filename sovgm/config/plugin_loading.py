"""Loading a user's file of algorithms. Only an explicit request gets here, never a config."""

import contextlib
import importlib
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path

from sovgm.base import portable, reading
from sovgm.base.errors import InputError, reason
from sovgm.experiment.tasks.plugin import TASKS
from sovgm.filters.algorithms import ALGORITHMS

_added_folders: set[str] = set()  # those on `sys.path` only because a plug-in lies in them
_imported: set[str] = set()  # the user's modules that plug-ins brought in


@contextlib.contextmanager
def _importing_from(folder: str) -> Iterator[None]:
    """Let a plug-in import the modules beside it, as they are on disk now."""
    for name, module in portable.users_modules().items():
        root = Path(str(module.__file__)).parents[name.count(".") + hasattr(module, "__path__")]
        if name in _imported or str(root) in _added_folders:
            del sys.modules[name]
    _imported.clear()
    importlib.invalidate_caches()
    if folder not in [str(Path(each).resolve()) for each in sys.path]:
        _added_folders.add(folder)
        sys.path.append(folder)  # for imports inside functions, and for local workers
    before, no_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True  # Python takes an edit within the same second for none
    try:
        yield
    finally:
        sys.dont_write_bytecode = no_bytecode
        sys.path.remove(folder)
        _imported.update(portable.users_modules().keys() - before)


def load(path: Path) -> None:
    """Run the file, whose decorated functions register themselves."""
    source = reading.decode(reading.read_bytes(path), path)
    filename, before = str(path.resolve()), (dict(ALGORITHMS), dict(TASKS))
    # The module cannot be imported by this name, so its rules reach the workers by value.
    scope = {"__name__": "sovgm_plugin", "__file__": filename}
    try:
        with _importing_from(str(path.resolve().parent)):
            exec(compile(source, filename, "exec"), scope)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == filename]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        if isinstance(error, InputError) and str(error).startswith(filename):
            raise  # it names its place already
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{path}, line {line}: {kind}{reason(error)}") from None
    if before == (ALGORITHMS, TASKS):
        raise InputError(
            f"{path}: no rule found; put @sovgm.rule above a weight, @sovgm.algorithm above a "
            "recursion or a class, or @sovgm.task above a task"
        )
