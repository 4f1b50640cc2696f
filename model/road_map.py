"""What an instance remembers of the roads that its distances were measured on."""

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class RoadMap:
    credit: str | None = None  # to be shown wherever the distances or the lines are
    # The main roads of a local study, each as rows of (longitude, latitude), the greatest first.
    lines: tuple[Floats, ...] = ()
    reach: float | None = None  # longer routes were not sought, so they are unknown, not absent
