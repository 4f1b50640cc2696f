"""Compiling on all cores. numba compiles one function at a time, so this takes processes.

They meet in the cache, where each locks the entry that it works on. Processes that know nothing of
each other, such as a pool's workers, thus share the work too.
"""

import os
import subprocess
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from ..runtime.cores import available_cores
from .cache import is_filled
from .fingerprint import code_size

MOST_PROCESSES = 6  # each takes 0.4 GB, and more would only wait for the largest entry
WORTH_A_PROCESS = 20_000  # bytes of code; less is compiled before another Python has started
PATIENCE = 60.0  # seconds to wait for an entry, whose process may have been suspended


@contextmanager
def claimed(folder: Path, wait: float = 0) -> Iterator[bool]:
    """Whether this process may do the work. Without locks, as on some network disks, all may."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        is_mine = True
        try:
            stack.enter_context(FileLock(f"{folder}.lock", timeout=wait))
        except Timeout:
            is_mine = False
        except (OSError, NotImplementedError):
            pass
        yield is_mine


def take_turns(missing: Mapping[Any, Path], compile_one: Callable[[Any], None]) -> None:
    """Compile, largest first, the entries that nobody else has begun.

    The entries of a package share kernels, which each process must translate for itself. So a
    process keeps to packages of its own, and helps with the others' only at the end.
    """

    def attempt(entries: list[Any]) -> None:
        for entry in entries:
            with claimed(missing[entry]) as is_mine:
                if is_mine and not is_filled(missing[entry]):
                    compile_one(entry)

    entries, packages = sorted(missing, key=code_size, reverse=True), Counter[str]()
    for entry in entries:
        packages[_package(entry)] += code_size(entry)
    for package, _ in packages.most_common():
        members = [entry for entry in entries if _package(entry) == package]
        with claimed(missing[members[0]].with_name(package)) as is_mine:
            attempt(members if is_mine else [])
    attempt(entries)


def _package(entry: Any) -> str:
    return str(entry.__module__.rpartition(".")[0] or entry.__module__)


def helpers_for(entries: Sequence[Any]) -> int:
    """Pools and MPI jobs use the cores already, and an embedded Python's executable is its host."""
    pools = sys.modules.get("multiprocessing")
    in_job = "mpi4py.MPI" in sys.modules or (pools is not None and pools.parent_process())
    if in_job or not Path(sys.executable or "").name.lower().startswith("python"):
        return 0
    worth = 1 + sum(map(code_size, entries)) // WORTH_A_PROCESS
    return min(available_cores(), MOST_PROCESSES, len(entries), worth) - 1


@contextmanager
def beside(function: Callable[[str], None], argument: str, count: int) -> Iterator[None]:
    """Call a function in fresh interpreters, which import no script of the user's.

    They end with the block, or with this process if it is killed.
    """
    program = (
        f"import sys; from {__name__} import serve; "
        f"from {function.__module__} import {function.__name__} as work; serve(work, sys.argv[1])"
    )
    with ExitStack() as stack:
        with suppress(OSError):
            for _ in range(count):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", program, argument],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                stack.enter_context(process)  # which waits for it
                stack.callback(process.kill)
        yield


def serve(work: Callable[[str], None], argument: str) -> NoReturn:
    """A helper's life. Its standard input closes when the process that started it ends."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    work(argument)
    os._exit(0)  # an orderly exit would take a second
