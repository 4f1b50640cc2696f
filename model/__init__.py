"""The problem and its answers."""

from . import diagnosis, program, report, spreadsheets
from .arrays import Bools, Floats, Indices, Ints, Words
from .checks import LARGEST
from .costs import PairCosts, Pairs, Shortlist, Stopped, joined, row_blocks
from .errors import HaltedError, InputError, listing
from .evaluation import TOLERANCE, UNSERVED, Evaluation, Plan, evaluate
from .files import atomic_path, cache_folder, require_writable
from .instance import Instance, pair_costs, site_rules, unserved_costs
from .points import Distances, Locations
from .result import Improvement, Result, Status, StoppedBy, relative_gap

__all__ = [
    "LARGEST",
    "TOLERANCE",
    "UNSERVED",
    "Bools",
    "Distances",
    "Evaluation",
    "Floats",
    "HaltedError",
    "Improvement",
    "Indices",
    "InputError",
    "Instance",
    "Ints",
    "Locations",
    "PairCosts",
    "Pairs",
    "Plan",
    "Result",
    "Shortlist",
    "Status",
    "Stopped",
    "StoppedBy",
    "Words",
    "atomic_path",
    "cache_folder",
    "diagnosis",
    "evaluate",
    "joined",
    "listing",
    "pair_costs",
    "program",
    "relative_gap",
    "report",
    "require_writable",
    "row_blocks",
    "site_rules",
    "spreadsheets",
    "unserved_costs",
]
