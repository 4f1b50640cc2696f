"""HiGHS for the engine: an instance's strengthened program, built without Pyomo for speed."""

import numpy as np
from scipy import sparse

from sscflp.heuristics import Run
from sscflp.model import UNSERVED, Floats, Instance, Ints, pair_costs, site_rules, unserved_costs

from .columns import Columns, Plans
from .linear import Program
from .solving import MipSettings, solve_program


def solve_mip(run: Run) -> None:
    """Offer HiGHS's plans and bounds until there is a proof or the budget stops."""
    instance = run.instance
    pairs = pair_costs(instance).cheapest(usable=~site_rules(instance)[1])
    penalty = unserved_costs(instance)
    optional = np.flatnonzero(penalty < np.inf)
    customer = np.concatenate([pairs.customer, optional])
    site = np.concatenate([pairs.site, np.full(len(optional), UNSERVED)])
    cost = np.concatenate([pairs.cost, penalty[optional], instance.fixed_cost])
    choice, opening = np.split(np.arange(len(cost)), [len(site)])
    columns = Columns(len(instance.demand), customer, site, choice, opening)
    program = _program(instance, customer, site, cost)
    plans = Plans(run.incumbent, columns, len(cost))
    solve_program(program, plans, run.budget, MipSettings(run.seed))


def _program(instance: Instance, customer: Ints, site: Ints, cost: Floats) -> Program:
    """The columns are the choices, and then the sites."""
    n, m, choices = len(instance.demand), len(instance.capacity), len(site)
    served = np.flatnonzero(site != UNSERVED)
    once = sparse.csr_array((np.ones(choices), (customer, np.arange(choices))), (n, choices))
    loads = instance.demand[customer[served]], (site[served], served)
    room = np.minimum(instance.capacity, instance.demand.sum())
    blocks = [
        [once, None],
        [sparse.csr_array(loads, (m, choices)), sparse.diags_array(-room)],
        [
            sparse.eye_array(choices, format="csr")[served],
            -sparse.eye_array(m).tocsr()[site[served]],
        ],
        [None, sparse.csr_array(np.ones((1, m)))],
    ]
    matrix = sparse.block_array(blocks, format="csr")
    matrix.eliminate_zeros()
    must_open, must_close = site_rules(instance)
    most = m if instance.max_open is None else instance.max_open
    return Program(
        cost=cost,
        offset=0.0,
        matrix=matrix,
        row_lower=np.r_[np.ones(n), np.full(m + len(served), -np.inf), instance.min_open],
        row_upper=np.r_[np.ones(n), np.zeros(m + len(served)), most],
        lower=np.r_[np.zeros(choices), must_open],
        upper=np.r_[np.ones(choices), ~must_close],
        integer=np.ones(len(cost), np.bool_),
    )
