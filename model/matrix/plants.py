"""The plants' part of the program, with w the flows and z the open plants.

    minimise  … + Σ landed_pjk w_pjk + Σ g_p z_p
    Σ_p w_pjk = Σ_i amount_ik x_ij      for each site and product
    Σ_jk w_pjk ≤ capacity_p z_p         for each plant, and likewise for each of its products

Where plants are chosen, the strengthened form adds w_pjk ≤ (the most that j can ship of k) z_p.
"""

import numpy as np

from ..arrays import Floats
from ..evaluation import Evaluation
from ..plans import UNSERVED
from ..supply import Plants
from .layout import ONE, Keys, Matrix


def add_plants(matrix: Matrix, plants: Plants, strengthened: bool) -> None:
    f, (count, m, products) = matrix.formulation, plants.landed.shape
    served = np.flatnonzero(matrix.site != UNSERVED)
    taken = plants.amounts[matrix.customer[served]]
    choice, item = np.nonzero(taken)
    shipped = matrix.site[served[choice]] * products + item, served[choice], -taken[choice, item]
    most = np.bincount(shipped[0], -shipped[2], m * products).reshape(m, products)
    lane = np.flatnonzero((plants.landed < np.inf) & (most > 0))
    plant, site, product = np.unravel_index(lane, plants.landed.shape)
    room = np.minimum(most, f.rules.options.most(f.rules.options.capacity)[:, None])[site, product]
    every = np.arange(count)
    cost = plants.landed[plant, site, product]
    w = matrix.add_columns("inbound", Keys("lane", lane), cost, 0.0, most[site, product], False)
    bounds = 1.0 * plants.must_open, 1.0 * plants.usable
    z = matrix.add_columns("plant_open", Keys("plant", every), plants.fixed_cost, *bounds, True)
    matrix.plant_columns = z

    needs = Keys("need", np.flatnonzero(most))
    matrix.add_rows("received", needs, 0.0, 0.0, (site * products + product, w, 1), shipped)
    possible = (plants.making < np.inf) * plants.totals
    line, lines = plant * products + product, np.arange(count * products)
    line_room = np.minimum(plants.product_capacity, possible)
    capacity = np.minimum(plants.capacity, line_room.sum(1))
    keys = Keys("plant", np.unique(plant))
    matrix.add_rows("within_plant", keys, -np.inf, 0.0, (plant, w, 1), (every, z, -capacity))
    keys = Keys("line", np.intersect1d(line, np.flatnonzero(plants.product_capacity < possible)))
    held = lines, z[lines // products], -line_room.ravel()
    matrix.add_rows("within_product", keys, -np.inf, 0.0, (line, w, 1), held)
    if plants.max_open < plants.usable.sum():
        matrix.add_rows("max_plants", ONE, -np.inf, float(plants.max_open), (0, z, 1))
    if strengthened and plants.chosen:
        linked = ~plants.must_open[plant] & (room < line_room[plant, product])
        terms = (lane, w, 1), (lane, z[plant], -room)
        matrix.add_rows("only_if_plant_open", Keys("lane", lane[linked]), -np.inf, 0.0, *terms)

    def fill(plan: Evaluation, point: Floats) -> None:
        assert plan.inbound is not None
        amounts = np.zeros(plants.landed.shape)
        amounts[plan.inbound[:3]] = plan.inbound.amount
        point[w] = np.minimum(amounts.ravel()[lane], matrix.upper[w])
        point[z[plan.inbound.open_plants(plants.must_open)]] = 1

    matrix.fillers.append(fill)
