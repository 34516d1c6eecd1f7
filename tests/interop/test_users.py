"""The readings of a path rule, the users file as editors save it, and streams at a reload."""

import contextlib
import json
import os
import queue
import shutil
import signal
import subprocess
from pathlib import Path

import grpc
import pytest
from pygnmi.spec.v080 import gnmi_pb2, gnmi_pb2_grpc

from harness import GNMID, PATIENCE, run, serve
from operated import HOSTNAME, eventually, operate, port
from schemaless import path

PASSWORD = "correct horse"
USERS = ["--users", "users.toml"]
USERS_V1 = Path(__file__).with_name("users-v1.toml")
HASH = next(line for line in USERS_V1.read_text().splitlines() if line.startswith("password"))
Code = grpc.StatusCode


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_users(**users):
    """Each has the same password, and the role `write` unless it is given another."""
    text = "version = 1\n"
    for name, members in users.items():
        text += f"[users.{json.dumps(name)}]\n{HASH}\n"
        for key, value in {"role": "write", **members}.items():
            text += f"{key.replace('_', '-')} = {json.dumps(value)}\n"
    Path("users.toml").write_text(text)


def users(*arguments):
    return run([GNMID, "users", *arguments, *USERS], input=f"{PASSWORD}\n")


def login(user):
    return [("username", user), ("password", PASSWORD)]


def client(target, user, command, *arguments):
    command = [GNMID, command, "--address", target.address, "--username", user, *arguments]
    return run(command, env={**os.environ, "GNMID_PASSWORD": PASSWORD})


def description(name):
    return f"/interfaces/interface[name={name}]/config/description"


def test_a_denial_takes_every_reading_of_a_key_and_an_allowance_one():
    keys = ["'Ethernet1'", '"Ethernet1"', " Ethernet1", "Eth*1", "'*net1'"]
    rules = {f"u{n}": [f"/interfaces/interface[name={key}]"] for n, key in enumerate(keys)}
    write_users(
        **{name: {"deny": rule} for name, rule in rules.items()},
        later={"deny_write": ["/interfaces/interface[name=Loop*]"]},
        narrow={"allow": ["/interfaces/interface[name=Ethernet*]"]},
        plain={"deny": [description("Ethernet1")]},
    )
    with serve("--interfaces", "2", *USERS) as target:
        for name in rules:
            assert "DENIED" in client(target, name, "set", f"{description('Ethernet1')}=x").stderr
            shown = client(target, name, "get", "/interfaces/interface/config/name").stdout
            assert "Ethernet2" in shown
            assert "Ethernet1" not in shown
        assert "DENIED" in client(target, "later", "set", f"{description('Loopback9')}=x").stderr
        assert not client(target, "later", "set", f"{description('Ethernet1')}=x").stderr
        assert "DENIED" in client(target, "narrow", "get", description("Ethernet1")).stderr
        warned = [line for line in target.log.read_text().splitlines() if ': user "' in line]
    assert [line.split('"')[1] for line in warned] == ["later", "narrow", *rules]


def test_a_denial_covers_a_name_in_every_module():
    secret = "container system { leaf password { type string; } leaf motd { type string; } }"
    augment = "import acme { prefix a; } augment /a:system { leaf password { type string; } }"
    Path("yang").mkdir()
    for name, body in {"acme": secret, "openconfig-system": secret, "more": augment}.items():
        text = f"module {name} {{ namespace urn:{name}; prefix {name}; {body} }}"
        Path(f"yang/{name}.yang").write_text(text)
    data = {
        "acme:system": {"password": "hush", "more:password": "hush", "motd": "hello"},
        "openconfig-system:system": {"password": "hush"},
    }
    Path("data.json").write_text(json.dumps(data))
    write_users(a={"allow_write": ["/system/motd"], "deny": ["/system/password"]})
    with serve("--yang", "yang", "--load", "data.json", *USERS) as target:
        shown = client(target, "a", "get", "rfc7951:/").stdout
        assert "hello" in shown
        assert "hush" not in shown
        assert "DENIED" in client(target, "a", "set", "/acme:system/motd=x").stderr
    assert users("check", "--yang", "yang").stdout.splitlines() == [
        "a: write",
        "  deny /system/password",
        "    covers /acme:system/more:password",
        "    covers /acme:system/password",
        "    covers /openconfig-system:system/password",
        "    warning: it has other readings, and so denies "
        "/acme:system/more:password, /acme:system/password",
        "  allow-write /system/motd",
        "    covers /openconfig-system:system/motd",
        "    warning: it is read narrowly, and does not allow /acme:system/motd",
    ]
    checked = users("check")
    assert checked.returncode == 1
    assert checked.stdout.count("error: ") == 2


def test_a_name_that_no_client_can_send_is_refused_but_still_loads():
    for name in ["zoë", " ann", "ann ", "\ufeffann"]:
        assert "no client can send" in users("add", name, "--role", "read").stderr
    assert not Path("users.toml").exists()
    assert users("add", "zoë", "--role", "read", "--no-password").returncode == 0

    write_users(**{"ann ": {}})
    added = users("add", "bob", "--role", "read", "--deny", description("'a'"))
    assert added.returncode == 0
    assert "with and without its quote marks" in added.stderr
    with serve("--interfaces", "1", *USERS) as target:
        assert 'user "ann ": no client can send' in target.log.read_text()


def test_the_encoding_of_the_file_and_of_a_password_changes_nothing():
    shutil.copy(USERS_V1, "users.toml")
    listed = users("list").stdout
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
    for encoding in encodings:
        Path("users.toml").write_text(USERS_V1.read_text(), encoding, newline="\r\n")
        assert users("list").stdout == listed
    for encoding in encodings:
        command = [GNMID, "users", "add", encoding, "--role", "read", *USERS]
        subprocess.run(command, input=f"{PASSWORD}\r\nmore".encode(encoding), check=True)
    with serve("--interfaces", "1", *USERS) as target:
        for encoding in encodings:
            assert not client(target, encoding, "get", "/system/state").stderr


def ending(call):
    with contextlib.suppress(grpc.RpcError):
        list(call)
    return call.code(), call.details()


def test_a_reload_ends_the_calls_of_the_users_that_it_changes():
    rules = ["/system/config/domain-name", "/system/state"]
    write_users(kept={"deny": rules}, gone={}, renewed={}, demoted={}, ruled={})
    with operate("--interfaces", "1", *USERS) as target, contextlib.ExitStack() as stack:

        def connect():
            return gnmi_pb2_grpc.gNMIStub(stack.enter_context(target.channel()))

        def open_call(method, user, *messages):
            """It keeps its side open."""
            requests = queue.SimpleQueue()
            stack.callback(requests.put, None)
            for message in messages:
                requests.put(message.SerializeToString())
            call = stack.enter_context(target.channel()).stream_stream(f"/gnmi.gNMI/{method}")
            return call(iter(requests.get, None), PATIENCE, login(user))

        def subscribe(user, watched=HOSTNAME, mode="STREAM", **how):
            subscription = {"path": watched, "mode": "ON_CHANGE", **how}
            request = {"subscription": [subscription], "mode": mode, "updates_only": True}
            call = open_call("Subscribe", user, gnmi_pb2.SubscribeRequest(subscribe=request))
            assert gnmi_pb2.SubscribeResponse.FromString(next(call)).sync_response
            return call

        def change(place, text):
            return gnmi_pb2.SetRequest(update=[{"path": place, "val": {"string_val": text}}])

        writer = connect()
        unfinished = open_call("Set", "gone", change(HOSTNAME, "late"))
        kept, silent = subscribe("kept"), open_call("Subscribe", "gone")
        idle, polled = subscribe("renewed"), subscribe("demoted", mode="POLL")
        stalled = subscribe("ruled", path("interfaces"))
        for number in range(40):
            text = f"{number:02}" * 25_000
            writer.Set(change(port(1, "config", "description"), text), metadata=login("kept"))
        assert target.metrics()["gnmid_subscriptions"] == 5

        write_users(kept={"deny": rules[::-1]}, demoted={"role": "read"}, ruled={"deny": rules})
        assert users("add", "renewed", "--role", "write").returncode == 0
        target.process.send_signal(signal.SIGHUP)
        eventually(lambda: target.metrics()["gnmid_subscriptions"] == 1)
        for call in [silent, unfinished]:
            assert ending(call) == (Code.UNAUTHENTICATED, "this user was removed")
        assert ending(idle) == (Code.UNAUTHENTICATED, "this user's password changed")
        for call in [polled, stalled]:
            assert ending(call) == (
                Code.PERMISSION_DENIED,
                "this user's rights changed; call again",
            )
        eventually(lambda: target.log.read_text().count("audit: refused") == 5)

        writer.Set(change(HOSTNAME, "after"), metadata=login("kept"))
        assert b"after" in next(kept)
        write_users()
        target.process.send_signal(signal.SIGHUP)
        assert ending(kept)[0] == Code.UNAUTHENTICATED
