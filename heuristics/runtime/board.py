"""Where the ranks leave notes for each other. On each topic, all come to see the lowest score's."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

from .mpi import Link


class Topic(IntEnum):
    LEVEL = 0
    PLAN = 1
    ROOT = 2
    LOSS = 3


class Note(NamedTuple):
    score: float = math.inf
    content: Any = None  # nobody may change it


class Board:
    """The search posts and reads. Only the thread that talks to the other ranks calls the rest."""

    def __init__(self) -> None:
        self._own, self._best = [Note()] * len(Topic), [Note()] * len(Topic)
        self.in_use = False  # for plans too, so that those for the whole instance need not travel

    def post(self, topic: Topic, score: float, content: Any = None) -> None:
        if score < self._own[topic].score:
            self._own[topic] = Note(score, content)

    def announce(self, topic: Topic, content: Any) -> None:
        """On a topic on which no other rank posts, the latest note wins."""
        self._own[topic] = Note(min(0.0, self._own[topic].score) - 1, content)

    def read(self, topic: Topic) -> Note:
        return self._best[topic]

    def offers(self) -> list[Note]:
        return self._own.copy()

    def settle(self, link: Link, offers: list[Note], least: list[tuple[float, int]]) -> None:
        """Given the outcome of a reduction over all ranks' offers."""
        for topic, (score, owner) in enumerate(least):
            if score < self._best[topic].score:
                self._best[topic] = link.broadcast("note", offers[topic], owner)
