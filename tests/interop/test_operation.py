"""Settings, logs, metrics, health, the Unix socket, draining and completions."""

import contextlib
import json
import os
import re
import signal
import socket
import stat
import subprocess
import tempfile
from pathlib import Path

import grpc
import pytest

from harness import GNMID, PATIENCE, REPOSITORY, run, serve
from operated import HOSTNAME, connect, eventually, operate, rename, watching
from schemaless import path

SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"


def count_ports(target):
    names = path("interfaces", "interface", "config", "name")
    with connect(target) as client:
        return len(client.get(path=[names]).notification[0].update)


def failed_start(*flags, **variables):
    command = [GNMID, "serve", "--listen", "127.0.0.1:0", *flags]
    result = run(command, env={**os.environ, **variables})
    return result.returncode, result.stderr


@pytest.mark.parametrize(
    ("flags", "variable", "ports"),
    [([], "", 2), ([], "3", 3), (["--interfaces", "4"], "3", 4)],
    ids=["file", "variable", "flag"],
)
def test_a_flag_wins_over_a_variable_and_that_over_the_file(tmp_path, flags, variable, ports):
    file = tmp_path / "gnmid.toml"
    file.write_text("interfaces = 2\n")
    variables = {"GNMID_SETTINGS": str(file), "GNMID_INTERFACES": variable, "GNMID_OTHER": "x"}
    with operate(*flags, variables=variables) as target:
        assert count_ports(target) == ports


@pytest.mark.parametrize("source", ["file", "variable"])
def test_a_repeated_flag_is_an_array(tmp_path, source):
    files = [tmp_path / "a.set", tmp_path / "b.set"]
    for file in files:
        file.write_text(f"set /interfaces/interface[name={file.stem}]/config/type ethernetCsmacd")
    array, settings = json.dumps([str(file) for file in files]), tmp_path / "gnmid.toml"
    settings.write_text(f"load = {array}" if source == "file" else "load = 'absent'")
    variables = {"GNMID_LOAD": array} if source == "variable" else {}
    with operate("--settings", settings, variables=variables) as target:
        assert count_ports(target) == 2


@pytest.mark.parametrize(("variable", "code"), [("", 0), ("false", 1)])
def test_a_variable_turns_a_switch_off(tmp_path, variable, code):
    file = tmp_path / "gnmid.toml"
    file.write_text("allow-state-writes = true\n")
    with operate("--settings", file, variables={"GNMID_ALLOW_STATE_WRITES": variable}) as target:
        client = [GNMID, "set", "--insecure", "--address", target.address]
        assert run([*client, "--state", "/system/state/hostname=x"]).returncode == code


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max_paths = 5", 'did you mean "max-paths"'),
        ("max-paths = 0", "invalid value '0'"),
        ("backend = 'quantum'", "sim, none"),
        ("insecure = 'yes'", "true or false"),
        ("listen = ['a', 'b']", "takes no array"),
        ("keepalive = '1000years'", "over a day"),
        ("settings = 'other.toml'", "unknown key"),
        ("interfaces = 3", "duplicate"),
        ("[limits]", "unknown key"),
        ("listen = ", "quoted"),
    ],
)
def test_a_bad_setting_is_named_with_its_line(tmp_path, line, cause):
    file = tmp_path / "gnmid.toml"
    file.write_text(f"# A comment\ninterfaces = 2\n{line}\n")
    code, message = failed_start("--settings", file)
    assert code == 2
    assert message.startswith(f"error: {file}:3: ")
    assert cause in message


def test_a_bad_variable_is_named():
    code, message = failed_start(GNMID_MAX_PATHS="many")
    assert code == 2
    assert message.startswith("error: GNMID_MAX_PATHS: invalid value 'many'")


def test_every_flag_has_a_key(tmp_path):
    flags = set(re.findall(r"^ +--([a-z-]+)", run([GNMID, "serve", "-h"]).stdout, re.MULTILINE))
    assert {"listen", "yang", "max-calls"} < flags
    file = tmp_path / "gnmid.toml"
    for flag in flags - {"settings"}:
        file.write_text(f"{flag} = {{}}")
        assert f"{flag} takes no table" in failed_start("--settings", file)[1]


def test_the_limits_are_documented_with_their_defaults():
    usage, page = run([GNMID, "serve", "-h"]).stdout, REPOSITORY / "docs/operation.md"
    defaults = re.findall(r"(--max-[a-z-]+) <.*?\[default: (\d+)\]", usage, re.DOTALL)
    rows = re.findall(r"^\| `(--max-[a-z-]+) \w+` \| ([\d,]+) ", page.read_text(), re.MULTILINE)
    assert defaults
    assert {(flag, value.replace(",", "")) for flag, value in rows} == set(defaults)


@pytest.mark.parametrize(("level", "levels"), [("warn", set()), ("debug", {"INFO", "DEBUG"})])
def test_json_logs(level, levels):
    with operate("--log-format", "json", "--log-level", level) as target:
        count_ports(target)
        target.process.terminate()
        assert target.process.wait(PATIENCE) == 0
        lines = [json.loads(line) for line in target.log.read_text().splitlines()]
    assert {line["level"] for line in lines if line["target"] != "audit"} == levels
    assert all(line["target"].startswith(("gnmid", "audit")) for line in lines)


def test_a_log_that_nobody_reads_holds_up_neither_calls_nor_the_exit():
    with operate("--log-level", "debug", stderr=subprocess.PIPE) as target:
        with target.channel() as channel:
            # Each logs a line. Together they are well over a pipe's 64 KiB.
            for _ in range(2000):
                assert check_health(channel) == SERVING
        target.process.terminate()
        assert target.process.wait(PATIENCE) == 0


def test_metrics():
    with operate() as target, connect(target) as client, watching(client) as responses:
        before = target.metrics()
        rename(client, "counted")
        next(responses)
        with pytest.raises(grpc.RpcError):
            client.get(path=[path("nowhere")])
        after = target.metrics()
    expected = {
        'gnmid_calls_total{method="Set",code="OK"}': 1,
        'gnmid_calls_total{method="Get",code="OK"}': 0,
        'gnmid_calls_total{method="Get",code="UNIMPLEMENTED"}': 1,
        'gnmid_set_duration_seconds_bucket{le="+Inf"}': 1,
        "gnmid_set_duration_seconds_count": 1,
        'gnmid_connections{transport="tcp"}': 1,
        "gnmid_subscriptions": 1,
        "gnmid_notifications_sent_total": 1,
        "gnmid_commits_total": before["gnmid_commits_total"] + 1,
    }
    assert {name: after[name] for name in expected} == expected
    assert after["gnmid_sent_bytes_total"] > before["gnmid_sent_bytes_total"]
    assert after["gnmid_set_duration_seconds_sum"] > 0


def check_health(channel, service=b""):
    request = bytes([0x0A, len(service)]) + service
    return channel.unary_unary("/grpc.health.v1.Health/Check")(request, timeout=PATIENCE)


def test_health_and_its_reflection():
    with operate() as target, connect(target) as client:
        assert "grpc.health.v1.Health" in client.files.get_services()
        answer = check_health(client.channel, b"gnmi.gNMI")
        response = client.message("grpc.health.v1.HealthCheckResponse")
        assert response.FromString(answer) == response(status="SERVING")
        with pytest.raises(grpc.RpcError) as failure:
            check_health(client.channel, b"other")
        assert failure.value.code() == grpc.StatusCode.NOT_FOUND


def health(*flags, **variables):
    result = run([GNMID, "health", "--connect-timeout=1m", *flags], env={**os.environ, **variables})
    return result.returncode, result.stdout + result.stderr


def test_the_health_command_follows_the_settings_of_serve(tmp_path):
    settings, unix = tmp_path / "gnmid.toml", str(tmp_path / "s")
    serving = (0, "SERVING\n")
    with serve("--unix-socket", unix) as target:
        assert health(GNMID_LISTEN=f":{target.port}", GNMID_INTERFACES="2") == serving
        assert health(GNMID_LISTEN=target.address, GNMID_INSECURE="true")[0] == 1
        assert health(GNMID_LISTEN="127.0.0.1:0", GNMID_UNIX_SOCKET=unix) == serving
    with operate("--drain-delay", "1h") as target:
        settings.write_text(f'listen = "{target.address}"\ninsecure = true\ninterfaces = 2\n')
        assert health(GNMID_SETTINGS=str(settings)) == serving
        target.process.terminate()
        draining = (1, f"error: the target at {target.address} is not serving\n")
        eventually(lambda: health("--settings", settings) == draining)


def test_the_health_command_gives_up_on_a_silent_port():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        result = run([GNMID, "health", "--listen", address, "--connect-timeout=50ms"])
    assert result.returncode == 1
    assert "no answer within 50ms" in result.stderr


def test_health_turns_first_and_a_second_signal_ends_the_drain():
    with operate("--drain-delay", "1h") as target, connect(target) as client:
        health = client.channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
        assert next(health) == SERVING
        target.process.terminate()
        assert next(health) == NOT_SERVING
        with connect(target) as late:
            rename(late, "draining")
        target.process.terminate()
        assert target.process.wait(PATIENCE) == 0


def test_a_drain_waits_for_a_call_under_way_but_not_for_watches():
    with operate("--drain-time", "1h") as target, connect(target) as client:
        health = client.channel.unary_stream("/grpc.health.v1.Health/Watch")(b"")
        assert next(health) == SERVING

        def slow_request():
            eventually(lambda: target.metrics()["gnmid_call_memory_bytes"] > idle)
            target.process.terminate()
            assert list(health) == [NOT_SERVING]
            yield b""

        idle = target.metrics()["gnmid_call_memory_bytes"]
        assert client.channel.stream_unary("/gnmi.gNMI/Capabilities")(slow_request(), PATIENCE)
        assert target.process.wait(PATIENCE) == 0


def test_a_drain_ends_though_a_peer_stays():
    with (
        operate("--drain-time", "50ms") as target,
        socket.create_connection((target.host, target.port), PATIENCE) as peer,
    ):
        peer.sendall(b"PRI")
        assert peer.recv(1)
        target.process.terminate()
        assert target.process.wait(PATIENCE) == 0
        assert "still open" in target.log.read_text()


@pytest.fixture
def unix_socket():
    # pytest's own folders can be too long for a socket's name.
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder) / "gnmi.sock"


def read_through(unix_socket):
    return run([GNMID, "get", "--address", f"unix:{unix_socket}", "/system/config/hostname"]).stdout


def test_the_unix_socket_serves_until_the_exit(unix_socket):
    with operate("--unix-socket", unix_socket) as target:
        assert stat.S_IMODE(unix_socket.stat().st_mode) == 0o660
        with connect(target) as client:
            rename(client, "local")
        assert "local" in read_through(unix_socket)
        target.process.send_signal(signal.SIGINT)
        assert target.process.wait(PATIENCE) == 0
    assert not unix_socket.exists()


def test_a_stale_socket_is_replaced_but_not_a_live_one(unix_socket):
    with operate("--unix-socket", unix_socket):
        pass
    assert unix_socket.is_socket()
    with operate("--unix-socket", unix_socket) as target, connect(target) as client:
        assert failed_start("--unix-socket", unix_socket) == (
            1,
            f"error: cannot listen on {unix_socket}: another process listens there\n",
        )
        client.set(update=[{"path": HOSTNAME, "val": {"string_val": "alive"}}])
        assert "alive" in read_through(unix_socket)


def test_another_file_is_neither_replaced_nor_removed(unix_socket):
    with operate("--unix-socket", unix_socket) as target:
        unix_socket.unlink()
        unix_socket.write_text("mine")
        target.process.terminate()
        assert target.process.wait(PATIENCE) == 0
    assert "is not a socket" in failed_start("--unix-socket", unix_socket)[1]
    assert unix_socket.read_text() == "mine"


def test_a_busy_port_for_metrics():
    with contextlib.closing(socket.create_server(("127.0.0.1", 0))) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        code, message = failed_start("--metrics", address)
    assert code == 1
    assert f"cannot listen on {address}" in message


def test_bash_completes_a_flag():
    script = run([GNMID, "completions", "bash"]).stdout
    typed = "COMP_WORDS=(gnmid serve --max-sub); COMP_CWORD=2; _gnmid gnmid --max-sub serve"
    result = run(["bash"], input=f'{script}\n{typed}; echo "${{COMPREPLY[@]}}"')
    assert result.stdout == "--max-subscriptions\n"
