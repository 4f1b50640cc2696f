"""Read the rows on flows and on the plants' binaries as a `Supply`."""

import numpy as np

from sscflp.model import Bools, Evaluation, Floats, Inbound, Supply

from .basics import NOISE, NONE, asks_only_for_room, require, sole
from .lanes import Balances, Deliveries
from .sorting import Sorting
from .ways import SiteWays


class PlantRows:
    """`said` marks the sorting's rows that every plan keeps, and `loose` bounds that it may not."""

    def __init__(
        self, sorting: Sorting, lanes: Balances, sites: list[SiteWays], cost: Floats, spare: Bools
    ) -> None:
        """`spare` columns are of nothing else, and stay at their lower bounds."""
        require(sorting.deliveries is not None, "the balances are not those of sites")
        assert sorting.deliveries is not None
        self._sorting, self._lanes, self._flows = sorting, lanes, (flows := sorting.deliveries)
        program, rows, count = sorting.program, sorting.rows, len(lanes.plant_ids)
        self.said = np.isin(rows.source, lanes.sources)
        self.loose = np.zeros(len(cost), np.bool_)
        self._shape = count, len(sites), len(flows.product_ids)
        self._capacity, self._lines = np.full(count, np.inf), np.full(self._shape[::2], np.inf)
        self._must_open, self._max_open = np.zeros(count, np.bool_), count
        idle = spare[rows.matrix.indices] & (rows.matrix.data > 0)
        idle &= ~np.isin(rows.matrix.indices, np.append(flows.column, lanes.opener))
        self._counted = ~idle
        self._limit = rows.limit - rows.total(
            rows.matrix.data * np.where(idle, program.lower[rows.matrix.indices], 0)
        )
        self.opener = np.where(cost[lanes.opener] >= 0, lanes.opener, NONE)  # per plant
        self._read_flow_rows(flows, sites)
        self._read_opener_rows()
        opens, inbound = self.opener != NONE, np.full(self._shape, np.inf)
        price = np.where(program.upper[flows.column] > 0, cost[flows.column] / flows.unit, np.inf)
        inbound[flows.plant, flows.site, flows.product] = price
        ids, limited = np.array(lanes.plant_ids, object), np.isfinite(self._lines).any()
        limited = limited or np.isfinite(self._capacity).any() or opens.any()
        require(limited or (count > 1 and not self.loose.any()), "these are loads, not plants")
        self.supply = Supply(
            inbound,
            capacity=self._capacity,
            fixed_cost=np.where(opens, cost[self.opener], 0),
            mix=flows.amounts,
            product_capacity=self._lines,
            plant_ids=lanes.plant_ids,
            product_ids=flows.product_ids,
            must_open=ids[opens & (self._must_open | (program.lower[self.opener] > 0))],
            must_close=ids[opens & (program.upper[self.opener] == 0)],
            max_open=self._max_open if self._max_open < count else None,
        )
        self.columns = np.append(flows.column, self.opener[opens])

    def write(self, plan: Evaluation, point: Floats) -> None:
        assert plan.inbound is not None and plan.open_plants is not None
        flows, amounts = self._flows, np.zeros(self._shape)
        amounts[plan.inbound[:3]] = plan.inbound.amount
        point[self.columns] = 0
        point[flows.column] = amounts[flows.plant, flows.site, flows.product] / flows.unit
        point[np.setdiff1d(self.opener[plan.open_plants], NONE)] = 1

    def inbound(self, point: Floats) -> Inbound:
        flows, opened = self._flows, np.append(point, 1)[self.opener]
        amount = point[flows.column] * flows.unit * opened[flows.plant]
        return Inbound(flows.plant, flows.site, flows.product, amount)

    def _read_flow_rows(self, flows: Deliveries, sites: list[SiteWays]) -> None:
        """A row on all of a plant's flows, or all of one product, is a capacity.

        Any other must follow from the capacities and the needs, as w ≤ M·z does.
        """
        sorting, limit, (count, m, products) = self._sorting, self._limit, self._shape
        rows, program = sorting.rows, sorting.program
        column, weight = rows.matrix.indices, rows.matrix.data
        lane = np.full(len(sorting.site), NONE)
        lane[flows.column] = np.arange(len(flows.column))
        lane = lane[column]
        on, lines = lane != NONE, flows.plant * products + flows.product
        plant, site, line = (sole(rows, key[lane], on) for key in (flows.plant, flows.site, lines))
        rate = np.where(on, weight / flows.unit[lane], 0)
        steepest, length = rows.greatest(rate).clip(0), rows.total(on)
        # What is surely 1 wherever one of the row's flows runs: its plant's and its site's binary.
        by_plant = (plant != NONE)[rows.row] & (column == self.opener[plant[rows.row]])
        sure = np.zeros(len(sorting.site))
        for one in sites:
            sure[one.columns] = np.min([way.base for way in one.ways or [one.idle]], axis=0)
        by_site = (site != NONE)[rows.row] & (sorting.site[column] == site[rows.row])
        by_site &= (program.binary & ~sorting.is_choice)[column]
        known = np.where(on, weight > 0, (by_plant | by_site) & (weight < 0))
        read = (length > 0) & (limit >= 0) & (rows.total(self._counted & ~known) == 0)
        room = limit - rows.total(weight * (by_plant + by_site * sure[column]))
        own = read & (plant != NONE) & (rows.total(by_site) == 0)
        even = own & (rows.total(rate) >= steepest * length * (1 - NOISE))
        whole = even & (length == np.bincount(flows.plant, minlength=count)[plant])
        single = even & ~whole & (line != NONE)
        single &= length == np.bincount(lines, minlength=count * products)[line]
        np.minimum.at(self._capacity, plant[whole], room[whole] / steepest[whole])
        np.minimum.at(self._lines.reshape(-1), line[single], room[single] / steepest[single])

        needs, pairs = np.zeros((m, products)), sorting.pairs
        np.add.at(needs, sorting.site[pairs], flows.amounts[sorting.customer[pairs]])
        held = np.array([max((way.most for way in one.ways), default=0.0) for one in sites])
        most = np.minimum(needs, held[:, None])[flows.site, flows.product]
        most = np.minimum(most, np.minimum(self._lines, self._capacity[:, None]).ravel()[lines])
        either = np.minimum(np.append(held, np.inf)[site], np.append(self._capacity, np.inf)[plant])
        reach = np.minimum(rows.total(rate * most[lane]), np.where(read, steepest, 1) * either)
        kept = whole | single | (read & (reach <= room * (1 + NOISE)))
        cramped = program.upper[flows.column] * flows.unit < most * (1 - NOISE)
        self.loose[flows.column] = cramped | (program.lower[flows.column] > 0)
        self.loose &= program.upper > 0

        unbarred = program.upper[flows.column] > 0  # even if the plant's binary is 0
        unbarred[lane[on & (own & (limit == 0))[rows.row]]] = False
        self.opener[flows.plant[unbarred]] = NONE
        self.said |= kept & ((rows.total(by_plant) == 0) | (self.opener[plant] != NONE))

    def _read_opener_rows(self) -> None:
        """A plant that must open, how many may, and "enough capacity", which says nothing new."""
        sorting, opens, rows = self._sorting, self.opener != NONE, self._sorting.rows
        on = np.isin(rows.matrix.indices, self.opener)
        making = np.isin(np.arange(len(opens)), self._flows.plant)
        found = np.flatnonzero((rows.total(on) > 0) & (rows.total(self._counted & ~on) == 0))
        table = rows.matrix[found][:, self.opener.clip(0)].toarray() * opens
        needed = float(sorting.demand[sorting.required].sum())
        holds = np.minimum(np.minimum(self._capacity, self._lines.sum(1)), needed) * making
        for row, weight, limit in zip(found, table, self._limit[found].tolist(), strict=True):
            if np.count_nonzero(weight) == 1 and weight.min() <= limit < 0:
                self._must_open |= weight < 0
            elif limit >= 0 and weight.max() > 0 and (weight == weight.max())[opens | making].all():
                self._max_open = int(min(limit / weight.max() * (1 + NOISE), self._max_open))
            elif not asks_only_for_room(weight, limit, holds, needed):
                continue
            self.said[row] = True
