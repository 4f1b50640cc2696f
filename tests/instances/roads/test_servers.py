"""OSRM and Valhalla, played by a stand-in on this machine."""

import os

import numpy as np
import pytest
import urllib3
from road_maps import StandIn, at, serving

import sscflp
from sscflp import InputError, Roads
from sscflp.instances.roads import servers

KINDS = pytest.mark.parametrize("kind", ["osrm", "valhalla"])


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(servers, "RETRY", servers.RETRY.new(backoff_factor=0))
    with serving(StandIn()) as stand_in:
        yield stand_in


def places(customers, sites, width=40):
    rng = np.random.default_rng(0)
    return [at(*rng.uniform(-0.1, 1, (n, 2)) * (width, 40)).round(6) for n in (customers, sites)]


def assert_right(server, customers, sites, kind="osrm"):
    found = Roads(f"{kind}:{server.url}").between(customers, sites)
    assert np.array(found) == pytest.approx(np.array(server.routes(sites, customers)).mT, abs=1e-4)
    return found


@KINDS
@pytest.mark.parametrize("most", [10_000, 90])
def test_blocks_are_those_that_the_server_accepts(server, kind, most):
    server.most = most
    minutes, _ = assert_right(server, *places(230, 7), kind)
    assert np.isinf(minutes).any()
    assert sum(server.pairs) == 237 + 230 * 7
    assert len(server.requests) - len(server.pairs) <= 6


def test_failures_and_stalls_are_tried_again(server, monkeypatch):
    monkeypatch.setattr(servers, "TIMEOUT", urllib3.Timeout(connect=5, read=0.3))
    server.script = [503, "drop", None, "stall", 429]
    assert_right(server, *places(3, 2))
    assert not server.script


def test_an_interrupted_run_resumes(server):
    customers, sites = places(500, 3)
    server.script = [None] * 5 + [500] * 5  # three blocks of places, and two of routes
    with pytest.raises(InputError, match=r"does not answer \(too many 500") as failure:
        Roads(f"osrm:{server.url}/?key=hush").between(customers, sites)
    assert "hush" not in str(failure.value)
    assert server.requests[0][0].endswith("&key=hush")
    server.pairs.clear()
    assert_right(server, customers, sites)
    assert server.pairs == [200, 200, 103, 300]


def test_answers_are_not_kept_for_another_map_or_for_long(server, tmp_path):
    assert_right(server, *places(5, 2))
    server.pace = 2
    assert_right(server, *places(5, 2))
    for begun in tmp_path.glob("cache/roads/answers/*/begun"):
        os.utime(begun, (0, 0))
    assert_right(server, *places(5, 2))
    assert server.pairs == [7, 10] * 3
    assert len(list(tmp_path.glob("cache/roads/answers/*"))) == 1


@KINDS
def test_a_place_off_the_map_is_named_even_if_it_is_out_of_reach(server, kind):
    study = {"sites": at((1, 1)), "demand": 1, "capacity": 9, "fixed_cost": [0], "max_distance": 9}
    with pytest.raises(InputError, match=r"off the map: customer 'Paris'( \(788.8 km\))?\. "):
        sscflp.from_points(
            customers=at((2, 2), (2, 900), (3, 3)),
            customer_ids=["A", "Paris", "B"],
            roads=f"{kind}:{server.url}",
            **study,
        )


def test_a_limit_spares_the_server_and_valhallas_longest_route(server):
    customers, sites = places(300, 20, width=3000)
    study = {"customers": customers, "sites": sites, "demand": 1, "capacity": 300}
    study |= {"fixed_cost": [0] * 20, "roads": f"valhalla:{server.url}", "vehicle": "foot"}
    with pytest.raises(InputError, match=r"too far from site .* --max-distance"):
        sscflp.from_points(**study)
    server.pairs.clear()
    lanes = sscflp.from_points(**study, travel="time", max_distance=30).distance
    true = server.routes(sites, customers)[0].T
    assert len(lanes.cost) == (true <= 30).sum()
    assert lanes.cost == pytest.approx(true[lanes.customer, lanes.site], abs=1e-4)
    assert sum(server.pairs) < 300 * 20 / 4
    assert server.requests[-1][1]["costing"] == "pedestrian"


@pytest.mark.parametrize("step", [302, 404, 200, "garbage"])
def test_other_answers_stop_the_run_and_no_redirection_is_followed(server, step):
    server.script = [step]
    with pytest.raises(InputError, match="gives no table of routes") as failure:
        Roads(f"osrm:{server.url.replace('//', '//me:hush@')}").between(*places(2, 2))
    assert "hush" not in str(failure.value)
    ((*_, headers),) = server.requests
    assert headers["Authorization"] == "Basic bWU6aHVzaA=="


def test_what_is_refused_before_any_request(server):
    for source, vehicle, message in [
        (f"osrm:{server.url.removeprefix('http://')}", None, "whole address"),
        (server.url, None, "put osrm: or valhalla:"),
        (f"osrm:{server.url}", "truck", "built for one vehicle"),
    ]:
        with pytest.raises(InputError, match=message):
            Roads(source, vehicle=vehicle).between(*places(2, 2))
    assert not server.requests
