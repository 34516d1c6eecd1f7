"""Data that an earlier release stored opens whole, though corrected checks find fault with it."""

import json
import re
import subprocess

import grpc
import pytest

from harness import GNMID, run
from schemaless import path
from vault import STORAGE, unpack, update, vault

MODELS = STORAGE / "corrected"
STORED = json.loads((MODELS / "stored.json").read_text())
FAULTY = {"top", "share", "label", "tags", "chosen", "name", "limit"}


def quota(*names):
    return path("quota", *names)


def start(folder):
    return vault(folder, models=MODELS, stderr=subprocess.PIPE)


def leaves_at_fault(client):
    client.process.terminate()
    return set(
        re.findall(r"/(\w+): the stored configuration is kept", client.process.stderr.read())
    )


def refuse(client, at, value):
    with pytest.raises(grpc.RpcError) as failure:
        client.set(update=[update(at, value)])
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT


@pytest.fixture
def folder(tmp_path):
    unpack("corrected/format-1.redb.gz", tmp_path)
    return tmp_path


def test_it_opens_whole_at_every_start_and_other_sets_work(folder):
    for owner in "ab":
        with start(folder) as client:
            client.set(delete=[quota("owner")])
            assert client.json() == STORED
            client.set(update=[update(quota("owner"), owner)])
            refuse(client, quota("top"), 6)
            refuse(client, quota(("user", {"name": "g"}), "limit"), 9)
            assert leaves_at_fault(client) == FAULTY


def test_a_fault_that_is_put_right_cannot_come_back(folder):
    with start(folder) as client:
        client.set(update=[update(quota("floor"), 1), update(quota("label"), "ab")])
        with pytest.raises(grpc.RpcError, match="must condition"):
            client.set(delete=[quota("floor")])
    with start(folder) as client:
        assert leaves_at_fault(client) == {"share", "tags", "chosen", "name"}


def test_annotations_are_stored_and_exported(tmp_path):
    remark = {"quota:remark": "x"}
    inner = {
        "@": remark,
        "owner": "a",
        "@owner": remark,
        "tags": ["b", "a"],
        "@tags": [None, remark],
    }
    data = {"@": remark, "quota:quota": inner | {"user": [{"@": remark, "name": "n"}]}}
    with start(tmp_path) as client:
        client.set(update=[update(path(), data)])
    with start(tmp_path) as client:
        assert client.json() == data
    assert json.loads(run([GNMID, "export", "--data-dir", tmp_path]).stdout) == data
