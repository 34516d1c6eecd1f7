"""Each limit is refused by name under a cap on memory, and the target serves on."""

import contextlib
import json
import re
import resource
import socket
import sys
from pathlib import Path

import grpc
import pytest

from harness import PATIENCE
from operated import HOSTNAME, connect, eventually, operate, port, refused, rename, watching
from schemaless import path

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

MIB = 2**20
# Decoding any of the floods below would take several times as much.
MEMORY_CAP = 640 * MIB
RUNAWAY = 8192 * MIB


@contextlib.contextmanager
def capped(*flags):
    """A target that must never outgrow the cap, and must still answer after the block."""
    with operate(*flags) as target:
        # This counts what the allocator has merely reserved, so it only stops a runaway.
        resource.prlimit(target.process.pid, resource.RLIMIT_DATA, (RUNAWAY, RUNAWAY))
        yield target
        with connect(target) as client:
            assert client.get(path=[path(origin="rfc7951")]).notification
        assert peak_memory(target) < MEMORY_CAP


def peak_memory(target):
    status = Path(f"/proc/{target.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024


@pytest.fixture(scope="module")
def client():
    """Of a target with the default limits."""
    with capped() as target, connect(target) as client:
        yield client


def varint(number):
    return bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + varint(number >> 7)


def field(number, content=b""):
    return varint(number << 3 | 2) + varint(len(content)) + content


def set_value(value):
    return field(4, field(1) + field(3, value))


def nested_leaf_lists(levels):
    return field(8, field(1, nested_leaf_lists(levels - 1))) if levels else b""


def send(client, method, request):
    return client.channel.unary_unary(f"/gnmi.gNMI/{method}")(request, timeout=PATIENCE)


FLOOD = 30 * MIB
WILDCARD = field(3, field(1, b"...")) + field(3, field(1, b"no-such-leaf"))
REQUESTS = {
    "a large message": ("message-size", "Set", lambda: bytes(64 * MIB + 1)),
    "empty paths": ("paths", "Get", lambda: field(2) * FLOOD),
    "empty subscriptions": ("paths", "Subscribe", lambda: field(1, field(2) * FLOOD)),
    "empty deletes": ("operations", "Set", lambda: field(2) * FLOOD),
    "empty updates": ("operations", "Set", lambda: field(4) * FLOOD),
    "empty elements": ("path-length", "Get", lambda: field(2, field(3) * FLOOD)),
    "empty keys": ("path-size", "Get", lambda: field(2, field(3, field(2) * FLOOD))),
    "empty extensions": ("call-memory", "Capabilities", lambda: field(1) * (8 * MIB)),
    "empty models": ("call-memory", "Get", lambda: field(6) * (8 * MIB)),
    "empty members": ("call-memory", "Set", lambda: set_value(field(8, field(1) * (8 * MIB)))),
    "JSON zeros": ("call-memory", "Set", lambda: set_value(field(11, b"[" + b"0," * FLOOD))),
    "a prefix for each path": (
        "call-memory",
        "Get",
        lambda: field(1, field(3, field(1, b"x" * 60_000))) + field(2) * 40_000,
    ),
    "deep JSON": ("nesting", "Set", lambda: set_value(field(11, b"[" * FLOOD))),
    "deep protobuf": ("nesting", "Set", lambda: set_value(nested_leaf_lists(200))),
    "wildcards": ("wildcard-cost", "Set", lambda: field(2, WILDCARD) * 100_000),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_past_a_default_limit(client, name):
    limit, method, request = REQUESTS[name]
    with refused(f"--max-{limit}"):
        send(client, method, request())


def test_a_set_of_100_000_leaves_is_within_the_limits(client):
    description = port(1, "config", "description")
    request = client.message("gnmi.SetRequest")(
        update=[{"path": description, "val": {"string_val": "uplink"}}]
    )
    response = send(client, "Set", request.SerializeToString() * 100_000)
    assert len(client.message("gnmi.SetResponse").FromString(response).response) == 100_000


def test_a_subscription_to_10_000_paths_is_within_the_limits(client):
    paths = [{"path": port(number, "config", "name")} for number in range(10_000)]
    with client.subscribe(subscription=paths, mode="ONCE") as responses:
        assert sum(len(response.update.update) for response in responses) == 48


def test_the_root_a_thousand_times():
    with capped("--max-reply-size", "4") as target, connect(target) as client:
        with refused("--max-reply-size"):
            client.get(path=[path()] * 1000)
        for updates_only in [False, True]:
            request = {"subscription": [{"path": path()}] * 1000, "updates_only": updates_only}
            with refused("--max-reply-size"), client.subscribe(**request) as stream:
                next(stream)


def test_wildcards_in_cli_lines():
    lines = {"ascii_val": "delete /.../description\n" * 100}
    with capped("--max-wildcard-cost", "1000") as target, connect(target) as client:
        client.get(path=[path("...", "mtu")])
        with refused("--max-wildcard-cost"):
            client.set(update=[{"path": path(origin="cli"), "val": lines}])


@pytest.mark.parametrize("form", ["json_ietf_val", "any_val", "proto_bytes", "ascii_val"])
def test_nesting_within_anydata(tmp_path, form):
    (tmp_path / "box.yang").write_text(
        'module box { yang-version 1.1; namespace "urn:box"; prefix b;'
        " container box { anydata content; } }"
    )
    with capped("--yang", tmp_path, "--max-nesting", "10") as target, connect(target) as client:

        def write(levels):
            text = '{"a":' * levels + "1" + "}" * levels
            url, packed = "type.googleapis.com/gnmi.TypedValue", field(11, text.encode())
            if form == "proto_bytes":
                box = client.message(client.typemap()["box"]["/box"])
                value = box(content={"type_url": url, "value": packed}).SerializeToString()
                place = path("box")
            else:
                place, value = {
                    "json_ietf_val": (path("box", "content"), text.encode()),
                    "any_val": (path("box", "content"), {"type_url": url, "value": packed}),
                    "ascii_val": (path(origin="cli"), f"set /box/content {text}"),
                }[form]
            client.set(update=[{"path": place, "val": {form: value}}])

        write(10)
        with refused("--max-nesting"):
            write(11)


def test_many_large_requests_at_once():
    # An unknown field: each Set is large, and does nothing.
    request = field(15, bytes(20 * MIB))
    with capped("--max-call-memory", "160") as target, contextlib.ExitStack() as stack:
        channels = [stack.enter_context(target.channel()) for _ in range(20)]
        calls = [channel.unary_unary("/gnmi.gNMI/Set").future(request) for channel in channels]
        failures = [call for call in calls if call.exception()]
        assert len(failures) < len(calls)
        for call in failures:
            with refused("--max-call-memory"):
                call.result()
        eventually(lambda: target.metrics()["gnmid_call_memory_bytes"] == 0)


def test_memory_that_one_client_holds_is_refused_to_large_requests_only():
    held = field(1, field(2) + b"\x48\x01") + field(15, bytes(4 * MIB))
    with capped("--max-call-memory", "16") as target, connect(target) as client:
        stream = client.channel.unary_stream("/gnmi.gNMI/Subscribe")(held, timeout=PATIENCE)
        next(stream)
        with refused("--max-call-memory"):
            send(client, "Set", field(15, bytes(MIB)))
        rename(client, "small")
        stream.cancel()
        eventually(lambda: target.metrics()["gnmid_call_memory_bytes"] < MIB)
        send(client, "Set", field(15, bytes(MIB)))


@pytest.mark.parametrize("flag", ["--max-subscriptions", "--max-calls"])
def test_many_streams(flag):
    with capped(flag, "3") as target, connect(target) as client:
        rename(client, "before")
        client.message("gnmi.SubscribeRequest")
        eventually(lambda: target.metrics()["gnmid_call_memory_bytes"] == 0)
        with watching(client) as first, watching(client):
            with watching(client), refused(flag), watching(client):
                pass
            eventually(lambda: target.metrics()["gnmid_subscriptions"] == 2)
            with watching(client), connect(target) as other:
                rename(other, "after")
                assert next(first).update.update[0].val.string_val == "after"


def test_many_connections():
    with capped("--max-connections", "2") as target:
        with connect(target) as first, connect(target) as second:
            rename(first, "one")
            rename(second, "two")
            with refused("--max-connections"), connect(target) as third:
                send(third, "Capabilities", b"")
            assert first.get(path=[HOSTNAME]).notification
        eventually(lambda: target.connections() == 0)


def test_running_out_of_file_descriptors():
    with capped() as target, connect(target) as client:
        rename(client, "before")
        resource.prlimit(target.process.pid, resource.RLIMIT_NOFILE, (32, 32))
        with contextlib.ExitStack() as stack:
            for _ in range(40):
                stack.enter_context(socket.create_connection((target.host, target.port)))
            eventually(lambda: "cannot accept" in target.log.read_text())
            rename(client, "meanwhile")


def test_a_peer_that_answers_no_ping_is_dropped():
    greeting = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
    ping = bytes([0, 0, 8, 6, 0, 0, 0, 0, 0])
    with operate("--keepalive", "50ms") as target:
        with socket.create_connection((target.host, target.port), PATIENCE) as peer:
            peer.sendall(greeting)
            assert ping in b"".join(iter(lambda: peer.recv(4096), b""))
        eventually(lambda: target.connections() == 0)


def test_a_message_that_is_cut_short(client):
    with pytest.raises(grpc.RpcError) as failure:
        send(client, "Get", field(2, field(3, field(1, b"system")))[:-1])
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT


# Each entry compares itself with all the others, in a way that no index can answer.
SQUARE = """module square { namespace urn:square; prefix s;
    leaf note { type string; }
    list row { key id; leaf id { type uint32; must "count(/row[id > current()]) >= 0"; } }
}"""
NOTE = {"path": path("note"), "val": {"string_val": "short"}}


@contextlib.contextmanager
def square(folder, *flags):
    (folder / "square.yang").write_text(SQUARE)
    with capped("--yang", folder, *flags) as target, connect(target) as client:
        yield target, client


def rows(count):
    entries = [{"id": number} for number in range(count)]
    return {"path": path("row"), "val": {"json_val": json.dumps(entries).encode()}}


def test_the_work_of_one_set_is_limited(tmp_path):
    with square(tmp_path, "--max-set-steps", "100000") as (_, client):
        client.set(update=[rows(20)])
        with refused("--max-set-steps"):
            client.set(update=[rows(2000)])


def test_the_tree_is_limited_and_can_always_shrink(tmp_path):
    def note(length):
        return {"path": path("note"), "val": {"string_val": "x" * length}}

    with square(tmp_path, "--max-tree-size", "1") as (_, client):
        for _ in range(3):
            client.set(update=[note(MIB - 5000)])
            with refused("--max-tree-size"):
                client.set(update=[rows(100)])
            client.set(update=[NOTE, rows(100)])
            client.set(delete=[path("row")])


def test_faults_are_limited_as_a_tree_is():
    def fault(number):
        entry = path("faults", ("fault", {"name": f"{number}" + "x" * 200}), origin="gnmid")
        return {"path": entry, "val": {"json_val": b'{"drop-stream": {}, "rpc": ["subscribe"]}'}}

    with capped("--allow-faults", "--max-tree-size", "1") as target, connect(target) as client:
        client.set(update=[fault(0)])
        with refused("--max-tree-size"):
            client.set(update=[fault(number) for number in range(5000)])
        client.set(delete=[path("faults", origin="gnmid")])


def claim(role, election_id=1):
    return [{"master_arbitration": {"role": {"id": role}, "election_id": {"low": election_id}}}]


def test_roles_are_limited_and_none_is_forgotten():
    with capped("--max-roles", "2") as target, connect(target) as client:
        client.set(extension=claim("a", 2))
        client.set(extension=claim("b"))
        with refused("--max-roles"):
            client.set(extension=claim("c"))
        client.set(extension=claim("b", 2))
        with pytest.raises(grpc.RpcError, match="PERMISSION_DENIED"):
            client.set(extension=claim("a", 1))


def test_ids_that_the_target_keeps_are_limited(client):
    client.set(extension=claim("x" * 1024))
    with refused("--max-id-size"):
        client.set(extension=claim("x" * 1025))
    renaming = {"path": HOSTNAME, "val": {"string_val": "edge"}}
    with refused("--max-id-size"):
        client.set(update=[renaming], extension=[{"commit": {"id": "x" * 1025, "commit": {}}}])


@pytest.mark.parametrize("leaving", ["cancels", "runs out of time"])
def test_a_set_stops_when_its_client(tmp_path, leaving):
    """Carried out, it would take hours, and the next Set would wait for it."""
    with square(tmp_path, "--max-set-steps", str(10**15)) as (target, client):
        call = client.channel.unary_unary("/gnmi.gNMI/Set")
        request = client.message("gnmi.SetRequest")(update=[rows(100_000)]).SerializeToString()
        running = call.future(request, timeout=2 if leaving == "runs out of time" else None)
        if leaving == "cancels":
            with pytest.raises(grpc.FutureTimeoutError):
                running.result(timeout=2)
            running.cancel()
        eventually(
            lambda: re.search(
                "CANCELLED|DEADLINE_EXCEEDED|Cancelled|DeadlineExceeded", target.log.read_text()
            )
        )
        client.set(update=[NOTE])
        with pytest.raises(grpc.RpcError, match="no data"):
            client.get(path=[path("row")])
