"""The value that an instance's gaps are measured against."""

import json
import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple

from sscflp.hybrid import solve
from sscflp.model import InputError, Instance, atomic_path, cache_folder

from .subjects import Published, fingerprint

FORMAT = 1

log = logging.getLogger("sscflp")


class Reference(NamedTuple):
    value: float
    kind: Literal["optimum", "best known", "bound"]

    def gap_percent(self, cost: float | None) -> float | None:
        if cost is None:
            return None
        return 100 * (cost / self.value - 1) if self.value else math.inf if cost else 0.0


def published(entry: Published) -> Reference:
    return Reference(entry.best_known, "optimum" if entry.proved_optimal else "best known")


def beats(cost: float, value: float) -> bool:
    """Whether a cost is below a value by more than the rounding of published values explains."""
    return cost < value * (1 - 1e-8) - 0.011


def computed(instance: Instance, seconds: float) -> Reference | None:
    """The optimum by the exact method; failing a proof its bound, or failing that its plan."""
    folder = cache_folder("references")
    path = folder and folder / f"{fingerprint(instance)}.json"
    if (answer := _cached(path, seconds)) is None:
        answer = _solved(instance, seconds)
        if path is not None:
            with suppress(InputError), atomic_path(path) as scratch:
                scratch.write_text(json.dumps(answer))
    if answer["status"] == "optimal":
        return Reference(answer["cost"], "optimum")
    if answer["bound"] and answer["status"] != "infeasible":
        return Reference(answer["bound"], "bound")
    return None if answer["cost"] is None else Reference(answer["cost"], "best known")


def _cached(path: Path | None, seconds: float) -> dict[str, Any] | None:
    """An earlier answer, unless more time might now improve it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        answer: dict[str, Any] = json.loads(path.read_bytes() if path else "")
        final = answer["status"] in ("optimal", "infeasible") or answer["time_limit"] >= seconds
        if answer["format"] == FORMAT and {"cost", "bound"} <= answer.keys() and final:
            return answer
    return None


def _solved(instance: Instance, seconds: float) -> dict[str, Any]:
    try:
        result = solve(instance, "exact", time_limit=seconds)
    except InputError:
        log.warning("The instance is too large for the exact method: the engine gives a bound.")
        result = solve(instance, "search", time_limit=seconds)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if result.stopped_by == "error":
        raise RuntimeError(result.reason)
    answer = {"status": result.status, "cost": result.cost, "bound": result.bound}
    return {"format": FORMAT, "time_limit": seconds, **answer}
