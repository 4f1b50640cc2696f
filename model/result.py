"""What a solve returns."""

import os
from typing import TYPE_CHECKING, Literal

from .errors import InputError
from .outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from .report import PlanReport


class Result(Outcome):
    """The best plan found, and what is proved about it."""

    def tables(self) -> dict[str, "DataFrame"]:
        """DataFrames named "summary", "sites" (the open ones) and "assignments"."""
        return self._report().tables()

    def plot(
        self,
        kind: Literal["map", "utilisation", "convergence"] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw on matplotlib axes: by default the map, or without coordinates the utilisation."""
        return self._report().plot(kind, ax)

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a .json, .csv, .xlsx, .html, .geojson, .png or .svg file, atomically.

        It replaces an earlier result that nobody has changed, and with `overwrite` any file but an
        input. Without a plan, it replaces nothing.
        """
        self._report().write(path, overwrite=overwrite)

    def _report(self) -> "PlanReport":
        from .report import PlanReport

        if self.instance is None:
            raise InputError(
                "No customers and sites were recognised in this Pyomo model, so there is nothing "
                "to report: read the values from the model's variables."
            )
        return PlanReport(self.instance, self)

    def __str__(self) -> str:
        return f"{self!r} {self.reason}" if self.instance is None else str(self._report())

    def _repr_html_(self) -> str | None:
        return None if self.instance is None else self._report()._repr_html_()

    def __repr__(self) -> str:
        return f"<Result: {self.status}, {self.objective} {self.value}, bound {self.bound}>"
