"""Read each site from as many of its rows as can be read."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sscflp.model import Bools, Floats, Ints

from ...mip.linear import Program
from .basics import NONE, BeyondRulesError, columns_only, members
from .sorting import Sorting
from .ways import OwnRows, SiteWays, site_of


def read_sites(sorting: Sorting, program: Program) -> tuple[list[SiteWays], Bools]:
    """Under this program's costs. Also marks the sites' rows that they do not fully say."""
    rows, count, site = sorting.rows, sorting.site_count, sorting.site
    on_choices = rows.with_matrix(columns_only(rows.matrix, sorting.is_choice))
    on_own = rows.matrix[:, np.concatenate(sorting.own)]
    first = np.cumsum([0, *map(len, sorting.own)])
    heavy = sorting.demand[sorting.customer] > 0
    loading = members(np.where(sorting.pairs & heavy, site, NONE), count)
    weightless = members(np.where(sorting.pairs & ~heavy, site, NONE), count)
    sites, side = [], sorting.home != NONE
    for j, index in enumerate(members(sorting.home, count)):
        sorting.watch()
        own, weights = sorting.own[j], on_own[index][:, first[j] : first[j + 1]].toarray()
        for kept, said in _readings(program, own, weights):
            taken = index[said]
            local = OwnRows(
                taken, weights[said][:, kept], sorting.rate[taken], on_choices.only(taken)
            )
            with suppress(BeyondRulesError):
                sites.append(site_of(program, own[kept], local, loading[j], weightless[j]))
                side[taken], side[sites[-1].loosened] = False, True
                break
    return sites, side


def _readings(program: Program, own: Ints, weights: Floats) -> Iterator[tuple[Bools, Bools]]:
    """Variables and rows: all, then the countable variables, the first of those, and nothing."""
    countable = program.integer[own] & np.isfinite(program.upper[own] - program.lower[own])
    for kept in (np.ones_like(countable), countable, countable & (countable.cumsum() == 1)):
        yield kept, np.asarray(~weights[:, ~kept].any(axis=1))
    yield np.zeros_like(countable), np.zeros(len(weights), np.bool_)
