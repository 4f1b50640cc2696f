"""The program of the sites and customers.

    minimise  Σ c_ij x_ij + Σ f_j y_j
    Σ_j x_ij = 1             for each customer
    Σ_i d_i x_ij ≤ s_j y_j   for each site

The strengthened form adds x_ij ≤ y_j for every pair, and Σ s_j y_j ≥ Σ d_i. A site with several
sizes has a variable for each, which add up to y_j; where their handling costs differ, its load is
divided among them too. The other rules add their rows. x is continuous for a splittable customer.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..formulation import Formulation
from ..plans import UNSERVED
from .layout import ONE, Keys, Matrix
from .nearest import add_nearest
from .plants import add_plants


def matrix_form(
    formulation: Formulation,
    strengthened: bool = True,
    choices: tuple[Ints, Ints] | None = None,
    usable: Bools | None = None,
    opened: Bools | None = None,
) -> Matrix:
    """The whole program, or the part with only these choices and options, and these sites open."""
    matrix = Matrix(formulation, *(all_choices(formulation) if choices is None else choices))
    opened = formulation.must_open if opened is None else opened
    usable = formulation.usable if usable is None else usable
    _add_variables(matrix, usable, opened)
    _add_capacities(matrix, strengthened, opened if choices else np.zeros_like(opened))
    _add_sizes(matrix)
    _add_site_rows(matrix)
    _add_pair_rows(matrix)
    if (distances := formulation.rules.nearest) is not None:
        add_nearest(matrix, distances)
    if (plants := formulation.plants) is not None:
        add_plants(matrix, plants, strengthened)
    return matrix


def all_choices(formulation: Formulation, sites: Bools | None = None) -> tuple[Ints, Ints]:
    """Customers and sites, in the order of both. Going unserved is a customer's last choice."""
    pairs, m = formulation.pairs.cheapest(usable=sites), formulation.pairs.shape[1]
    optional = np.flatnonzero(formulation.unserved < np.inf)
    key = np.concatenate([pairs.customer * (m + 1) + pairs.site, optional * (m + 1) + m])
    customer, site = np.divmod(np.sort(key), m + 1)
    return customer, np.where(site == m, UNSERVED, site)


def _add_variables(matrix: Matrix, usable: Bools, opened: Bools) -> None:
    f, customer, site = matrix.formulation, matrix.customer, matrix.site
    options, demand, served = f.rules.options, f.instance.demand, site != UNSERVED
    count = np.bincount(options.site[usable], minlength=len(opened))
    # A site that cannot open keeps its first option, so that its rows read as any other's.
    present = usable.copy()
    present[options.start[:-1][count == 0]] = True
    several = (count > 1)[options.site] & present
    base = options.least(np.where(present, f.handling, np.inf))
    cost = f.unserved[customer]
    cost[served] = f.pairs.of(customer[served], site[served])
    cost[served] += base[site[served]] * demand[customer[served]]
    whole = ~f.rules.splittable[customer]
    matrix.add_columns("x", Keys("choice", np.arange(len(site))), cost, 0.0, 1.0, whole)
    fixed = np.bincount(options.site, f.opening * (present & ~several), len(opened))
    y = matrix.add_columns("y", _sites(count >= 0), fixed, 1.0 * opened, 1.0 * (count > 0), True)
    matrix.opening = np.where(present, y[options.site], -1)
    keys = Keys("option", np.flatnonzero(several))
    matrix.opening[several] = matrix.add_columns("size", keys, f.opening[several], 0.0, 1.0, True)
    extra = np.where(present, f.handling - base[options.site], 0)
    loaded = several & (options.most(extra) > 0)[options.site]
    matrix.loading = np.full(len(loaded), -1)
    keys, room = Keys("option", np.flatnonzero(loaded)), _room(matrix)[loaded]
    matrix.loading[loaded] = matrix.add_columns("size_load", keys, extra[loaded], 0.0, room, False)
    everyone = Keys("customer", np.arange(len(demand)))
    matrix.add_rows("served_once", everyone, 1.0, 1.0, (customer, np.arange(len(site)), 1))


def _sites(chosen: Bools, label: str | None = None) -> Keys:
    return Keys("site", np.flatnonzero(chosen), label)


def _room(matrix: Matrix) -> Floats:
    """Per option: its capacity, as a finite number."""
    f = matrix.formulation
    return np.minimum(f.rules.options.capacity, float(f.instance.demand.sum()))


def _load(matrix: Matrix) -> tuple[Ints, Ints, Floats]:
    """The terms of the sites' loads."""
    served = np.flatnonzero(matrix.site != UNSERVED)
    return matrix.site[served], served, matrix.formulation.instance.demand[matrix.customer[served]]


def _add_capacities(matrix: Matrix, strengthened: bool, surely_open: Bools) -> None:
    f, (site, served, demand) = matrix.formulation, (load := _load(matrix))
    options, m, present = f.rules.options, len(surely_open), matrix.opening >= 0
    y, room = len(matrix.site) + np.arange(m), _room(matrix)
    limited = options.least(np.where(present, options.capacity, np.inf)) < np.inf
    reached = np.bincount(site, minlength=m) > 0
    supply = options.site, matrix.opening, -room
    matrix.add_rows("within_capacity", _sites(limited & reached), -np.inf, 0.0, load, supply)
    # Where the capacity row does not keep a customer from a closed site, this row must.
    loose = ~limited | (options.most(room) == 0)
    linked = served[(bool(strengthened) | (demand == 0) | loose[site]) & ~surely_open[site]]
    terms = (linked, linked, 1), (linked, y[matrix.site[linked]], -1)
    matrix.add_rows("only_if_open", Keys("choice", linked), -np.inf, 0.0, *terms)
    required = f.unserved == np.inf
    if strengthened and required.any() and limited.all() and not surely_open.any():
        need = float(f.instance.demand[required].sum())
        matrix.add_rows("enough_capacity", ONE, need, np.inf, (0, matrix.opening, room))
    if (least := options.min_load * present).any():
        floor = options.site, matrix.opening, -least
        matrix.add_rows("min_load", _sites(options.most(least) > 0), 0.0, np.inf, load, floor)
    for resource in f.rules.loads:
        amount = resource.amounts.of(matrix.customer[served], site)
        total = np.bincount(site, amount, m)
        keys = _sites(total > options.least(resource.room), resource.name)
        most = np.minimum(resource.capacity, total)
        less = most[options.site] - np.minimum(resource.room, total[options.site])
        held = (np.arange(m), y, -most), (options.site, np.where(less, matrix.opening, -1), less)
        matrix.add_rows("within_resource", keys, -np.inf, 0.0, (site, served, amount), *held)


def _add_sizes(matrix: Matrix) -> None:
    options, first = matrix.formulation.rules.options, len(matrix.site)
    sites = np.arange(len(options.start) - 1)
    several = matrix.opening >= first + len(sites)
    if not several.any():
        return
    terms = (options.site, np.where(several, matrix.opening, -1), 1), (sites, first + sites, -1)
    matrix.add_rows("one_size", _sites(np.isin(sites, options.site[several])), 0.0, 0.0, *terms)
    if len(loaded := np.flatnonzero(matrix.loading >= 0)):
        keys, parts = _sites(np.isin(sites, options.site[loaded])), matrix.loading
        matrix.add_rows("load_by_size", keys, 0.0, 0.0, _load(matrix), (options.site, parts, -1))
        own = loaded, parts[loaded], 1
        supply = loaded, matrix.opening[loaded], -_room(matrix)[loaded]
        matrix.add_rows("within_size", Keys("option", loaded), -np.inf, 0.0, own, supply)


def _add_site_rows(matrix: Matrix) -> None:
    f = matrix.formulation
    instance, every = f.instance, (0, len(matrix.site) + np.arange(len(f.must_open)), 1)
    if instance.min_open:
        matrix.add_rows("min_open", ONE, float(instance.min_open), np.inf, every)
    if instance.max_open is not None:
        matrix.add_rows("max_open", ONE, -np.inf, float(instance.max_open), every)
    for number, row in enumerate(f.rules.site_rows, 1):
        keys, terms = Keys("number", np.array([number])), (matrix.opening[row.option], row.weight)
        matrix.add_rows("site_limit", keys, row.lower, row.upper, (number, *terms))


def _add_pair_rows(matrix: Matrix) -> None:
    customer, site, served = matrix.customer, matrix.site, matrix.site != UNSERVED
    for number, row in enumerate(matrix.formulation.rules.pair_rows, 1):
        amount = row.amounts.unserved(customer).astype(np.float64)
        amount[served] = row.amounts.of(customer[served], site[served])
        keys, used = Keys("number", np.array([number])), np.flatnonzero(amount)
        matrix.add_rows("pair_limit", keys, row.lower, row.upper, (number, used, amount[used]))


def in_own_terms(matrix: Matrix) -> tuple[Floats, float]:
    """The coefficients and the constant of the objective's value. It may add to the matrix."""
    f, served = matrix.formulation, np.flatnonzero(matrix.site != UNSERVED)
    if f.objective.name == "coverage":
        covered = np.zeros(len(matrix.cost))
        covered[served] = f.instance.demand[matrix.customer[served]]
        return covered, 0.0
    if f.objective.name != "worst-distance":
        return matrix.cost * f.value(1.0), f.offset
    customer, split = matrix.customer[served], ~matrix.integer[served]
    distance = f.objective.distances(f.instance).of(customer, matrix.site[served])
    matrix.cost = np.zeros(len(matrix.cost))
    (worst,) = matrix.add_columns(
        "worst", ONE, 1.0, 0.0, distance[distance < np.inf].max(initial=0), False
    )
    distance = np.where(distance < np.inf, distance, 0)  # only to a site that cannot open
    whole = Keys("customer", np.unique(customer[~split]))
    terms = (customer, served, distance), (whole.owners, worst, -1)
    matrix.add_rows("within_worst", whole, -np.inf, 0.0, *terms)
    keys = Keys("choice", shared := served[split])
    uses = matrix.add_columns("uses", keys, 0.0, 0.0, 1.0, True)
    matrix.add_rows("only_if_used", keys, -np.inf, 0.0, (shared, shared, 1), (shared, uses, -1))
    terms = (shared, uses, distance[split]), (shared, worst, -1)
    matrix.add_rows("share_within_worst", keys, -np.inf, 0.0, *terms)
    return matrix.cost, 0.0
