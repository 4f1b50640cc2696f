"""What a job or a shortcut may take for granted. Where that does not hold, it is skipped.

So a new rule can cost speed, but never truth.
"""

from enum import Flag, auto

from sscflp.model import Instance, conditions


class Assumption(Flag):
    NOTHING = 0
    # A plan costs no less than its pairs and sites, and loads its sites within their capacities:
    # so the plain problem is a relaxation.
    PLAIN_RELAXES = auto()
    CAPACITY_ONLY = auto()  # a site may hold any customers that fit its capacity
    COUNTS_ONLY = auto()  # no row on sites but `Counts`
    NO_PAIR_ROWS = auto()  # nor any further cost on a pair
    PLAIN = PLAIN_RELAXES | CAPACITY_ONLY | COUNTS_ONLY | NO_PAIR_ROWS


def holding(instance: Instance) -> Assumption:
    rules = conditions(instance)
    options = rules.options
    facts = {
        Assumption.PLAIN_RELAXES: not (options.sized or rules.splittable.any()),
        Assumption.CAPACITY_ONLY: not (options.sized or options.min_load.any() or rules.loads),
        Assumption.COUNTS_ONLY: not (rules.site_rows or rules.closing_cost.any()),
        Assumption.NO_PAIR_ROWS: not (rules.pair_rows or rules.move_costs),
    }
    return Assumption(sum(fact.value for fact, holds in facts.items() if holds))
