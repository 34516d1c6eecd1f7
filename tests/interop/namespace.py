"""A network namespace with a hostname of its own, and a target inside it."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import grpc
import pytest

from harness import GNMID, run, running
from schemaless import Client, path

# Debian keeps `ip` in sbin, which is not on every user's PATH.
IP = shutil.which("ip", path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
OWN_USER = (["--user", "--map-root-user"], ["--user", "--preserve-credentials"])


@dataclass
class Namespace:
    """Whatever is run through it sees this namespace's interfaces alone."""

    enter: list

    def run(self, *command, **options):
        result = run([*self.enter, *command], **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def ip(self, *lines):
        self.run(IP, "-batch", "-", input="\n".join(lines))

    def link(self, name):
        return json.loads(self.run(IP, "-j", "-d", "-s", "address", "show", "dev", name))[0]

    def addresses(self, name):
        """Those that are not link-local."""
        held = (one for one in self.link(name)["addr_info"] if one["scope"] != "link")
        return {f"{one['local']}/{one['prefixlen']}" for one in held}

    def settings(self):
        """What a Set could change, and what must survive one that fails."""
        of_link = ("ifname", "mtu", "ifalias")
        of_address = ("local", "prefixlen", "label", "broadcast", "dynamic", "secondary")
        return [
            (
                [link.get(key) for key in of_link],
                "UP" in link["flags"],
                sorted(
                    str([one.get(key) for key in of_address])
                    for one in link["addr_info"]
                    if one["scope"] != "link"
                ),
            )
            for link in json.loads(self.run(IP, "-j", "-d", "address"))
        ]

    @contextlib.contextmanager
    def serve(self, *flags, wrapper=()):
        """A Linux target, reached by its Unix socket. The block fails if it panics."""
        with tempfile.TemporaryDirectory() as folder, open(f"{folder}/log", "w") as log:
            socket, log_file = f"{folder}/socket", Path(log.name)
            serve = [GNMID, "serve", "--backend", "linux", "--insecure", "--listen", "127.0.0.1:0"]
            command = [*self.enter, *wrapper, *serve, "--unix-socket", socket, *flags]
            with running(command, stderr=log) as process:
                assert process.stdout.readline().startswith("listening"), log_file.read_text()
                options = [("grpc.default_authority", "localhost")]
                with grpc.insecure_channel(f"unix:{socket}", options) as channel:
                    yield Host(Client(channel), process, log_file)
            assert "panicked" not in log_file.read_text()


@contextlib.contextmanager
def namespace():
    """It lasts as long as a process that does nothing. Skips the test if none can be made."""
    if sys.platform != "linux" or not (IP and shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("needs Linux, with iproute2 and util-linux")
    for create, enter in (([], []), OWN_USER):
        unshare = ["unshare", "--net", "--uts", *create]
        probe = run([*unshare, IP, "link", "add", "type", "veth"])
        if probe.returncode != 0:
            continue
        with running([*unshare, "sh", "-c", "echo && exec cat"], stdin=subprocess.PIPE) as holder:
            assert holder.stdout.readline()
            for kind in ("net", "uts"):
                inside, outside = (
                    os.readlink(f"/proc/{n}/ns/{kind}") for n in (holder.pid, "self")
                )
                assert inside != outside
            yield Namespace(["nsenter", "--target", str(holder.pid), "--net", "--uts", *enter])
            return
    pytest.skip(f"needs the privilege to make a network namespace: {probe.stderr.strip()}")


def parse(text):
    """A gNMI path from text whose elements have at most one key."""
    elements = re.findall(r"/([^/\[]+)(?:\[(\w+)=([^\]]*)\])?", text)
    return path(*((name, {key: value} if key else {}) for name, key, value in elements))


def spell(*paths):
    elements = (element for one in paths for element in one.elem)
    return "".join(
        f"/{one.name}" + "".join(f"[{key}={value}]" for key, value in one.key.items())
        for one in elements
    )


def changes(notification):
    """Each leaf's value by its path, and None for what is deleted."""
    found = {spell(notification.prefix, gone): None for gone in notification.delete}
    for update in notification.update:
        value = getattr(update.val, update.val.WhichOneof("value"))
        found[spell(notification.prefix, update.path)] = value
    return found


@dataclass
class Host:
    """A running target, spoken to in text paths and plain values."""

    client: Client
    process: subprocess.Popen
    log: Path

    def leaves(self, text):
        request = {"subscription": [{"path": parse(text)}], "mode": "ONCE", "encoding": "PROTO"}
        with self.client.subscribe(**request) as responses:
            return {at: value for one in responses for at, value in changes(one.update).items()}

    def below(self, text):
        return {at.removeprefix(f"{text}/"): value for at, value in self.leaves(text).items()}

    def value(self, text):
        return self.leaves(text).get(text)

    def set(self, values):
        """One Set. None deletes."""
        self.client.set(
            delete=[parse(at) for at, value in values.items() if value is None],
            update=[
                {"path": parse(at), "val": {"json_ietf_val": json.dumps(value).encode()}}
                for at, value in values.items()
                if value is not None
            ],
        )

    def refusal(self, values, code=grpc.StatusCode.ABORTED):
        with pytest.raises(grpc.RpcError) as failure:
            self.set(values)
        assert failure.value.code() == code, failure.value.details()
        return failure.value.details()

    @contextlib.contextmanager
    def watch(self, *texts):
        """The changes in each ON_CHANGE notification from now on."""
        paths = [{"path": parse(text), "mode": "ON_CHANGE"} for text in texts]
        request = {"subscription": paths, "updates_only": True, "encoding": "PROTO"}
        with self.client.subscribe(**request) as responses:
            assert next(responses).sync_response
            yield (changes(response.update) for response in responses)
