"""A target seen as its operator sees it: by its metrics, its health and its log."""

import contextlib
import http.client
import os
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import grpc
import pytest

from harness import GNMID, PATIENCE, Target, running
from schemaless import Client, path

HOSTNAME = path("system", "config", "hostname")


@dataclass
class Operated(Target):
    metrics_port: int

    def channel(self):
        """A plaintext connection of its own, which takes in little that is not read."""
        options = {
            "grpc.use_local_subchannel_pool": 1,
            "grpc.http2.bdp_probe": 0,
            "grpc.max_receive_message_length": -1,
        }
        return grpc.insecure_channel(self.address, list(options.items()))

    def metrics(self):
        scraper = http.client.HTTPConnection(self.host, self.metrics_port, timeout=PATIENCE)
        with contextlib.closing(scraper):
            scraper.request("GET", "/metrics")
            lines = scraper.getresponse().read().decode().splitlines()
        samples = (line.rpartition(" ") for line in lines if not line.startswith("#"))
        return {name: float(value) for name, _, value in samples}

    def connections(self):
        return self.metrics()['gnmid_connections{transport="tcp"}']

    def memory(self):
        """Resident MiB."""
        return self.metrics()["process_resident_memory_bytes"] / 2**20


@contextlib.contextmanager
def operate(*flags, variables=None, stderr=None):
    """A plaintext target with metrics, on free ports. The block fails if it panics."""
    addresses = ["--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"]
    command = [GNMID, "serve", "--insecure", *addresses, *flags]
    environment = {**os.environ, **(variables or {})}
    with (
        tempfile.NamedTemporaryFile() as log,
        running(command, stderr=stderr or log, env=environment) as process,
    ):
        lines = [process.stdout.readline() for _ in range(2)]
        assert lines[1].startswith("metrics on "), Path(log.name).read_text()
        port, metrics_port = (int(line.rpartition(":")[2]) for line in lines)
        yield Operated(process, "127.0.0.1", port, Path(log.name), metrics_port)
        assert "panicked" not in Path(log.name).read_text()


@contextlib.contextmanager
def connect(target):
    with target.channel() as channel:
        yield Client(channel)


def eventually(condition):
    """Waits for what no message announces."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def refused(flag):
    """The block must fail on the limit that this flag sets."""
    with pytest.raises(grpc.RpcError) as failure:
        yield
    assert failure.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED, failure.value.details()
    assert f"({flag})" in failure.value.details()


@contextlib.contextmanager
def watching(client, watched=HOSTNAME, mode="ON_CHANGE", **subscription):
    """A stream that has had its sync."""
    subscription = {"path": watched, "mode": mode, **subscription}
    request = {"subscription": [subscription], "updates_only": True, "encoding": "PROTO"}
    with client.subscribe(**request) as responses:
        assert next(responses).sync_response
        yield responses


def port(number, *rest):
    return path("interfaces", ("interface", {"name": f"Ethernet{number}"}), *rest)


def rename(client, name):
    client.set(update=[{"path": HOSTNAME, "val": {"string_val": name}}])
