"""The forms in which amounts per pair are held."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Floats, Ints
from ..costs import ListedCosts, PairCosts, Pairs
from ..errors import InputError
from .conditions import Amounts


@dataclass(frozen=True, eq=False)
class PerCustomer(Amounts):
    values: Floats

    def of(self, customer: Ints, site: Ints) -> Floats:
        return self.values[customer] + np.zeros(np.shape(site))


class PerPair(Amounts):
    def __init__(self, matrix: Floats) -> None:
        self.matrix, self.signed = matrix, bool((matrix < 0).any())

    def of(self, customer: Ints, site: Ints) -> Floats:
        return self.matrix[customer, site]


class Listed(Amounts):
    """A pair that is not listed counts for nothing."""

    def __init__(self, place: ListedCosts, values: Floats) -> None:
        self._place, self._values = place, np.append(values, 0.0)
        self.pairs, self.signed = place.pairs, bool((values < 0).any())

    def of(self, customer: Ints, site: Ints) -> Floats:
        place = np.minimum(self._place.of(customer, site), len(self._values) - 1)
        return np.asarray(self._values[place.astype(np.int64)])


@dataclass(frozen=True, eq=False)
class Near(Amounts):
    """A customer's weight, if the site is within reach."""

    distances: PairCosts
    reach: float
    weight: Floats

    def of(self, customer: Ints, site: Ints) -> Floats:
        near = self.distances.of(customer, site) <= self.reach * (1 + checks.TOLERANCE)
        return near * self.weight[customer]


@dataclass(frozen=True, eq=False)
class Moved(Amounts):
    """A customer's weight, if it has a site today and loses it."""

    current: Ints  # -1 for a customer without one
    weight: Floats

    def of(self, customer: Ints, site: Ints) -> Floats:
        today = self.current[customer]
        return np.asarray(((today >= 0) & (today != site)) * self.weight[customer])

    def unserved(self, customer: Ints) -> Floats:
        return self.of(customer, np.full(len(customer), -1))


def frozen(name: str, given: Any) -> Floats | Pairs:
    """A copy that the user's later changes cannot reach."""
    if not isinstance(given, Pairs):
        return checks.numbers(name, given)
    try:
        customer, site = np.array(given.customer), np.array(given.site)
    except ValueError:
        raise InputError(f"{name}: give Pairs three flat arrays of one length.") from None
    return Pairs(customer=customer, site=site, cost=checks.numbers(name, given.cost))


def amounts_of(
    name: str,
    given: Floats | Pairs,
    customers: tuple[str, ...],
    sites: tuple[str, ...],
    signed: bool,
) -> Amounts:
    """From one number per customer, a matrix or `Pairs`."""
    n, m = len(customers), len(sites)
    amounts: Amounts
    if isinstance(given, Pairs):
        values = given.cost
        order = np.arange(values.size).reshape(values.shape)
        numbered = Pairs(customer=given.customer, site=given.site, cost=order)
        try:
            listed = ListedCosts(numbered, customers, sites)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        amounts, pairs = Listed(listed, values), listed.pairs
    elif (values := given).shape == (n, m):
        amounts = PerPair(values)
    elif values.shape in ((), (n,)):
        amounts = PerCustomer(values := np.broadcast_to(values, n))
        vars(amounts)["signed"] = bool((values < 0).any())
    else:
        cure = "transpose it" if values.shape == (m, n) else "check its rows and columns"
        raise InputError(
            f"{name} has shape {values.shape}, but {n} customers and {m} sites need ({n},) or "
            f"({n}, {m}): {cure}."
        )

    def place(k: int) -> str:
        if isinstance(amounts, PerCustomer):
            return f"customer {customers[k]!r}"
        i, j = (pairs.customer[k], pairs.site[k]) if isinstance(given, Pairs) else divmod(k, m)
        return f"customer {customers[i]!r} at site {sites[j]!r}"

    (checks.require_finite if signed else checks.require_amounts)(name, values, place)
    return amounts
