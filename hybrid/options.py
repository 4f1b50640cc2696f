"""The arguments of `solve`, checked once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from sscflp.heuristics import engine, paper
from sscflp.model import InputError, Objective, Plan, Result, listing

PAPER_METHODS, PRESETS = paper.METHODS, paper.PRESETS
METHODS = ("auto", "exact", "search", *PAPER_METHODS)
WARM_STARTS = ("auto", "search", *PAPER_METHODS)

MOST_THREADS = 1024
MOST_ITERATIONS = 2**53  # kernels count in 64 bits, and multiply


@dataclass(frozen=True, kw_only=True)
class Options:
    """Everything that `solve` takes but the instance. `start` is checked against that later."""

    method: str = "auto"
    objective: str = "cost"
    within: float | None = None
    time_limit: float | None = 60
    gap: float = 0.0
    seed: int = 0
    threads: int | None = None
    comm: Any = None
    preset: str = "tuned"
    params: "engine.EngineParams | paper.PaperParams | None" = None
    warm_start: str | None = "auto"
    start: "Plan | None" = None
    max_iterations: int | None = None
    callback: Callable[[Result], object] | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        _one_of("method", self.method, METHODS)
        Objective(self.objective, self.within)
        _one_of("preset", self.preset, PRESETS)
        _one_of("warm_start", self.warm_start, (*WARM_STARTS, None))
        vars(self).update(
            time_limit=_seconds(self.time_limit),
            gap=_gap(self.gap),
            seed=_whole("seed", self.seed, 0, 2**63 - 1),
        )
        for name, most in (("threads", MOST_THREADS), ("max_iterations", MOST_ITERATIONS)):
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = _whole(name, value, 1, most)
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"callback is {self.callback!r}: give a function of one Result.")
        if not isinstance(self.progress, Integral | np.bool_):
            raise InputError(f"progress is {self.progress!r}: give True or False.")
        self._check_parameters()

    @property
    def opening(self) -> str | None:
        """The heuristic that runs briefly before the method itself."""
        if self.method == "exact":
            return "search" if self.warm_start == "auto" else self.warm_start
        if self.method == "auto" and self.warm_start in PAPER_METHODS:
            return self.warm_start
        return None

    @property
    def paper_method(self) -> str | None:
        """The one of the paper's heuristics that runs, if any does."""
        return next((name for name in (self.method, self.opening) if name in PAPER_METHODS), None)

    @property
    def uses_engine(self) -> bool:
        return self.method in ("auto", "search") or self.opening == "search"

    def engine_params(self) -> "engine.EngineParams":
        given = self.params
        return given if isinstance(given, engine.EngineParams) else engine.EngineParams()

    def paper_params(self, method: str) -> "paper.PaperParams":
        given = self.params
        return given if isinstance(given, paper.PaperParams) else paper.preset(method, self.preset)

    def _check_parameters(self) -> None:
        """Parameters that nothing would read are a mistake, which silence would hide."""
        if self.preset != "tuned" and self.paper_method is None:
            raise InputError(
                f"preset {self.preset!r} is for sa-n, sa-f and its, but none of them runs: "
                "name one as the method or the warm start, or leave the preset out."
            )
        if self.params is None:
            return
        wanted: list[type] = [engine.EngineParams] if self.uses_engine else []
        wanted += [paper.PaperParams] if self.paper_method else []
        if not isinstance(self.params, tuple(wanted)):
            cure = " or ".join([*(f"sscflp.{kind.__name__}(...)" for kind in wanted), "None"])
            raise InputError(
                f"params is of type {type(self.params).__name__}, which method {self.method!r} "
                f"does not read: give {cure}."
            )


def _one_of(name: str, value: Any, choices: tuple[str | None, ...]) -> None:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} is {value!r}: choose one of {listing(map(repr, choices))}.")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _seconds(value: Any) -> float | None:
    if value is None:
        return None
    if not (_is_number(value) and value >= 0):
        raise InputError(f"time_limit is {value!r}: give seconds, 0 or more, or None for no limit.")
    return float(value) if value < math.ldexp(1, 31) else None  # timers overflow on more


def _gap(value: Any) -> float:
    if not (_is_number(value) and 0 <= value < 1):
        raise InputError(f"gap is {value!r}: give a fraction from 0 to below 1, as 0.01 for 1%.")
    return float(value)


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if not (_is_number(value) and isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value!r}: give a whole number from {least} to {most:,}.")
    return int(value)
