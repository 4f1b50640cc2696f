"""Single-source capacitated facility location: `solve(Instance(...))`.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
`sscflp --help` starts at once.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._registration import register as _register

__version__ = "0.1.0"

_HERE = Path(__file__).resolve().parent
if not (_HERE / "model").is_dir():  # a checkout keeps the folders at the repository's root
    __path__.append(str(_HERE.parents[1]))
_register()

if TYPE_CHECKING:
    from sscflp.hybrid import solve
    from sscflp.model import InputError, Instance, Pairs, Result, evaluate

_HOMES = {
    "EngineParams": "heuristics.engine",
    "InputError": "model",
    "Instance": "model",
    "Pairs": "model",
    "PaperParams": "heuristics.paper",
    "Result": "model",
    "bench": "scripts.benchmarking",
    "build_model": "model.program",
    "compare": "model.report",
    "evaluate": "model",
    "from_points": "instances",
    "from_tables": "instances",
    "generate": "instances",
    "load": "instances",
    "read": "instances",
    "read_plan": "instances",
    "site_losses": "hybrid.scenarios",
    "solve": "hybrid",
    "sweep": "hybrid.scenarios",
    "warm_start": "hybrid.modeller",
}

__all__ = ["InputError", "Instance", "Pairs", "Result", "evaluate", "solve"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sscflp' has no attribute {name!r}")
    return getattr(import_module(f"sscflp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
