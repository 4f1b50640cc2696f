"""The moves that MPI ranks make, and what they send each other.

mpirun -n 2 python -m sscflp.scripts.measure.ranks i500/i500_1 --time-limit 10
"""

import argparse

from sscflp.heuristics import Budget, Incumbent, Link, Ranks, Run, engine, paper, world
from sscflp.model import Instance

from .cases import case

METHODS = ["sa-n", "sa-f", "its", "search"]


def measure(instance: Instance, method: str, seconds: float, gap: float, seed: int) -> str:
    """One line of figures, from one thread on each rank."""
    (engine if method == "search" else paper).prepare()
    Ranks.prepare()
    link, moves = Link(world()), [0]
    link.broadcast("instance", instance)
    budget = Budget(seconds)
    run = Run(instance, Incumbent(instance, budget, gap), budget, Ranks(link, 1), seed)

    def search() -> None:
        if method == "search":
            engine.search(run, engine.EngineParams())
        else:
            moves[0] = paper.search(run, method, paper.preset(method))

    run.conduct(search)
    link.close()
    total = world().allreduce(moves[0])
    figures = [f"cost {run.incumbent.cost:.10g}", f"{budget.elapsed():.1f} s"]
    figures += [f"{total / budget.elapsed():,.0f} moves/s"] * bool(total)
    figures += [
        f"{calls} × {kind} of {link.sizes[kind] / calls:,.0f} B"
        for kind, calls in link.calls.items()
    ]
    return f"{method} on {link.ranks} ranks: {', '.join(figures)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", help="a case, as for the script `solve`")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--gap", type=float, default=0.0, help="stop once it is proved")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    instance = case(args.name)[1]
    for method in args.methods:
        line = measure(instance, method, args.time_limit, args.gap, args.seed)
        if world().rank == 0:
            print(line, flush=True)


if __name__ == "__main__":
    main()
