"""`bench`: every method on every instance with every seed, recorded as it goes."""

import json
import logging
import math
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import sscflp
from sscflp.hybrid import Options
from sscflp.model import InputError, Instance, Result, cache_folder

from . import references
from .ranks import Solver, led_by_rank_zero
from .records import Ledger, Row, one_line, open_ledger
from .references import Reference
from .subjects import Sources, Subject, find_subjects, fingerprint
from .summary import Benchmark

REFERENCES = ("auto", "exact", "none")
HISTORY_POINTS = 16

log = logging.getLogger("sscflp")


def bench(
    instances: Sources,
    methods: str | Sequence[str] = "auto",
    *,
    runs: int = 1,
    seed: int = 0,
    time_limit: float | None = 60,
    max_iterations: int | None = None,
    threads: int | None = None,
    comm: Any = None,
    preset: str = "tuned",
    params: Any = None,
    warm_start: str | None = "auto",
    reference: str = "auto",
    reference_time_limit: float = 60,
    layout: str | None = None,
    capacity: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Benchmark:
    """Run `methods` on `instances`, with `runs` seeds from `seed` on.

    `instances` are catalog sets or names, files, folders or `Instance` objects. Each run is added
    to the CSV file `out` as it ends, and runs found there are not repeated. `reference` is "auto"
    (the catalog's value, or else "exact"), "exact" or "none". After Ctrl-C the finished runs are
    returned, marked `interrupted`. With `comm`, every rank must make the same call.
    """
    if isinstance(runs, bool) or not isinstance(runs, Integral) or runs < 1:
        raise InputError(f"runs is {runs!r}: give a whole number, 1 or more.")
    if reference not in REFERENCES:
        raise InputError(f"reference is {reference!r}: choose one of {', '.join(REFERENCES)}.")
    if not (isinstance(reference_time_limit, Real) and reference_time_limit > 0):
        raise InputError(f"reference_time_limit is {reference_time_limit!r}: give seconds above 0.")
    common = Options(
        seed=seed,
        time_limit=time_limit,
        max_iterations=max_iterations,
        threads=threads,
        warm_start=warm_start,
    )
    variants = _variants(common, methods, preset, params)
    ranks = 1 if comm is None else comm.Get_size()
    reading = {k: v for k, v in (("layout", layout), ("capacity", capacity)) if v is not None}

    def work(solver: Solver) -> Benchmark:
        subjects = find_subjects(instances, reading)
        with open_ledger(out) as ledger:
            return _Campaign(
                variants=variants,
                seeds=range(common.seed, common.seed + runs),
                ranks=ranks,
                reference=reference,
                reference_seconds=float(reference_time_limit),
                solver=solver,
                ledger=ledger,
                folder=None if out is None else Path(out).parent,
                progress=progress,
            ).run(subjects)

    return led_by_rank_zero(comm, work)


def _variants(common: Options, methods: Any, preset: str, params: Any) -> list[Options]:
    """The options of each method. A preset goes to those that have presets, if any has."""
    names = methods if isinstance(methods, list | tuple) else [methods]
    if not (plain := [replace(common, method=name) for name in names]):
        raise InputError("methods is empty: name at least one, such as 'auto'.")
    takers = [options for options in plain if options.paper_method] or plain
    chosen = [replace(o, preset=preset if o in takers else o.preset, params=params) for o in plain]
    return list({options.method: options for options in chosen}.values())


def _settings(options: Options) -> dict[str, Any]:
    names = ("preset", "time_limit", "max_iterations", "threads", "warm_start", "params")
    return {name: getattr(options, name) for name in names}


def parameters(options: Options, ranks: int) -> str:
    """The `parameters` column. Runs that differ in it are different runs."""
    params = options.params and asdict(options.params)
    return json.dumps(_settings(options) | {"params": params, "ranks": ranks}, default=str)


@dataclass(frozen=True, kw_only=True)
class _Campaign:
    variants: list[Options]
    seeds: range
    ranks: int
    reference: str
    reference_seconds: float
    solver: Solver
    ledger: Ledger
    folder: Path | None  # for plans that beat the catalog
    progress: bool

    def run(self, subjects: list[Subject]) -> Benchmark:
        rows: dict[object, Row] = {}
        try:
            for number, subject in enumerate(subjects, 1):
                self._run_subject(subject, rows, f"[{number}/{len(subjects)}]")
        except KeyboardInterrupt:
            return Benchmark(tuple(rows.values()), interrupted=True)
        return Benchmark(tuple(rows.values()))

    def _run_subject(self, subject: Subject, rows: dict[object, Row], label: str) -> None:
        load, content, reference, unreadable = cache(subject.load), "", None, ""
        try:
            content = subject.entry.sha256[:32] if subject.entry else fingerprint(load())
        except Exception as error:
            unreadable = _described(error)
        else:
            reference = self._reference(subject, load)
        for seed in self.seeds:
            for options in self.variants:
                run = (options.method, seed, parameters(options, self.ranks), sscflp.__version__)
                blank = Row(subject.name, subject.group, content, *run, "error", message=unreadable)
                before = self.ledger.finished(blank)
                row = before or (
                    blank if unreadable else self._solve(subject, load, options, blank)
                )
                if reference is not None:
                    gap = None if row.failed else reference.gap_percent(row.cost)
                    value, kind = reference
                    row = row._replace(reference=value, reference_kind=kind, gap_percent=gap)
                if row != before:
                    self.ledger.add(row)
                rows[row.task, content] = row
                if before is None and (self.progress or row.failed):
                    self._tell(label, row)

    def _reference(self, subject: Subject, load: Callable[[], Instance]) -> Reference | None:
        entry = subject.entry
        if self.reference == "none":
            return None
        if entry and self.reference == "auto":
            return references.published(entry)
        try:
            found = references.computed(load(), self.reference_seconds)
        except Exception as error:
            log.warning("%s gets no reference. %s", subject.name, _described(error))
            return None
        if entry and found and found.kind != "best known":
            below = found.kind == "optimum" and references.beats(found.value, entry.best_known)
            if below or references.beats(entry.best_known, found.value):
                message = "%s: the computed %s %.15g disagrees with the catalog's %.15g."
                log.warning(message, subject.name, found.kind, found.value, entry.best_known)
        return found

    def _solve(
        self, subject: Subject, load: Callable[[], Instance], options: Options, blank: Row
    ) -> Row:
        arguments = _settings(options) | {"method": options.method, "seed": blank.seed}
        try:
            result = self.solver(load(), arguments)
        except Exception as error:
            return blank._replace(message=_described(error))
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if subject.entry and references.beats(result.cost or math.inf, subject.entry.best_known):
            self._keep_record(subject.name, result)
        failed = result.stopped_by == "error"
        return blank._replace(
            status="error" if failed else result.status,
            cost=result.cost,
            bound=result.bound,
            seconds=round(result.seconds, 6),
            history=_history(result),
            message=one_line(result.reason) if failed or result.cost is None else "",
        )

    def _keep_record(self, name: str, result: Result) -> None:
        folder = self.folder or cache_folder("records") or Path()
        path = folder / f"{name.replace('/', '-')}-{result.cost:.2f}.json"
        try:
            result.write(path)
            log.warning("%s: this plan beats the best known one. It is saved as %s.", name, path)
        except InputError as error:
            log.warning("%s: this plan beats the best known one. %s", name, error)

    def _tell(self, label: str, row: Row) -> None:
        said = f"{label} {row.instance} {row.method} seed {row.seed}:"
        if row.failed:
            log.warning("%s failed. %s", said, row.message)
            return
        cost = "" if row.cost is None else f", cost {row.cost:.12g}"
        gap = "" if row.gap_percent is None else f", {row.gap_percent:z.3f}% above the "
        kind = gap and row.reference_kind
        print(f"{said} {row.status}{cost}{gap}{kind}, {row.seconds:.2f} s", file=sys.stderr)


def _described(error: Exception) -> str:
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return one_line(f"{kind}{error}")


def _history(result: Result) -> str:
    """The first plan, the last, and between them the best at times that grow by equal factors."""
    found: dict[float, float] = {}
    for seconds, cost, _ in result.history:
        if cost is not None:
            found.setdefault(cost, max(seconds, 1e-6))
    if not (steps := [(seconds, cost) for cost, seconds in found.items()]):
        return ""
    first, span = steps[0][0], math.log(steps[-1][0] / steps[0][0]) or 1
    kept = {math.ceil((HISTORY_POINTS - 1) * math.log(s[0] / first) / span): s for s in steps}
    return " ".join(f"{seconds:.4g}:{cost:.12g}" for seconds, cost in kept.values())
