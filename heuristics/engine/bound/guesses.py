"""Multipliers to start from. Any give a valid bound; good ones save most of the steps."""

import numpy as np

from sscflp.model import UNSERVED, Floats

from ...problem.form import Solution, StandardForm

OWN = 0.5  # how far a multiplier follows the customer's own cost, against its site's mean
ONE_MORE = 0.45  # what one more site would save, in a site's mean cost: the square-root law


def at_limit(form: StandardForm, plan: Solution) -> bool:
    """Whether it opens as many sites as it may."""
    return len(plan.open_sites) == form.max_open < len(form.state)


def duals_from_plan(form: StandardForm, plan: Solution, weight: Floats) -> Floats:
    """Each site's customers pay their costs, and share what it costs to have the site."""
    served, home = plan.assignment != UNSERVED, np.maximum(plan.assignment, 0)
    own, m = form.serving(np.arange(len(home)), plan.assignment), len(form.capacity)
    opened = len(plan.open_sites)
    scarcity = ONE_MORE * own.sum() / max(1, opened) if at_limit(form, plan) else 0.0
    pooled = (1 - OWN) * np.bincount(home, served * own, m)
    pooled += np.maximum(form.fixed_cost, scarcity)
    share = served * weight / (np.bincount(home, served * weight, m)[home] + 1e-300)
    guess = OWN * own + share * pooled[home]
    return np.asarray(np.where(served, np.minimum(guess, form.unserved), form.unserved))
