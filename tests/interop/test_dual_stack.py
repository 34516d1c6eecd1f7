"""`[::]` on hosts with each setting of IPv6, in network namespaces."""

import contextlib
import ctypes
import errno
import os
import platform
import re
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from harness import GNMID, REPOSITORY, run, running
from namespace import namespace

# As the image has it. A namespace has all its ports free.
[LISTEN] = re.findall(r"GNMID_LISTEN=(\S+)", (REPOSITORY / "deploy/Dockerfile").read_text())
SCRAPE = """
import http.client, sys
scraper = http.client.HTTPConnection(sys.argv[1])
scraper.request("GET", "/metrics")
print(scraper.getresponse().read().decode())
"""


@pytest.fixture
def host():
    with namespace() as host:
        host.ip("link set lo up")
        yield host


def refuse_ipv6_sockets():
    """Has this process see a kernel without IPv6, by a seccomp filter on socket(2)."""
    socket_call = {"x86_64": 41, "aarch64": 198}[platform.machine()]
    load, jump_if_equal, answer = 0x20, 0x15, 0x06
    program = [
        (load, 0, 0, 0),
        (jump_if_equal, 0, 3, socket_call),
        (load, 0, 0, 16),
        (jump_if_equal, 0, 1, socket.AF_INET6),
        (answer, 0, 0, 0x0005_0000 | errno.EAFNOSUPPORT),
        (answer, 0, 0, 0x7FFF_0000),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in program))
    prctl, set_no_new_privileges, set_seccomp, by_filter = ctypes.CDLL(None).prctl, 38, 22, 2
    assert prctl(set_no_new_privileges, 1, 0, 0, 0) == 0
    assert (
        prctl(set_seccomp, by_filter, struct.pack("HP", len(program), ctypes.addressof(code))) == 0
    )


@contextlib.contextmanager
def fleet(host, **options):
    """Two devices with a port each, and metrics. Gives the first lines of stdout."""
    flags = ["--listen", LISTEN, "--metrics", "[::]:9100", "--devices", "2", "--port-per-device"]
    command = [*host.enter, GNMID, "serve", "--no-auth", "--interfaces", "1", *flags]
    with running(command, **options) as process:
        yield [process.stdout.readline().strip() for _ in range(2)]


def check_served(host, address):
    for port, name in [(9339, "device1"), (9340, "device2")]:
        state = host.run(GNMID, "get", "--address", f"{address}:{port}", "/system/state/hostname")
        assert name in state
    assert "gnmid_calls_total" in host.run(sys.executable, "-c", SCRAPE, f"{address}:9100")
    assert host.run(GNMID, "health", env={**os.environ, "GNMID_LISTEN": LISTEN}) == "SERVING\n"


@pytest.mark.parametrize("only", [0, 1])
def test_both_families_are_served_whatever_the_hosts_default(host, only):
    host.run("tee", "/proc/sys/net/ipv6/bindv6only", input=str(only))
    with fleet(host) as lines:
        assert lines == ["listening on [::]:9339", "metrics on [::]:9100"]
        for address in ["127.0.0.1", "[::1]"]:
            check_served(host, address)


@pytest.mark.parametrize("address", ["127.0.0.1", "[::1]"])
def test_a_peer_is_logged_in_its_own_family(host, address):
    users = Path(__file__).with_name("users-v1.toml")
    serve = [*host.enter, GNMID, "serve", "--listen", LISTEN, "--interfaces", "1", "--users", users]
    with running(serve, stderr=subprocess.PIPE) as target:
        assert target.stdout.readline()
        refusal = run([*host.enter, GNMID, "get", "--address", f"{address}:9339", "/system"])
        assert "UNAUTHENTICATED" in refusal.stderr
        assert f'from="{address}:' in next(line for line in target.stderr if "refused" in line)


def test_ipv4_is_served_where_ipv6_is_turned_off(host):
    host.run("tee", "/proc/sys/net/ipv6/conf/all/disable_ipv6", input="1")
    with fleet(host):
        check_served(host, "127.0.0.1")


def test_health_finds_a_target_on_a_host_with_ipv6_alone(host):
    host.ip("address del 127.0.0.1/8 dev lo")
    with fleet(host):
        check_served(host, "[::1]")


@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64"), reason="an unknown processor")
def test_ipv4_is_served_where_the_kernel_lacks_ipv6(host):
    with fleet(host, preexec_fn=refuse_ipv6_sockets) as lines:
        assert lines == ["listening on 0.0.0.0:9339", "metrics on 0.0.0.0:9100"]
        check_served(host, "127.0.0.1")
    # An address that was asked for by name has no stand-in.
    command = [*host.enter, GNMID, "serve", "--listen", "[::1]:9339"]
    assert "[::1]:9339" in run(command, preexec_fn=refuse_ipv6_sockets).stderr


def test_a_port_that_is_taken_in_one_family_stops_the_start(host):
    serve = [*host.enter, GNMID, "serve", "--no-auth", "--interfaces", "1", "--listen"]
    with running([*serve, "[::1]:9339"]) as first:
        assert first.stdout.readline()
        assert "in use" in run([*serve, LISTEN]).stderr
