"""Fill one site after another, keeping the best few ways to have done it so far.

A state is the set of waiting customers who are served. Equal sets merge, compared bit by bit, so
this is a dynamic program cut down to `width` states a site. With beliefs as the waiting customers'
prices it is a heuristic. With Lagrangian multipliers its scores are bounds, and a run that cuts
nothing down is a proof.

The states after s sites form layer s. To extend a parent, the next site takes a subset of its
waiting candidates, and the child scores the parent's score, plus `take` or `leave` for each
candidate, plus `unused` for the room left. Subsets are walked depth first. A table of the most that
the remaining candidates can save in the remaining room prunes the walk, against a cutoff that
tightens whenever the layer is cut down to its best `width` states.
"""

from typing import NamedTuple

import numpy as np

from sscflp.model import Floats, Ints

from ....compile.jit import entry, halted, kernel
from ....compile.ordering import HUGE, sort_by, threshold
from ....compile.vectors import floor_at, improve
from ....problem.arrays import Problem
from .route import Route

MOST_WAITING = 63  # candidates that one site can choose among: the bits of a mask
BUCKETS = 1024
MOST_CELLS = 20_000_000  # words of states, which bounds a sweep's memory
BRANCHES = 300  # per state of the width, before a step gives up


class Scores(NamedTuple):
    """A state's score is the sum of these along its way."""

    take: Floats  # per candidate of the route: the site takes the waiting customer
    leave: Floats  # it does not; inf if the customer has nowhere else to go
    unused: Floats  # per step: for each unit of room left
    limit: Floats  # per step: states that score this much are dropped
    exact: bool  # give up rather than drop any other state


class Beam(NamedTuple):
    served: Ints  # `Route.words` per state, of all layers
    parent: Ints
    taken: Ints  # a mask over the candidates that the parent left free
    score: Floats
    wasted: Ints  # room left unused so far
    slots: Ints  # a hash table of states; those of earlier layers count as empty
    ones: Floats
    order: Ints  # of the parents
    promise: Floats


class Layer(NamedTuple):
    """The parents of one step. Their children are written from `end` on."""

    step: int
    first: int
    end: int
    spare: int  # the room that all sites together may leave unused


class Site(NamedTuple):
    """The site being filled, and the parent being extended."""

    saving: Floats  # [k × BUCKETS + bucket]: the most that candidates from k on can save
    free: Ints  # the parent's waiting candidates that may be left
    base: Ints  # the child's words if it takes none of them
    stack: Ints  # branches not yet walked: depth, room, mask
    stack_score: Floats


class Sweep(NamedTuple):
    problem: Problem
    route: Route
    scores: Scores
    beam: Beam
    site: Site


def affordable(route: Route, width: int) -> int:
    """`width`, or less if a sweep so wide would take too much memory."""
    return min(width, MOST_CELLS // ((len(route.site) + 2) * (route.words + 4)) + 1)


@entry
def sweep(
    problem: Problem, route: Route, scores: Scores, width: int, halt: Ints
) -> tuple[bool, bool, Ints]:
    """Whether no state was cut, whether an assignment was found, and each customer's pair in it."""
    steps, degree, spare = len(route.site), 0, 0
    for step in range(steps):
        degree = max(degree, route.start[step + 1] - route.start[step])
    for capacity in problem.capacity:
        spare += capacity
    for demand in problem.demand:
        spare -= demand
    states, slots = (steps + 2) * width + 2, 8
    while slots < 5 * width:
        slots *= 2
    beam = Beam(
        np.empty(states * route.words, np.int64),
        np.empty(states, np.int64),
        np.empty(states, np.int64),
        np.empty(states),
        np.empty(states, np.int64),
        np.zeros(slots, np.int64),
        np.full(2 * width, 1.0),
        np.empty(2 * width, np.int64),
        np.empty(2 * width),
    )
    site = Site(
        np.empty((degree + 1) * BUCKETS),
        np.empty(degree + 1, np.int64),
        np.empty(route.words, np.int64),
        np.empty(3 * MOST_WAITING + 3, np.int64),
        np.empty(MOST_WAITING + 1),
    )
    for word in range(route.words):
        beam.served[word] = 0
    beam.score[0], beam.wasted[0] = 0.0, 0
    first, end, whole, pairs = 0, 1, True, route.fallback.copy()
    work = Sweep(problem, route, scores, beam, site)
    for step in range(steps):
        size, uncut = _expand(work, Layer(step, first, end, spare), halt)
        first, end, whole = end, end + size, whole and uncut
        if size == 0 or (scores.exact and not whole):
            return whole, False, pairs
    state = first  # nobody is waiting, so the last layer has one state
    for step in range(steps - 1, -1, -1):
        free = 0
        for item in range(route.start[step], route.start[step + 1]):
            if not _is_served(beam, route, beam.parent[state], item):
                forced = scores.leave[item] == np.inf
                if forced or (free < MOST_WAITING and beam.taken[state] >> free & 1):
                    pairs[route.customer[item]] = route.pair[item]
                free += not forced
        state = beam.parent[state]
    return whole, True, pairs


@kernel
def _is_served(beam: Beam, route: Route, state: int, item: int) -> bool:
    bit = route.bit[item]
    return bool(beam.served[state * route.words + (bit >> 6)] >> (bit & 63) & 1)


@kernel
def _tabulate(problem: Problem, route: Route, scores: Scores, site: Site, step: int) -> int:
    """Fill `site.saving`, as if every candidate were waiting. A bucket is 2 ** the result."""
    capacity, shift = problem.capacity[route.site[step]], 0
    while capacity >> shift >= BUCKETS:
        shift += 1
    width, first = (capacity >> shift) + 1, route.start[step]
    count = route.start[step + 1] - first
    for bucket in range(width):
        site.saving[count * BUCKETS + bucket] = -scores.unused[step] * (bucket << shift)
    rounding = 0 if scores.exact else (1 << shift) >> 1  # a proof rounds demands down
    for k in range(count - 1, -1, -1):
        new, old = site.saving[k * BUCKETS : k * BUCKETS + width], site.saving[(k + 1) * BUCKETS :]
        weight = min(width - 1, (problem.demand[route.customer[first + k]] + rounding) >> shift)
        weight = width if scores.leave[first + k] == np.inf else weight
        floor_at(new[:weight], old, -HUGE)
        improve(new[weight:], old[weight:], old, scores.leave[first + k] - scores.take[first + k])
    return shift


@kernel
def _set_out(work: Sweep, step: int, parent: int) -> tuple[int, int, float]:
    """Take the customers who must come. Returns the free candidates, the room and the score."""
    problem, route, scores, beam, site = work
    room, score, free = problem.capacity[route.site[step]], beam.score[parent], 0
    for word in range(route.words):
        site.base[word] = beam.served[parent * route.words + word]
    for item in range(route.start[step], route.start[step + 1]):
        if _is_served(beam, route, parent, item):
            if route.following[item] < 0:
                site.base[route.bit[item] >> 6] ^= 1 << (route.bit[item] & 63)
        elif scores.leave[item] == np.inf:
            room, score = room - problem.demand[route.customer[item]], score + scores.take[item]
        else:
            site.free[free], score = item, score + scores.leave[item]
            free += 1
    site.free[min(free, MOST_WAITING)] = route.start[step + 1]
    return free, room, score


@kernel
def _rank_parents(work: Sweep, layer: Layer, shift: int) -> int:
    """List the parents that may have a child below the limit, in a search the best first."""
    _, route, scores, beam, site = work
    offset, hopeful = route.start[layer.step], 0
    for rank in range(layer.end - layer.first):
        _, room, score = _set_out(work, layer.step, layer.first + rank)
        if room >= 0:
            score -= site.saving[(site.free[0] - offset) * BUCKETS + (room >> shift)]
            beam.order[hopeful], beam.promise[rank] = rank, score
            hopeful += score < scores.limit[layer.step]
    if not scores.exact:
        sort_by(beam.order[:hopeful], beam.promise)
    return hopeful


@kernel
def _expand(work: Sweep, layer: Layer, halt: Ints) -> tuple[int, bool]:
    """Write the children of a layer: how many, and whether those are all."""
    problem, route, scores, beam, site = work
    step, first, end, spare = layer
    shift = _tabulate(problem, route, scores, site, step)
    offset, width = route.start[step], len(beam.ones) // 2
    saving, stack, cutoff, whole = site.saving, site.stack, scores.limit[step], True
    size, branches = 0, BRANCHES * width
    for rank in beam.order[: _rank_parents(work, layer, shift)]:
        if beam.promise[rank] >= cutoff:
            break
        parent = first + rank
        free, stack[1], site.stack_score[0] = _set_out(work, step, parent)
        whole &= free <= MOST_WAITING
        free, depth, stack[0], stack[2] = min(free, MOST_WAITING), 1, 0, 0
        while depth:
            depth, branches = depth - 1, branches - 1
            if branches < 0 or halted(halt) or (scores.exact and not whole):
                return _keep_best(beam, route.words, end, size, width)[0], False
            k, room, mask = stack[3 * depth], stack[3 * depth + 1], stack[3 * depth + 2]
            score = site.stack_score[depth]
            hope = score - saving[(site.free[k] - offset) * BUCKETS + (room >> shift)]
            # Decide each further candidate the more hopeful way, and stack the other way.
            while k < free and hope < cutoff:
                item, row = site.free[k], (site.free[k + 1] - offset) * BUCKETS
                hope = score - saving[row + (room >> shift)]
                less = room - problem.demand[route.customer[item]]
                if less >= 0:
                    other = score + scores.take[item] - scores.leave[item]
                    other_mask = mask | 1 << k
                    other_hope = other - saving[row + (less >> shift)]
                    if other_hope < hope:
                        score, other, hope, other_hope = other, score, other_hope, hope
                        room, less, mask, other_mask = less, room, other_mask, mask
                    if other_hope < cutoff:
                        stack[3 * depth], stack[3 * depth + 1] = k + 1, less
                        stack[3 * depth + 2], site.stack_score[depth] = other_mask, other
                        depth += 1
                k += 1
            score += scores.unused[step] * room
            if k < free or score >= cutoff or beam.wasted[parent] + room > spare:
                continue
            # A child with the same set as an earlier one replaces it only if it scores less.
            child = _place(beam, route, site, mask, end, size)
            if child == end + size or score < beam.score[child]:
                beam.score[child], beam.wasted[child] = score, beam.wasted[parent] + room
                beam.parent[child], beam.taken[child] = parent, mask
                size += child == end + size
            whole &= size <= width
            if size == 2 * width:
                size, cutoff = _keep_best(beam, route.words, end, size, width)
    return _keep_best(beam, route.words, end, size, width)[0], whole


@kernel
def _place(beam: Beam, route: Route, site: Site, mask: int, layer: int, size: int) -> int:
    """Write a child's set after the layer's last state, and return the state that has this set."""
    item, k = (layer + size) * route.words, 0
    for word in range(route.words):
        beam.served[item + word] = site.base[word]
    while mask:
        bit, stays = route.bit[site.free[k]], route.following[site.free[k]] >= 0
        beam.served[item + (bit >> 6)] |= (mask & 1 & stays) << (bit & 63)
        mask, k = mask >> 1, k + 1
    return _find(beam, route.words, layer, layer + size)


@kernel
def _find(beam: Beam, words: int, layer: int, state: int) -> int:
    """The layer's state with the same set; `state` itself is entered if there is none."""
    served, key = beam.served, np.uint64(0)
    for word in range(words):
        key = (key ^ np.uint64(served[state * words + word])) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(32)
    slot = np.int64(key * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(32)) & (len(beam.slots) - 1)
    while beam.slots[slot] >= layer:
        other, differ = beam.slots[slot], 0
        for word in range(words):
            differ |= served[other * words + word] ^ served[state * words + word]
        if differ == 0:
            return int(other)
        slot = (slot + 1) & (len(beam.slots) - 1)
    beam.slots[slot] = state
    return state


@kernel
def _keep_best(beam: Beam, words: int, layer: int, size: int, width: int) -> tuple[int, float]:
    """Cut the layer to `width` states. Returns its size and the score that a new one must beat."""
    if size <= width:
        return size, np.inf
    score = beam.score[layer : layer + size]
    cutoff = threshold(score, beam.ones, float(size - width), score[width])
    ties, kept = width, layer
    for value in score:
        ties -= value < cutoff
    for slot in range(len(beam.slots)):
        beam.slots[slot] = 0
    for state in range(layer, layer + size):
        tied = beam.score[state] == cutoff and ties > 0
        if (beam.score[state] < cutoff or tied) and kept < layer + width:
            ties -= tied
            for word in range(words):
                beam.served[kept * words + word] = beam.served[state * words + word]
            beam.score[kept], beam.wasted[kept] = beam.score[state], beam.wasted[state]
            beam.parent[kept], beam.taken[kept] = beam.parent[state], beam.taken[state]
            _find(beam, words, layer, kept)
            kept += 1
    return kept - layer, cutoff
