"""What Pyomo's two interfaces share: the options of other solvers, the log, and the suffixes."""

import dataclasses
import logging
import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TextIO

import sscflp
from sscflp.model import InputError, atomic_path, listing, require_writable

from ..mip.highs import new_highs
from ..mip.parts import imported_suffixes
from ..options import Options
from .answer import Answer, Extras, answer_model
from .incumbent import Goals

# What other solvers call our options, in lower case and without underscores.
_ALIASES = {
    "time_limit": ("timelimit", "sec", "seconds", "tmlim", "limits/time"),
    "gap": ("gap", "mipgap", "miprelgap", "relgap", "ratio", "ratiogap", "limits/gap"),
    "threads": ("threads",),
    "seed": ("seed", "randomseed"),
    # In the objective's units. HiGHS sees costs scaled and shifted, so it never gets these.
    "absolute_gap": ("mipabsgap", "absgap", "mipgapabs", "absmipgap", "limits/absgap"),
    "target": ("objectivetarget", "bestobjstop"),
    "cutoff": ("objectivebound", "cutoff"),
}
_MEANT = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
_OURS = [field.name for field in dataclasses.fields(Options) if field.name != "comm"]
# With these HiGHS would solve other numbers than ours, and its proof would be of those.
_DISTORTING = {
    *("infinite_bound", "infinite_cost", "large_matrix_value", "small_matrix_value"),
    *("solve_relaxation", "user_bound_scale", "user_cost_scale", "user_objective_scale"),
}

_log = logging.getLogger("sscflp")


def version() -> tuple[int, ...]:
    return tuple(int(part) for part in sscflp.__version__.split(".")[:3])


def call(
    model: Any,
    given: Mapping[str, Any],
    *,
    tee: Iterable[TextIO] = (),
    logfile: str | os.PathLike[str] | None = None,
    warmstart: bool = False,
    suffixes: Iterable[str] = (),
) -> tuple[Answer, str]:
    """Solve with these options, of which a later one wins over its aliases. Also gives the log."""
    ours, goals, for_highs = _sorted_options(given)
    if logfile is not None:
        require_writable(logfile)
    _warn_of_suffixes(model, suffixes)
    streams, lines = list(tee), []

    def say(line: str) -> None:
        lines.append(line)
        _log.info(line)
        for stream in streams:
            print(line, file=stream, flush=True)

    options = Options(**{"progress": bool(streams), **ours})
    answer = answer_model(model, options, Extras(say, warmstart, for_highs, goals))
    result = answer.result
    lines += [f"{at:7.1f} s  objective {cost}  bound {bound}" for at, cost, bound in result.history]
    say(f"{result.reason} Objective {result.cost}, bound {result.bound}.")
    log = "\n".join(lines) + "\n"
    if logfile is not None:
        try:
            with atomic_path(logfile) as scratch:
                scratch.write_text(log, "utf-8")
        except InputError as error:  # the solution is worth more than its log
            _log.warning("%s", error)
    return answer, log


def _sorted_options(given: Mapping[str, Any]) -> tuple[dict[str, Any], Goals, dict[str, Any]]:
    """Ours, the goals, and those for HiGHS."""
    ours, goals, for_highs = {}, {}, {}
    for name, value in given.items():
        meant = _MEANT.get(name.lower().replace("_", ""), name)
        if meant in _OURS:
            ours[meant] = None if meant == "threads" and value == 0 else value
        elif meant in Goals._fields:
            goals[meant] = _goal(name, value, 0 if meant == "absolute_gap" else -math.inf)
        elif new_highs().setOptionValue(name, value).name != "kOk":
            raise InputError(
                f"The option {name}={value!r} is not one of sscflp's or HiGHS's: "
                f"use {listing(_OURS, 20)}."
            )
        elif name not in _DISTORTING:
            for_highs[name] = value
        elif value:
            _log.warning("The option %s is ignored: sscflp solves the model as it stands.", name)
    return ours, Goals(**goals), for_highs


def _goal(name: str, value: Any, least: float) -> float:
    if not (isinstance(value, Real) and float(value) >= least):
        wanted = "a number, 0 or more" if least == 0 else "a number"
        raise InputError(f"The option {name} is {value!r}: give {wanted}.")
    return float(value)


def _warn_of_suffixes(model: Any, asked: Iterable[str]) -> None:
    names = set(asked)
    for suffix in imported_suffixes(model):
        names.add(suffix.local_name)
        suffix.clear()  # another solver's values would pass for ours
    if names:
        _log.warning(
            "sscflp gives no values for the suffix %s: fix the integer variables at its solution, "
            "and solve the rest with an LP solver.",
            listing(sorted(names)),
        )
