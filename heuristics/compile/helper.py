"""A second Python process, for work that is welcome but that nothing waits for."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..runtime.workers import available_cores


@contextmanager
def beside(function: Callable[[str], None], argument: str) -> Iterator[None]:
    """Call a function in a fresh interpreter, which imports no script of the user's.

    It is ended with the block, and not even started where that could do harm.
    """
    name, process = function.__name__, None
    program = f"import sys; from {function.__module__} import {name}; {name}(sys.argv[1])"
    try:
        if _is_welcome():
            with suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", program, argument],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
        yield
    finally:
        if process is not None:
            process.kill()
            process.wait()


def _is_welcome() -> bool:
    """Pools and MPI jobs use the cores already, and an embedded Python's executable is its host."""
    pools = sys.modules.get("multiprocessing")
    in_job = "mpi4py.MPI" in sys.modules or (pools is not None and pools.parent_process())
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not in_job and available_cores() > 1
