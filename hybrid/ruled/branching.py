"""What to branch on: the site or area whose two halves are expected to raise the bound most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sscflp.heuristics import ruled
from sscflp.model import Floats

from .scopes import Scopes

PRIOR = 0.3  # the weight of the guess, in units of change
AREA = 0.25  # an area is guessed to gain as a site does, times its sites to this power
DOUBTFUL = 0.1  # what is nearer to a whole number is not probed
TRUSTED = 0.5  # the change after which a subject need not be probed


class Branch(NamedTuple):
    """How a node came from its parent."""

    side: int  # 0 for fewer or smaller sites, and 1 for more or larger
    subject: int  # whether a site opens, then in which size, then how many do in an area
    change: float  # in the relaxation's value of that


class Division(NamedTuple):
    halves: list[tuple[ruled.Scope | None, Branch]]
    untried: bool  # it is worth a probe


class Experience:
    """Pseudo-costs: what each kind of branch has gained so far, per unit of change."""

    def __init__(self, scopes: Scopes) -> None:
        self._scopes, room = scopes, scopes.options.most(scopes.room)
        size, self._sites = np.sqrt(room / (room.max() or 1)) + 0.01, len(room)
        self._guess = np.concatenate([size, size, size.mean() * scopes.areas.sum(1) ** AREA])
        self._gain, self._change = np.zeros((2, 2, len(self._guess)))

    def note(self, branch: Branch, gain: float) -> None:
        self._gain[branch[:2]] += max(gain, 0)
        self._change[branch[:2]] += branch.change

    def divisions(self, scope: ruled.Scope, openness: Floats) -> Iterator[Division]:
        """The most promising first."""
        scopes, m = self._scopes, self._sites
        share, undecided = np.bincount(scopes.owner, openness, m), scopes.undecided(scope)
        count, (least, most) = scopes.areas @ share, scopes.counts(scope)
        level = np.concatenate([share, scopes.options.most(openness), count % 1]).clip(0.01, 0.997)
        between = (least < count) & (count < most)
        allowed = np.concatenate([undecided & ~scope.opened, undecided & scope.opened, between])
        rate, doubt = self._rates(), np.minimum(level, 1 - level)
        promise = np.where(allowed, rate[0] * rate[1] * level * (1 - level) * np.sqrt(doubt), -1)
        while promise[k := int(promise.argmax())] >= 0:
            if k < 2 * m:
                halves = scopes.halves(scope, k % m, openness)
            else:
                halves = scopes.by_count(scope, k - 2 * m, int(count[k - 2 * m]))
            changes = (0.5, 0.5) if m <= k < 2 * m else (level[k], 1 - level[k])
            parts = [(halves[side], Branch(side, k, changes[side])) for side in range(2)]
            yield Division(parts, doubt[k] > DOUBTFUL and self._change[:, k].min() < TRUSTED)
            promise[k] = -1

    def _rates(self) -> Floats:
        """Per side and subject. What is not known of a subject follows the others of its kind."""
        starts = [0, self._sites, 2 * self._sites]
        padded = (np.c_[part, np.zeros(2)] for part in (self._gain, self._change * self._guess))
        gain, change = (np.add.reduceat(part, starts, 1) for part in padded)
        overall = (gain.sum() + 1e-100) / (change.sum() + 1e-100)
        usual = np.repeat((gain + overall) / (change + 1), np.diff([*starts, len(self._guess)]), 1)
        return np.asarray((self._gain + PRIOR * usual * self._guess) / (self._change + PRIOR))
