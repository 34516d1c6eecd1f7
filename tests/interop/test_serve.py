"""The process: its certificate, its stop, and its refusals to start."""

import ipaddress
import os
import signal
import socket
import subprocess
import sys

import grpc
import pytest
from cryptography import x509

from harness import GNMIC, GNMID, PATIENCE, run, serve
from schemaless import Client, path

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def refusal(*flags, listen="127.0.0.1:0", code=1):
    """The message of a start that must fail."""
    result = run([GNMID, "serve", "--listen", listen, *flags])
    assert (result.returncode, result.stdout) == (code, ""), result.stderr
    assert result.stderr.startswith("error: ")
    return result.stderr


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield holder.getsockname()[1]


@pytest.mark.parametrize("host", ["127.0.0.1", pytest.param("127.0.0.2", marks=linux_only)])
def test_the_certificate_names_localhost_and_the_listen_address(host):
    with serve(host=host) as target:
        certificate = x509.load_pem_x509_certificate(target.certificate())
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert "localhost" in names.get_values_for_type(x509.DNSName)
    assert ipaddress.ip_address(host) in names.get_values_for_type(x509.IPAddress)


@linux_only
def test_go_verifies_the_certificate_once_it_is_trusted(tmp_path):
    trusted = tmp_path / "target.pem"
    with serve() as target:
        trusted.write_bytes(target.certificate())
        command = [GNMIC, "--address", target.address, "capabilities"]
        before = run(command)
        after = run(command, env={**os.environ, "SSL_CERT_FILE": str(trusted)})
    assert "unknown authority" in before.stderr
    assert after.returncode == 0, after.stderr


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT], ids=lambda stop: stop.name)
def test_a_signal_stops_it_with_a_stream_open(stop):
    subscription = {"path": path("system", "config"), "mode": "ON_CHANGE"}
    with (
        serve() as target,
        target.channel() as channel,
        Client(channel).subscribe(subscription=[subscription], updates_only=True) as responses,
    ):
        assert next(responses).sync_response
        target.process.send_signal(stop)
        assert target.process.wait(PATIENCE) == 0
        assert responses.code() == grpc.StatusCode.UNAVAILABLE


@pytest.mark.parametrize(
    "flags", [["--no-such-flag"], ["--backend", "quantum"], ["--interfaces", "many"]], ids=" ".join
)
def test_a_bad_flag(flags):
    message = refusal(*flags, code=2)
    assert all(word in message for word in flags)


def test_an_address_without_a_port():
    assert "expected HOST:PORT" in refusal(listen="127.0.0.1", code=2)


def test_a_busy_port(busy_port):
    message = refusal(listen=f"127.0.0.1:{busy_port}")
    assert f"127.0.0.1:{busy_port}" in message
    assert "in use" in message


def test_an_open_address_needs_no_auth(busy_port):
    # The port is taken, so that a broken guard still opens nothing to the network.
    message = refusal(listen=f"0.0.0.0:{busy_port}")
    assert "not a loopback address" in message
    assert "--no-auth" in message


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("leef x;", "leef"),
        ("leaf x { type no-such-type; }", "no-such-type"),
        ("import no-such-module { prefix n; }", "no-such-module"),
    ],
)
def test_broken_yang(tmp_path, statement, cause):
    module = tmp_path / "broken.yang"
    module.write_text(f'module broken {{\n namespace "urn:b";\n prefix b;\n {statement}\n}}\n')
    message = refusal("--yang", tmp_path)
    assert f"{module}:4" in message
    assert cause in message


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ('{\n"system": nonsense}', ["data.json:2", "JSON"]),
        ('{"system": {"colour": "red"}}', ["colour"]),
        ('{"lldp": {"config": {"enabled": "maybe"}}}', ["/lldp/config/enabled", "maybe"]),
        ('{"interfaces": {"interface": [{"name": "a", "config": {"name": "a"}}]}}', ["type"]),
    ],
    ids=["syntax", "unknown node", "wrong type", "missing mandatory leaf"],
)
def test_a_broken_file_to_load(tmp_path, text, causes):
    file = tmp_path / "data.json"
    file.write_text(text)
    message = refusal("--load", file)
    for expected in [str(file), *causes]:
        assert expected in message


@pytest.mark.parametrize("flag", ["--load", "--yang"])
def test_a_missing_file(tmp_path, flag):
    message = refusal(flag, tmp_path / "absent")
    assert str(tmp_path / "absent") in message
    assert "No such file" in message


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_that_cannot_be_written_is_a_failure_but_no_panic(tmp_path):
    data = tmp_path / "data.json"
    data.write_text("{}")
    with open("/dev/full", "w") as full:
        assert subprocess.run([GNMID, "validate", data], stdout=full, stderr=full).returncode == 1
