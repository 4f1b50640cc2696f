"""`solve`, which picks and combines the methods, and all that talks to HiGHS."""

from sscflp.heuristics import world

from . import scenarios
from .options import METHODS, PRESETS, WARM_STARTS, Options
from .solve import solve

__all__ = ["METHODS", "PRESETS", "WARM_STARTS", "Options", "scenarios", "solve", "world"]
