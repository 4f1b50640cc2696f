"""The one module that imports MPI."""

from typing import Any

from sscflp.model import InputError


def library() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
        raise InputError(
            f"MPI is not available ({str(error).splitlines()[0]}): run `pip install mpi4py`, and "
            "load your cluster's MPI or else run `pip install mpich`."
        ) from None
    return MPI


def world() -> Any:
    """COMM_WORLD, or an `InputError` that says what to install."""
    return library().COMM_WORLD
