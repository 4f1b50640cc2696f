"""Run jobs on threads, sharing the time among several sources of work.

A job is picked under a lock, computes without it, and returns the step that records its result,
again under the lock. In a repeatable run the threads meet after every job, and no clock is read.
"""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, TypeAlias

from ...runtime.budget import Budget
from ..policy import shares
from ..state.working import WorkingPlan

Commit: TypeAlias = Callable[[], None]
Job: TypeAlias = Callable[[Budget], Commit]  # it winds up once that budget stops


class Source(ABC):
    effort: ClassVar[float]  # a job's nominal length, where the clock may not be read
    rival = False  # its share also follows what it gains in a second, against the best rival
    success = 0.0  # how often its recent jobs have gained

    def note(self, gained: bool) -> None:
        self.success += 0.1 * (gained - self.success)

    def review(self) -> None:  # noqa: B027
        """Take note of what other jobs have done, before any share is asked for."""

    @abstractmethod
    def share(self) -> float:
        """How much of the time it should get now; 0 if it has no work. Changes nothing."""

    @abstractmethod
    def job(self) -> Job: ...


class Scheduler:
    def __init__(
        self,
        sources: Sequence[Source],
        after: Callable[[], None],
        working: WorkingPlan,
        budget: Budget,
        threads: int,
    ) -> None:
        """`after` runs after each commit."""
        self._sources = sources
        self._rivals = [k for k, source in enumerate(self._sources) if source.rival]
        self._after, self._working, self._budget, self._threads = after, working, budget, threads
        self._used = [0.0] * len(sources)  # time over share
        self._usual = [0.0] * len(sources)
        self._untimed: set[int] = set()  # their first job is running, and may be a long one
        self._gained, self._spent = [0.0] * len(sources), [1e-9] * len(sources)  # of late
        self._clock, self._started = 0.0, 0
        self.lock = threading.Condition()  # held while a job is picked or committed
        self._meeting = threading.Barrier(threads)
        self._round: list[tuple[int, float, Job] | None] = [None] * threads
        self._commits: list[Commit | None] = [None] * threads

    def work(self, thread: int) -> None:
        try:
            (self._in_step if self._budget.repeatable else self._freely)(thread % self._threads)
        finally:
            self._meeting.abort()

    def _over(self) -> bool:
        most = self._budget.iterations
        spent = most is not None and self._started >= most * self._threads
        return spent or self._budget.stopped()

    def _pick(self) -> tuple[int, float, Job] | None:
        for source in self._sources:
            source.review()
        wanted = [source.share() for source in self._sources]
        rates = {k: self._gained[k] / self._spent[k] for k in self._rivals if wanted[k]}
        for k, rate in rates.items() if any(rates.values()) else ():
            wanted[k] *= max(shares.LOSING, rate / max(rates.values()))
        ready = [k for k, share in enumerate(wanted) if share > 0]
        if not ready:
            return None
        ready = [k for k in ready if k not in self._untimed] or ready
        k = min(ready, key=lambda k: max(self._used[k], self._clock))
        self._clock = max(self._clock, self._used[k])  # an idle source saves up no time
        usual = self._sources[k].effort if self._budget.repeatable else self._usual[k] + 1e-6
        self._used[k] = self._clock + usual / wanted[k]
        self._started += 1
        if not (self._usual[k] or self._budget.repeatable):
            self._untimed.add(k)
        return k, wanted[k], self._sources[k].job()

    def _freely(self, _thread: int) -> None:
        while True:
            with self.lock:
                if self._over():
                    return
                if (picked := self._pick()) is None:
                    self.lock.wait(0.01)
                    continue
                k, share, job = picked
                usual = self._usual[k]
            start = time.perf_counter()
            commit = self._watched(job)
            with self._working.record.holding_callbacks(), self.lock:
                self._untimed.discard(k)
                self._usual[k] = time.perf_counter() - start
                self._used[k] += (self._usual[k] - usual) / share
                self._commit(k, commit, self._usual[k])
                self.lock.notify_all()

    def _commit(self, k: int, commit: Commit, seconds: float) -> None:
        working = self._working
        plan, before = working.plan, working.gained
        commit()
        if k in self._rivals and plan is not None:
            working.drift()
            for rival in self._rivals:
                self._gained[rival] *= shares.MEMORY
                self._spent[rival] = shares.MEMORY * self._spent[rival] + 1e-9
            self._gained[k] += min(working.gained - before, shares.LEAP * plan.cost)
            self._spent[k] += seconds
        self._after()

    def _watched(self, job: Job) -> Commit:
        """A job that outlasts all the search before it is wound up, so that it blocks no other."""
        budget, customers = self._budget, len(self._working.hard.demand)
        own = budget.part(None)
        wind_up = partial(own.stop, "time")
        budget.after(budget.elapsed() + shares.JOB + shares.JOB_PER_CUSTOMER * customers, wind_up)
        try:
            return job(own)
        finally:
            budget.cancel(wind_up)
            budget.release(own)

    def _in_step(self, thread: int) -> None:
        try:
            while True:
                if thread == 0:
                    self._next_round()
                self._meeting.wait()
                if not any(self._round):
                    return
                picked = self._round[thread]
                self._commits[thread] = picked[2](self._budget) if picked else None
                self._meeting.wait()
        except threading.BrokenBarrierError:
            return

    def _next_round(self) -> None:
        for picked, commit in zip(self._round, self._commits, strict=True):
            if picked and commit:
                self._commit(picked[0], commit, self._sources[picked[0]].effort)
        over, started = self._over(), self._started
        self._round = [None if over else self._pick() for _ in range(self._threads)]
        self._started = started + self._threads
