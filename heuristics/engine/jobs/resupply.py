"""The jobs that look for better plants, whenever the working plan has other sites."""

from ...problem.plant_choice import with_best_plants
from ...runtime.budget import Budget
from ..policy import shares
from ..state.shared import SearchState
from .scheduler import Commit, Job, Source


class Resupplying(Source):
    effort = 2.0

    def __init__(self, search: SearchState) -> None:
        self._search, self._seen = search, b""

    def share(self) -> float:
        master, plan = self._search.master, self._search.working.plan
        if plan is None or master.form.network is None or not master.form.network.chosen:
            return 0.0
        return shares.RESUPPLY * (master.set_of(plan).tobytes() != self._seen)

    def job(self) -> Job:
        search, plan = self._search, self._search.working.plan
        assert plan is not None
        self._seen = search.master.set_of(plan).tobytes()

        def compute(budget: Budget) -> Commit:
            better = with_best_plants(search.master.form, plan, budget.stopped)

            def commit() -> None:
                if search.working.paste(better) and not search.master.unwieldy_flows:
                    search.refine(search.working.plan or better)

            return commit

        return compute
