"""A user's own routing server, asked block by block.

First each place is asked about once, which shows those that are off the map. These answers also
name the folder in which all later ones are kept, so another map or profile starts afresh.
"""

import hashlib
import json
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import urllib3
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from sscflp.model import Bools, Floats, InputError, Ints, atomic_path, cache_folder

from .protocols import DIALECTS, Refusal, Table
from .routes import (
    DECIMALS,
    OPENSTREETMAP,
    Block,
    Facts,
    Limit,
    Stops,
    check_snapping,
    on_globe,
    progress,
)

TIMEOUT = urllib3.Timeout(connect=10, read=60)  # seconds
RETRY = urllib3.Retry(
    total=4,
    backoff_factor=0.5,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    allowed_methods=None,
    respect_retry_after_header=False,  # which may be hours
)
KEPT_FOR = 24 * 3600  # seconds
TOP_SPEED = 3.0  # km per minute, which no route beats in a straight line


class _Job(NamedTuple):
    origins: Stops
    destinations: Stops
    straight: float  # km: a pair that lies further apart is beyond the limit
    folder: Path | None

    def points(self, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
        return self.origins.located()[rows], self.destinations.located()[columns]

    def wanted(self, rows: Ints, columns: Ints) -> Bools:
        return np.asarray(cdist(*map(on_globe, self.points(rows, columns))) <= self.straight)


class ServerRouter:
    facts = Facts(credit=OPENSTREETMAP)

    def __init__(self, kind: str, address: str, vehicle: str, max_snap: float | None) -> None:
        url = None
        with suppress(urllib3.exceptions.LocationParseError):
            url = urllib3.util.parse_url(address.strip())
        if url is None or url.scheme not in ("http", "https") or not url.host:
            raise InputError(
                f"Give the server's whole address, as in {kind}:http://localhost:5000."
            )
        self._dialect, self._vehicle, self._max_snap = DIALECTS[kind], vehicle, max_snap
        self._base = f"{url.scheme}://{url.netloc}{(url.path or '').rstrip('/')}"
        self._query, self._most = url.query, self._dialect.side**2  # pairs in one request
        self._name = f"The {self._dialect.name} server at {self._base}"
        headers = urllib3.make_headers(
            user_agent="sscflp", accept_encoding=True, basic_auth=url.auth and unquote(url.auth)
        )
        self._pool = urllib3.PoolManager(headers=headers)

    def routes(self, origins: Stops, destinations: Stops, limit: Limit) -> Iterator[Block]:
        side, places = self._dialect.side, np.vstack([origins.located(), destinations.located()])
        snapped, digest = np.empty(len(places)), hashlib.sha256(self._base.encode())
        tell, done = progress("Finding the places on the server's map"), 0
        for rows in _chunks(_by_neighbourhood(places), 2 * side):
            for part, table in self._probed(places, rows):
                snapped[part] = table.snapped
                digest.update(b"".join(values.tobytes() for values in table))
            tell(done := done + len(rows), len(places))
        check_snapping((origins, destinations), snapped, self._max_snap)

        straight = min(limit.km, TOP_SPEED * limit.minutes) + 2 * snapped.max() + 0.01
        job = _Job(origins, destinations, straight, _folder(digest.hexdigest()[:32]))
        order, tell, done = _by_neighbourhood(destinations.located()), progress("Routing"), 0
        for rows in _chunks(_by_neighbourhood(origins.located()), side):
            near = order[job.wanted(rows, order).any(0)]
            for columns in _chunks(near, min(2 * side, side**2 // len(rows))):
                yield from self._blocks(job, rows, columns)
                tell(done := done + len(rows) * len(columns), None)

    def main_roads(self, points: Floats) -> tuple[Floats, ...]:
        return ()

    def _probed(self, places: Floats, rows: Ints) -> Iterator[tuple[Ints, Table]]:
        """From each place to the first of its block."""
        answer = self._asked(places[rows], places[rows[:1]])
        if isinstance(answer, Table):
            yield rows, answer
        elif len(rows) == 1:
            yield rows, Table(*np.full((3, 1), np.inf))
        else:
            for half in np.array_split(rows, 2):
                yield from self._probed(places, half)

    def _blocks(self, job: _Job, rows: Ints, columns: Ints) -> Iterator[Block]:
        """A block that the server refuses is halved."""
        wanted = job.wanted(rows, columns)
        rows, columns = rows[wanted.any(1)], columns[wanted.any(0)]
        if not len(rows):
            return
        answer = self._recalled(job.folder, *job.points(rows, columns))
        if not isinstance(answer, Refusal):
            found = np.where(np.isnan(answer).any(0), np.inf, answer)
            yield Block(rows, columns, *np.maximum(found, 0).round(DECIMALS))
        elif len(rows) > len(columns):
            for half in np.array_split(rows, 2):
                yield from self._blocks(job, half, columns)
        elif len(columns) > 1:
            for half in np.array_split(columns, 2):
                yield from self._blocks(job, rows, half)
        elif answer is Refusal.TOO_LONG:
            raise InputError(
                f"{self._name} finds it too far from {job.origins.name(rows[0])} to "
                f"{job.destinations.name(columns[0])}: raise its max_matrix_distance, or give a "
                "--max-distance that leaves the pair out."
            )

    def _recalled(self, folder: Path | None, origins: Floats, ends: Floats) -> Floats | Refusal:
        """The minutes and the kilometres, from an earlier run or else from the server."""
        request = json.dumps(self._dialect.request(origins, ends, self._vehicle))
        kept = folder and folder / f"{hashlib.sha256(request.encode()).hexdigest()[:32]}.npy"
        if kept:
            with suppress(OSError, ValueError, EOFError):
                return np.asarray(np.load(kept))
        if isinstance(answer := self._asked(origins, ends), Refusal):
            return answer
        values = np.stack([answer.minutes, answer.km])
        if kept:
            with suppress(InputError), atomic_path(kept) as scratch:
                np.save(scratch, values)
        return values

    def _asked(self, origins: Floats, destinations: Floats) -> Table | Refusal:
        dialect, shape = self._dialect, (len(origins), len(destinations))
        if (pairs := shape[0] * shape[1]) > self._most:
            return Refusal.TOO_MANY
        path, query, body = dialect.request(origins, destinations, self._vehicle)
        query = "&".join(filter(None, (query, self._query)))
        try:
            response = self._pool.request(
                "GET" if body is None else "POST",
                f"{self._base}{path}{'?' * bool(query)}{query}",
                json=body,
                timeout=TIMEOUT,
                retries=RETRY,
                redirect=False,  # coordinates go to no other server
            )
        except urllib3.exceptions.HTTPError as error:
            raise InputError(
                f"{self._name} does not answer ({_cause(error)}): check that it runs, and repeat "
                "the command. What it has answered so far is kept."
            ) from None
        refusal = Refusal.TOO_MANY if response.status in (413, 414) else None
        with suppress(ValueError, LookupError, TypeError):
            answer = response.json()
            if response.status == 200:
                table = dialect.table(answer, origins)
                if (table.minutes.shape, table.km.shape, len(table.snapped)) == (
                    shape,
                    shape,
                    shape[0],
                ):
                    return table
            refusal = dialect.refusals[answer[dialect.code]]
        if refusal is Refusal.TOO_MANY:
            self._most = pairs - 1
        if refusal is None or not self._most:
            said = response.data[:200].decode(errors="replace")
            raise InputError(
                f"{self._name} gives no table of routes (status {response.status}, {said!r}): "
                "check its address and its kind."
            )
        return refusal


def _cause(error: Exception) -> str:
    """urllib3's own message would repeat the address, with every coordinate and any key in it."""
    reason = getattr(error, "reason", None) or error
    return str(reason).rpartition("): ")[2][:200]


def _by_neighbourhood(points: Floats) -> Ints:
    return np.asarray(KDTree(on_globe(points)).indices)


def _chunks(values: Ints, size: int) -> list[Ints]:
    return [values[first : first + size] for first in range(0, len(values), size)]


def _folder(name: str) -> Path | None:
    """Maps and traffic change, so answers are not kept for long."""
    if root := cache_folder("roads", "answers"):
        for folder in root.iterdir():
            with suppress(OSError):
                if time.time() - (folder / "begun").stat().st_mtime > KEPT_FOR:
                    shutil.rmtree(folder)
    if own := cache_folder("roads", "answers", name):
        with suppress(OSError):
            (own / "begun").touch(exist_ok=False)
    return own
