"""The engine on benchmark instances whose demands are made large, and then fractional.

python -m sscflp.scripts.measure.demands [NAME ...]
"""

import argparse

import numpy as np

import sscflp
from sscflp.instances import entries

FACTOR = 1234.5
JITTER = 0.02


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[f"i300/i300_{k}" for k in range(1, 21, 4)])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args(argv)
    rng, rows = np.random.default_rng(0), []
    print("| Instance | Scaled: gap to the best known | Also moved: proved gap |")
    print("| --- | ---: | ---: |")
    for entry in entries(*args.names):
        base = sscflp.load(entry.name)
        scaled = base.replace(demand=base.demand * FACTOR, capacity=base.capacity * FACTOR)
        moves = rng.uniform(1 - JITTER, 1 + JITTER, len(base.demand))
        first, second = (
            sscflp.solve(instance, time_limit=args.time_limit, threads=args.threads)
            for instance in (scaled, scaled.replace(demand=scaled.demand * moves))
        )
        gap = np.inf if second.gap is None else second.gap
        rows.append(((first.cost or np.inf) / entry.best_known - 1, gap))
        print(f"| {entry.name} | {rows[-1][0]:.4%} | {gap:.3%} |", flush=True)
    print("| Mean | {:.4%} | {:.3%} |".format(*np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
