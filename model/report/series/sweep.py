"""One study at each number of sites, or at each level of demand."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plots
from ..words import Columns, counted
from .scenarios import Key, Scenario, Scenarios, Shown, Solved

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sweep(Scenarios[Solved]):
    """`notes` are on settings that the sweep overrides."""

    def __init__(
        self,
        varied: str,
        rows: Sequence[Scenario[Solved]],
        interrupted: bool = False,
        notes: Sequence[str] = (),
    ) -> None:
        super().__init__(varied, rows, interrupted)
        self._set_aside = list(notes)

    @property
    def best(self) -> Key | None:
        """The number of sites with the best plan; of equal ones, the least. None for demands."""
        if self._varied != "site_count" or self.terms is None:
            return None
        sign = (-1) ** self.terms.objective.maximised
        values = {k: sign * r.value for k, r in self.results.items() if r.value is not None}
        return min(values, key=lambda key: (float(f"{values[key]:.12g}"), key), default=None)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        if self.terms is None:
            return plots.bars([], "", ax)
        lacking = {key: parts.unserved_words() for key, parts in self._plans.items()}
        marks = {key: [words.replace(" of demand ", "\n")] for key, words in lacking.items()}
        if self.best is not None and len(marks) > 1:
            marks[self.best].insert(0, self._superlative())
        words = {key: "\n".join(filter(None, own)) for key, own in marks.items()}
        return plots.curve(self._varied, self.results, words, self.terms, ax)

    def _superlative(self) -> str:
        return "cheapest" if self._is_cost else "best"

    def _name(self, key: Key) -> str:
        return counted(int(key), "site") if self._varied == "site_count" else f"Demand × {key:.15g}"

    def _headline(self) -> str:
        what = "Cost" if self._is_cost or self.terms is None else self.terms.title
        if self.terms is not None and (within := self.terms.objective.within) is not None:
            what += f" within {self.terms.radius(within)},"
        by = "number of sites" if self._varied == "site_count" else "level of demand"
        return f"{what} by {by}"

    def _findings(self) -> list[str]:
        if (best := self.best) is None or len(self.results) < 2:
            return super()._findings()
        parts, value = self._plans[best], self._plans[best].plan.value
        sign, unserved = (-1) ** parts.terms.objective.maximised, parts.unserved_words()
        found = [
            f"The {self._superlative()} row has {self._name(best)}: {parts.terms.value(value)}"
            + f", with {unserved}" * bool(unserved)
            + "."
        ]
        if any(
            r.bound is None or sign * (value - r.bound) > 1e-9 * abs(value)
            for key, r in self.results.items()
            if key != best and r.status != "infeasible"
        ):
            found.append("The bounds leave room for another row to beat it.")
        return found + super()._findings()

    def _remarks(self) -> list[str]:
        return self._set_aside + super()._remarks()

    def _table(self) -> Columns:
        table = super()._table()
        if self._varied == "site_count":
            del table["open_sites"]
        return table

    def _data(self) -> dict[str, Any]:
        return super()._data() | {"best": self.best}

    def _to_map(self, most: int) -> list[Shown]:
        """Evenly spaced, but for the best, which takes the place of the nearest."""
        keys = list(self._plans)
        places = np.linspace(0, len(keys) - 1, min(most, len(keys))).round().astype(int)
        if self.best is not None:
            places[np.abs(places - keys.index(self.best)).argmin()] = keys.index(self.best)
        return [self._shown(keys[k]) for k in places]

    def _shown(self, key: Key) -> Shown:
        shown, stands_out = super()._shown(key), key == self.best and len(self._plans) > 1
        return shown._replace(title=shown.title + f": the {self._superlative()}" * stands_out)
