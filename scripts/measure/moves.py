"""Moves per second of SA-N, SA-F and ITS, on one worker and on several.

python -m sscflp.scripts.measure.moves
mpirun -n 2 python -m sscflp.scripts.measure.moves --mpi

A move is one step of a loop: it is picked, and then made or refused.
"""

import argparse
import statistics
import time

import sscflp
from sscflp.heuristics import Budget, Incumbent, Link, Ranks, Run, Workers, paper, world
from sscflp.hybrid import PRESETS
from sscflp.model import Instance


def rate(instance: Instance, method: str, args: argparse.Namespace, workers: Workers) -> float:
    """The moves per second of this process's threads, set-up included."""
    budget, moves = Budget(args.time_limit), []
    run = Run(instance, Incumbent(instance, budget, 0.0), budget, workers, seed=0)
    params = paper.preset(method, args.preset)
    run.conduct(lambda: moves.append(paper.search(run, method, params)))
    if budget.stopped_by != "time":
        raise SystemExit(f"{method} did not run to its time limit. {run.incumbent.result().reason}")
    return sum(moves) / budget.elapsed()


def rates_on_threads(
    instance: Instance, method: str, args: argparse.Namespace
) -> tuple[float, float]:
    alone, together = (rate(instance, method, args, Workers(k)) for k in (1, args.threads))
    return alone, together


def rates_on_ranks(
    instance: Instance, method: str, args: argparse.Namespace
) -> tuple[float, float]:
    """Rank 0 alone, then all ranks. The others sleep at first, as a blocking wait would spin."""
    comm, alone = world(), 0.0
    comm.Barrier()
    if comm.rank == 0:
        alone = rate(instance, method, args, Workers(1))
    else:
        time.sleep(args.time_limit)
    comm.Barrier()
    link = Link(comm)
    together = rate(instance, method, args, Ranks(link, 1))
    link.close()
    return alone, comm.allreduce(together)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("name", nargs="?", help="of the catalog; by default, a generated 200 × 30")
    parser.add_argument("--preset", choices=PRESETS, default="tuned")
    parser.add_argument("--time-limit", type=float, default=3, help="seconds for each run")
    parser.add_argument("--runs", type=int, default=1, help="the median of so many is shown")
    parser.add_argument("--threads", type=int, default=2, help="to compare with one thread")
    parser.add_argument("--mpi", action="store_true", help="compare all ranks with one instead")
    args = parser.parse_args(argv)
    if min(args.threads, args.runs) < 1 or not args.time_limit > 0:
        parser.error("--threads, --runs and --time-limit must be above 0")
    try:
        instance = sscflp.load(args.name) if args.name else sscflp.generate(200, 30)
        several = f"{world().size} ranks" if args.mpi else f"{args.threads} threads"
    except sscflp.InputError as error:
        parser.error(str(error))
    paper.prepare()
    Ranks.prepare()
    rates = rates_on_ranks if args.mpi else rates_on_threads
    lines = [f"| Moves per second | 1 thread | {several} | Ratio |", "| --- | ---: | ---: | ---: |"]
    for method in paper.METHODS:
        pairs = [rates(instance, method, args) for _ in range(args.runs)]
        one, many = map(statistics.median, zip(*pairs, strict=True))
        lines.append(f"| {method} | {one:,.0f} | {many:,.0f} | {many / one if one else 0:.2f} |")
    if not args.mpi or world().rank == 0:
        print("\n".join(lines))


if __name__ == "__main__":
    main()
