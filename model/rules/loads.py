"""Rules on what one site may hold."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError
from .amounts import amounts_of, frozen
from .conditions import Load, SiteOptions
from .lowering import Draft, Rule, label


@dataclass(frozen=True, eq=False)
class MinLoad(Rule):
    """The least demand that an open site serves: one value, or one per site."""

    load: Any

    def __post_init__(self) -> None:
        vars(self).update(load=checks.numbers("MinLoad", self.load))

    def _lower(self, draft: Draft) -> None:
        least, options = draft.per_site("MinLoad", self.load), draft.options
        room = options.most(options.capacity)
        for j in np.flatnonzero(least > room * (1 + checks.TOLERANCE)):
            if (site := draft.site_ids[j]) not in draft.must_close:
                raise InputError(
                    f"The minimum load of site {site!r} is {least[j]:.15g}, above its capacity "
                    f"{room[j]:.15g}: lower the minimum, raise the capacity, or name the site in "
                    "must_close."
                )
        draft.options = replace(options, min_load=np.maximum(options.min_load, least[options.site]))


@dataclass(frozen=True, eq=False)
class Sizes(Rule):
    """One row per size of a site. A listed site opens in at most one of its sizes.

    The size replaces the site's own capacity and fixed cost. `handling_cost` is per unit of demand.
    One number stands for all rows.
    """

    site: Any
    name: Any
    capacity: Any
    fixed_cost: Any
    handling_cost: Any = 0
    min_load: Any = 0

    makes_options = True

    def __post_init__(self) -> None:
        site = checks.texts("Sizes.site", self.site)
        if isinstance(self.name, str) or not isinstance(self.name, Iterable):
            name = (label("A size", self.name),) * len(site)
        else:
            name = tuple(str(label("A size", one)) for one in self.name)
        if not site or len(name) != len(site):
            raise InputError(
                f"Sizes has {len(site)} sites and {len(name)} names: "
                "give one row for each size of each site."
            )
        vars(self).update(site=site, name=name)

        def place(k: int) -> str:
            return f"size {name[k]!r} of site {site[k]!r}"

        for column in ("capacity", "fixed_cost", "handling_cost", "min_load"):
            values = checks.vector(f"Sizes.{column}", getattr(self, column), "row", len(site))
            checks.require_amounts(f"Sizes.{column}", values, place, column == "capacity")
            vars(self)[column] = values
        for k in np.flatnonzero(self.min_load > self.capacity)[:1]:
            raise InputError(
                f"The minimum load of {place(k)} is {self.min_load[k]:.15g}, above its capacity "
                f"{self.capacity[k]:.15g}: lower the minimum, or raise the capacity."
            )

    def _lower(self, draft: Draft) -> None:
        old, listed = draft.options, draft.sites("Sizes", self.site)
        kept = ~np.isin(old.site, listed) | np.array([name is not None for name in old.name])
        site = np.concatenate([old.site[kept], listed])
        names = [old.name[k] for k in np.flatnonzero(kept)] + list(self.name)
        for (j, name), count in Counter(zip(site.tolist(), names, strict=True)).items():
            if count > 1:
                raise InputError(
                    f"Sizes lists size {name!r} of site {draft.site_ids[j]!r} twice: "
                    "keep one row, or give each its own name."
                )
        order = np.argsort(site, kind="stable")
        columns = (
            (old.capacity, self.capacity),
            (old.fixed_cost, self.fixed_cost),
            (old.handling, self.handling_cost),
            (old.min_load, self.min_load),
        )
        draft.options = SiteOptions(
            site[order],
            tuple(names[k] for k in order),
            *(np.concatenate([before[kept], new])[order] for before, new in columns),
        )


@dataclass(frozen=True, eq=False)
class Resource(Rule):
    """A further capacity, such as cold storage.

    `demand` is per customer, or `[customer, site]`. `capacity` is one value, or one per site.
    `size_capacity` maps `(site id, size)` to what the site holds instead, in that size.
    """

    name: str
    demand: Any
    capacity: Any
    size_capacity: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        owner = f"resource {label('A Resource', self.name)!r}"
        vars(self).update(
            demand=frozen(f"The demand for {owner}", self.demand),
            capacity=checks.numbers(f"The capacity of {owner}", self.capacity),
        )
        sized = {} if self.size_capacity is None else self.size_capacity
        if not isinstance(sized, Mapping) or any(np.shape(key) != (2,) for key in sized):
            raise InputError(
                f"The size_capacity of {owner} is {sized!r:.60}: give a mapping from (site id, "
                "size) to capacity."
            )
        keys, name = list(sized), f"The size_capacity of {owner}"
        values = checks.numbers(name, [sized[key] for key in keys])
        checks.require_amounts(name, values, lambda k: repr(keys[k]), allow_infinity=True)
        vars(self).update(size_capacity=dict(zip(keys, values.tolist(), strict=True)))

    def _lower(self, draft: Draft) -> None:
        owner = f"resource {self.name!r}"
        if any(load.name == self.name for load in draft.loads):
            raise InputError(f"The rules hold {owner} twice: give each its own name.")
        ids = draft.customer_ids, draft.site_ids
        amounts = amounts_of(f"The demand for {owner}", self.demand, *ids, signed=False)
        capacity = draft.per_site(f"The capacity of {owner}", self.capacity, allow_infinity=True)
        options = draft.options
        room, names = capacity[options.site], options.name
        sites = draft.sites(f"The size_capacity of {owner}", [s for s, _ in self.size_capacity])
        for j, ((site, size), most) in zip(sites, self.size_capacity.items(), strict=True):
            if size not in (own := names[options.start[j] : options.start[j + 1]]):
                raise InputError(
                    f"The size_capacity of {owner} names size {size!r} of site {site!r}: "
                    "give the site that size in Sizes, or leave it out."
                )
            room[options.start[j] + own.index(size)] = most
        draft.loads.append(Load(self.name, amounts, options.most(room), room))
