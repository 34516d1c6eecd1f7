"""Fixtures for the tests that drive the binary with real clients."""

import os
from pathlib import Path

import pytest
from pygnmi.client import gNMIclient

pytest.register_assert_rewrite("harness")

from harness import PATIENCE, REPOSITORY, Gnmic, lacks_corpus, serve  # noqa: E402
from redis_server import redis_server  # noqa: E402


@pytest.fixture(scope="session")
def corpus() -> Path:
    """Other people's models, from the same places as in tests/support/corpus.rs."""
    chosen = os.environ.get("GNMID_CORPUS")
    for location in [chosen] if chosen else ["tests/corpus", "../shared/corpus"]:
        if (REPOSITORY / location).is_dir():
            return (REPOSITORY / location).resolve()
    lacks_corpus("the corpus")


@pytest.fixture(scope="session", params=["built-in", "openconfig"])
def models(request):
    """The flags that choose each set of models; none for the built-in device."""
    if request.param == "built-in":
        return []
    return ["--yang", request.getfixturevalue("corpus") / "openconfig"]


@pytest.fixture(scope="module")
def target(models):
    """One target for a whole file, so a test that writes keeps to a port of its own."""
    with serve(*models) as target:
        yield target


@pytest.fixture
def channel(target):
    with target.channel() as channel:
        yield channel


@pytest.fixture
def pygnmi(target):
    with gNMIclient((target.host, target.port), gnmi_timeout=PATIENCE) as client:
        yield client


@pytest.fixture
def gnmic(target):
    return Gnmic(target)


@pytest.fixture
def redis():
    with redis_server() as redis:
        yield redis
