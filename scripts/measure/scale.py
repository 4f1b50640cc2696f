"""Proved gap, time to a first plan and peak memory on large instances, each in its own process.

python -m sscflp.scripts.measure.scale CASE[:SECONDS] ...

A case is a path, a catalog name, or [towns-]CUSTOMERSxSITES[xRATIO[xFIXED_COST_SCALE]] to generate.
"""

import argparse
import multiprocessing
import re
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import sscflp

from .cases import case

CASES = ["4400x800x2", "4400x800x5", "4400x800x10", "10000x1000x3", "100000x5000x3:300"]
CLOSE = 1.01  # times the last plan's cost


def measure(name: str, seconds: float, threads: int) -> str:
    label, instance = case(name)
    result = sscflp.solve(instance, time_limit=seconds, threads=threads)
    plans = [step.seconds for step in result.history if step.cost is not None]
    close = [s.seconds for s in result.history if s.cost and s.cost <= CLOSE * (result.cost or 0)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    cells = [
        label,
        f"{result.seconds:.1f} s",
        "none" if result.gap is None else f"{result.gap:.2%}",
        f"{plans[0]:.2f} s" if plans else "none",
        f"{close[0]:.1f} s" if close else "none",
        f"{megabytes:.0f} MB",
    ]
    return f"| {' | '.join(cells)} |"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--time-limit", type=float, default=60, help="where a case gives none")
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args(argv)
    print("| Instance | Time | Proved gap | First plan | Within 1% of the last | Peak memory |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for given in args.cases:
        timed = re.fullmatch(r"(.+):([\d.]+)", given)
        name, seconds = (timed[1], float(timed[2])) if timed else (given, args.time_limit)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            try:
                print(process.submit(measure, name, seconds, args.threads).result(), flush=True)
            except sscflp.InputError as error:
                parser.error(str(error))


if __name__ == "__main__":
    main()
