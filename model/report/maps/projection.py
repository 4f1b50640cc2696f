"""Coordinates laid flat."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...points import EARTH_RADIUS

CONTINENT = 130  # degrees of longitude: a wider network gets a world map


@dataclass(frozen=True)
class Projection:
    """The equidistant conic projection that is true along the middle latitude, in kilometres.

    A `cone` of 0 is a cylinder, which suits the tropics and the whole world.
    """

    longitude: float
    latitude: float
    cone: float
    local: bool  # whether one scale holds for the whole map, nearly

    @classmethod
    def around(cls, places: Floats) -> "Projection":
        # Cut the globe at the widest gap, so that a network across the date line stays whole.
        around = np.sort(places[:, 0] % 360)
        gaps = np.diff(around, append=around[0] + 360)
        span = 360 - float(gaps.max())
        longitude = (float(around[gaps.argmax()]) - span / 2 + 180) % 360 - 180
        south, north = float(places[:, 1].min()), float(places[:, 1].max())
        if span > CONTINENT or north - south > CONTINENT / 2:
            return cls(longitude, 30, 0, False)
        latitude = float(np.clip((south + north) / 2, -89, 89))
        cone = float(np.sin(np.radians(latitude))) if abs(latitude) > 10 else 0
        return cls(longitude, latitude, cone, True)

    def __call__(self, places: Floats) -> Floats:
        """Rows of (longitude, latitude) as rows of (east, north)."""
        return self.flat((places[:, 0] - self.longitude + 180) % 360 - 180, places[:, 1])

    def flat(self, east: Floats, latitude: Floats) -> Floats:
        """`east` is in degrees from the middle longitude."""
        east, north = np.radians(east), np.radians(latitude - self.latitude)
        ring = np.cos(np.radians(self.latitude))
        x, y = ring * east, north
        if self.cone:
            apex, turn = ring / self.cone, self.cone * east
            x, y = (apex - north) * np.sin(turn), apex - (apex - north) * np.cos(turn)
        return np.column_stack([EARTH_RADIUS * x, EARTH_RADIUS * y])
