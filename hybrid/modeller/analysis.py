"""All that is known about a model before any search."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from sscflp.model import InputError, Ints, Plan, listing, rules

from ..mip import parts
from ..mip.reading import Reading, read_model
from .propagation import propagated
from .translation import Translation, built_from, translate
from .views import NamedView, TranslatedView, View

_WORDS = {
    rules.Sizes: "sizes",
    rules.MinLoad: "minimum loads",
    rules.ClosingCost: "closing costs",
    rules.Nearest: "closest assignment",
}


class Analysis:
    def __init__(
        self,
        reading: Reading,
        watch: Callable[[], None] = lambda: None,
        tightening: bool = False,
    ) -> None:
        """`watch` is called often, and may raise to end the analysis.

        `tightening` first fixes the variables that the rows leave no choice, which spares some
        rules but hides what a closed site would hold.
        """
        self.reading, self.program, self.sense = reading, reading.program, reading.sense
        tightened = propagated(self.program, self.program.one_sided(), watch)
        self.contradictory = tightened is None
        family = _families(reading.variables, watch)
        self.built = built_from(reading)
        chosen = tightened if tightening and tightened else self.program
        self.translation = translate(reading, chosen, family, self.built, watch)

    @cached_property
    def view(self) -> View | None:
        """Our own models keep their plans, even after edits that hide the structure."""
        built, translation = self.built, self.translation
        if built and not (translation and translation.sorting.built):
            return NamedView(self.reading, built)
        return TranslatedView(translation) if translation else None

    def description(self) -> str:
        if (translation := self.translation) is None:
            return "Recognised no facility location problem, so the model goes to HiGHS."
        sorting, variables = translation.sorting, self.reading.variables
        x = parts.family(variables[np.argmax(sorting.pairs)]).name
        found = f"Recognised {len(sorting.demand):,} customers (assigned by {x}) "
        found += f"and {len(translation.sites):,} sites"
        if own := [site.columns[0] for site in translation.sites if len(site.columns)]:
            found += f" (opened by {parts.family(variables[own[0]]).name})"
        if names := rule_names(translation):
            found += f", with {listing(names, 8)}"
        if names := beyond_rules(translation):
            return f"{found}. The engine works with HiGHS, to honour {listing(names, 5)}."
        return f"{found}, and nothing else that the engine cannot take."


def _families(variables: list[Any], watch: Callable[[], None]) -> Ints:
    """Per variable: the number of its component."""
    numbers: dict[int, int] = {}
    found = []
    for start in range(0, len(variables), 10_000):
        watch()
        parents = map(id, map(parts.family, variables[start : start + 10_000]))
        found += [numbers.setdefault(parent, len(numbers)) for parent in parents]
    return np.array(found, np.int64)


def rule_names(translation: Translation) -> list[str]:
    """What the instance has beyond the plain problem, by the model's names where there are any."""
    instance = translation.instance
    names = [_WORDS.get(type(rule)) or vars(rule)["name"] for rule in instance.rules]
    if instance.supply and translation.plants:
        flow = parts.family(translation.sorting.reading.variables[translation.plants.columns[0]])
        names.insert(0, f"supply from {len(instance.supply.plant_ids):,} plants (by {flow.name})")
    return list(dict.fromkeys(names + ["split supply"] * bool(instance.splittable)))


def beyond_rules(translation: Translation) -> list[str]:
    """The names of the model's parts that no instance can express, one for each component."""
    sorting = translation.sorting
    found = [sorting.constraint(row) for row in translation.side_rows.tolist()]
    found += [sorting.reading.variables[column] for column in translation.loose.tolist()]
    first = {id(parts.family(part)): part for part in reversed(found)}
    return [part.name for part in reversed(first.values())]


def warm_start(model: Any, result: Plan) -> None:
    """Set the model's variables to a plan, as the start for any Pyomo solver.

    Fixed variables, and those that the plan does not decide, keep their values.
    """
    if not hasattr(model, "component_data_objects"):
        raise InputError(f"warm_start needs a Pyomo model first, not {type(model).__name__}.")
    reading = read_model(model)
    if (view := Analysis(reading).view) is None:
        raise InputError(
            "No customers and sites are recognised in this model: set its variables yourself."
        )
    reading.load(np.where(view.decided, view.point(result), np.nan))
