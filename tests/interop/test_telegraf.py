"""Telegraf's gnmi input, on one device and on the configuration that a fleet writes for it."""

import contextlib
import os
import re
import sys
import tempfile
import threading
import tomllib
from pathlib import Path

import pytest
from test_access import PASSWORD, certify

from harness import GNMID, PATIENCE, TELEGRAF, run, running, serve
from namespace import namespace

# A counter in each encoding: an integer, a float, and RFC 7951's string.
COUNTERS = {"proto": r"\d+i", "json": r"\d+", "json_ietf": r'"\d+"'}
DEVICES = ["device1", "device2", "device3"]
OUTPUT = """
[agent]
  flush_interval = "50ms"
  omit_hostname = true
  skip_processors_after_aggregators = true
[[outputs.file]]
  files = ["stdout"]
"""
ONE_DEVICE = """
[[inputs.gnmi]]
  addresses = ["{address}"]
  encoding = "{encoding}"
  tls_enable = true
  insecure_skip_verify = true
  [[inputs.gnmi.subscription]]
    name = "counters"
    origin = "openconfig-interfaces"
    path = "/interfaces/interface/state/counters"
    subscription_mode = "sample"
    sample_interval = "100ms"
  [[inputs.gnmi.subscription]]
    name = "status"
    path = "/interfaces/interface[name=Ethernet2]/state/oper-status"
    subscription_mode = "on_change"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("output.conf").write_text(OUTPUT)


def parse(line):
    """The name, tags and fields of a line of InfluxDB's protocol, which has no commas in values."""
    series, _, rest = line.partition(" ")
    name, *tags = series.split(",")
    fields = rest.rpartition(" ")[0].split(",")
    return name, dict(tag.split("=", 1) for tag in tags), dict(one.split("=", 1) for one in fields)


@contextlib.contextmanager
def telegraf(enter=(), **variables):
    """The metrics of a Telegraf on telegraf.conf. The block fails if that logs an error."""
    command = [*enter, TELEGRAF, "--config", "output.conf", "--config", "telegraf.conf"]
    with (
        tempfile.NamedTemporaryFile("r") as log,
        running(command, stderr=log, env=os.environ | variables) as process,
    ):

        def metrics():
            yield from map(parse, process.stdout)
            pytest.fail(Path(log.name).read_text())

        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        try:
            yield metrics()
        finally:
            watchdog.cancel()
        lines = Path(log.name).read_text().splitlines()
        assert not [line for line in lines if " E! " in line or " W! [inputs" in line]


def hostnames(enter=(), **variables):
    """The hostname that the series of each device has."""
    found = {}
    with telegraf(enter, GNMI_PATH="/system/state/hostname", **variables) as metrics:
        while len(found) < len(DEVICES):
            _, tags, fields = next(metrics)
            found[tags["device"]] = fields["hostname"].strip('"')
    return found


def fleet(*flags):
    return ["--devices", "3", "--interfaces", "2", "--targets-file", "telegraf.conf", *flags]


@pytest.mark.parametrize("encoding", COUNTERS)
def test_one_device_gives_counters_and_changes(encoding):
    with serve("--interfaces", "2") as target:
        Path("telegraf.conf").write_text(
            ONE_DEVICE.format(address=target.address, encoding=encoding)
        )
        with telegraf() as metrics:
            statuses = (fields["oper_status"] for name, _, fields in metrics if name == "status")
            assert next(statuses) == '"UP"'
            disable = "/interfaces/interface[name=Ethernet2]/config/enabled=false"
            assert run([GNMID, "set", "--address", target.address, disable]).returncode == 0
            assert next(statuses) == '"DOWN"'

            octets = (
                fields["in_octets"]
                for name, tags, fields in metrics
                if (name, tags["name"]) == ("counters", "Ethernet1")
            )
            first = next(octets)
            later = next(one for one in octets if one != first)
    assert re.fullmatch(COUNTERS[encoding], first)
    assert int(later.strip('"i')) > int(first.strip('"i'))


@pytest.mark.parametrize("encoding", COUNTERS)
def test_each_port_of_a_fleet_is_a_series_of_its_own(encoding):
    series = set()
    with serve(*fleet()), telegraf(GNMI_ENCODING=encoding) as metrics:
        while len(series) < 2 * len(DEVICES):
            _, tags, fields = next(metrics)
            series.add((tags["device"], tags["name"]))
            assert re.fullmatch(COUNTERS[encoding], fields["counters/in_octets"])
    assert series == {(device, f"Ethernet{port}") for device in DEVICES for port in (1, 2)}


@pytest.mark.parametrize("ports", [[], ["--port-per-device"]], ids=["shared", "own"])
@pytest.mark.parametrize("security", [[], ["--insecure"]], ids=["tls", "plaintext"])
def test_each_series_has_its_own_devices_data(ports, security):
    with serve(*fleet(*ports, *security)):
        assert hostnames() == {name: name for name in DEVICES}


def test_a_password_comes_from_the_environment():
    added = run(
        [GNMID, "users", "add", "--users", "users.toml", "--role", "read", "alice"], input=PASSWORD
    )
    assert added.returncode == 0, added.stderr
    with serve(*fleet("--users", "users.toml")):
        assert hostnames(GNMI_USERNAME="alice", GNMI_PASSWORD=PASSWORD) == {n: n for n in DEVICES}


def test_beyond_loopback_the_operators_certificate_is_verified(tmp_path):
    authority = certify(tmp_path, "ca")
    for name in ['a "switch"', "collector"]:
        certify(tmp_path, name, authority)
    flags = [
        "--tls-cert",
        'a "switch".pem',
        "--tls-key",
        'a "switch".key',
        "--tls-client-ca",
        "ca.pem",
    ]
    with namespace() as host:
        host.ip("link set lo up")
        host.run(sys.executable, "-c", "import socket; socket.sethostname('localhost')")
        with running([*host.enter, GNMID, "serve", "--listen", "[::]:0", *fleet(*flags)]) as target:
            assert target.stdout.readline()
            found = hostnames(
                host.enter,
                GNMI_TLS_CERT="collector.pem",
                GNMI_TLS_KEY="collector.key",
                GNMI_TLS_SERVER_NAME="127.0.0.1",
            )
    assert found == {name: name for name in DEVICES}
    for one in tomllib.loads(Path("telegraf.conf").read_text())["inputs"]["gnmi"]:
        assert one["tls_ca"] == str(tmp_path / 'a "switch".pem')
        assert "insecure_skip_verify" not in one


def test_a_name_that_is_not_plainly_telegrafs_gets_gnmics_format():
    with serve("--devices", "1", "--targets-file", "targets.conf") as target:
        assert Path("targets.conf").read_text() == f'device1:\n  address: "{target.address}"\n'
