"""proto_bytes, read and written by a client that knows no schema and keeps gRPC's 4 MiB limit."""

import json

import pytest

from harness import REPOSITORY, serve
from schemaless import TYPEMAP, Client, path


@pytest.fixture
def client(channel):
    return Client(channel)


def port(name, *below):
    return path("interfaces", ("interface", {"name": name}), *below)


def enum_name(message, field):
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number
    return values[getattr(message, field)].name


def test_streamed_messages_decode(client):
    typemap = client.typemap()
    with client.subscribe(
        mode="STREAM",
        encoding="PROTO",
        allow_aggregation=True,
        subscription=[{"path": port("Ethernet1", "state"), "mode": "ON_CHANGE"}],
    ) as responses:
        [state] = client.decode(typemap, next(responses).update)
        assert state.name.value == "Ethernet1"
        assert state.mtu.value == 1500
        assert enum_name(state, "oper_status") == "OPERSTATUS_UP"
        assert next(responses).sync_response

        client.set(update=[{"path": port("Ethernet1", "config", "mtu"), "val": {"uint_val": 9000}}])
        changes = (message for r in responses for message in client.decode(typemap, r.update))
        assert next(change.mtu.value for change in changes if change.HasField("mtu")) == 9000


def test_a_message_built_from_reflection_is_accepted_by_set(client):
    name = client.typemap()["openconfig"]["/interfaces/interface/config"]
    config = client.message(name)(description={"value": "uplink"}, mtu={"value": 4000})
    value = {"proto_bytes": config.SerializeToString()}
    client.set(update=[{"path": port("Ethernet2", "config"), "val": value}])

    [notification] = client.get(path=[port("Ethernet2", "config")], encoding="JSON").notification
    stored = json.loads(notification.update[0].val.json_val)
    assert (stored["description"], stored["mtu"]) == ("uplink", 4000)


def test_every_message_in_the_typemap_resolves(client):
    typemap = client.typemap()
    assert {"openconfig", "rfc7951", "gnmi.schemas"} <= typemap.keys()
    names = {url.rpartition("/")[2] for rows in typemap.values() for url in rows.values()}
    assert len(names) > 100
    assert {client.pool.FindMessageTypeByName(name).full_name for name in names} == names


def test_the_typemap_is_the_same_in_every_encoding(client):
    typemap = client.typemap()

    [notification] = client.get(path=[TYPEMAP], encoding="JSON_IETF").notification
    [origins] = json.loads(notification.update[0].val.json_ietf_val).values()
    assert typemap == {
        origin["name"]: {row["path"]: row["message-name"] for row in origin["container"]}
        for origin in origins
    }

    [notification] = client.get(path=[TYPEMAP], encoding="PROTO").notification
    [message] = client.decode(typemap, notification)
    assert typemap == {
        origin.name: {row.path: row.container.message_name.value for row in origin.origin.container}
        for origin in message.origin
    }


def test_a_vendors_augments_have_messages_of_their_own(models):
    standard = models or ["--yang", REPOSITORY / "yang/openconfig"]
    flags = [*standard, "--yang", REPOSITORY / "yang/examples", "--vendor-domain", "acme.example"]
    with serve(*flags) as target, target.channel() as channel:
        client = Client(channel)
        names, augmented = client.typemap(), client.typemap("augmented-message-name")
        entry = "/interfaces/interface"
        above = {"/interfaces", entry, f"{entry}/config", f"{entry}/state"}
        assert {row for row in augmented["openconfig"] if row.startswith("/interfaces")} == above
        assert names["openconfig"][entry].startswith("proto.openconfig.net/openconfig.")
        assert augmented["openconfig"][entry].startswith("acme.example/openconfig_augmented.")
        assert names["openconfig"][f"{entry}/beacon"].startswith("acme.example/")

        change = client.message(augmented["openconfig"][entry])(
            config={"asset_tag": {"value": "A-17"}}, beacon={"config": {"mode": "MODE_BLINKING"}}
        )
        value = {"proto_bytes": change.SerializeToString()}
        client.set(update=[{"path": port("Ethernet1"), "val": value}])
        [notification] = client.get(path=[port("Ethernet1")], encoding="PROTO").notification
        [plain], [whole] = (client.decode(table, notification) for table in (names, augmented))
        assert plain.state.mtu.value == whole.state.mtu.value == 1500
        assert whole.state.asset_tag.value == "A-17"
        assert enum_name(whole.beacon.state, "mode") == "MODE_BLINKING"
        assert "asset_tag" not in plain.state.DESCRIPTOR.fields_by_name


def test_the_largest_file_and_its_imports_fit_one_response(client):
    # On a new stream, so that every import comes with it.
    name = client.typemap()["openconfig"]["/network-instances"].rpartition("/")[2]
    assert Client(client.channel).message(name).DESCRIPTOR.full_name == name


def test_the_built_in_device_has_no_augmented_messages():
    with serve() as target, target.channel() as channel:
        assert not any(Client(channel).typemap("augmented-message-name").values())
