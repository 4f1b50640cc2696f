"""The textbook covering model, without what is dominated, for HiGHS."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from sscflp.heuristics import Run, covers
from sscflp.model import Bools, Floats, Formulation, Ints

from ..mip.linear import Program
from ..mip.solving import MipSettings, Relay, solve_program
from ..parts import NODES_PER_SECOND

FEW_ENTRIES = 20_000  # in so small a model of coverage, HiGHS's presolve takes most of its time


class Cover:
    """The columns are the options that are worth a thought, and then who is left out.

    Where sites are alike, it leaves `min_open` to the evaluation, which opens idle ones.
    """

    def __init__(self, f: Formulation, reach: Any, weight: Floats, opening: Floats) -> None:
        owner, instance = f.rules.options.site, f.instance
        self.options = np.flatnonzero(f.usable)
        reach = reach[:, owner[self.options]].tocsr()
        kept = (weight > 0) & ((np.diff(reach.indptr) > 0) | (weight == np.inf))
        offset, reach, weight = float(weight[~kept].sum()), reach[kept], weight[kept]
        alike = not (f.rules.site_rows or f.rules.options.sized)
        for _ in range(4):
            shape = reach.shape
            if (weight == np.inf).all():  # whoever reaches the one reaches the other
                reach = reach[rows := ~covers.nested(reach, drop_larger=True)]
                weight = weight[rows]
            if alike:
                columns = ~covers.nested(reach.T.tocsr(), drop_larger=False)
                columns |= f.must_open[owner[self.options]]
                reach, self.options = reach[:, columns], self.options[columns]
            if reach.shape == shape:
                break
        self.reach, self.weight = reach.tocsr(), weight
        optional, count = np.flatnonzero(weight < np.inf), len(self.options)
        sites, site = np.unique(owner[self.options], return_inverse=True)
        once = sparse.csr_array((np.ones(count), (site, np.arange(count))), (len(sites), count))
        on_sites = np.ones((len(f.rules.site_rows) + 1, count))
        for k, row in enumerate(f.rules.site_rows):
            on_sites[k] = np.bincount(row.option, row.weight, len(owner))[self.options]
        left_out = sparse.eye_array(len(weight), format="csc")[:, optional]
        blocks = [[reach, left_out], [once, None], [sparse.csr_array(on_sites), None]]
        lower = [*(row.lower for row in f.rules.site_rows), 0 if alike else instance.min_open]
        upper = [*(row.upper for row in f.rules.site_rows), f.max_open]
        total = count + len(optional)
        self.hopeless = not np.isin(np.flatnonzero(f.must_open), sites).all()
        self.program = Program(
            cost=np.concatenate([opening[self.options], weight[optional]]),
            offset=offset,
            matrix=sparse.block_array(blocks, format="csr").astype(np.float64),
            row_lower=np.concatenate([np.ones(len(weight)), f.must_open[sites], lower]),
            row_upper=np.concatenate([np.full(len(weight), np.inf), np.ones(len(sites)), upper]),
            lower=np.zeros(total),
            upper=np.ones(total),
            integer=np.ones(total, np.bool_),
        )

    def solve(
        self,
        run: Run,
        seconds: float,
        cutoff: float,
        offer: Callable[[Ints], object],
        raise_bound: Callable[[float], None],
        among: Bools | None = None,
    ) -> None:
        """A true value from `offer` ends it. With `among`, bounds hold for those options only."""
        if self.hopeless:
            return raise_bound(math.inf)
        program = self.program
        if among is not None:
            program = replace(program, upper=np.r_[among, program.upper[len(among) :]])
        limited = run.budget.repeatable and seconds < math.inf
        options: dict[str, Any] = {}
        if limited:
            options["mip_max_nodes"] = int(NODES_PER_SECOND * seconds) + 1
        if (self.weight < np.inf).any() and program.matrix.nnz <= FEW_ENTRIES:
            options["presolve"] = "off"
        with run.budget.limited(seconds) as budget:

            def take(point: Floats) -> None:
                if offer(self.options[point[: len(self.options)] > 0.5]):
                    budget.stop("proof")

            settings = MipSettings(run.seed + run.workers.rank, 1, options, cutoff)
            solve_program(program, Relay(take, raise_bound), budget, settings)
        return None
