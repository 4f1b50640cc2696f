"""Which way an instance is solved."""

from sscflp.model import Instance, Result, conditions

from .options import Options
from .plain import solve_plain

UNEXPLAINED = "No plan keeps every capacity and rule: this is proved."


def solve_instance(instance: Instance, options: Options) -> Result:
    if conditions(instance).plain and options.objective == "cost":
        return solve_plain(instance, options)
    from .ruled import solve_ruled

    return solve_ruled(instance, options)
