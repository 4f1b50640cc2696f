"""The loop that SA-N, SA-F and ITS share: disturb the solution, make L steps, cool.

The paper's loops range over all customers and carry on from wherever they end. A tuned loop is a
trial: it works on a region, and is taken back unless the Metropolis rule keeps it.
"""

import math

from sscflp.model import Indices

from ..compile.jit import entry, halted, kernel
from ..compile.rng import below, uniform
from .guided import crowd, trade_sites
from .moves import assign, is_feasible, note_best, rewind, settle, value
from .perturbations import perturb, scatter, update
from .region import clear_region, enlist, enlist_all
from .state import NONE, SA_F, State, wide
from .steps import SHIFTS, SWAPS, descend, repair, run_steps, scan, spill

SAMPLES, SAMPLE_SIZE = 3, 200  # random solutions for the temperatures, and customers in each
REPAIR_ROUNDS = 20
PARALLEL_SHARE = 0.9  # of the paper's parallel loops, those that follow a perturbation
SWEEPS = 2  # of the descent that follows a trade
FEW_SITES = 10  # with more open sites than this, trials are kept at a lower first temperature
PROMISING = 0.2  # the share of trades that get a loop after their descent
BAR_STEP = 0.02  # in units of cost per open site
FIRST_OVERLOADS, LAST_OVERLOADS = 5.0, 0.5  # overloaded sites that the penalties aim at
PENALTY_RANGE = 1e-3, 1e18  # relative to the first penalty


@entry
def mend(state: State, rounds: int) -> None:
    """Try for a feasible solution: some rounds of repair, then a greedy pass."""
    repair(state, rounds)
    spill(state)


@entry
def calibrate(state: State) -> None:
    """M: a customer's least worsening move, averaged over the descents of random solutions."""
    tally, total, count = state.tally[0], 0.0, 0
    for _ in range(SAMPLES):
        tally.logged = 0
        clear_region(tally)
        for _site in range(SAMPLE_SIZE):
            i = below(state.rng, len(state.customers))
            enlist(state, state.customers[i].site, SAMPLE_SIZE)
        for place in range(tally.region_size):
            scatter(state, wide(state.region[place]))
        descend(state, 5)
        for place in range(min(tally.region_size, SAMPLE_SIZE)):
            one = state.region[place : place + 1]
            move = scan(state, one, 1, SHIFTS | SWAPS, math.inf)
            if move.customer != NONE:  # capped, so that a few prohibitive costs set no scale
                total, count = total + min(abs(move.merit), tally.site_cost), count + 1
        rewind(state, 0)
    tally.mean_merit = total / count if total > 0 else tally.site_cost


@kernel
def _release(state: State) -> None:
    """End the focus."""
    for j in range(len(state.sites)):
        state.sites[j].hold = state.sites[j].rule
    settle(state)
    note_best(state)


@kernel
def _adapt(state: State, progress: float) -> None:
    """Raise the penalties that failed and lower the others: in a trial, site by site."""
    tally, settings = state.tally[0], state.settings[0]
    up = settings.penalty_growth
    down = up if tally.overload else 1 / up
    if settings.region:
        aim = FIRST_OVERLOADS + (LAST_OVERLOADS - FIRST_OVERLOADS) * progress
        down = up ** -min(0.5, aim / tally.opened) if tally.best_cost < math.inf else 1.0
    least, most = PENALTY_RANGE[0] * tally.base_penalty, PENALTY_RANGE[1] * tally.base_penalty
    mean = 0.0
    for j in range(len(state.sites)):
        site = state.sites[j]
        if site.is_open:
            factor = up if site.load > site.capacity else down
            site.penalty = min(max(site.penalty * factor, least), most)
            mean += site.penalty / tally.opened
    if settings.region:  # or else a site that opens among roomy ones is overloaded for free
        mean = max(mean, tally.base_penalty / 2)
    for j in range(len(state.sites)):
        if not state.sites[j].is_open:
            state.sites[j].penalty = mean
    if tally.opened > tally.max_open:
        tally.count_penalty = min(tally.count_penalty * up, PENALTY_RANGE[1] * tally.site_cost)


@kernel
def _disturb(state: State, scratch: Indices) -> None:
    """What the paper does between two loops."""
    tally, settings, rng = state.tally[0], state.settings[0], state.rng
    keeps_feasible = settings.method == SA_F and tally.best_cost < math.inf
    if keeps_feasible and (uniform(rng) < 0.5 or not is_feasible(tally)):
        for i in range(len(state.customers)):
            assign(state, i, state.customers[i].best_site)
        settle(state)
    tally.logged, allowed = 0, max(tally.opened, tally.max_open)
    focused = False
    if uniform(rng) < (PARALLEL_SHARE if settings.parallel else settings.perturbation_share):
        for _ in range(10):
            if perturb(state, 1 + below(rng, 5), scratch):
                break
        focused = not settings.parallel and settings.method != SA_F
    elif not keeps_feasible:
        update(state, 1 + below(rng, 2), scratch)
    if keeps_feasible:
        repair(state, REPAIR_ROUNDS)
    if tally.opened > allowed or (keeps_feasible and tally.overload):
        rewind(state, 0)
        focused = False
    if focused:
        settle(state)
    else:
        _release(state)


@kernel
def _centre(state: State) -> int:
    """The site of a random customer or, half the time, a random overloaded one."""
    centre, seen = state.customers[below(state.rng, len(state.customers))].site, 0
    if state.tally[0].overload and uniform(state.rng) < 0.5:
        for j in range(len(state.sites)):
            if state.sites[j].load > state.sites[j].capacity:
                seen += 1
                centre = j if below(state.rng, seen) == 0 else centre
    return int(centre)


@kernel
def _open_trial(state: State, before: float) -> bool:
    """Trade sites, or only pick a region. Returns whether a loop there is worth its time."""
    tally, settings, rng = state.tally[0], state.settings[0], state.rng
    keeps_feasible = settings.method == SA_F and is_feasible(tally)
    clear_region(tally)
    if uniform(rng) < settings.perturbation_share and trade_sites(state):
        settle(state)
        descend(state, SWEEPS)
        promising = value(state) - before < tally.bar
        tally.bar += BAR_STEP * tally.site_cost * (PROMISING - promising)
        if not promising:
            return False
    else:
        enlist(state, _centre(state), settings.region)
        if keeps_feasible:  # no move of F gets through full sites, so squeeze a customer in
            i = wide(state.region[below(rng, tally.region_size)])
            crowd(state, i)
    if keeps_feasible:
        if tally.overload:  # annealing over N finds a cheaper way back than the repair alone
            run_steps(state, settings.loop_length, tally.mean_merit * settings.first_heat, 0.0)
        repair(state, REPAIR_ROUNDS)
    return is_feasible(tally) or not keeps_feasible


@kernel
def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)


@entry
def advance(
    state: State, scratch: Indices, loops: int, work: int, progress: float, per_loop: float
) -> None:
    """Run `loops` loops, or fewer if they use up `work`. The cooling is at `progress`, 0 to 1."""
    tally, settings = state.tally[0], state.settings[0]
    work += tally.work
    if not settings.region:
        enlist_all(state)
    for loop in range(loops):
        if tally.work >= work or halted(state.halt):
            break
        now = min(1.0, progress + loop * per_loop)
        heat = tally.mean_merit * _between(settings.first_heat, settings.last_heat, now)
        tally.logged, before, worthwhile = 0, value(state), True
        if settings.region:
            worthwhile = _open_trial(state, before)
        elif tally.loops:
            _disturb(state, scratch)
        mark = tally.logged
        if worthwhile:
            mark = run_steps(state, settings.loop_length, heat, 0.0 if settings.region else heat)
        if settings.region:
            rewind(state, mark)
        _release(state)
        if settings.region:
            first = settings.first_site_heat * min(1.0, FEW_SITES / tally.opened)
            heat = _between(max(first, settings.last_site_heat), settings.last_site_heat, now)
            limit = -heat * tally.site_cost * math.log(1 - uniform(state.rng))
            if not worthwhile or value(state) - before > limit:
                rewind(state, 0)
        if settings.method != SA_F or not is_feasible(tally):
            _adapt(state, now)
        tally.loops += 1
        tally.work += len(state.sites)
