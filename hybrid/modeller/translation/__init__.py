"""A program as an instance with rules, read from the shape of its rows alone.

`choices` finds the customers, and `substitution` removes the variables that only name a sum.
`grouping` gives the other variables to their sites, `copies` folds sites that are each other's
sizes, and `ways` works out how each site can open. What remains are rows on sites and rows on
pairs, which `limits` turns into rules.

Every step leaves a relaxation: no solution of the program is cheaper than the instance's best plan.
A row that no rule can say is left out, as a *side row*. So an odd model may be read in a way that
its author did not mean, but that costs speed and never correctness.
"""

from .assembly import priced, stated_instance, translate
from .basics import NONE
from .built import Built, built_from
from .mapping import Translation

__all__ = ["NONE", "Built", "Translation", "built_from", "priced", "stated_instance", "translate"]
