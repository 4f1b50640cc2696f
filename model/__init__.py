"""The problem and its answers."""

from . import diagnosis, program, report, rules, spreadsheets
from .arrays import Bools, Floats, Indices, Ints, Words
from .checks import LARGEST
from .costs import PairCosts, Pairs, Shortlist, Stopped, joined, row_blocks
from .errors import HaltedError, InputError, listing
from .evaluation import TOLERANCE, UNSERVED, Evaluation, Plan, assess, evaluate
from .files import atomic_path, cache_folder, require_writable
from .instance import (
    Instance,
    conditions,
    longest_allowed,
    pair_costs,
    pair_distances,
    site_rules,
    unserved_costs,
)
from .objectives import OBJECTIVES, Objective
from .outcome import Improvement, Outcome, Status, StoppedBy, relative_gap
from .plans import Decisions, Flows, NamedPlan
from .points import KILOMETRES, Distances, Locations
from .result import Result
from .standings import Standing

__all__ = [
    "KILOMETRES",
    "LARGEST",
    "OBJECTIVES",
    "TOLERANCE",
    "UNSERVED",
    "Bools",
    "Decisions",
    "Distances",
    "Evaluation",
    "Floats",
    "Flows",
    "HaltedError",
    "Improvement",
    "Indices",
    "InputError",
    "Instance",
    "Ints",
    "Locations",
    "NamedPlan",
    "Objective",
    "Outcome",
    "PairCosts",
    "Pairs",
    "Plan",
    "Result",
    "Shortlist",
    "Standing",
    "Status",
    "Stopped",
    "StoppedBy",
    "Words",
    "assess",
    "atomic_path",
    "cache_folder",
    "conditions",
    "diagnosis",
    "evaluate",
    "joined",
    "listing",
    "longest_allowed",
    "pair_costs",
    "pair_distances",
    "program",
    "relative_gap",
    "report",
    "require_writable",
    "row_blocks",
    "rules",
    "site_rules",
    "spreadsheets",
    "unserved_costs",
]
