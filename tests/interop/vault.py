"""A target with a data folder and the small models of tests/storage, and a client for it."""

import base64
import contextlib
import gzip
import json
import random
from pathlib import Path

import grpc
from pygnmi.spec.v080 import gnmi_pb2, gnmi_pb2_grpc

from harness import GNMID, PATIENCE, REPOSITORY, running
from schemaless import path

STORAGE = REPOSITORY / "tests/storage"
MODELS = STORAGE / "yang"
OWNER = path("owner")


def command(folder, *flags, models=MODELS):
    place = ["--listen", "127.0.0.1:0", "--insecure", "--data-dir", folder]
    return [GNMID, "serve", *place, "--backend", "none", "--yang", models, *flags]


@contextlib.contextmanager
def vault(folder, *flags, models=MODELS, **options):
    """A client of a target that is killed when the block ends."""
    with running(command(folder, *flags, models=models), **options) as process:
        line = process.stdout.readline()
        assert line.startswith("listening on ")
        with grpc.insecure_channel(line.split()[-1]) as channel:
            yield Client(channel, process)


def update(at, value):
    return {"path": at, "val": {"json_ietf_val": json.dumps(value).encode()}}


def rule(name):
    return path("vault", ("rule", {"name": name}))


def noise(size, seed=0):
    """Text that hardly compresses."""
    return base64.b64encode(random.Random(seed).randbytes(size))[:size].decode()


def unpack(fixture, folder):
    folder.mkdir(exist_ok=True)
    (folder / "config.redb").write_bytes(gzip.decompress((STORAGE / fixture).read_bytes()))


def files(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


class Client:
    """It has gNMI's messages compiled, to spare each of many starts the reflection."""

    def __init__(self, channel, process):
        self.stub = gnmi_pb2_grpc.gNMIStub(channel)
        self.process = process

    def set(self, **request):
        return self.stub.Set(gnmi_pb2.SetRequest(**request), timeout=PATIENCE)

    def get(self, at=None, **request):
        request = gnmi_pb2.GetRequest(path=[at or path()], **request)
        return self.stub.Get(request, timeout=PATIENCE).notification

    def json(self, at=None, **request):
        [notification] = self.get(at, encoding="JSON_IETF", **request)
        [found] = notification.update
        return json.loads(found.val.json_ietf_val)

    def written(self):
        """The configuration as `set` lines, which leave out the defaults."""
        [notification] = self.get(path(origin="cli"), encoding="ASCII")
        return "".join(found.val.ascii_val for found in notification.update)

    def subscribe(self, **subscriptions):
        request = gnmi_pb2.SubscribeRequest(subscribe=subscriptions)
        return self.stub.Subscribe(iter([request]), timeout=PATIENCE)
