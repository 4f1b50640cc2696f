"""How long a large table of lanes takes to become an instance, beside `pandas.read_csv`.

Run `python -m sscflp.scripts.measure.reading`. It exits with 1 if a ratio is over the target.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sscflp.instances import read
from sscflp.model import pair_costs

TARGET = 3.0


class Case(NamedTuple):
    name: str
    sites: int
    width: int  # lanes per customer
    shuffled: bool = False
    separator: str = ","
    decimal: str = "."


CASES = (
    Case("every pair", 200, 200),
    Case("every pair, shuffled", 200, 200, shuffled=True),
    Case("semicolons, decimal commas", 200, 200, separator=";", decimal=","),
    Case("20 of 5000 sites", 5000, 20),
    Case("20 of 5000 sites, shuffled", 5000, 20, shuffled=True),
)


def write_case(case: Case, lanes: int, folder: Path) -> float:
    """Write the three tables, and return the sum of the costs."""
    rng, n = np.random.default_rng(0), max(1, lanes // case.width)
    customers = np.array([f"C{i:06}" for i in range(n)], object)
    sites = np.array([f"S{j:04}" for j in range(case.sites)], object)
    site = (rng.integers(case.sites, size=(n, 1)) + np.arange(case.width)).ravel() % case.sites
    cost = rng.uniform(1, 2000, len(site)).round(2)
    costs = pd.DataFrame(
        {"customer": customers.repeat(case.width), "site": sites[site], "cost": cost}
    )
    tables = {
        "customers": pd.DataFrame({"id": customers, "demand": rng.uniform(5, 35, n).round(1)}),
        "sites": pd.DataFrame({"id": sites, "capacity": 60 * n // case.sites, "fixed_cost": 900.5}),
        "costs": costs.sample(frac=1, random_state=0) if case.shuffled else costs,
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, sep=case.separator, decimal=case.decimal)
    return float(cost.sum())


def best_seconds(job: Callable[[], object], repeats: int) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lanes", type=int, default=2_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    args, worst = parser.parse_args(), 0.0
    print(
        f"| {args.lanes:,} lanes | pandas.read_csv | sscflp.read | Ratio |\n" + "| --- " * 4 + "|"
    )
    for case in CASES:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            total = write_case(case, args.lanes, folder)
            if not np.isclose(pair_costs(read(folder)).cheapest().cost.sum(), total, rtol=1e-12):
                raise SystemExit(f"{case.name}: the costs were misread.")
            plain = partial(
                pd.read_csv, folder / "costs.csv", sep=case.separator, decimal=case.decimal
            )
            theirs = best_seconds(plain, args.repeats)
            ours = best_seconds(partial(read, folder), args.repeats)
        worst = max(worst, ours / theirs)
        print(f"| {case.name} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.2f} |", flush=True)
    return int(worst > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
