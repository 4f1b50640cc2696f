"""Register `SolverFactory("sscflp")` without importing Pyomo."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# The module of each of Pyomo's two factories, and our module and class for it.
FACTORIES = {
    "pyomo.opt.base.solvers": ("plugin", "LegacySolver"),
    "pyomo.contrib.solver.common.factory": ("interface", "ContribSolver"),
}


def register() -> None:
    """Now if Pyomo is loaded, and otherwise when it is."""
    for name in FACTORIES.keys() & sys.modules.keys():
        _register_in(sys.modules[name])
    if FACTORIES.keys() - sys.modules.keys():
        sys.meta_path.insert(0, _Watcher())


def _register_in(module: ModuleType) -> None:
    from pyomo.common.factory import Factory

    def solver(**arguments: Any) -> Any:
        home, name = FACTORIES[module.__name__]
        return getattr(import_module(f"sscflp.hybrid.modeller.{home}"), name)(**arguments)

    # The newer factory's own `register` would replace the older one's solver by a wrapper.
    about = "Facility location, with HiGHS for the rest"
    Factory.register(module.SolverFactory, "sscflp", about)(solver)


class _Watcher:
    """Lets the usual finders find a factory's module, and registers once that has run."""

    def __init__(self) -> None:
        self._asking = False

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in FACTORIES or self._asking:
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
