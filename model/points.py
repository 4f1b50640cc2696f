"""Costs that follow from coordinates. They are computed on demand, never as a full matrix."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from . import checks
from .arrays import Floats, Ints
from .costs import BLOCK, PairCosts, Shortlist, Stopped, joined, row_blocks, sorted_rows
from .errors import InputError

EARTH_RADIUS = 6371.0088  # kilometres
KILOMETRES = {"km": 1.0, "mi": 1.609344, "m": 0.001}  # in each unit of distance
QUERY_CELLS = 8  # finding one near site takes as long as pricing this many pairs


class Locations(NamedTuple):
    """Coordinates: rows of (x, y), or of (longitude, latitude) in degrees if `geographic`."""

    customers: Floats
    sites: Floats
    geographic: bool = False


def checked_locations(given: Any, customers: int, sites: int) -> Locations:
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise InputError("locations must be a pair: the customers' (x, y) rows, then the sites'.")
    geographic = len(given) == 3 and bool(given[2])
    arrays = []
    for owner, values, rows in (("customer", given[0], customers), ("site", given[1], sites)):
        array = checks.numbers(f"The {owner} coordinates", values)
        if array.shape != (rows, 2):
            raise InputError(
                f"The {owner} coordinates have shape {array.shape}: give {rows} rows of two."
            )
        limit = (360, 90) if geographic else checks.LARGEST
        if len(bad := np.flatnonzero(~(np.abs(array) <= limit).all(1))):
            cure = "a latitude within ±90 and a longitude" if geographic else "two finite numbers"
            raise InputError(
                f"The {owner} at index {bad[0]} lies at {array[bad[0]].tolist()}: give {cure}."
            )
        arrays.append(array)
    return Locations(arrays[0], arrays[1], geographic)


@dataclass(frozen=True, kw_only=True, eq=False)
class Distances:
    """cost = rate × distance (× demand, if `per_unit`) + the site's handling cost × demand.

    Distances on geographic locations are great-circle kilometres.
    """

    locations: Locations
    rate: float = 1.0
    per_unit: bool = True
    metric: Literal["euclidean", "manhattan"] = "euclidean"
    max_distance: float | None = None
    handling: Floats | None = None  # per site
    pinned: Ints | None = None  # per customer: the only site that it may use, or -1
    circuity: float = 1.0  # a distance is this many times the straight line
    unit: float = 1.0  # and is counted in units this long, in kilometres if they are geographic

    @property
    def stretch(self) -> float:
        """From a straight line to a distance."""
        return self.circuity / self.unit


class PointCosts(PairCosts):
    def __init__(self, rule: Distances, demand: Floats, sites: int) -> None:
        if not checks.number("circuity", rule.circuity):
            raise InputError("circuity is 0: give a factor such as 1.3, or 1 for straight lines.")
        self.rule, self._demand = rule, demand
        self.shape, self.count = (len(demand), sites), len(demand) * sites
        self.locations = places = checked_locations(rule.locations, *self.shape)
        self.customers, self.sites = places.customers, places.sites
        if places.geographic:  # on the unit sphere, the nearest by chord is the nearest by arc
            self.customers, self.sites = _on_sphere(places.customers), _on_sphere(places.sites)
        self._norm = 1 if rule.metric == "manhattan" else 2
        self.weight = rule.rate * (demand if rule.per_unit else np.ones(len(demand)))
        self.reach = np.inf if rule.max_distance is None else rule.max_distance * (1 + 1e-12)
        if self.count > 2 * BLOCK:  # the import can take a second, which a time limit would not see
            import_module("scipy.spatial")

    def distance(self, customer: Ints, site: Ints) -> Floats:
        axes = zip(self.customers.T, self.sites.T, strict=True)
        total = sum(np.abs(here[customer] - there[site]) ** self._norm for here, there in axes)
        straight = np.asarray(total) if self._norm == 1 else np.sqrt(total)
        if self.locations.geographic:
            straight = np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(1, straight / 2)))
        return straight if self.rule.stretch == 1 else straight * self.rule.stretch

    def of(self, customer: Ints, site: Ints) -> Floats:
        distance = self.distance(customer, site)
        cost, allowed = self.weight[customer] * distance, distance <= self.reach
        if self.rule.handling is not None:
            cost = cost + self.rule.handling[site] * self._demand[customer]
        if self.rule.pinned is not None:
            allowed &= (self.rule.pinned[customer] < 0) | (self.rule.pinned[customer] == site)
        return np.where(allowed, cost, np.inf)

    def _cheapest(self, customers: Ints, width: int, sites: Ints, stopped: Stopped) -> Shortlist:
        if not 0 < width < len(sites) or len(customers) * len(sites) <= 2 * BLOCK:
            return super()._cheapest(customers, width, sites, stopped)
        from scipy.spatial import KDTree

        tree, blocks = KDTree(self.sites[sites]), []
        handling = 0.0 if self.rule.handling is None else self.rule.handling[sites].min()
        for block in row_blocks(len(customers), QUERY_CELLS * width, stopped):
            rows = customers[block]
            near = sites[tree.query(self.customers[rows], width + 1, p=self._norm)[1]]
            further = self.distance(rows, near[:, width]) * (1 - 1e-12)
            beyond = self.weight[rows] * further + handling * self._demand[rows]
            beyond[further > self.reach] = np.inf
            if self.rule.pinned is not None:
                pin = self.rule.pinned[rows]
                beyond[pin >= 0] = np.inf
                missing = np.isin(pin, sites) & (near[:, :width] != pin[:, None]).all(1)
                near[missing, 0] = pin[missing]
            near = near[:, :width]
            blocks.append(sorted_rows(near, self.of(rows[:, None], near), beyond))
        return joined(blocks)


def _on_sphere(places: Floats) -> Floats:
    longitude, latitude = np.radians(places).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
