import pytest

from sscflp.heuristics import engine


@pytest.fixture(scope="session", autouse=True)
def compiled():
    engine.prepare()
