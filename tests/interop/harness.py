"""Runs the gnmid binary and gnmic as a user would."""

import contextlib
import json
import os
import ssl
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import grpc
import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
GNMID = Path(os.environ.get("GNMID_BIN") or REPOSITORY / "target/release/gnmid").resolve()
GNMIC = Path(os.environ.get("GNMIC_BIN") or REPOSITORY / "target/tools/gnmic").resolve()
GNMI_CLI = Path(os.environ.get("GNMI_CLI_BIN") or REPOSITORY / "target/tools/gnmi_cli").resolve()
TELEGRAF = Path(os.environ.get("TELEGRAF_BIN") or REPOSITORY / "target/tools/telegraf").resolve()
PROTO_GENERATOR = Path(
    os.environ.get("PROTO_GENERATOR_BIN") or REPOSITORY / "target/tools/proto_generator"
).resolve()

# Seconds. It only turns a hang into a failure.
PATIENCE = 60


@dataclass
class Target:
    """A running `gnmid serve`."""

    process: subprocess.Popen
    host: str
    port: int
    log: Path

    @property
    def address(self):
        return f"{self.host}:{self.port}"

    def certificate(self):
        return ssl.get_server_certificate((self.host, self.port), timeout=PATIENCE).encode()

    def channel(self):
        """A channel with gRPC's default limits that verifies the certificate and its name."""
        return grpc.secure_channel(self.address, grpc.ssl_channel_credentials(self.certificate()))


@contextlib.contextmanager
def running(command, **options):
    """A process with its stdout piped, which does not outlive the block."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def serve(*flags, host="127.0.0.1"):
    """A target on a free port. The block fails if the target panics."""
    command = [GNMID, "serve", "--listen", f"{host}:0", *flags]
    with tempfile.NamedTemporaryFile("r") as log, running(command, stderr=log) as process:
        line = process.stdout.readline()
        assert line.startswith(f"listening on {host}:"), Path(log.name).read_text()
        yield Target(process, host, int(line.rpartition(":")[2]), Path(log.name))
        assert "panicked" not in Path(log.name).read_text()


def run(command, timeout=PATIENCE, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def lacks_corpus(what):
    """Skips the test. In CI nothing is skipped, so there it fails."""
    reason = f"needs {what}; run `make corpus` or set GNMID_CORPUS"
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


class Gnmic:
    """gnmic, aimed at one target."""

    def __init__(self, target):
        # --tls-ca takes only an authority's certificate, which the generated one is not.
        self.command = [GNMIC, "--address", target.address, "--skip-verify"]

    def run(self, *arguments):
        return run([*self.command, *arguments])

    def __call__(self, *arguments):
        """The messages printed by a command that must succeed."""
        result = self.run("--format", "json", *arguments)
        assert result.returncode == 0, result.stderr
        return list(_documents(result.stdout.splitlines()))

    @contextlib.contextmanager
    def stream(self, *arguments):
        """The messages of a command that keeps running, as they come."""
        with running([*self.command, "--format", "json", *arguments]) as process:
            yield _documents(process.stdout)


def _documents(lines):
    """Splits a series of indented JSON documents, each of which ends in the first column."""
    text = ""
    for line in lines:
        text += line
        if line.startswith(("}", "]")):
            yield json.loads(text)
            text = ""
    assert not text.strip(), f"not JSON: {text}"
