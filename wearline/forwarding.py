"""Making the import paths of earlier releases work, from the table in `wearline.moved`."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from wearline.moved import MODULES, NAMES

# Modules that some name has left, and the packages above any old path. Either may be gone from disk.
_WITH_OLD_NAMES = {name.rpartition(".")[0] for name in NAMES}
_PACKAGES = {path.rsplit(".", up)[0] for path in (*MODULES, *_WITH_OLD_NAMES) for up in (1, 2)}


def install() -> None:
    """Teach Python's import system the old paths. Nothing is imported until a program asks for it."""
    if not any(isinstance(finder, _OldPaths) for finder in sys.meta_path):
        sys.meta_path.insert(0, _OldPaths())


class _OldPaths(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _Alias())
        if path is None or not (name in _WITH_OLD_NAMES or name in _PACKAGES):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Emptied(), is_package=name in _PACKAGES)
        if name not in _WITH_OLD_NAMES:
            return None
        spec.loader = _WithOldNames(name, spec.origin)
        return spec


class _Alias(Loader):
    """A module that moved whole."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


class _Emptied(Loader):
    """A package or a module whose contents went to several places."""

    def exec_module(self, module: ModuleType) -> None:
        _forward_names(module)


class _WithOldNames(SourceFileLoader):
    """A module of today, some of whose names were changed or moved out."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward_names(module)


def _forward_names(module: ModuleType) -> None:
    def old_name(name: str) -> Any:
        if f"{module.__name__}.{name}" not in NAMES:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        home, _, new = NAMES[f"{module.__name__}.{name}"].rpartition(".")
        return getattr(import_module(home), new)

    vars(module).setdefault("__getattr__", old_name)
