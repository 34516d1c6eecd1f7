"""All four RPCs through gnmic, over TLS."""

import itertools
import os
import pty

import pytest

from harness import running

SYNC = {"sync-response": True}
ENCODINGS = ["json", "json_ietf", "proto", "ascii"]


def port(number, below):
    return f"interfaces/interface[name=Ethernet{number}]/{below}"


def values(notification):
    return {
        update["Path"]: value
        for update in notification["updates"]
        for value in update["values"].values()
    }


def get(gnmic, path, *flags):
    [[notification]] = gnmic("get", "--path", path, *flags)
    return values(notification)[path]


def typed(value, encoding):
    return str(value) if encoding == "ascii" else value


def update(path, value):
    return "--update-path", path, "--update-value", value


def test_capabilities(gnmic, models):
    [reply] = gnmic("capabilities")
    assert reply["version"] == "0.10.0"
    assert [name.lower() for name in reply["encodings"]] == ENCODINGS
    names = {model["name"] for model in reply["supported-models"]}
    assert "openconfig-interfaces" in names
    assert ("openconfig-qos" in names) == bool(models)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_get_leaves(gnmic, encoding):
    assert get(gnmic, port(1, "state/oper-status"), "--encoding", encoding) == "UP"
    assert get(gnmic, port(1, "state/mtu"), "--encoding", encoding) == typed(1500, encoding)


def test_get_with_a_wildcard(gnmic):
    [notifications] = gnmic("get", "--path", "/interfaces/interface[name=*]/config/name")
    found = {path: name for each in notifications for path, name in values(each).items()}
    assert found == {port(n, "config/name"): f"Ethernet{n}" for n in range(1, 49)}


def test_set_update_replace_and_delete(gnmic):
    config = port(2, "config")
    # gnmic sends the first as a JSON number, though the leaf is a string.
    [reply] = gnmic(
        "set", *update(f"{config}/description", "123"), "--update", f"{config}/mtu:::uint:::9000"
    )
    assert [result["operation"] for result in reply["results"]] == ["UPDATE", "UPDATE"]
    state = get(gnmic, port(2, "state"))
    assert (state["description"], state["mtu"]) == ("123", 9000)

    body = '{"name": "Ethernet2", "type": "iana-if-type:ethernetCsmacd", "mtu": 2000}'
    gnmic("set", "--encoding", "json_ietf", "--replace-path", config, "--replace-value", body)
    replaced = get(gnmic, config)
    assert replaced["mtu"] == 2000
    assert "description" not in replaced

    gnmic("set", "--delete", f"{config}/mtu")
    assert "mtu" not in get(gnmic, config)


def test_a_refused_set_changes_nothing(gnmic):
    result = gnmic.run(
        "set", *update(port(3, "config/mtu"), "9000"), *update(port(3, "config/enabled"), "maybe")
    )
    assert result.returncode == 1
    assert "InvalidArgument" in result.stderr
    assert port(3, "config/enabled") in result.stderr
    assert get(gnmic, port(3, "config/mtu")) == 1500


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_subscribe_once(gnmic, encoding):
    mtu = port(1, "state/mtu")
    data, sync = gnmic("subscribe", "--mode", "once", "--encoding", encoding, "--path", mtu)
    assert values(data) == {mtu: typed(1500, encoding)}
    assert sync == SYNC


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_subscribe_poll(gnmic, encoding):
    description = port(6, "config/description")
    gnmic("set", *update(description, "before"))
    # gnmic polls when a target, and then a subscription, is picked from a menu.
    keyboard, terminal = pty.openpty()
    flags = "subscribe", "--mode", "poll", "--encoding", encoding, "--path", description
    with running([*gnmic.command, *flags], stdin=terminal) as process:

        def read_until(text):
            assert any(text in line for line in process.stdout), text

        read_until('"before"')
        gnmic("set", *update(description, "after"))
        for menu in ("select target", "select subscription"):
            read_until(menu)
            os.write(keyboard, b"\r")
        read_until('"after"')
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("mode", ["on-change", "target-defined"])
def test_subscribe_to_changes(gnmic, mode, encoding):
    status, enabled = port(4, "state/oper-status"), port(4, "config/enabled")
    gnmic("set", "--delete", enabled)
    flags = "--stream-mode", mode, "--encoding", encoding
    with gnmic.stream("subscribe", *flags, "--path", status) as messages:
        assert values(next(messages)) == {status: "UP"}
        assert next(messages) == SYNC
        gnmic("set", *update(enabled, "false"))
        assert values(next(messages)) == {status: "DOWN"}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_subscribe_sample(gnmic, encoding):
    octets = port(1, "state/counters/in-octets")
    flags = "--stream-mode", "sample", "--sample-interval", "20ms", "--encoding", encoding
    with gnmic.stream("subscribe", *flags, "--path", octets) as messages:
        first = int(values(next(messages))[octets])
        assert next(messages) == SYNC
        samples = itertools.islice(messages, 500)
        assert any(int(values(sample)[octets]) > first for sample in samples)
