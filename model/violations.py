"""The rules that a plan breaks, in words."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from .arrays import Bools, Floats, Ints
from .checks import TOLERANCE
from .errors import listing
from .instance import Instance, conditions, longest_allowed
from .objectives import Objective
from .plans import Flows
from .trips import extra_distances

Violation: TypeAlias = tuple[str, str]  # the kind of rule, and a sentence

MOST_SENTENCES = 1000  # about single customers, for each kind of rule


def overloads(instance: Instance, options: Ints, load: Floats) -> Iterator[Violation]:
    ways = conditions(instance).options
    for k in options[load[ways.site[options]] > ways.capacity[options] * (1 + TOLERANCE)]:
        j, size = ways.site[k], "" if ways.name[k] is None else f" in size {ways.name[k]!r}"
        site = f"Site {instance.site_ids[j]!r} has load {load[j]:.15g}"
        yield "capacity", f"{site}, over its capacity {ways.capacity[k]:.15g}{size}."


def unserved_or_barred(
    instance: Instance, flows: Flows, barred: Bools, unserved: Ints, missing: Floats
) -> Iterator[Violation]:
    """`barred` is per flow. The sentences are in the order of the customers."""
    pairs = np.flatnonzero(barred)
    found = [
        (i, "is not served" if missing[i] == 1 else f"gets only {1 - missing[i]:.6%} of its demand")
        for i in unserved[:MOST_SENTENCES].tolist()
    ]
    found += [
        (flows.customer[k], f"may not use site {instance.site_ids[flows.site[k]]!r}")
        for k in pairs[:MOST_SENTENCES]
    ]
    for i, fault in sorted(found):
        kind = "allowed pairs" if fault.startswith("may not") else "service"
        yield kind, f"Customer {instance.customer_ids[i]!r} {fault}."
    yield from _more("service", len(unserved), "are not served in full")
    yield from _more("allowed pairs", len(pairs), "use a site that they may not")


def too_far(instance: Instance, customers: Ints) -> Iterator[Violation]:
    if len(customers):
        count, names = _counted(instance.customer_ids, customers)
        limit = f"max_distance, {longest_allowed(instance):.15g}"
        yield "max_distance", f"{count} served from further than {limit}: {names}."


def site_faults(instance: Instance, open_sites: Ints) -> Iterator[Violation]:
    sites, closed, count = instance.site_ids, set(instance.must_close), len(open_sites)
    for j in open_sites if closed else ():
        if sites[j] in closed:
            yield "must_close", f"Site {sites[j]!r} is open but must close."
    if instance.max_open is not None and count > instance.max_open:
        yield "max_open", f"{count} sites are open, but max_open is {instance.max_open}."
    if count < instance.min_open:
        yield "min_open", f"{count} sites are open, but min_open is {instance.min_open}."


def flow_faults(instance: Instance, flows: Flows, objective: Objective) -> Iterator[Violation]:
    ids, split = instance.customer_ids, np.unique(flows.customer[flows.share < 1])
    split = split[~conditions(instance).splittable[split]]
    for i in split[:MOST_SENTENCES]:
        yield "single source", f"Customer {ids[i]!r} is split, but is not splittable."
    yield from _more("single source", len(split), "are split, but are not splittable")
    if objective.name == "fewest-sites" and objective.within is not None:
        distance = objective.distances(instance).of(flows.customer, flows.site)
        far, limit = np.flatnonzero(distance > objective.reach), f"{objective.within:.15g}"
        for k in far[:MOST_SENTENCES]:
            trip = f"Customer {ids[flows.customer[k]]!r} is {distance[k]:.15g} from its site"
            yield "within", f"{trip}, but within is {limit}."
        yield from _more("within", len(far), f"are further than {limit} from their sites")


def past_nearer_sites(instance: Instance, flows: Flows, open_sites: Ints) -> Iterator[Violation]:
    if (distances := conditions(instance).nearest) is None:
        return
    if not (extra := extra_distances(distances, flows, open_sites)).any():
        return
    i, j = flows.customer[extra.argmax()], flows.site[extra.argmax()]
    nearest = open_sites[distances.of(i[None], open_sites).argmin()]
    count, names = _counted(instance.customer_ids, flows.customer[extra > 0])
    yield (
        "nearest site",
        f"{count} sent past a nearer open site: {names}. The longest detour is that of "
        f"{instance.customer_ids[i]!r}, whose site {instance.site_ids[j]!r} is {extra.max():.6g} "
        f"further than {instance.site_ids[nearest]!r}.",
    )


def _counted(ids: Sequence[str], customers: Ints) -> tuple[str, str]:
    customers = np.unique(customers)
    count, more = len(customers), len(customers) - 10
    names = listing(repr(ids[i]) for i in customers[:10]) + f" and {more:,} more" * (more > 0)
    return "1 customer is" if count == 1 else f"{count:,} customers are", names


def _more(kind: str, count: int, fault: str) -> Iterator[Violation]:
    if count > MOST_SENTENCES:
        yield kind, f"{count - MOST_SENTENCES:,} more customers {fault}."
