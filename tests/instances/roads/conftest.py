import pytest


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path / "cache"))
