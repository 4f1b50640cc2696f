"""All rules that tie several sites or customers together, as rows of the form ≤."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Bools, Floats, Flows, Indices, Ints

from ..compile.ordering import HUGE
from .pair_rows import Layers, PairRows, pair_terms
from .terms import NO_TERMS, Terms


class Rows(NamedTuple):
    """The first `paired` rows have terms on pairs, and perhaps on sites; others only on sites."""

    limit: Floats
    leeway: Floats  # by which a plan may exceed the limit
    on_sites: Terms  # `NO_TERMS` if there are no rows
    on_pairs: PairRows
    paired: int
    heaviest: Terms  # per customer: the most that it adds to each row. It only steers

    def terms(self, customer: Ints, site: Ints | Indices) -> Terms:
        """Of these pairs. The site -1, or the one after the last, is going unserved."""
        return pair_terms(self.on_pairs, customer.astype(np.int32), site.astype(np.int32))

    def usage(self, flows: Flows, missing: Floats, open_sites: Ints) -> Floats:
        """Per row, of a plan."""
        count, out = len(self.limit), np.flatnonzero(missing)
        used = self.on_sites.of(open_sites).totals(np.ones(len(open_sites)), count)
        if self.paired:
            used += self.terms(flows.customer, flows.site).totals(flows.share, count)
            used += self.terms(out, np.full(len(out), -1)).totals(missing[out], count)
        return used

    @property
    def counting(self) -> Bools:
        """Per row: whether all it does is count sites."""
        odd = np.bincount(self.on_sites.row, np.abs(self.on_sites.amount) != 1, len(self.limit))
        return np.asarray((odd == 0) & (np.arange(len(odd)) >= self.paired))

    def only(self, kept: Bools) -> "Rows":
        if not kept.any():
            return NO_ROWS
        place = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        on_pairs, paired = self.on_pairs, int(kept[: self.paired].sum())
        return Rows(
            self.limit[kept],
            self.leeway[kept],
            self.on_sites.renumbered(place),
            on_pairs._replace(row=place[on_pairs.row]) if paired else NO_ROWS.on_pairs,
            paired,
            self.heaviest.renumbered(place) if paired else NO_TERMS,
        )

    def within(self, customers: Ints, sites: Ints, limit: Floats) -> "Rows":
        """On these customers and sites, with new limits. A row that cannot bind is dropped."""
        on_sites, on_pairs, heaviest = self.on_sites.of(sites), self.on_pairs, self.heaviest
        most = np.bincount(on_sites.row, on_sites.amount.clip(0), len(limit)).astype(np.float64)
        if self.paired:
            heaviest = heaviest.of(customers)
            most += heaviest.totals(np.ones(len(customers)), len(limit))
            on_pairs = on_pairs._replace(
                customer=on_pairs.customer[customers],
                factor=on_pairs.factor[customers],
                place=on_pairs.place[np.append(sites, -1)],
            )
        part = Rows(limit, self.leeway, on_sites, on_pairs, self.paired, heaviest)
        return part.only(most > limit + self.leeway / 8)


_FLOATS, _INTS = np.empty(0), np.empty(0, np.int64)
NO_LAYERS = Layers(_FLOATS, _FLOATS, _INTS, _FLOATS, _FLOATS, False, HUGE)
_NO_PAIRS = PairRows(_INTS, _FLOATS, _INTS, _INTS, NO_LAYERS, NO_TERMS, NO_TERMS.row)
NO_ROWS = Rows(_FLOATS, _FLOATS, NO_TERMS, _NO_PAIRS, 0, NO_TERMS)
