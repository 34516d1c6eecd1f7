"""proto_bytes, read and written by a client that knows no schema and keeps gRPC's 4 MiB limit."""

import json

import pytest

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
