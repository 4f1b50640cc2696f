"""Arrays as columns of a table."""

import numpy as np

from ..arrays import Floats, Ints
from ..instance import Instance
from .words import AXES, Columns


def known(values: Floats) -> list[float | None]:
    return [value if value < np.inf else None for value in values.tolist()]


def utilisation(load: Floats, capacity: Floats) -> list[float | None]:
    pairs = zip(load.tolist(), capacity.tolist(), strict=True)
    return [own / room if 0 < room < np.inf else None for own, room in pairs]


def places(instance: Instance, owner: str) -> Floats | None:
    """Where the customers, the sites or the plants are, if that is known."""
    if (locations := instance.locations) is None:
        return None
    if owner == "plant":
        return instance.supply.locations if instance.supply else None
    return locations.sites if owner == "site" else locations.customers


def coordinates(instance: Instance, owner: str, which: Ints) -> Columns:
    """Latitude and longitude, or x and y, if there are any. Index −1 has none."""
    if instance.locations is None or (rows := places(instance, owner)) is None:
        return {}
    geographic = instance.locations.geographic
    columns = [*zip(AXES[geographic], np.vstack([rows, [np.inf] * 2])[which].T, strict=True)]
    return {f"{owner}_{axis}": known(own) for axis, own in columns[:: -1 if geographic else 1]}
