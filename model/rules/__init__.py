"""Business rules. Each checks its own arguments, and lowers itself to `Conditions`."""

from .amounts import Listed, Moved, Near, PerCustomer
from .conditions import Amounts, Conditions, Load, PairRow, SiteOptions, SiteRow
from .loads import MinLoad, Resource, Sizes
from .lowering import Draft, Rule, checked_rules, lowered
from .pairs import Moves, Nearest, PairLimit, ServiceLevel
from .sites import Budget, ClosingCost, SiteLimit

__all__ = [
    "Amounts",
    "Budget",
    "ClosingCost",
    "Conditions",
    "Draft",
    "Listed",
    "Load",
    "MinLoad",
    "Moved",
    "Moves",
    "Near",
    "Nearest",
    "PairLimit",
    "PairRow",
    "PerCustomer",
    "Resource",
    "Rule",
    "ServiceLevel",
    "SiteLimit",
    "SiteOptions",
    "SiteRow",
    "Sizes",
    "checked_rules",
    "lowered",
]
