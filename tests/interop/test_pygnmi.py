"""All four RPCs through pygnmi, over TLS."""

import contextlib
import re

import pytest
from pygnmi.client import gNMIException

from harness import PATIENCE

# pygnmi's reader thread raises whenever its channel is closed under an open subscription.
pytestmark = pytest.mark.filterwarnings(
    r"ignore:Exception in thread .*enqueue_updates:pytest.PytestUnhandledThreadExceptionWarning"
)


def port(number, below):
    return f"interfaces/interface[name=Ethernet{number}]/{below}"


def get(client, path, **options):
    [notification] = client.get(path=[path], **options)["notification"]
    [update] = notification["update"]
    assert update["path"] == path
    return update["val"]


def subscribe(client, mode, subscription, encoding="json"):
    request = {"mode": mode, "encoding": encoding, "subscription": [subscription]}
    return contextlib.closing(client.subscribe2(request))


def values(response):
    return {update["path"]: update["val"] for update in response["update"]["update"]}


def test_capabilities(pygnmi, models):
    reply = pygnmi.capabilities()
    assert reply["gnmi_version"] == "0.10.0"
    assert {"json", "json_ietf", "proto"} <= set(reply["supported_encodings"])
    names = {model["name"] for model in reply["supported_models"]}
    assert {"openconfig-interfaces", "openconfig-system", "gnmi-protobuf-encoding"} <= names
    if models:
        texts = (file.read_text(encoding="utf-8") for file in models[-1].rglob("*.yang"))
        modules = {name for text in texts for name in re.findall(r"(?m)^module ([\w-]+)", text)}
        assert len(modules) == 181
        assert modules <= names


@pytest.mark.parametrize("encoding", ["json", "json_ietf", "proto"])
def test_get_leaves(pygnmi, encoding):
    assert get(pygnmi, port(1, "state/oper-status"), encoding=encoding) == "UP"
    assert get(pygnmi, port(1, "state/mtu"), encoding=encoding) == 1500
    assert get(pygnmi, port(1, "state/enabled"), encoding=encoding) is True


def test_get_container(pygnmi):
    config = get(pygnmi, port(1, "config"), encoding="json_ietf")
    assert config["openconfig-interfaces:name"] == "Ethernet1"
    assert config["openconfig-interfaces:type"] == "iana-if-type:ethernetCsmacd"


def test_text(pygnmi):
    pygnmi.set(update=[("cli:", "set /system/config/domain-name lab.example")], encoding="ascii")
    assert get(pygnmi, "system/config/domain-name", encoding="ascii") == "lab.example"
    [notification] = pygnmi.get(path=["cli:/system"], encoding="ascii")["notification"]
    assert "set /system/config/domain-name lab.example\n" in notification["update"][0]["val"]


def test_master_arbitration(pygnmi):
    def write(election_id):
        claim = {"election_id": {"high": 0, "low": election_id}, "role": {"id": "ports"}}
        pygnmi.set(update=[(port(6, "config/mtu"), 2000)], extension={"master_arbitration": claim})

    write(2)
    with pytest.raises(gNMIException, match="election id 1 is below 2"):
        write(1)


def test_set_update_replace_and_delete(pygnmi):
    config = port(2, "config")
    reply = pygnmi.set(update=[(config, {"description": "uplink", "mtu": 9000})])
    assert reply["response"] == [{"path": config, "op": "UPDATE"}]
    state = get(pygnmi, port(2, "state"))
    assert (state["description"], state["mtu"]) == ("uplink", 9000)

    pygnmi.set(replace=[(config, {"name": "Ethernet2", "type": "ethernetCsmacd", "mtu": 2000})])
    replaced = get(pygnmi, config)
    assert replaced["mtu"] == 2000
    assert "description" not in replaced

    pygnmi.set(delete=[f"{config}/mtu"])
    assert "mtu" not in get(pygnmi, config)


def test_set_takes_the_unquoted_strings_that_pygnmi_sends(pygnmi):
    pygnmi.set(update=[("system/config/hostname", "leaf1")])
    assert get(pygnmi, "system/state/hostname") == "leaf1"


def test_a_refused_set_changes_nothing(pygnmi):
    with pytest.raises(gNMIException, match=r"mtu.*70000") as refusal:
        pygnmi.set(update=[(port(3, "config/enabled"), False), (port(3, "config/mtu"), 70000)])
    assert refusal.value.orig_exc.code().name == "INVALID_ARGUMENT"
    assert get(pygnmi, port(3, "config/enabled")) is True


@pytest.mark.parametrize("encoding", ["json", "json_ietf", "proto"])
def test_subscribe_once(pygnmi, encoding):
    with subscribe(pygnmi, "once", {"path": port(1, "state/mtu")}, encoding) as responses:
        data, sync = responses
    assert values(data) == {port(1, "state/mtu"): 1500}
    assert sync == {"sync_response": True}


def test_subscribe_poll(pygnmi):
    mtu = port(4, "state/mtu")
    with subscribe(pygnmi, "poll", {"path": mtu}) as responses:
        assert values(responses.get_update(PATIENCE)) == {mtu: 1500}
        pygnmi.set(update=[(port(4, "config/mtu"), 3000)])
        # pygnmi takes the initial data for its first poll's answer, and stays one round behind.
        responses.get_update(PATIENCE)
        assert values(responses.get_update(PATIENCE)) == {mtu: 3000}


def test_subscribe_on_change(pygnmi):
    status = port(5, "state/oper-status")
    with subscribe(pygnmi, "stream", {"path": status, "mode": "on_change"}) as responses:
        assert values(responses.get_update(PATIENCE)) == {status: "UP"}
        pygnmi.set(update=[(port(5, "config/enabled"), False)])
        assert values(responses.get_update(PATIENCE)) == {status: "DOWN"}


def test_subscribe_sample(pygnmi):
    octets = port(1, "state/counters/in-octets")
    subscription = {"path": octets, "mode": "sample", "sample_interval": 20_000_000}
    with subscribe(pygnmi, "stream", subscription, "proto") as responses:
        samples = (values(responses.get_update(PATIENCE))[octets] for _ in range(500))
        first = next(samples)
        assert any(sample > first for sample in samples)
