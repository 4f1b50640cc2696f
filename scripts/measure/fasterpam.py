"""p-median beside FasterPAM, of the package kmedoids. Both get the same matrix.

python -m sscflp.scripts.measure.fasterpam rl5934_10 pcb3038_50 --folder DATA

The instances are those of the set `pmed` in the script `published`.
"""

import argparse
import time
from pathlib import Path

import sscflp
from sscflp.model import InputError

from .published import chosen


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--folder", type=Path, default=Path())
    parser.add_argument("--time-limit", type=float, default=2.5)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args(argv)
    print("| Instance | Seed | FasterPAM above the best known | Its time | We reach that | Ours |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    try:
        import kmedoids

        for entry in chosen(args.names):
            if entry.set != "pmed":
                raise InputError(f"{entry.name} is no p-median without capacities.")
            instance = entry.instance(args.folder)
            for seed in range(args.seeds):
                began = time.perf_counter()
                theirs = kmedoids.fasterpam(
                    instance.cost, instance.max_open, random_state=seed, n_cpu=args.threads
                ).loss
                seconds = time.perf_counter() - began
                ours = sscflp.solve(
                    instance, time_limit=args.time_limit, threads=args.threads, seed=seed
                )
                level = (f"{s.seconds:.2f} s" for s in ours.history if s.cost and s.cost <= theirs)
                above = (ours.cost or float("inf")) / entry.best_known - 1
                print(
                    f"| `{entry.name}` | {seed} | {theirs / entry.best_known - 1:.2%} "
                    f"| {seconds:.2f} s | {next(level, 'never')} | {above:.2%} |",
                    flush=True,
                )
    except (InputError, ModuleNotFoundError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
