"""The usual slips in coordinates on which distances are measured."""

import numpy as np

from sscflp.model import Floats, Locations

from ..fields.records import Records
from ..words.headers import AXES


def check_coordinates(both: tuple[Records, Records], placed: Locations | None) -> None:
    if placed is None:
        return
    session, points = both[0].session, np.vstack([placed.customers, placed.sites])
    if not placed.geographic:
        if "metric" not in session.options and _look_like_degrees(points):
            session.fault(
                "x and y look like degrees: give --metric haversine if x is the longitude and y "
                "the latitude, or --metric euclidean if they are flat.",
                ("--metric", "haversine"),
            )
        return
    sizes = np.abs(points).max(axis=1)
    is_null = (sizes == 0) & (sizes[sizes > 0].min(initial=360) > 3)  # unless the study lies there
    most = max(placed[:2], key=len)
    low, middle, high = np.quantile(most, [0.1, 0.5, 0.9], axis=0, method="nearest")
    spread = (high - low).max()

    def distance(points: Floats) -> Floats:
        return np.asarray(np.abs((points - middle + 180) % 360 - 180).max(axis=1))

    # A slip puts a place far from the others, and undoing it puts it among them.
    slips = {"are swapped": points[:, ::-1], "lack a minus sign": np.copysign(points, middle)}
    is_far, reach = distance(points) > max(5, 3 * spread), max(2.5, spread)
    found = {
        slip: is_far & (distance(meant) < np.maximum(reach, distance(points) / 8))
        for slip, meant in slips.items()
    }
    for places, own in zip(both, np.split(np.arange(len(points)), [len(both[0])]), strict=True):
        for k in np.flatnonzero(is_null[own])[:1].tolist():
            story = f"{places.place(k)} is at latitude 0 and longitude 0, in the Atlantic"
            session.doubt("coordinates", story, "give its real coordinates")
        for slip, faulty in [
            (slip, faulty[own]) for slip, faulty in found.items() if faulty[own].any()
        ][:1]:
            story = f"{places.place(int(faulty.argmax()))} lies far from the other places, as if "
            columns, cures = places.table.columns, []
            if faulty.all() and slip == "are swapped" and {*AXES[0]} <= {*columns}:
                cures = [places.table.naming(a, columns[b]) for a, b in (AXES[0], AXES[0][::-1])]
            session.doubt("coordinates", f"{story}some coordinates {slip}", "correct them", *cures)


def _look_like_degrees(points: Floats) -> bool:
    """Whether they fit the globe and have fractions, and fill no square that touches the origin."""
    low, high, reach = points.min(0), points.max(0), np.abs(points).max(0)
    if reach.max() > 180 or reach.min() > 90 or reach.max() <= 1:
        return False
    has_fractions = (np.abs(10 * points - np.round(10 * points)) > 1e-6).mean() > 0.5
    is_square = high.min() - low.max() > 0.5 * (high.max() - low.min())
    is_cornered = (low >= 0).all() and (low < 0.2 * (high - low)).all()
    is_near = (low < 0.5 * (high - low).max()).all() and (high > 0).all()
    return bool(has_fractions and not is_cornered and not (is_square and is_near))
