"""Multipliers to start from. Any give a valid bound; good ones save most of the steps."""

import numpy as np

from sscflp.model import UNSERVED, Evaluation, Floats, Instance, pair_costs, unserved_costs

OWN = 0.5  # how far a multiplier follows the customer's own cost, against its site's mean
ONE_MORE = 0.45  # what one more site would save, in a site's mean cost: the square-root law


def at_limit(instance: Instance, plan: Evaluation) -> bool:
    """Whether it opens as many sites as it may."""
    return len(plan.open_sites) == instance.max_open


def duals_from_plan(instance: Instance, plan: Evaluation, weight: Floats) -> Floats:
    """Each site's customers pay their costs, and share what it costs to have the site."""
    served, home = plan.assignment != UNSERVED, np.maximum(plan.assignment, 0)
    penalty, m = unserved_costs(instance), len(instance.capacity)
    own = np.where(served, pair_costs(instance).of(np.arange(len(home)), home), penalty)
    opened = len(plan.open_sites)
    scarcity = ONE_MORE * own.sum() / max(1, opened) if at_limit(instance, plan) else 0.0
    pooled = (1 - OWN) * np.bincount(home, served * own, m)
    pooled += np.maximum(instance.fixed_cost, scarcity)
    share = served * weight / (np.bincount(home, served * weight, m)[home] + 1e-300)
    guess = OWN * own + share * pooled[home]
    return np.asarray(np.where(served, np.minimum(guess, penalty), penalty))
