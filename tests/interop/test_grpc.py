"""gRPC below gNMI: cancellations and compression, with real clients and with frames of our own."""

import contextlib
import gzip
import itertools
import os
import signal
import socket
import struct
import sys
from pathlib import Path

import grpc
import pytest
from pygnmi.spec.v080 import gnmi_pb2

from harness import PATIENCE, Gnmic, serve
from operated import HOSTNAME, connect, eventually, operate, refused, rename, watching
from schemaless import Client

MIB = 2**20
DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY, WINDOW_UPDATE = 0, 1, 3, 4, 6, 7, 8
END_STREAM, ACK, END_HEADERS = 1, 1, 4
CANCEL = (8).to_bytes(4)
GET = gnmi_pb2.GetRequest(path=[HOSTNAME]).SerializeToString()
SUBSCRIBE = gnmi_pb2.SubscribeRequest(
    subscribe={"subscription": [{"path": HOSTNAME, "mode": "ON_CHANGE"}]}
).SerializeToString()
COMPRESSES = {"grpc-encoding": "gzip"}
INFLATES = {"grpc-accept-encoding": "identity, deflate, gzip"}


def frame(kind, flags, stream, payload=b""):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload


def message(content, flag=0):
    return struct.pack(">BI", flag, len(content)) + content


def opening(stream, method, metadata=None):
    """The HEADERS of a call, as literals that HPACK neither indexes nor codes."""
    fields = {":method": "POST", ":scheme": "http", ":path": f"/gnmi.gNMI/{method}"}
    fields |= {":authority": "localhost", "content-type": "application/grpc", **(metadata or {})}
    block = b"".join(
        bytes([0, len(name)]) + name.encode() + bytes([len(value)]) + value.encode()
        for name, value in fields.items()
    )
    return frame(HEADERS, END_HEADERS, stream, block)


class Wire:
    """One HTTP/2 connection, with room for any reply."""

    def __init__(self, connection):
        self.send, self.file = connection.sendall, connection.makefile("rb")
        self.streams = itertools.count(1, 2)
        room = (2**30).to_bytes(4)
        self.send(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0, b"\0\4" + room))
        self.send(frame(WINDOW_UPDATE, 0, 0, room) + frame(SETTINGS, ACK, 0))

    def frames(self):
        while header := self.file.read(9):
            kind, _, stream = struct.unpack(">BBI", header[3:])
            yield kind, stream, self.file.read(int.from_bytes(header[:3]))

    def goaway(self):
        """The reason for ending the connection after what was sent, or None if it lives."""
        with contextlib.suppress(ConnectionError):
            self.send(frame(PING, 0, 0, bytes(8)))
        for kind, _, payload in self.frames():
            if kind in (PING, GOAWAY):
                return payload[8:].decode() if kind == GOAWAY else None
        pytest.fail("closed without a reason")

    def replies(self, method, request, metadata):
        """The flag and the content of each reply."""
        own, data = next(self.streams), b""
        flags = 0 if method == "Subscribe" else END_STREAM
        self.send(opening(own, method, metadata) + frame(DATA, flags, own, request))
        for kind, stream, payload in self.frames():
            data += payload if (kind, stream) == (DATA, own) else b""
            while len(data) >= (end := 5 + int.from_bytes(data[1:5])):
                yield data[0], data[5:end]
                data = data[end:]


@contextlib.contextmanager
def wire(target):
    with socket.create_connection((target.host, target.port), timeout=PATIENCE) as connection:
        # A burst must fit in the buffers while the target is paused.
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, MIB)
        made = Wire(connection)
        with made.file:
            assert made.goaway() is None
            yield made


@contextlib.contextmanager
def paused(target):
    """What is sent in the block reaches the target together, as after a stall."""
    target.process.send_signal(signal.SIGSTOP)
    os.waitpid(target.process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        target.process.send_signal(signal.SIGCONT)


@pytest.fixture(scope="module")
def target():
    with operate("--interfaces", "200", "--max-message-size", "2") as target:
        yield target


def cancelled(peer, count):
    streams = itertools.islice(peer.streams, count)
    return b"".join(opening(one, "Get") + frame(RST_STREAM, 0, one, CANCEL) for one in streams)


def test_calls_that_time_out_together_end_no_other_stream(target):
    with connect(target) as client, watching(client) as changes:
        get = client.channel.unary_unary("/gnmi.gNMI/Get")
        with paused(target):
            calls = [get.future(GET, timeout=0.5) for _ in range(1999)]
            assert {call.code() for call in calls} == {grpc.StatusCode.DEADLINE_EXCEEDED}
        rename(client, "survivor")
        assert next(changes).update.update[0].val.string_val == "survivor"


def test_cancellations_up_to_the_limit_on_calls_may_recur_but_a_flood_ends_its_connection():
    with (
        operate("--max-calls", "50") as target,
        connect(target) as other,
        wire(target) as peer,
        watching(other) as changes,
    ):
        for _ in range(30):
            with paused(target):
                peer.send(cancelled(peer, 50))
            assert next(peer.replies("Get", message(GET), {}))
        with paused(target):
            peer.send(cancelled(peer, 400))
        assert peer.goaway() == "too_many_resets"
        rename(other, "unharmed")
        assert next(changes).update.update[0].val.string_val == "unharmed"


def test_as_many_streams_as_the_limit_may_send_a_small_frame_together():
    with operate("--max-calls", "2500", "--interfaces", "1") as target, wire(target) as peer:
        streams = list(itertools.islice(peer.streams, 2500))
        peer.send(b"".join(opening(one, "Subscribe") for one in streams))
        eventually(lambda: target.metrics()["gnmid_subscriptions"] == len(streams))
        with paused(target):
            peer.send(b"".join(frame(DATA, 0, one, b"\0") for one in streams))
        assert peer.goaway() is None


@pytest.mark.parametrize(("count", "reason"), [(2000, None), (4200, "too_many_internal_resets")])
def test_frames_for_streams_that_are_gone_are_ordinary_up_to_the_limit(target, count, reason):
    with wire(target) as peer:
        # A later stream closes all those that were skipped.
        gone = list(itertools.islice(peer.streams, count))
        assert next(peer.replies("Get", message(GET), {}))
        with paused(target):
            peer.send(b"".join(frame(DATA, 0, stream, b"x") for stream in gone))
        assert peer.goaway() == reason


@pytest.mark.parametrize(
    ("metadata", "is_compressed"),
    [
        (COMPRESSES | INFLATES, True),
        (COMPRESSES, False),
        (INFLATES, False),
        ({"grpc-encoding": "identity"} | INFLATES, False),
    ],
)
def test_replies_are_compressed_for_a_client_that_compresses(target, metadata, is_compressed):
    def contents(method, request, count):
        compresses = metadata.get("grpc-encoding") == "gzip"
        request = message(gzip.compress(request), 1) if compresses else message(request)
        for flag, content in itertools.islice(peer.replies(method, request, metadata), count):
            assert flag == is_compressed
            yield gzip.decompress(content) if flag else content

    with wire(target) as peer:
        [reply] = map(gnmi_pb2.GetResponse.FromString, contents("Get", GET, 1))
        assert reply.notification[0].update
        first, sync = map(
            gnmi_pb2.SubscribeResponse.FromString, contents("Subscribe", SUBSCRIBE, 2)
        )
        assert first.update.update
        assert sync.sync_response


def compressing(target, compression=grpc.Compression.Gzip):
    return grpc.insecure_channel(target.address, compression=compression)


def test_grpcio_compresses_to_every_service_and_reads_a_large_reply(target):
    def interfaces(client):
        before = target.metrics()["gnmid_sent_bytes_total"]
        request = {"path": [{"elem": [{"name": "interfaces"}]}] * 4, "encoding": "JSON_IETF"}
        reply = client.get(type="CONFIG", **request)
        values = [update.val.json_ietf_val for one in reply.notification for update in one.update]
        return values, target.metrics()["gnmid_sent_bytes_total"] - before

    with compressing(target) as channel, connect(target) as plain:
        # It learns its messages by reflection.
        client = Client(channel)
        with watching(client) as changes:
            rename(client, "a" * 60)
            assert next(changes).update.update[0].val.string_val == "a" * 60
        values, size = interfaces(client)
        plain_values, plain_size = interfaces(plain)
        assert values == plain_values
        assert size * 3 < plain_size > 64 * 1024
        check = channel.unary_unary("/grpc.health.v1.Health/Check")
        unknown_field = b"\x7a\x7f" + bytes(127)
        assert check(unknown_field, timeout=PATIENCE) == b"\x08\x01"


def test_gnmic_compresses():
    with serve("--interfaces", "1") as target:
        gnmic, at = Gnmic(target), "/system/config/hostname"
        gnmic("--gzip", "set", "--update-path", at, "--update-value", "packed")
        for command in (["get"], ["subscribe", "--mode", "once"]):
            assert "packed" in str(gnmic("--gzip", *command, "--path", at))


def test_limits_apply_to_what_is_inflated(target):
    def padded(size):
        """A Get of that size, filled by a field that gNMI does not have."""
        length = size - len(GET) - 4
        prefix = bytes([0x7A, length & 0x7F | 0x80, length >> 7 & 0x7F | 0x80, length >> 14])
        return GET + prefix + bytes(length)

    with compressing(target) as channel:
        get = channel.unary_unary("/gnmi.gNMI/Get")
        assert get(padded(2 * MIB), timeout=PATIENCE)
        with refused("--max-message-size"):
            get(padded(2 * MIB + 1), timeout=PATIENCE)
        with refused("--max-paths"):
            get(b"\x12\x00" * 50_001, timeout=PATIENCE)
    eventually(lambda: target.metrics()["gnmid_call_memory_bytes"] == 0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
def test_a_message_that_inflates_past_the_memory_for_calls_never_takes_it():
    def peak():
        status = Path(f"/proc/{target.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024

    with operate("--max-call-memory", "32") as target, compressing(target) as channel:
        before = peak()
        with refused("--max-call-memory"):
            channel.unary_unary("/gnmi.gNMI/Get")(bytes(30 * MIB), timeout=PATIENCE)
        assert peak() - before < 20 * MIB


def test_an_unknown_compression_is_unimplemented(target):
    deflating = compressing(target, grpc.Compression.Deflate)
    with deflating as channel, pytest.raises(grpc.RpcError) as failure:
        channel.unary_unary("/gnmi.gNMI/Get")(GET, timeout=PATIENCE)
    assert failure.value.code() == grpc.StatusCode.UNIMPLEMENTED
    assert "use gzip" in failure.value.details()


def test_corrupt_or_unannounced_compression_is_internal(target):
    def failures():
        return target.metrics().get('gnmid_calls_total{method="Get",code="INTERNAL"}', 0)

    whole = gzip.compress(GET)
    with wire(target) as peer:
        for content, metadata in [(GET, COMPRESSES), (whole[:-1], COMPRESSES), (whole, {})]:
            expected, own = failures() + 1, next(peer.streams)
            peer.send(opening(own, "Get", metadata))
            peer.send(frame(DATA, END_STREAM, own, message(content, 1)))
            eventually(lambda expected=expected: failures() == expected)
        # A call that may compress need not compress each message.
        assert next(peer.replies("Get", message(GET), COMPRESSES))
