"""All rules of an instance in a few kinds.

They are what a site may hold, rows on sites, rows on pairs, the nearest site, and the plants.
The evaluation, the integer program and the searches read only this, never a rule itself.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..costs import PairCosts
from ..supply import Plants


class Amounts(ABC):
    """A number for each pair, for the customer's whole demand. It is computed on demand."""

    signed = False  # whether any may be negative

    @abstractmethod
    def of(self, customer: Ints, site: Ints) -> Floats:
        """The amounts of these pairs. The two arrays are broadcast against each other."""

    def unserved(self, customer: Ints) -> Floats:
        """What these customers count for if no site serves them."""
        return np.zeros(len(customer))


@dataclass(frozen=True, eq=False)
class SiteOptions:
    """The ways to open a site, in the order of the sites. A site without sizes has just one."""

    site: Ints
    name: tuple[str | None, ...]  # of the size; None for a site without sizes
    capacity: Floats
    fixed_cost: Floats
    handling: Floats  # per unit of load
    min_load: Floats  # an option whose minimum is above its capacity cannot be used

    @cached_property
    def start(self) -> Ints:
        """Site j owns the options start[j] to start[j + 1]."""
        return np.searchsorted(self.site, np.arange(self.site[-1] + 2))

    @cached_property
    def sized(self) -> bool:
        return any(name is not None for name in self.name)

    def least(self, values: Floats) -> Floats:
        """Per site: the least of a value that is given per option."""
        return np.minimum.reduceat(values, self.start[:-1])

    def most(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.start[:-1])


@dataclass(frozen=True, eq=False)
class Load:
    """A further capacity of each site."""

    name: str
    amounts: Amounts
    capacity: Floats  # per site: the most that any of its options holds
    room: Floats  # per option


@dataclass(frozen=True, eq=False)
class SiteRow:
    """lower ≤ the total weight of the options that open ≤ upper."""

    name: str
    option: Ints
    weight: Floats
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class PairRow:
    """lower ≤ the total amount of the pairs in use, each by its share ≤ upper."""

    name: str
    amounts: Amounts
    lower: float
    upper: float
    whole: float | None = None  # if set, people read the row as a share of this


@dataclass(frozen=True, eq=False)
class Conditions:
    options: SiteOptions
    loads: tuple[Load, ...]
    site_rows: tuple[SiteRow, ...]
    pair_rows: tuple[PairRow, ...]
    closing_cost: Floats  # per site
    move_costs: tuple[Amounts, ...]  # on top of the pairs' own costs
    splittable: Bools  # per customer
    nearest: PairCosts | None  # under `Nearest`, the distances; inf for a site that bars no other
    plants: Plants | None
    plain: bool  # there is no rule and no supply, and nobody may be split
