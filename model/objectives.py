"""What a plan is judged by."""

from dataclasses import dataclass

import numpy as np

from . import checks
from .costs import PairCosts
from .errors import InputError
from .instance import Instance, pair_distances
from .plans import Flows

OBJECTIVES = checks.OBJECTIVES


@dataclass(frozen=True)
class Objective:
    """Under "coverage" anyone may go unserved, and under the other three nobody may."""

    name: str = "cost"
    within: float | None = None

    def __post_init__(self) -> None:
        checks.objective(self.name)
        if self.within is None:
            if self.name == "coverage":
                raise InputError(
                    "The objective 'coverage' needs a distance: give within (--within), such as 30."
                )
        elif self.name in ("coverage", "fewest-sites"):
            vars(self).update(within=checks.number("within", self.within))
        else:
            raise InputError(
                f"within is for the objectives 'coverage' and 'fewest-sites', not {self.name!r}: "
                "leave it out, or limit distances with max_distance."
            )

    @classmethod
    def of(
        cls, instance: Instance, name: str | None = None, within: float | None = None
    ) -> "Objective":
        """What is asked for, and else what the instance itself asks."""
        name = (instance.objective or "cost") if name is None else name
        if within is None and name in ("coverage", "fewest-sites"):
            within = instance.within
        return cls(name, within)

    @property
    def maximised(self) -> bool:
        return self.name == "coverage"

    @property
    def reach(self) -> float:
        """The longest distance that counts as within."""
        return np.inf if self.within is None else self.within * (1 + checks.TOLERANCE)

    @property
    def needs_distances(self) -> bool:
        return self.name.endswith("distance") or self.within is not None

    def distances(self, instance: Instance) -> PairCosts:
        if (distances := pair_distances(instance)) is None:
            raise InputError(
                f"The objective {self.name!r} needs distances: give coordinates, or a table of "
                "distances (in Python, `locations` or `distance`)."
            )
        return distances

    def value(self, instance: Instance, flows: Flows, sites: int, cost: float) -> float:
        """Of a plan with these flows, this many open sites and this cost."""
        if self.name in ("cost", "fewest-sites"):
            return cost if self.name == "cost" else float(sites)
        distance = self.distances(instance).of(flows.customer, flows.site)
        if self.name == "worst-distance":
            return float(distance.max(initial=0))
        served = instance.demand[flows.customer] * flows.share
        if self.name == "coverage":
            return float(served[distance <= self.reach].sum())
        return float(served[served > 0] @ distance[served > 0] / (served.sum() or 1))


COST = Objective()
