"""The rows that no single site owns, and the sites' further limits, as rules."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.model import Bools, Floats, Ints, Pairs, rules

from ...mip import parts
from ...mip.linear import Inequalities, Program
from ..propagation import greatest_activity
from .basics import NOISE, NONE, asks_only_for_room
from .nearest import read_nearest
from .sorting import Sorting
from .ways import SiteWays

# Each rule is checked for every plan, so more of them are better left as side rows.
MOST_RESOURCES, MOST_ROWS = 8, 2_000


@dataclass(frozen=True, eq=False)
class SizeLimit(rules.Rule):
    """A `SiteLimit` whose weights depend on the sizes."""

    name: str
    row: rules.SiteRow

    def _lower(self, draft: rules.Draft) -> None:
        draft.site_rows.append(self.row)


class Limits:
    """Sorts the rows that the sites' ways have left. Those that fit no rule are `side`."""

    def __init__(self, sorting: Sorting, sites: list[SiteWays], program: Program) -> None:
        """In `program`, flows that lead to no customer are fixed."""
        self._sorting, self._sites, rows = sorting, sites, sorting.rows
        self.rules: list[rules.Rule] = []
        self.min_open, self.max_open = 0, len(sites)
        column = rows.matrix.indices
        shares = program.replace(upper=np.where(sorting.is_choice, 1, program.upper))
        self.side: Bools = (sorting.home == NONE) & (greatest_activity(shares, rows) > rows.limit)
        # A continuous variable would not keep its cheapest value under a row on several sites.
        settled = np.zeros(len(sorting.site), np.bool_)
        settled[np.concatenate([site.columns for site in sites])] = True
        settled &= program.integer
        wanting = self.side & (np.diff(rows.matrix.indptr) > 0)
        on_sites = np.flatnonzero(wanting & (rows.total(~settled[column]) == 0))
        on_pairs = np.flatnonzero(wanting & (rows.total(~sorting.is_choice[column]) == 0))
        self._add_site_rows(self._longest(on_sites))
        if sorting.ranking:
            unsettled = rows.total(~(settled | sorting.is_choice)[column])
            self._add_nearest(
                np.flatnonzero(self.side & sorting.on_nearest(rows) & (unsettled == 0))
            )
        self.on_pairs = len(self.rules)  # the rules from here on are on pairs
        limit = dict(zip(on_pairs.tolist(), rows.limit[on_pairs].tolist(), strict=True))
        limit |= self._add_resources()
        for row in self._longest(np.array(list(limit), np.int64)).tolist():
            sorting.watch()
            self._add_pair_row(row, limit[row])

    def _longest(self, found: Ints) -> Ints:
        """At most `MOST_ROWS`, and of equally long ones all or none. They are no side rows."""
        length = np.diff(self._sorting.rows.matrix.indptr)[found]
        if len(found) > MOST_ROWS:
            found = found[length > np.sort(length)[-MOST_ROWS - 1]]
        self.side[found] = False
        return found

    def _on_choices(self, row: int) -> tuple[Ints, Floats]:
        columns, weights = self._sorting.rows.terms(row)
        choice = self._sorting.is_choice[columns]
        return columns[choice], weights[choice]

    def _add_resources(self) -> dict[int, float]:
        """The rows of one component make one resource, as long as a site has only one of them.

        Returns the limits of the sites' other rows, where they hold for a closed site too.
        """
        resources: dict[tuple[str, int], dict[int, tuple[int, float]]] = defaultdict(dict)
        others = {}
        for j, site in enumerate(self._sites):
            self._sorting.watch()
            ranks: dict[str, int] = defaultdict(int)
            for row, room in site.limits:
                self.side[row] = True
                if room >= 0 and (self._on_choices(row)[1] > 0).all():
                    name = parts.family(self._sorting.constraint(row)).name
                    resources[name, ranks[name]][j] = row, room
                    ranks[name] += 1
                elif room >= 0 or not site.closed:
                    others[row] = room
        for (name, rank), by_site in sorted(resources.items(), key=_rank)[:MOST_RESOURCES]:
            self._add_resource(f"{name} ({rank + 1})" if rank else name, by_site)
        return others

    def _add_resource(self, name: str, by_site: dict[int, tuple[int, float]]) -> None:
        sorting, capacity = self._sorting, np.full(len(self._sites), np.inf)
        amount = np.zeros(len(sorting.site))
        for j, (row, room) in by_site.items():
            columns, weights = self._on_choices(row)
            amount[columns], capacity[j], self.side[row] = weights, room, False
        limited = np.flatnonzero(sorting.pairs & np.isfinite(capacity[sorting.site]))
        each = np.zeros(len(sorting.demand))
        each[sorting.customer[limited]] = amount[limited]
        alike = np.array_equal(each[sorting.customer[limited]], amount[limited])
        demand = each if alike else self._listed(limited, amount[limited])
        self.rules.append(rules.Resource(name, demand, capacity))

    def _add_pair_row(self, row: int, limit: float) -> None:
        """To go unserved is to take none of one's pairs."""
        sorting, (columns, weights) = self._sorting, self._on_choices(row)
        idle, customer = sorting.site[columns] == NONE, sorting.customer
        unserved = np.bincount(customer[columns[idle]], weights[idle], len(sorting.demand))
        amount: Floats = np.bincount(columns, weights, len(customer)) - 1.0 * unserved[customer]
        limit, listed = limit - unserved.sum(), np.flatnonzero(sorting.pairs & (amount != 0))
        falling = self._reads_at_least(row, amount)
        amounts = self._listed(listed, -amount[listed] if falling else amount[listed])
        name = sorting.constraint(row).name
        self.rules.append(rules.PairLimit(name, amounts, **_side(limit, falling)))

    def _reads_at_least(self, row: int, weights: Floats) -> bool:
        """As its author wrote it, unless the other way spares all weights their minus signs."""
        if (weights <= 0).all() or (weights >= 0).all():
            return bool(weights.any() and (weights <= 0).all())
        return bool(self._sorting.rows.turned[row])

    def _listed(self, columns: Ints, amounts: Floats) -> Pairs:
        sorting = self._sorting
        return Pairs(customer=sorting.customer[columns], site=sorting.site[columns], cost=amounts)

    def _by_option(self, found: Ints) -> tuple[Inequalities, Ints]:
        """The rows by what each option adds beyond its closed site, and each option's site."""
        sorting, sites = self._sorting, self._sites
        ways = [(j, way) for j, site in enumerate(sites) for way in site.ways or [site.idle]]
        owner, closed = np.array([j for j, _ in ways]), np.zeros(len(sorting.site))
        for site in sites:
            closed[site.columns] = site.closed.base if site.closed else 0
        columns = [sites[j].columns for j in owner]
        change = np.concatenate([way.base - closed[sites[j].columns] for j, way in ways])
        entries = change, np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        rows = sorting.rows.only(found)
        weights = rows.matrix @ sparse.csr_array(entries, (len(ways), len(closed))).T
        return replace(rows.with_matrix(weights), limit=rows.limit - rows.matrix @ closed), owner

    def _add_nearest(self, found: Ints) -> None:
        """Of the rows that a single site's opening tightens, by as much in any of its sizes."""
        rows, owner = self._by_option(found)
        opening = rows.with_matrix(rows.matrix[:, np.unique(owner, return_index=True)[1]])
        fit = (opening.matrix[:, owner] != rows.matrix).sum(1) == 0
        fit &= opening.total(opening.matrix.data > 0) <= 1
        sorting, can_open = self._sorting, np.array([bool(site.ways) for site in self._sites])
        rule, said = read_nearest(
            sorting, sorting.rows.only(found[fit]), opening.only(fit), can_open
        )
        self.rules += [rule] if rule else []
        self.side[found[fit][said]] = False

    def _add_site_rows(self, found: Ints) -> None:
        sorting, sites, (rows, owner) = self._sorting, self._sites, self._by_option(found)
        usable = np.array([bool(sites[j].ways) for j in owner])
        needed, pairs = sorting.demand * sorting.required, sorting.pairs
        reach = np.bincount(sorting.site[pairs], needed[sorting.customer[pairs]], len(sites))
        most = [way.most for site in sites for way in site.ways or [site.idle]]
        supply = np.minimum(most, reach[owner]) * usable
        for k, limit in enumerate(rows.limit.tolist()):
            sorting.watch()
            weight = rows.matrix[[k]].toarray()[0]
            if usable.any() and weight[usable][0] and np.ptp(weight[usable]) == 0:
                self._add_count(limit, weight[usable][0])
            elif not asks_only_for_room(weight, limit, supply, needed.sum()):
                self._add_site_row(found[k], owner, weight, limit)

    def _add_count(self, limit: float, weight: float) -> None:
        count = len(self._sites)
        sites = np.clip(limit / weight, -1, count + 1)
        if weight > 0:
            self.max_open = min(self.max_open, int(np.floor(sites + NOISE * count)))
        else:
            self.min_open = max(self.min_open, int(np.ceil(sites - NOISE * count)))

    def _add_site_row(self, row: int, owner: Ints, weight: Floats, limit: float) -> None:
        per_site = np.zeros(len(self._sites))
        np.maximum.at(per_site, owner, weight)
        if per_site.sum() <= limit:
            return
        name, falling = self._sorting.constraint(row).name, self._reads_at_least(row, weight)
        per_site[owner] = weight = -weight if falling else weight
        if weight.any() and np.array_equal(per_site[owner], weight):
            by_id = {self._sorting.site_ids[j]: per_site[j] for j in np.flatnonzero(per_site)}
            self.rules.append(rules.SiteLimit(by_id, **_side(limit, falling), name=name))
        else:
            option = np.flatnonzero(weight)
            sides = (-limit, np.inf) if falling else (-np.inf, limit)
            self.rules.append(SizeLimit(name, rules.SiteRow(name, option, weight[option], *sides)))


def _rank(resource: tuple[tuple[str, int], Any]) -> int:
    return resource[0][1]


def _side(limit: float, negated: bool) -> dict[str, Any]:
    return {"at_least": 0.0 - limit} if negated else {"at_most": limit}
