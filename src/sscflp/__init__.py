"""Single-source capacitated facility location: `solve(Instance(...))`.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
`sscflp --help` starts at once.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._registration import register as _register

__version__ = "1.0.0"

_HERE = Path(__file__).resolve().parent
if not (_HERE / "model").is_dir():  # a checkout keeps the folders at the repository's root
    __path__.append(str(_HERE.parents[1]))
_register()

if TYPE_CHECKING:
    # A checkout's stubs end at the folders. In the wheel, every one of these resolves.
    from sscflp.heuristics.engine import EngineParams  # type: ignore[import-not-found]
    from sscflp.heuristics.paper import PaperParams  # type: ignore[import-not-found]
    from sscflp.hybrid import solve
    from sscflp.hybrid.modeller import warm_start  # type: ignore[import-not-found]
    from sscflp.hybrid.scenarios import site_losses, sweep  # type: ignore[import-not-found]
    from sscflp.instances import Roads, from_points, from_tables, generate, load, read, read_plan
    from sscflp.model import InputError, Instance, Pairs, Result, Supply, evaluate
    from sscflp.model.program import build_model  # type: ignore[import-not-found]
    from sscflp.model.report import compare  # type: ignore[import-not-found]
    from sscflp.model.rules import (  # type: ignore[import-not-found]
        Budget,
        ClosingCost,
        MinLoad,
        Moves,
        Nearest,
        PairLimit,
        Resource,
        ServiceLevel,
        SiteLimit,
        Sizes,
    )
    from sscflp.scripts.benchmarking import bench  # type: ignore[import-not-found]
    from sscflp.scripts.what_if import scenarios  # type: ignore[import-not-found]

_HOMES = {
    "Budget": "model.rules",
    "ClosingCost": "model.rules",
    "EngineParams": "heuristics.engine",
    "InputError": "model",
    "Instance": "model",
    "MinLoad": "model.rules",
    "Moves": "model.rules",
    "Nearest": "model.rules",
    "PairLimit": "model.rules",
    "Pairs": "model",
    "PaperParams": "heuristics.paper",
    "Resource": "model.rules",
    "Result": "model",
    "Roads": "instances",
    "ServiceLevel": "model.rules",
    "SiteLimit": "model.rules",
    "Sizes": "model.rules",
    "Supply": "model",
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
    "scenarios": "scripts.what_if",
    "site_losses": "hybrid.scenarios",
    "solve": "hybrid",
    "sweep": "hybrid.scenarios",
    "warm_start": "hybrid.modeller",
}

__all__ = [
    "Budget",
    "ClosingCost",
    "EngineParams",
    "InputError",
    "Instance",
    "MinLoad",
    "Moves",
    "Nearest",
    "PairLimit",
    "Pairs",
    "PaperParams",
    "Resource",
    "Result",
    "Roads",
    "ServiceLevel",
    "SiteLimit",
    "Sizes",
    "Supply",
    "bench",
    "build_model",
    "compare",
    "evaluate",
    "from_points",
    "from_tables",
    "generate",
    "load",
    "read",
    "read_plan",
    "scenarios",
    "site_losses",
    "solve",
    "sweep",
    "warm_start",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sscflp' has no attribute {name!r}")
    return getattr(import_module(f"sscflp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
