"""The modules beside a plug-in. Each plug-in gets its own, though another has the same name."""

import importlib
import sys
from collections import defaultdict
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from sovgm.plugins import portable


class _Finder:
    """Prefers the running plug-in's folder to another folder of the user's, but to no library."""

    folder = ""

    @classmethod
    def find_spec(
        cls, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        own = PathFinder.find_spec(name, [cls.folder]) if path is None else None
        if own is None or not own.origin:
            return None
        usual = PathFinder.find_spec(name)
        return own if usual is None or portable.is_users(str(usual.origin)) else None


_set_aside: dict[str, dict[str, ModuleType]] = defaultdict(dict)  # by their folder
_added_folders: set[str] = set()  # those on `sys.path` only because a plug-in lies in them
imported: set[str] = set()  # the user's modules that the last plug-in brought in


def _users_modules() -> dict[str, str]:
    """The folder from which each was imported."""
    homes = {}
    for name, module in portable.users_modules().items():
        if not name.startswith((portable.PLUGIN_PREFIX, "__main__")):
            depth = name.count(".") + hasattr(module, "__path__")
            homes[name] = str(Path(str(module.__file__)).resolve().parents[depth])
    return homes


def enter(folder: str) -> None:
    """From now on, an import finds the modules of this folder."""
    if folder == _Finder.folder or not folder:
        return
    _Finder.folder = folder
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
    for name, home in _users_modules().items():
        if home != folder and _Finder.find_spec(name.partition(".")[0], None):
            _set_aside[home][name] = sys.modules.pop(name)
    sys.modules.update(_set_aside.pop(folder, {}))


def enter_afresh(folder: str) -> None:
    """The same, and modules that plug-ins brought in are read again, as they may be edited."""
    importlib.invalidate_caches()
    _Finder.folder = ""
    enter(folder)
    for name, home in _users_modules().items():
        if name in imported or home in _added_folders:
            module = sys.modules.pop(name)
            if home != folder:
                _set_aside[home][name] = module
    imported.clear()
    if folder not in [str(Path(each).resolve()) for each in sys.path]:
        _added_folders.add(folder)
        sys.path.append(folder)  # for local workers
