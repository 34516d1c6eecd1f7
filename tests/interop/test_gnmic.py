"""All four RPCs through gnmic, over TLS."""

import itertools

import pytest

SYNC = {"sync-response": True}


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


def update(path, value):
    return "--update-path", path, "--update-value", value


def test_capabilities(gnmic, models):
    [reply] = gnmic("capabilities")
    assert reply["version"] == "0.10.0"
    assert {"JSON", "JSON_IETF", "PROTO"} <= set(reply["encodings"])
    names = {model["name"] for model in reply["supported-models"]}
    assert "openconfig-interfaces" in names
    assert ("openconfig-qos" in names) == bool(models)


@pytest.mark.parametrize("encoding", ["json", "json_ietf", "proto"])
def test_get_leaves(gnmic, encoding):
    assert get(gnmic, port(1, "state/oper-status"), "--encoding", encoding) == "UP"
    assert get(gnmic, port(1, "state/mtu"), "--encoding", encoding) == 1500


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


@pytest.mark.parametrize("encoding", ["json", "json_ietf", "proto"])
def test_subscribe_once(gnmic, encoding):
    mtu = port(1, "state/mtu")
    data, sync = gnmic("subscribe", "--mode", "once", "--encoding", encoding, "--path", mtu)
    assert values(data) == {mtu: 1500}
    assert sync == SYNC


@pytest.mark.parametrize(("number", "mode"), [(4, "on-change"), (5, "target-defined")])
def test_subscribe_to_changes(gnmic, number, mode):
    status = port(number, "state/oper-status")
    with gnmic.stream("subscribe", "--stream-mode", mode, "--path", status) as messages:
        assert values(next(messages)) == {status: "UP"}
        assert next(messages) == SYNC
        gnmic("set", *update(port(number, "config/enabled"), "false"))
        assert values(next(messages)) == {status: "DOWN"}


def test_subscribe_sample(gnmic):
    octets = port(1, "state/counters/in-octets")
    flags = "--stream-mode", "sample", "--sample-interval", "20ms", "--encoding", "proto"
    with gnmic.stream("subscribe", *flags, "--path", octets) as messages:
        first = values(next(messages))[octets]
        assert next(messages) == SYNC
        assert any(values(sample)[octets] > first for sample in itertools.islice(messages, 500))
