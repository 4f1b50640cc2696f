"""Named scenarios: read a study under each row of a table, and solve them all."""

import inspect
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sscflp import instances
from sscflp.hybrid import solve
from sscflp.hybrid.scenarios import side_by_side  # type: ignore[import-not-found]
from sscflp.instances.options import WORKBOOKS  # type: ignore[import-not-found]
from sscflp.model import InputError, Instance, Objective, Plan, Result, evaluate, report

AIM = ("objective", "within")


def scenarios(
    study: Instance | str | os.PathLike[str],
    table: Any = None,
    *,
    baseline: "Plan | str | os.PathLike[str] | None" = None,
    **options: Any,
) -> report.Scenarios[Result]:
    """Solve a study under each scenario, and report them side by side.

    `study` is an `Instance`, or a path for `read`. `table` is a file or a DataFrame with a name per
    row and a setting per column, or a mapping such as `{"Growth": {"demand_factor": 1.2}}`; by
    default it is the study's own table `scenarios`. An empty cell keeps the study's own setting.
    `baseline` is today's network, to show beside them: a plan, its file, or "current" for the
    customers' column current_site. `options` go to each `solve` if it takes them, and otherwise
    to `read`.
    """
    known = inspect.signature(solve).parameters
    searching = {name: value for name, value in options.items() if name in known}
    reading = {name: value for name, value in options.items() if name not in known or name in AIM}
    marks = {name: reading.pop(name, None) for name in ("decimal", "encoding")}

    def read(changes: dict[str, Any]) -> Instance:
        if isinstance(study, Instance):
            return instances.adjusted(study, **reading | changes)
        return instances.read(study, **marks | reading | changes)

    def today() -> tuple[Instance, Plan]:
        instance = read({})
        if isinstance(baseline, str) and baseline == "current":  # a cost of moves has it read
            plan = instances.current_plan(instance)
            if (plan := plan or instances.current_plan(read({"move_cost": 0}))) is None:
                raise InputError("This study has no current plan: give one as baseline.")
            return instance, plan
        if isinstance(baseline, str | os.PathLike):
            return instance, instances.read_plan(baseline, instance)
        assert baseline is not None
        return instance, baseline

    table = own_table(study) if table is None else table
    rows = instances.read_scenarios(table, **marks)
    return solve_all(rows, searching, read, None if baseline is None else today)


def own_table(study: Instance | str | os.PathLike[str] | None) -> str:
    """The sheet or the file `scenarios` of a workbook or a folder."""
    if isinstance(study, str | os.PathLike):
        if (path := Path(study)).is_dir():
            if len(found := list(path.glob("[Ss]cenarios.*"))) == 1:
                return str(found[0])
        elif path.suffix.lower() in WORKBOOKS:
            return f"{path}:scenarios"
    raise InputError("Which scenarios? Give a table of them with --table, or in Python `table`.")


def solve_all(
    rows: Mapping[str, dict[str, Any]],
    options: dict[str, Any],
    read: Callable[[dict[str, Any]], Instance],
    read_today: Callable[[], tuple[Instance, Plan]] | None,
) -> report.Scenarios[Result]:
    """All are read before the first is solved, so that a bad last row wastes no time."""
    studies, said, today = {}, set[str](), None
    if read_today is not None:
        with _said_once(said):
            instance, plan = read_today()
        today = instance, evaluate(instance, plan, **_aim(instance, options, {}))
    for name, changes in rows.items():
        try:
            with _said_once(said):
                instance = read(changes)
            studies[name] = instance, options | _aim(instance, options, changes)
        except InputError as error:
            raise InputError(f"Scenario {name!r}: {error}") from None
    compared = [one for one, _ in (*studies.values(), *filter(None, [today]))]
    if len({(one.currency, one.distance_unit) for one in compared}) > 1:
        raise InputError(
            "The scenarios differ in currency or distance unit, so their figures cannot stand side "
            "by side: set these once, for the whole study."
        )
    shown: report.Scenarios[Result] = side_by_side(studies, rows, today)
    return shown


@contextmanager
def _said_once(said: set[str]) -> Iterator[None]:
    """Each reading of a study has the same things to say about it."""

    def is_new(record: logging.LogRecord) -> bool:
        known = (message := record.getMessage()) in said
        said.add(message)
        return not known

    log = logging.getLogger("sscflp")
    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def _aim(instance: Instance, options: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A scenario inherits the study's `within` only if its objective can use one."""
    name, within = (changes.get(key, options.get(key)) for key in AIM)
    if (name or instance.objective) not in ("coverage", "fewest-sites"):
        within = changes.get("within")
    objective = Objective.of(instance, name, within)
    if objective.needs_distances:
        objective.distances(instance)
    return {"objective": objective.name, "within": objective.within}
