"""The four objectives on a country's largest towns, beside spopt and the textbook covering models.

python -m sscflp.scripts.measure.objectives de 500 --spopt PYTHON

PYTHON has spopt and highspy.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import sscflp
from sscflp.model import Floats, pair_costs

from .towns import towns

SITES, WITHIN = 40, 30
SPOPT = f"""
import sys, time, numpy as np, pulp
from spopt.locate import LSCP, MCLP, PCenter, PMedian
distance, demand = np.load(sys.argv[1]).values()
build = {{
    "coverage": lambda: MCLP.from_cost_matrix(distance, demand, {WITHIN}, {SITES}),
    "fewest-sites": lambda: LSCP.from_cost_matrix(distance, {WITHIN}),
    "mean-distance": lambda: PMedian.from_cost_matrix(distance, demand / demand.sum(), {SITES}),
    "worst-distance": lambda: PCenter.from_cost_matrix(distance, {SITES}),
}}[sys.argv[2]]
began, model = time.perf_counter(), build()
left = float(sys.argv[3]) - (time.perf_counter() - began)
model.solve(pulp.HiGHS(msg=False, threads=1, timeLimit=max(left, 1)), results=False)
print(f"{{model.problem.objective.value():.8g}} in {{time.perf_counter() - began:.1f}} s")
"""


def by_spopt(python: str, distance: Floats, demand: Floats, objective: str, seconds: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(data := Path(folder, "towns.npz"), distance, demand)
        command = [python, "-c", SPOPT, str(data), objective, str(seconds)]
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=1.1 * seconds + 10
            )
        except subprocess.TimeoutExpired:
            return f"no plan in {seconds:g} s"
    return done.stdout.strip() or done.stderr.strip().rpartition("\n")[2] or "killed"


def by_textbook(distance: Floats, demand: Floats, objective: str, seconds: float) -> str:
    began, n = time.perf_counter(), len(demand)
    reach, ones = sparse.csr_array(1.0 * (distance <= WITHIN)), np.ones(n)
    cost, rows = ones, [LinearConstraint(reach, lb=1)]
    if objective == "coverage":
        cost = np.r_[0 * ones, -demand]
        rows = [LinearConstraint(sparse.hstack([reach, -sparse.eye_array(n)]), lb=0)]
        rows.append(LinearConstraint(np.r_[ones, 0 * ones], ub=SITES))
    limits = {"mip_rel_gap": 0, "time_limit": seconds}
    found = milp(cost, constraints=rows, integrality=1, bounds=Bounds(0, 1), options=limits)
    return f"{abs(found.fun):.8g} in {time.perf_counter() - began:.2f} s"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("country", help="two letters")
    parser.add_argument("count", type=int)
    parser.add_argument(
        "--objectives",
        nargs="+",
        default=["coverage", "fewest-sites", "mean-distance", "worst-distance"],
    )
    parser.add_argument("--spopt", metavar="PYTHON")
    parser.add_argument(
        "--time-limit", type=float, default=60, help="the others get ten times this"
    )
    parser.add_argument("--textbook", action="store_true")
    args = parser.parse_args(argv)
    places, demand, _ = towns(args.country).first(args.count)
    every = np.arange(len(demand))
    print("| Objective | sscflp | Its bound | Best plan after | spopt | Textbook |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for objective in args.objectives:
        covering = objective in ("coverage", "fewest-sites")
        instance = sscflp.from_points(
            customers=places,
            sites=places,
            demand=demand,
            capacity=np.inf,
            fixed_cost=0,
            metric="haversine",
            per_unit=False,
            max_open=None if objective == "fewest-sites" else SITES,
        )
        within = WITHIN if covering else None
        result = sscflp.solve(
            instance, objective=objective, within=within, time_limit=args.time_limit, threads=1
        )
        best = next(step.seconds for step in result.history if step.cost == result.history[-1].cost)
        given = (
            pair_costs(instance).of(every[:, None], every[None, :]),
            demand,
            objective,
            10 * args.time_limit,
        )
        cells = [
            objective,
            f"{result.value:.8g} in {result.seconds:.2f} s",
            "proved" if result.status == "optimal" else f"{result.bound:.8g}",
            f"{best:.2f} s",
            by_spopt(args.spopt, *given) if args.spopt else "",
            by_textbook(*given) if covering and args.textbook else "",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
