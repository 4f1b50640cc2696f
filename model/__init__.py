"""The problem and its answers."""

from . import diagnosis, overwriting, program, report, rules, spreadsheets, standings
from .arrays import Bools, Floats, Indices, Ints, Words
from .checks import LARGEST
from .costs import (
    ListedCosts,
    MatrixCosts,
    PairCosts,
    Pairs,
    Shortlist,
    Stopped,
    joined,
    row_blocks,
)
from .errors import HaltedError, InputError, listing
from .evaluation import TOLERANCE, UNSERVED, Evaluation, Plan, assess, detours, evaluate
from .files import atomic_path, cache_folder, require_writable
from .formulation import Formulation, adjusted, formulate
from .instance import (
    Instance,
    conditions,
    longest_allowed,
    pair_costs,
    pair_distances,
    pair_prices,
    site_rules,
    unserved_costs,
)
from .matrix import TRACE, Matrix, all_choices, matrix_form
from .objectives import OBJECTIVES, Objective
from .outcome import Improvement, Outcome, Status, StoppedBy, relative_gap
from .plans import Decisions, Flows, Inbound, NamedPlan
from .points import EARTH_RADIUS, KILOMETRES, Distances, Locations, PointCosts
from .result import Result
from .road_map import RoadMap
from .scaling import scaled
from .standings import Standing
from .supply import Delivered, Plants, Supply, delivered
from .trips import extra_distances

__all__ = [
    "EARTH_RADIUS",
    "KILOMETRES",
    "LARGEST",
    "OBJECTIVES",
    "TOLERANCE",
    "TRACE",
    "UNSERVED",
    "Bools",
    "Decisions",
    "Delivered",
    "Distances",
    "Evaluation",
    "Floats",
    "Flows",
    "Formulation",
    "HaltedError",
    "Improvement",
    "Inbound",
    "Indices",
    "InputError",
    "Instance",
    "Ints",
    "ListedCosts",
    "Locations",
    "Matrix",
    "MatrixCosts",
    "NamedPlan",
    "Objective",
    "Outcome",
    "PairCosts",
    "Pairs",
    "Plan",
    "Plants",
    "PointCosts",
    "Result",
    "RoadMap",
    "Shortlist",
    "Standing",
    "Status",
    "Stopped",
    "StoppedBy",
    "Supply",
    "Words",
    "adjusted",
    "all_choices",
    "assess",
    "atomic_path",
    "cache_folder",
    "conditions",
    "delivered",
    "detours",
    "diagnosis",
    "evaluate",
    "extra_distances",
    "formulate",
    "joined",
    "listing",
    "longest_allowed",
    "matrix_form",
    "overwriting",
    "pair_costs",
    "pair_distances",
    "pair_prices",
    "program",
    "relative_gap",
    "report",
    "require_writable",
    "row_blocks",
    "rules",
    "scaled",
    "site_rules",
    "spreadsheets",
    "standings",
    "unserved_costs",
]
