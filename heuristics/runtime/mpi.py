"""The one module that imports MPI.

A blocking MPI call spins on a core that a search could use, so all waiting here is a poll with
sleeps between. Only the thread that called `solve` uses a `Link`.
"""

import os
import pickle
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from sscflp.model import InputError

from .cores import available_cores

SHORTEST_NAP, LONGEST_NAP = 2e-5, 5e-3  # seconds
CHUNK = 1 << 30  # bytes in one message, since MPI may count them in 32 bits

_VALUE_AND_RANK = np.dtype([("value", np.float64), ("rank", np.intc)], align=True)


def library() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
        raise InputError(
            f"MPI is not available ({str(error).splitlines()[0]}): run `pip install mpi4py`, and "
            "load your cluster's MPI or else run `pip install mpich`."
        ) from None
    return MPI


def _refuse_lone_tasks(ranks: int) -> None:
    """Tasks that srun did not introduce to each other would all act, and write, as rank 0.

    A launcher that was itself started by srun, or starts its daemons with it, sets its own count.
    """
    tasks = os.environ.get("SLURM_STEP_NUM_TASKS", "")
    launched = {"OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"} & os.environ.keys()
    if ranks == 1 and tasks.isdecimal() and int(tasks) > 1 and not launched:
        raise InputError(
            f"srun started {tasks} tasks, but MPI sees each of them alone: use `srun --mpi=pmix` "
            "(Open MPI) or `srun --mpi=pmi2` (MPICH), as far as `srun --mpi=list` offers them, "
            "or start the job with mpirun."
        )


def world() -> Any:
    """COMM_WORLD, or an `InputError` that says what to install or how to launch."""
    comm = library().COMM_WORLD
    _refuse_lone_tasks(comm.size)
    return comm


class Link:
    """A private copy of a communicator, so that no message mixes with the user's own.

    Every method is collective: all ranks call the same ones, in the same order.
    """

    def __init__(self, comm: Any) -> None:
        self._mpi = library()
        if not isinstance(comm, self._mpi.Intracomm) or comm == self._mpi.COMM_NULL:
            raise InputError(
                f"comm is {comm!r}: give an mpi4py communicator, such as MPI.COMM_WORLD, or None."
            )
        if comm == self._mpi.COMM_WORLD:
            _refuse_lone_tasks(comm.size)
        self._comm, request = comm.Idup()
        _wait(request)
        self.rank: int = self._comm.rank
        self.ranks: int = self._comm.size
        self.calls: Counter[str] = Counter()  # the traffic so far, by kind of collective
        self.sizes: Counter[str] = Counter()  # and its bytes

    def close(self) -> None:
        self._comm.Free()

    def least(self, values: Sequence[float]) -> list[tuple[float, int]]:
        """For each position, the least value on any rank, and the lowest rank that has it."""
        mine = np.array([(value, self.rank) for value in values], _VALUE_AND_RANK)
        best, pair = np.empty_like(mine), self._mpi.DOUBLE_INT
        _wait(self._comm.Iallreduce([mine, pair], [best, pair], self._mpi.MINLOC))
        self._count("reduction", mine.nbytes)
        found: list[tuple[float, int]] = best.tolist()
        return found

    def broadcast(self, kind: str, value: Any, root: int = 0) -> Any:
        """The `root` rank's value."""
        sending = self.rank == root
        data = pickle.dumps(value, protocol=5) if sending else b""  # 5 keeps arrays read-only
        size = np.array([len(data)], np.int64)
        _wait(self._comm.Ibcast(size, root))
        buffer = memoryview(data if sending else bytearray(int(size[0])))
        for first in range(0, len(buffer), CHUNK):
            _wait(self._comm.Ibcast(buffer[first : first + CHUNK], root))
        self._count(kind, len(buffer))
        return value if sending else pickle.loads(buffer)

    def cores_per_rank(self) -> int:
        """The most threads that every rank can run without two sharing a core."""
        self.least([0])  # the next calls block, so arrive at them together
        node = self._comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        mine = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        users = Counter(core for cores in node.allgather(mine) for core in cores)
        share = available_cores() * sum(1 / users[core] for core in mine) / len(mine)
        node.Free()
        return max(1, int(self.least([share])[0][0] + 1e-9))

    @contextmanager
    def aborting(self) -> Iterator[None]:
        """A rank that fails in mid-conversation cannot tell the others, who would wait for ever."""
        try:
            yield
        except BaseException as error:
            print(f"sscflp: rank {self.rank} failed: {error!r}", file=sys.stderr, flush=True)
            time.sleep(0.2)  # the launcher drops output that it has not yet passed on
            self._comm.Abort(1)
            raise

    def _count(self, kind: str, size: int) -> None:
        self.calls[kind] += 1
        self.sizes[kind] += size


def _wait(request: Any) -> None:
    started = time.perf_counter()
    # One test may advance a collective by only one step, so a few are made for each nap.
    while not any(request.Test() for _ in range(4)):
        time.sleep(min(SHORTEST_NAP + (time.perf_counter() - started) / 16, LONGEST_NAP))
