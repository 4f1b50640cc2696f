"""The literature's special cases of our problem, against their best known values.

python -m sscflp.scripts.measure.published sjc gap-c rl5934_10 --folder DATA

The split sets are the catalog's. The others' files are found by name anywhere under DATA:

sjc, stefanello, p3038, osman-christofides
    Capacitated p-median: n and p, then x, y, capacity and demand of each point. Files and values
    are in github.com/albuquef/benchmark_cpmp.
pmed
    p-median on TSPLIB's points, as rl5934.tsp. The values are Duran-Mateluna et al.'s.
gap-c, gap-d, gap-e
    Generalised assignment: agents and jobs, costs, uses, capacities. The values are those of
    github.com/fontanf/generalizedassignmentsolver.
split-orlib-large, split-i300, split-i500
    The values are OR-Library's, and Guastaroba and Speranza's.
two-stage-50, two-stage-100
    Fernandes et al.'s plants and sites. Files and values: github.com/Oscar-Oliveira/OR-Datasets.
    PSC2-C4-50 is reported as 539178. HiGHS and sscflp both prove 539718, which is listed here.
"""

import argparse
import csv
import re
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

import sscflp
from sscflp.model import Floats, InputError, Instance, listing


class Published(NamedTuple):
    set: str
    name: str
    best_known: float

    def instance(self, folder: Path) -> Instance:
        if self.set.startswith("split-"):
            return sscflp.load(f"{self.set.removeprefix('split-')}/{self.name}", splittable=True)
        try:
            if self.set == "pmed":
                points, _, p = self.name.rpartition("_")
                return _median(_numbers(folder, points), int(p))
            if self.set.startswith("gap-"):
                return _assignment(_numbers(folder, self.name))
            if self.set.startswith("two-stage-"):
                return _two_stage(_numbers(folder, self.name))
            return _capacitated(_numbers(folder, self.name), self.set == "osman-christofides")
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(f"{self.name} is not laid out as --help says ({error}).") from None


def chosen(names: list[str]) -> list[Published]:
    with Path(__file__).with_suffix(".csv").open() as file:
        known = [Published(kind, name, float(best)) for kind, name, best in [*csv.reader(file)][1:]]
    if unknown := set(names) - {word for entry in known for word in entry[:2]}:
        sets = listing(dict.fromkeys(entry.set for entry in known), 20)
        raise InputError(f"There is no {listing(unknown)}: name an instance of, or one of {sets}.")
    return [entry for entry in known if entry.set in names or entry.name in names]


def _numbers(folder: Path, name: str) -> Floats:
    paths = (path for path in sorted(folder.rglob(f"{name}*")) if path.name.split(".")[0] == name)
    if (path := next(filter(Path.is_file, paths), None)) is None:
        raise InputError(f"No file under {folder} is named {name}: --help says where to get it.")
    if found := re.search(r"NODE_COORD_SECTION([-+.\deE\s]*\d)", text := path.read_text()):
        return np.array(found[1].split(), np.float64).reshape(-1, 3)[:, 1:].ravel()
    return np.array(text.split(), np.float64)


def _median(numbers: Floats, p: int) -> Instance:
    points = numbers.reshape(-1, 2)
    ones = np.ones(len(points))
    cost = np.floor(cdist(points, points))
    return Instance(
        demand=ones, capacity=np.inf * ones, fixed_cost=0 * ones, cost=cost, min_open=p, max_open=p
    )


def _capacitated(numbers: Floats, rounded_down: bool) -> Instance:
    rows, p = numbers[2:].reshape(int(numbers[0]), 4), int(numbers[1])
    points = rows[:, :2]
    instance = sscflp.from_points(
        customers=points,
        sites=points,
        demand=rows[:, 3],
        capacity=rows[:, 2],
        fixed_cost=0,
        per_unit=False,
        min_open=p,
        max_open=p,
    )
    return instance.replace(cost=np.floor(cdist(points, points))) if rounded_down else instance


def _assignment(numbers: Floats) -> Instance:
    agents, jobs = int(numbers[0]), int(numbers[1])
    cost, use = np.split(numbers[2:-agents].reshape(2 * agents, jobs).T, 2, axis=1)
    return Instance(
        demand=np.ones(jobs),
        capacity=np.full(agents, np.inf),
        fixed_cost=np.zeros(agents),
        cost=cost,
        rules=[sscflp.Resource("work", demand=use, capacity=numbers[-agents:])],
    )


def _two_stage(numbers: Floats) -> Instance:
    rest = numbers[3:]
    plants, sites, customers = numbers[:3].astype(int)

    def table(rows: int, columns: int) -> Floats:
        nonlocal rest
        taken, rest = np.split(rest, [rows * columns])
        return taken.reshape(rows, columns)

    demand, made, inbound = table(customers, 1), table(plants, 2), table(plants, sites)
    held, outbound = table(sites, 2), table(sites, customers)
    return Instance(
        demand=demand[:, 0],
        capacity=held[:, 0],
        fixed_cost=held[:, 1],
        cost=demand * outbound.T,
        splittable=True,
        supply=sscflp.Supply(inbound=inbound, capacity=made[:, 0], fixed_cost=made[:, 1]),
    )


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="+", help="sets or instances")
    parser.add_argument("--folder", type=Path, default=Path())
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args(argv)
    print("| Instance | Above the best known | Proved gap | Time |\n| --- | ---: | ---: | ---: |")
    try:
        for name, entries in groupby(chosen(args.names), lambda entry: entry.set):
            rows, proofs = [], []
            for entry in entries:
                instance = entry.instance(args.folder)
                result = sscflp.solve(instance, time_limit=args.time_limit, threads=args.threads)
                above = (result.cost or np.inf) / entry.best_known - 1
                rows.append((above, np.inf if result.gap is None else result.gap))
                proofs += [result.seconds] * (result.status == "optimal")
                figures = f"{above:.4%} | {rows[-1][1]:.3%} | {result.seconds:.1f} s"
                print(f"| `{entry.name}` | {figures} |", flush=True)
            mean, worst = np.mean(rows, axis=0), np.max(rows, axis=0)
            print(
                f"| {name} | mean {mean[0]:.4%}, worst {worst[0]:.4%} | widest {worst[1]:.3%} "
                f"| {len(proofs)} of {len(rows)} proved, within {max(proofs, default=0):.1f} s |"
            )
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
