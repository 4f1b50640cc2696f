"""Small maps, and a stand-in for a routing server."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit
from xml.sax.saxutils import quoteattr

import numpy as np

KM = 111.19508  # in a degree. The maps lie at the equator, so a degree of longitude is as long
SQUARE = {1: (0, 0), 2: (2, 0), 3: (2, 2), 4: (0, 2)}
AROUND = ([1, 4, 3, 2], {"highway": "residential"})  # 6 km from 1 to 2


def at(*points):
    """Kilometres east and north as rows of (latitude, longitude)."""
    return np.array(points, float)[:, ::-1] / KM


def osm(path, nodes, ways, node_tags=None, head=""):
    def tags(found):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in found.items())

    lines = [
        f'<node id="{n}" lon="{x / KM:.7f}" lat="{y / KM:.7f}">'
        f"{tags((node_tags or {}).get(n, {}))}</node>"
        for n, (x, y) in nodes.items()
    ]
    for k, (refs, found) in enumerate(ways, 1):
        points = "".join(f'<nd ref="{n}"/>' for n in refs)
        lines.append(f'<way id="{k}">{points}{tags(found)}</way>')
    path.write_text("\n".join(['<osm version="0.6">', head, *lines, "</osm>"]))
    return path


class StandIn:
    """Roads run everywhere south of latitude 1, as a grid. Going east takes twice as long.

    Nothing leads across longitude 0. `script` says what to do with the next requests: None to
    answer, "stall", "drop", "garbage", or a status.
    """

    def __init__(self, most=10_000, furthest=400):
        self.most, self.furthest, self.pace = most, furthest, 1
        self.script, self.requests, self.pairs = [], [], []
        self.closing = threading.Event()

    def routes(self, origins, destinations):
        """Minutes and km, from rows of (latitude, longitude)."""
        north, east = KM * (destinations[None] - origins[:, None]).transpose(2, 0, 1)
        km = np.abs(north) + np.abs(east)
        km[(origins[:, 1, None] < 0) != (destinations[:, 1] < 0)] = np.inf
        return self.pace * (km + np.maximum(east, 0)), km

    def answer(self, path, body):
        url = urlsplit(path)
        if body:
            ends = [
                np.array([(place["lat"], place["lon"]) for place in body[side]])
                for side in ("sources", "targets")
            ]
        else:
            places = [pair.split(",")[::-1] for pair in url.path.rpartition("/")[2].split(";")]
            ends = [
                np.array(places, float)[list(map(int, parse_qs(url.query)[side][0].split(";")))]
                for side in ("sources", "destinations")
            ]
        if len(ends[0]) * len(ends[1]) > self.most:
            return 400, {"error_code": 150} if body else {"code": "TooBig"}
        if body and KM * np.linalg.norm(ends[0][:, None] - ends[1], axis=2).max() > self.furthest:
            return 400, {"error_code": 154}
        if body and np.vstack(ends)[:, 0].max() > 1.3:
            return 400, {"error_code": 171}
        self.pairs.append(len(ends[0]) * len(ends[1]))
        snapped = [np.minimum(places, (1, 180)) for places in ends]
        minutes, km = self.routes(*snapped)
        seconds, length = (
            np.where(km < np.inf, values, None).tolist()
            for values in (60 * minutes, km if body else 1000 * km)
        )
        if body:
            cells = [
                [{"time": t, "distance": d} for t, d in zip(*rows, strict=True)]
                for rows in zip(seconds, length, strict=True)
            ]
            sources = [{"lat": lat, "lon": lon} for lat, lon in snapped[0].tolist()]
            return 200, {"sources_to_targets": cells, "sources": sources}
        sources = [{"distance": 1000 * KM * away} for away in (ends[0] - snapped[0])[:, 0].tolist()]
        return 200, {"code": "Ok", "durations": seconds, "distances": length, "sources": sources}


@contextmanager
def serving(stand_in):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
            stand_in.requests.append((self.path, body, self.headers))
            step = stand_in.script.pop(0) if stand_in.script else None
            if step == "stall":
                stand_in.closing.wait(5)
            if step in ("stall", "drop"):
                return
            status, answer = stand_in.answer(self.path, body) if step is None else (step, {})
            data = b"<html>" if step == "garbage" else json.dumps(answer).encode()
            self.send_response(200 if step == "garbage" else status)
            self.send_header("Content-Length", str(len(data)))
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(data)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        stand_in.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield stand_in
        finally:
            stand_in.closing.set()
            server.shutdown()
