"""Solve cases, each in a process of its own, and print a table.

python -m sscflp.scripts.measure.solve CASE[:SECONDS] ...

A case is a set of studies on real towns, as `networks` or `rules-s/fr`; one study, as
`depots+sizes/de`; a path or a catalog name; or [towns-]CUSTOMERSxSITES[xRATIO[xFIXED_COST_SCALE]].
"""

import argparse
import re
from collections.abc import Callable
from typing import Any

import sscflp
from sscflp.model import Improvement, Instance, relative_gap

from .cases import case
from .processes import apart, peak_megabytes
from .studies import SETS, members

CLOSE = 0.01  # of the last plan's cost
HIGHS = {"method": "exact", "warm_start": None}


def measure(instance: Instance, mark: float, settings: dict[str, Any]) -> list[str]:
    result = sscflp.solve(instance, **settings)
    cost, plans = result.cost, [step for step in result.history if step.cost is not None]
    if cost is None:
        return [
            result.status,
            "",
            f"{result.seconds:.1f} s",
            *[""] * 4,
            f"{peak_megabytes():.0f} MB",
        ]

    def first(reached: Callable[[Any], bool]) -> str:
        return next((f"{step.seconds:.2f} s" for step in plans if reached(step)), "never")

    def is_proved(step: Improvement) -> bool:
        return (gap := relative_gap(step.cost, step.bound)) is not None and gap <= mark

    early = [step.cost for step in plans if step.seconds <= settings["time_limit"] / 10]
    return [
        f"{cost:,.2f}",
        "proved"
        if result.status == "optimal"
        else f"{1 if result.gap is None else result.gap:.3%}",
        f"{result.seconds:.1f} s",
        first(lambda _: True),
        first(lambda step: step.cost <= (1 + CLOSE) * cost),
        first(is_proved),
        f"{(early[-1] or 0) / (cost or 1) - bool(cost):.1%}" if early else "no plan",
        f"{peak_megabytes():.0f} MB",
    ]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Sets: {', '.join(SETS)}.")
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--time-limit", type=float, default=60, help="where a case gives none")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--mark", type=float, default=0.01, help="time the proof of this gap")
    parser.add_argument("--highs", type=float, metavar="SECONDS", help="also run HiGHS alone")
    args = parser.parse_args(argv)
    titles = ["Cost", "Proved gap", "Time", "First plan", f"Within {CLOSE:.0%} of the last"]
    titles += [f"{100 * args.mark:g}% proved", "Above the last, at a tenth", "Peak memory"]
    print(f"| Case | {' | '.join(titles)} |\n| --- |{' ---: |' * len(titles)}")
    try:
        for given in args.cases:
            timed = re.fullmatch(r"(.+):([\d.]+)", given)
            name, seconds = (timed[1], float(timed[2])) if timed else (given, args.time_limit)
            ours = {"time_limit": seconds, "threads": args.threads, "seed": args.seed}
            runs = {"": ours} | (
                {", HiGHS": ours | HIGHS | {"time_limit": args.highs}} if args.highs else {}
            )
            for label, instance in map(case, members(name)):
                for solver, settings in runs.items():
                    cells = apart(measure, instance, args.mark, settings)
                    print(f"| {label}{solver} | {' | '.join(cells)} |", flush=True)
    except sscflp.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
