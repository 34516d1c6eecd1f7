"""All four RPCs through gnmi_cli, the reference client, over TLS."""

import json
import re

import pytest

from harness import GNMI_CLI, run, running


@pytest.fixture
def command(target):
    return [GNMI_CLI, "-address", target.address, "-tls_skip_verify"]


@pytest.fixture
def gnmi_cli(command):
    def output(*arguments):
        result = run([*command, *arguments])
        assert result.returncode == 0, result.stdout + result.stderr
        # Go varies the spaces of a text proto on purpose.
        return re.sub(r"\s+", " ", result.stdout)

    return output


def port(number, below):
    """A path in a text proto."""
    entry = f'elem {{name: "interface" key {{key: "name" value: "Ethernet{number}"}}}}'
    rest = " ".join(f'elem {{name: "{name}"}}' for name in below.split("/"))
    return f'{{elem {{name: "interfaces"}} {entry} {rest}}}'


def status_subscription(number, mode):
    subscription = f"subscription {{path {port(number, 'state/oper-status')}}}"
    return "-proto", f"subscribe {{prefix {{}} mode: {mode} encoding: PROTO {subscription}}}"


def test_capabilities(gnmi_cli):
    reply = gnmi_cli("-capabilities")
    assert 'name: "openconfig-interfaces"' in reply
    assert "supported_encodings: JSON_IETF" in reply


def test_set_and_get(gnmi_cli):
    mtu = port(1, "config/mtu")
    assert "op: UPDATE" in gnmi_cli(
        "-set", "-proto", f"update {{path {mtu} val {{uint_val: 9000}}}}"
    )
    assert "uint_val: 9000" in gnmi_cli("-get", "-proto", f"path {mtu} encoding: PROTO")
    assert 'json_val: "9000"' in gnmi_cli("-get", "-proto", f"path {mtu}")
    assert "op: DELETE" in gnmi_cli("-set", "-proto", f"delete {mtu}")


def test_a_mistyped_path(command):
    result = run([*command, "-get", "-proto", f"path {port(1, 'config/mut')}"])
    assert result.returncode != 0
    assert "Unimplemented" in result.stdout
    assert 'did you mean "mtu"?' in result.stdout


def test_a_query(gnmi_cli):
    line = gnmi_cli(
        "-display_type", "single", "-query", "interfaces/interface[name=Ethernet2]/state/mtu"
    )
    assert re.fullmatch(r"interfaces/interface/Ethernet2/state/mtu, \D*1500\D*", line)


def test_once(gnmi_cli):
    tree = json.loads(gnmi_cli(*status_subscription(2, "ONCE")))
    assert tree == {"interfaces": {"interface": {"Ethernet2": {"state": {"oper-status": "UP"}}}}}


def test_poll(gnmi_cli):
    polls = gnmi_cli("-polling_interval", "10ms", "-count", "3", *status_subscription(2, "POLL"))
    assert polls.count('"oper-status": "UP"') == 3


def test_stream(command, gnmi_cli):
    flags = "-display_type", "single", *status_subscription(3, "STREAM")
    with running([*command, *flags]) as process:
        lines = (line.strip() for line in process.stdout if "oper-status" in line)
        assert next(lines).endswith("UP")
        enabled = port(3, "config/enabled")
        gnmi_cli("-set", "-proto", f"update {{path {enabled} val {{bool_val: false}}}}")
        assert next(lines).endswith("DOWN")
