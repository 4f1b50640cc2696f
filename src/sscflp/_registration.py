"""Register `SolverFactory("sscflp")` without importing Pyomo, which loads no entry points."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

FACTORY_HOME = "pyomo.opt.base.solvers"


def register() -> None:
    """Now if Pyomo is loaded, and otherwise when it is."""
    if FACTORY_HOME in sys.modules:
        _register_in(sys.modules[FACTORY_HOME])
    else:
        sys.meta_path.insert(0, _Watcher())


def _register_in(module: ModuleType) -> None:
    module.SolverFactory.register("sscflp", "Facility location, with HiGHS for the rest")(_solver)


def _solver(**arguments: Any) -> Any:
    return import_module("sscflp.hybrid.modeller.plugin").Solver(**arguments)


class _Watcher:
    """Lets the usual finders find the factory's module, and registers once that has run."""

    def __init__(self) -> None:
        self._asking = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != FACTORY_HOME or self._asking:
            return None
        self._asking = True
        try:
            spec = find_spec(name)
        finally:
            self._asking = False
        if spec is not None and spec.loader is not None:
            loader: Any = _Loader(spec.loader)
            spec.loader = loader
        return spec


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _register_in(module)
