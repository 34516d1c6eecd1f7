"""Faults on demand, where a real socket or a real client matters."""

import json

import grpc
import pytest

from harness import GNMID, Gnmic, run, serve
from operated import HOSTNAME, connect, eventually, operate, rename, watching
from schemaless import path


def set_fault(client, fault):
    entry = path("faults", ("fault", {"name": "f"}), origin="gnmid")
    client.set(replace=[{"path": entry, "val": {"json_val": json.dumps(fault).encode()}}])


def assert_cut(failure):
    """A status from the target would name the fault."""
    assert failure.value.code() == grpc.StatusCode.UNAVAILABLE
    assert "fault" not in failure.value.details()


@pytest.fixture
def lab():
    with operate("--allow-faults") as target, connect(target) as admin:
        yield target, admin


def test_a_dropped_connection_closes_its_socket_and_no_other(lab):
    target, admin = lab
    rename(admin, "before")
    with connect(target) as collector, watching(collector) as responses:
        assert target.connections() == 2
        set_fault(admin, {"drop-connection": {}})
        with pytest.raises(grpc.RpcError) as failure:
            next(responses)
        assert_cut(failure)
        eventually(lambda: target.connections() == 1)
    with connect(target) as collector, watching(collector) as responses:
        rename(admin, "after")
        assert next(responses).update.update[0].val.string_val == "after"


def test_a_get_loses_its_connection(lab):
    target, admin = lab
    set_fault(admin, {"drop-connection": {"after": 0}, "rpc": ["get"], "count": 1})
    with connect(target) as client, pytest.raises(grpc.RpcError) as failure:
        client.get(path=[HOSTNAME])
    assert_cut(failure)
    assert admin.get(path=[HOSTNAME]).notification


def test_gnmic_comes_back_after_a_dropped_stream():
    request = ["subscribe", "--path", "/system/config/hostname", "--stream-mode", "on-change"]
    with serve("--allow-faults") as target, Gnmic(target).stream("--retry=100ms", *request) as got:

        def gnmid(verb, argument):
            result = run([GNMID, verb, "--address", target.address, argument])
            assert result.returncode == 0, result.stderr
            return result.stdout

        assert any(message.get("sync-response") for message in got)
        gnmid("set", "gnmid:/faults/fault[name=f]/drop-stream={}")
        assert any(message.get("sync-response") for message in got)

        # In messages, which the typemap and reflection describe.
        shown = gnmid("get", "gnmid:/subscriptions")
        assert "[id=1]" not in shown
        assert "[id=2]/peer: 127.0.0.1:" in shown
        assert "[id=2]/path[index=0]/mode: ON_CHANGE" in shown
        assert "/state/strikes: 1" in gnmid("get", "gnmid:/faults")
        eventually(lambda: "gnmid:/faults/fault[name=f]/drop-stream" in target.log.read_text())


def test_faults_are_not_stored(tmp_path):
    flags = ["--allow-faults", "--data-dir", tmp_path / "data"]
    with operate(*flags) as target, connect(target) as admin:
        set_fault(admin, {"status": {}, "rpc": ["get"]})
        rename(admin, "kept")
    with operate(*flags) as target, connect(target) as client:
        [notification] = client.get(path=[HOSTNAME], encoding="PROTO").notification
        assert notification.update[0].val.string_val == "kept"
