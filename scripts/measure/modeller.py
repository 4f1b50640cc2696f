"""Hand-written Pyomo models through SolverFactory("sscflp"), and through Pyomo's own HiGHS.

python -m sscflp.scripts.measure.modeller --time-limit 30
"""

import argparse
import math
import time
from typing import Any

import pyomo.environ as pyo

import sscflp
from sscflp.instances import entries
from sscflp.model import Instance, pair_costs

EXCLUSIVE = 3  # of the best plan's sites


def textbook(instance: Instance) -> Any:
    """The program as a user would write it, from plain numbers."""
    demand, capacity = instance.demand.tolist(), instance.capacity.tolist()
    pairs = pair_costs(instance).cheapest()
    keys = zip(pairs.site.tolist(), pairs.customer.tolist(), strict=True)
    price = dict(zip(keys, pairs.cost.tolist(), strict=True))
    depots, clients = range(len(capacity)), range(len(demand))
    model = pyo.ConcreteModel()
    model.build = build = pyo.Var(depots, domain=pyo.Binary)
    model.serve = serve = pyo.Var(depots, clients, domain=pyo.Binary)
    model.total = pyo.Objective(
        expr=sum(cost * serve[key] for key, cost in price.items())
        + sum(cost * build[j] for j, cost in enumerate(instance.fixed_cost.tolist()))
    )
    model.once = pyo.Constraint(clients, rule=lambda _, i: sum(serve[j, i] for j in depots) == 1)
    model.room = pyo.Constraint(
        depots,
        rule=lambda _, j: sum(demand[i] * serve[j, i] for i in clients) <= capacity[j] * build[j],
    )
    return model


def measure(model: Any, solver: str, args: argparse.Namespace, best_known: float) -> str:
    """The cost is that of the loaded values, once Pyomo has checked them against every row."""
    options = {"mip_rel_gap": 0, "threads": args.threads}
    started = time.perf_counter()
    results = pyo.SolverFactory(solver).solve(
        model, timelimit=args.time_limit, options=options, load_solutions=False
    )
    seconds, cost = time.perf_counter() - started, math.inf
    if len(results.solution):
        model.solutions.load_from(results)
        if all(row.slack() > -1e-4 for row in model.component_data_objects(pyo.Constraint)):
            cost = pyo.value(model.total)
    return (
        f"  {solver:7} cost {cost:12.2f} ({100 * (cost / best_known - 1):+.4f}% on the best known "
        f"plain plan), bound {results.problem.lower_bound or -math.inf:12.2f}, {seconds:5.1f} s, "
        f"{results.solver.termination_condition}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--textbook", nargs="*", default=["yang/p11"], metavar="NAME")
    parser.add_argument(
        "--exclusive", nargs="*", default=["yang/p11", "i300/i300_6"], metavar="NAME"
    )
    parser.add_argument("--solvers", nargs="+", default=["sscflp", "highs"])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    best_known = {entry.name: entry.best_known for entry in entries()}
    sscflp.solve(sscflp.generate(20, 5), time_limit=1)  # loads the kernels
    cases = [(name, False) for name in args.textbook] + [(name, True) for name in args.exclusive]
    for name, exclusive in cases:
        instance, apart = sscflp.load(name), []
        if exclusive:
            best = sscflp.solve(instance, time_limit=args.time_limit, threads=args.threads)
            plan = sscflp.evaluate(instance, best)
            apart = sorted(plan.open_sites.tolist(), key=lambda j: -plan.load[j])[:EXCLUSIVE]
        print(f"{name}, " + (f"at most one of the busiest sites {apart}" if apart else "as it is"))
        for solver in args.solvers:
            model = textbook(instance)
            if apart:
                model.apart = pyo.Constraint(expr=sum(model.build[j] for j in apart) <= 1)
            print(measure(model, solver, args, best_known[name]), flush=True)


if __name__ == "__main__":
    main()
