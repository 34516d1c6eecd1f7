"""The translator in yang/translators: an OpenConfig client on one side, CONFIG_DB on the other."""

import contextlib
import json

import pytest
from test_gnmic import SYNC, values

from harness import REPOSITORY, Gnmic, serve
from operated import eventually
from redis_server import redis_server

TRANSLATOR = REPOSITORY / "yang/translators/openconfig-sonic.json"
ETHERNET = "iana-if-type:ethernetCsmacd"
PORT = "interfaces/interface[name=Ethernet0]"
ROW = "PORT|Ethernet0"
UNSEEN = {"lanes": "0,1,2,3", "speed": "100000"}
FIELDS = {**UNSEEN, "mtu": "9100", "description": "uplink", "admin_status": "up"}


class Controller(Gnmic):
    def attempt(self, verb, path, value=None):
        """The error of a Set, if any."""
        words = [f"--{verb}-path", path, f"--{verb}-value", json.dumps(value)]
        words = ["--delete", path] if verb == "delete" else words
        result = self.run("set", "--encoding", "json_ietf", *words)
        return result.stderr if result.returncode else None

    def set(self, *arguments):
        assert self.attempt(*arguments) is None

    def get(self, path):
        [[notification]] = self("get", "--encoding", "json_ietf", "--path", path)
        [value] = values(notification).values()
        if isinstance(value, dict):
            return {name.rpartition(":")[2]: member for name, member in value.items()}
        return value


def reset(redis):
    redis.cli("HSET", ROW, *(word for field in FIELDS.items() for word in field))


@contextlib.contextmanager
def switch(corpus, *flags):
    with redis_server() as redis:
        reset(redis)
        redis.cli("HSET", "PORT|Ethernet4", "lanes", "4,5,6,7", "speed", "100000")
        models = "--yang", corpus / "sonic/models"
        backend = "--backend", "sonic", "--redis", redis.url
        with serve(*models, *backend, "--translator", TRANSLATOR, *flags) as target:
            yield Controller(target), redis


@pytest.fixture(scope="module")
def shared(corpus):
    with switch(corpus) as both:
        yield both


@pytest.fixture
def redis(shared):
    return shared[1]


@pytest.fixture
def controller(shared, redis):
    reset(redis)
    expected = {"name": "Ethernet0", "type": ETHERNET, "mtu": 9100, "description": "uplink"}
    eventually(lambda: shared[0].get(f"{PORT}/config") == {**expected, "enabled": True})
    return shared[0]


def test_state_shows_the_row(controller):
    state = controller.get(f"{PORT}/state")
    assert state == {**controller.get(f"{PORT}/config"), "admin-status": "UP"}


def test_a_port_without_admin_status_is_down_until_enabled_is_given_or_removed(controller, redis):
    port = "interfaces/interface[name=Ethernet4]"
    controller.set("update", f"{port}/config/mtu", 1500)
    assert "admin_status" not in redis.hash("PORT|Ethernet4")
    for container in "config", "state":
        assert controller.get(f"{port}/{container}/enabled") is False
    controller.set("delete", f"{port}/config/enabled")
    assert redis.hash("PORT|Ethernet4")["admin_status"] == "up"


def test_a_set_lands_in_redis(controller, redis):
    controller.set("update", f"{PORT}/config/enabled", False)
    assert redis.hash(ROW) == {**FIELDS, "admin_status": "down"}
    controller.set("update", f"openconfig:/{PORT}/config", {"enabled": True, "mtu": 1500})
    assert redis.hash(ROW) == {**FIELDS, "mtu": "1500"}


def test_an_hset_reaches_a_subscriber(controller, redis):
    flags = "--stream-mode", "on-change", "--updates-only", "--path", f"{PORT}/state/enabled"
    with controller.stream("subscribe", *flags) as messages:
        assert next(messages) == SYNC
        redis.cli("HSET", ROW, "admin_status", "down")
        assert list(values(next(messages)).values()) == [False]


def test_replace_and_delete_leave_lanes_and_speed(controller, redis):
    config = {"name": "Ethernet0", "type": ETHERNET, "mtu": 1500, "enabled": True}
    controller.set("replace", PORT, {"name": "Ethernet0", "config": config})
    assert redis.hash(ROW) == {**UNSEEN, "mtu": "1500", "admin_status": "up"}
    controller.set("delete", f"{PORT}/config/mtu")
    assert redis.hash(ROW) == {**UNSEEN, "admin_status": "up"}
    controller.set("delete", PORT)
    assert redis.hash(ROW) == UNSEEN


def test_enabled_has_openconfigs_default(controller, redis):
    redis.cli("HSET", ROW, "admin_status", "down")
    eventually(lambda: controller.get(f"{PORT}/config/enabled") is False)
    controller.set("replace", f"{PORT}/config", {"name": "Ethernet0", "type": ETHERNET})
    assert redis.hash(ROW) == {**UNSEEN, "admin_status": "up"}


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (f"{PORT}/config/mtu", 10000),
        (f"{PORT}/config/description", "long" * 64),
        (f"{PORT}/config/type", "iana-if-type:softwareLoopback"),
        ("interfaces/interface[name=Ethernet8]", {"config": {"type": ETHERNET}}),
    ],
    ids=["mtu", "description", "type", "new port"],
)
def test_errors_name_the_openconfig_path(controller, redis, path, value):
    cause = controller.attempt("update", path, value).rpartition("code = ")[2]
    assert cause.startswith("InvalidArgument")
    assert path in cause
    assert redis.hash(ROW) == FIELDS
    assert redis.hash("PORT|Ethernet8") == {}


def test_it_works_with_the_upstream_release(corpus):
    with switch(corpus, "--yang", corpus / "openconfig/models", "--module", "sonic-port") as (
        controller,
        redis,
    ):
        controller.set("update", f"{PORT}/config/enabled", False)
        assert redis.hash(ROW) == {**FIELDS, "admin_status": "down"}
