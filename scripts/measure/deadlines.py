"""How late each method returns, under time limits that fall in every stage of a large solve.

python -m sscflp.scripts.measure.deadlines 100000x5000x3 --limits 0.3 1 3 10
"""

import argparse
import signal
import threading
import time

import sscflp
from sscflp.hybrid import METHODS

from .cases import case

LIMITS = [0.3, 1.0, 2.0, 4.0, 7.0, 12.0]


def lateness(instance: sscflp.Instance, method: str, seconds: float, by_signal: bool) -> float:
    alarm = threading.Timer(seconds, signal.raise_signal, [signal.SIGTERM])
    if by_signal:
        alarm.start()
    started = time.perf_counter()
    try:
        sscflp.solve(instance, method, time_limit=3600 if by_signal else seconds, threads=2)
    finally:
        alarm.cancel()
    return time.perf_counter() - started - seconds


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", help="as for the script `solve`")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["auto"])
    parser.add_argument("--limits", nargs="+", type=float, default=LIMITS)
    parser.add_argument("--signal", action="store_true", help="stop each run by SIGTERM instead")
    args = parser.parse_args(argv)
    print(f"| Seconds late | {' | '.join(f'{limit:g} s' for limit in args.limits)} |")
    print("| --- |" + " ---: |" * len(args.limits))
    try:
        for label, instance in map(case, args.cases):
            for method in args.methods:
                sscflp.solve(sscflp.generate(20, 5), method, time_limit=0.1)  # loads the kernels
                late = [lateness(instance, method, limit, args.signal) for limit in args.limits]
                print(f"| {label}, `{method}` | {' | '.join(f'{x:.2f}' for x in late)} |")
    except sscflp.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
