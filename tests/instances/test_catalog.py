import functools
import hashlib
import http.server
import threading

import pytest

import sscflp
from oracles import SHARED, needs_shared
from sscflp.instances import catalog, catalog_entries

CONTENT = b"1 2 9 5 3 4 7 8\n"  # on one line, so only its hash tells the layout


@pytest.fixture
def upstream(tmp_path, monkeypatch):
    """A catalog of one file, served on loopback."""
    digest = hashlib.sha256(CONTENT).hexdigest()
    entry = catalog.Entry("toy/p1", "", "holmberg", 2, 1, 20, True, "remote", digest)
    (tmp_path / "remote").write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        monkeypatch.setattr(catalog, "UPSTREAM", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(catalog_entries, "_table", lambda: (entry,))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("SSCFLP_DATA", str(tmp_path / "data"))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield tmp_path / "remote"
        server.shutdown()


def test_a_download_is_cached_and_a_damaged_copy_replaced(upstream):
    assert catalog.load("toy/p1", max_open=1).demand.tolist() == [3, 4]
    catalog.fetch("toy/p1").write_text("damaged")
    assert catalog.fetch("toy/p1").read_bytes() == CONTENT
    upstream.unlink()
    assert catalog.fetch("toy/p1").read_bytes() == CONTENT


def test_a_download_with_another_hash_is_not_kept(upstream, tmp_path):
    upstream.write_text("1 1 1 1 1 1")
    with pytest.raises(sscflp.InputError, match="hash did not match"):
        catalog.fetch("toy/p1")
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_failed_download_says_how_to_supply_the_file(upstream, tmp_path):
    upstream.unlink()
    with pytest.raises(sscflp.InputError, match=r"FOLDER/toy/p1.*SSCFLP_DATA"):
        catalog.fetch("toy/p1")
    own = tmp_path / "data" / "toy" / "p1"
    own.parent.mkdir(parents=True)
    own.write_bytes(CONTENT)
    assert catalog.fetch("toy/p1") == own
    own.write_text("edited")
    with pytest.raises(sscflp.InputError, match="SHA-256 differs"):
        catalog.fetch("toy/p1")


@pytest.mark.parametrize(
    ("name", "words"),
    [("holmberg/p99", "to holmberg/p71"), ("../p1", "sets are"), ("yang", "whole set")],
)
def test_a_wrong_name_gets_the_right_ones(name, words):
    with pytest.raises(sscflp.InputError, match=words):
        catalog.fetch(name)


def test_sets_and_names_give_each_entry_once():
    assert len({entry.sha256 for entry in catalog.entries()}) == 224
    assert len(catalog.entries("holmberg/p3", "holmberg", "yang")) == 71 + 20


@needs_shared
def test_the_hashes_are_those_of_the_public_files():
    for entry in catalog.entries():
        content = (SHARED / "benchmarks" / entry.name).read_bytes()
        assert hashlib.sha256(content).hexdigest() == entry.sha256
