"""Find a set of open sites quickly, by rounding the relaxation a few sites at a time."""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ...problem.arrays import CLOSED, FREE, OPEN, Duals, States
from ..bound.ascent import Ascent, Effort, ascend, heading_from
from ..bound.rules import Rules, open_in_turn
from ..bound.selection import Domain
from ..master import Master
from ..policy.sizes import SIZES

JUMP, LEAP = 0.001, 0.03  # a step that raises the bound by this share is weighed against another
PACE = 0.2  # of the doubtful sites' usage, opened in one step; more if there are very many
DIVING = Effort(stretches=1, length=25, step=0.01, patience=0.0, lift=20.0)
BOLD = 0.04  # the first step on a large problem, where closing a site may strand a whole district


class Dive(NamedTuple):
    domain: Domain  # it may ask for capacity beyond the demand
    duals: Duals
    cutoff: float
    noise: float


def dive(master: Master, order: Dive, rng: np.random.Generator, halt: Ints) -> Ascent | None:
    """The last ascent, on a set of the whole problem's sites; None if it reaches the cutoff."""
    domain, duals, cutoff, noise = order
    if (core := master.core(domain, duals, halt)) is None:
        return None
    effort = DIVING._replace(
        splitting=master.crowded or master.form.split, flips=SIZES.flips, cutoff=cutoff
    )
    if master.by_rounds:  # under a limit on their number, the sites must find their districts too
        effort = effort._replace(step=BOLD, stretches=1 + master.scarce)

    def climb(state: States, service: Floats) -> Ascent:
        part, start = core.domain._replace(state=state), heading_from(service, effort)
        return ascend(core.problem, core.columns, part, start, effort, halt)

    here = climb(core.domain.state, duals.service)
    while here.bound < cutoff and not halt[0]:
        if FREE not in here.state:
            room, rent = np.zeros_like(duals.room), np.zeros((len(duals.room), domain.rules.loads))
            room[core.sites] = here.duals.room
            rent[core.sites] = here.duals.rent.reshape(len(core.sites), domain.rules.loads)
            state = master.only(core.sites[here.state == OPEN])
            return here._replace(state=state, duals=Duals(here.duals.service, room, rent.ravel()))
        bold, wary, jump = _two_steps(here, core.domain.rules, noise, rng)
        step = climb(bold, here.duals.service)
        if step.bound > min(cutoff, here.bound + jump * abs(here.bound)):
            step = min(step, climb(wary, here.duals.service), key=lambda ascent: ascent.bound)
        here = step
    return None


def _two_steps(
    here: Ascent, rules: Rules, noise: float, rng: np.random.Generator
) -> tuple[States, States, float]:
    """Open the sure sites and a few likely ones; or, should that cost much, close one of those.

    If they are many, the second step opens a few of them instead. Last comes what counts as much.
    """
    bold, free = here.state.copy(), np.flatnonzero(here.state == FREE)
    usage = here.usage[free]
    doubtful = np.flatnonzero((usage > 0.03) & (usage < 0.97))
    if not len(doubtful):
        bold[free[usage <= 0.5]] = CLOSED
        wary, order = bold.copy(), free[np.argsort(-usage, kind="stable")]
        wary[order[bold[order] == CLOSED][:1]] = FREE  # the others may lack a sliver of room
        for state in bold, wary:
            open_in_turn(rules, state, order)
        return bold, wary, LEAP
    open_in_turn(rules, bold, free[usage >= 0.97])
    bold[free[(usage < 0.001) & (rng.random(len(free)) < 0.5)]] = CLOSED
    liking = usage[doubtful] + noise * rng.random(len(doubtful))
    liking += np.isin(free[doubtful], rules.supply.site)  # the plants come first
    mass = usage[doubtful].sum()
    count = 1 + int(max(PACE * mass, 0.35 * (mass - 20)))
    picked = free[doubtful[np.argsort(-liking)[:count]]]
    open_in_turn(rules, bold, picked)
    wary = here.state.copy()
    if count > 4:
        open_in_turn(rules, wary, picked[: count // 4])
        return bold, wary, LEAP
    wary[picked[-1]] = CLOSED
    return bold, wary, JUMP
