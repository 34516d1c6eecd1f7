"""Clients that stop reading, or come and go, leave memory flat."""

import contextlib
import itertools
import socket
import struct
import sys

import pytest

from operated import connect, eventually, operate, port, rename, watching
from schemaless import path

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

DESCRIPTIONS = path("interfaces", "interface", "config", "description")
COUNTERS = path("interfaces", "interface", "state", "counters")
PORTS_IN_A_SET = 50


def description(round_number):
    return f"{round_number:04}" * 500


def test_20_stalled_readers_on_2000_ports():
    with (
        operate("--interfaces", "2000", "--history-memory", "0") as target,
        contextlib.ExitStack() as stack,
    ):
        writer, *readers = (stack.enter_context(connect(target)) for _ in range(22))
        lively = stack.enter_context(watching(readers.pop(), port(1, "config", "description")))
        stalled = [stack.enter_context(watching(one, DESCRIPTIONS)) for one in readers[:10]]
        for one in readers[10:]:
            stack.enter_context(watching(one, COUNTERS, "SAMPLE", sample_interval=10**8))
        rounds = itertools.count()

        def write(sets):
            """Each Set brings each on-change reader 100 kB."""
            for number in itertools.islice(rounds, sets):
                value = {"string_val": description(number)}
                places = (port(n + 1, "config", "description") for n in range(PORTS_IN_A_SET))
                writer.set(update=[{"path": place, "val": value} for place in places])
                assert next(lively).update.update[0].val.string_val == description(number)

        def have_all_stalled():
            sent = target.metrics()["gnmid_notifications_sent_total"]
            write(50)
            return target.metrics()["gnmid_notifications_sent_total"] == sent + 50

        eventually(have_all_stalled)
        write(100)
        before = target.memory()
        write(400)
        # Keeping those Sets once, for all readers together, would take 40 MB.
        assert target.memory() < before + 16

        last = description(next(rounds) - 1)
        for responses in stalled:
            updates = (update for response in responses for update in response.update.update)
            final = (update for update in updates if update.val.string_val == last)
            assert all(one.duplicates > 0 for one in itertools.islice(final, PORTS_IN_A_SET))
        assert target.metrics()["gnmid_catch_ups_total"] >= len(stalled)


def test_many_connects_and_drops():
    with operate() as target, connect(target) as known:
        request = known.message("gnmi.SubscribeRequest")(subscribe={"subscription": [{"path": {}}]})

        def come_and_go(times):
            for _ in range(times):
                with target.channel() as channel:
                    next(channel.unary_stream("/gnmi.gNMI/Subscribe")(request.SerializeToString()))
                with socket.create_connection((target.host, target.port)) as rude:
                    rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    rude.sendall(b"PRI * HTTP/2.0")
            eventually(lambda: target.connections() == 1)
            eventually(lambda: target.metrics()["gnmid_call_memory_bytes"] == 0)

        come_and_go(100)
        before = target.memory()
        come_and_go(400)
        assert target.memory() < before + 16
        assert target.metrics()["gnmid_subscriptions"] == 0
        rename(known, "unharmed")
