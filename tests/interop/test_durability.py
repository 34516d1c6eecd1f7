"""--data-dir under kills, a failing disk and concurrent clients."""

import contextlib
import errno
import itertools
import os
import random
import resource
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from test_gnmic import get
from test_gnmic_extensions import HOSTNAME, commit

from harness import Gnmic, run, running, serve
from schemaless import path
from vault import OWNER, Client, command, files, noise, rule, unpack, update, vault

WINDOW = 30

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def entry(number):
    """Their sizes vary, so that pages split and merge."""
    return {"name": f"r{number}", "code": noise(number * 397 % 3000, number)}


def advance(client, number):
    """One Set that touches several records."""
    added = update(rule(f"r{number}"), entry(number))
    client.set(delete=[rule(f"r{number - WINDOW}")], update=[update(OWNER, str(number)), added])


def last_set(client):
    """The number of the latest Set, once the data is seen to be exactly what that left."""
    data = client.json()
    number = int(data.get("vault:owner", 0))
    kept = range(max(1, number - WINDOW + 1), number + 1)
    assert data["vault:vault"].get("rule", []) == [entry(each) for each in kept]
    return number


def test_200_kills_lose_no_acknowledged_set(tmp_path):
    moments = random.Random(6)
    acknowledged, startup = 0, 0.02
    for kill in range(200):
        if kill % 5 == 0:
            # Some more kills fall on a start, with its creation or recovery of the file.
            with running(command(tmp_path)):
                time.sleep(moments.uniform(0, startup))
        began = time.monotonic()
        with vault(tmp_path) as client:
            startup = time.monotonic() - began
            found = last_set(client)
            assert found in (acknowledged, acknowledged + 1)
            acknowledged = found
            advance(client, acknowledged + 1)
            acknowledged += 1
            killer = threading.Timer(moments.uniform(0, 0.03), client.process.kill)
            killer.start()
            with contextlib.suppress(grpc.RpcError):
                while True:
                    advance(client, acknowledged + 1)
                    acknowledged += 1
            killer.join()
            assert client.process.wait() == -9
    with vault(tmp_path) as client:
        assert last_set(client) in (acknowledged, acknowledged + 1)


def test_kills_during_a_migration_lose_nothing(tmp_path):
    moments = random.Random(2)
    unpack("format-1.redb.gz", tmp_path)
    with vault(tmp_path) as client:
        written = client.written()
    unfinished = tmp_path / "config.redb.new"
    interrupted = 0
    for kill in range(10):
        unpack("format-1.redb.gz", tmp_path)
        former = (tmp_path / "config.redb").stat().st_ino
        with running(command(tmp_path)) as process:
            while not unfinished.exists() and (tmp_path / "config.redb").stat().st_ino == former:
                assert process.poll() is None
            if kill % 2:
                time.sleep(moments.uniform(0, 0.02))
        interrupted += unfinished.exists()
        with vault(tmp_path) as client:
            assert client.written() == written
        assert list(files(tmp_path)) == ["config.redb"]
    assert interrupted > 0


@pytest.fixture
def small_disk(tmp_path):
    mounted = run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path])
    if mounted.returncode != 0:
        pytest.skip(f"cannot mount a tmpfs: {mounted.stderr.strip()}")
    yield tmp_path
    assert run(["umount", tmp_path]).returncode == 0


@contextlib.contextmanager
def filled(disk):
    with open(disk / "filler", "wb", buffering=0) as filler:
        while os.statvfs(disk).f_bavail:
            filler.write(bytes(4096))
    yield
    (disk / "filler").unlink()


@contextlib.contextmanager
def size_limited(process, size):
    former = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, former[1]))
    yield
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, former)


def assert_no_room(client, cause, size=2 << 20):
    before = client.json()
    with pytest.raises(grpc.RpcError) as failure:
        client.set(update=[update(OWNER, "refused"), update(rule("big"), {"code": noise(size)})])
    assert failure.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert f"config.redb: {os.strerror(cause)}" in failure.value.details()
    assert client.json() == before


@linux_only
def test_a_full_disk_loses_nothing(small_disk):
    folder = small_disk / "data"
    with vault(folder) as client:
        advance(client, 1)
        with filled(small_disk):
            assert_no_room(client, errno.ENOSPC)
            assert_no_room(client, errno.ENOSPC)
        advance(client, 2)
    with filled(small_disk):
        for _ in range(2):
            with vault(folder) as client:
                assert last_set(client) == 2
                assert_no_room(client, errno.ENOSPC)
    with vault(folder) as client:
        # A Set too large for the disk does not use up the room of those that fit.
        assert_no_room(client, errno.ENOSPC, size=6 << 20)
        advance(client, 3)
    with vault(folder) as client:
        assert last_set(client) == 3


@linux_only
@pytest.mark.parametrize("has_room_within", [True, False])
def test_a_full_disk_does_not_stop_a_start_from_format_1(small_disk, has_room_within):
    folder = small_disk / "data"
    unpack("format-1.redb.gz", folder)
    if not has_room_within:
        assert run(["fallocate", "--dig-holes", folder / "config.redb"]).returncode == 0
    with contextlib.ExitStack() as stack:
        with filled(small_disk):
            client = stack.enter_context(vault(folder))
            written = client.written()
            assert "set /vault/depth 3" in written
            assert_no_room(client, errno.ENOSPC, size=6 << 20)
        client.set(update=[update(rule("later"), {})])
    with vault(folder) as client:
        client.set(delete=[rule("later")])
        assert client.written() == written


@linux_only
@pytest.mark.parametrize("limit", [0, 4096, 1 << 20])
def test_a_limit_on_file_size_loses_nothing(tmp_path, limit):
    for number in [1, 2]:
        with vault(tmp_path, stderr=subprocess.DEVNULL) as client:
            assert last_set(client) == number - 1
            with size_limited(client.process, limit):
                assert_no_room(client, errno.EFBIG)
            advance(client, number)
            with size_limited(client.process, limit):
                assert_no_room(client, errno.EFBIG)
    with vault(tmp_path) as client:
        assert last_set(client) == 2


@linux_only
def test_the_backend_undoes_a_set_that_was_not_stored(tmp_path):
    port = ["interfaces", ("interface", {"name": "Ethernet1"})]
    with serve("--data-dir", tmp_path, "--interfaces", "2") as target, target.channel() as channel:
        client = Client(channel, target.process)
        with size_limited(target.process, 0), pytest.raises(grpc.RpcError, match="be stored"):
            client.set(update=[update(path(*port, "config", "enabled"), False)])
        assert client.json(path(*port, "state", "oper-status")) == "UP"
        # A port that the simulator still took to be down would count nothing.
        octets = path(*port, "state", "counters", "in-octets")
        first = client.json(octets)
        assert any(client.json(octets) != first for _ in range(1000))


@linux_only
def test_a_failing_disk_stops_a_confirmation_but_no_rollback(tmp_path):
    with serve("--data-dir", tmp_path, "--interfaces", "2") as target:
        gnmic = Gnmic(target)
        commit(gnmic, "trial")
        with size_limited(target.process, 0):
            confirmation = gnmic.run("set", "--commit-id", "c1", "--commit-confirm")
            assert "ResourceExhausted" in confirmation.stderr
            gnmic("set", "--commit-id", "c1", "--commit-cancel")
        assert get(gnmic, HOSTNAME) == "gnmid"


def replay(leaves, notification):
    def spelled(at):
        elements = [*notification.prefix.elem, *at.elem]
        return tuple((element.name, *sorted(element.key.items())) for element in elements)

    for gone in map(spelled, notification.delete):
        for below in [leaf for leaf in leaves if leaf[: len(gone)] == gone]:
            del leaves[below]
    leaves.update((spelled(each.path), each.val) for each in notification.update)
    return leaves


def test_concurrent_clients_see_whole_sets_and_streams_add_up(tmp_path):
    """Each Set gives five rules one code, and swaps its writer's marker for a new one."""
    shared = [f"shared{index}" for index in range(5)]
    code = (("vault",), ("rule", ("name", "shared0")), ("code",))
    done = threading.Event()

    def write(writer):
        for turn in range(60):
            mark = f"w{writer}-{turn}"
            changes = [update(rule(name), {"code": mark}) for name in [*shared, mark]]
            client.set(delete=[rule(f"w{writer}-{turn - 1}")], update=changes)

    def read():
        for count in itertools.count():
            rules = client.json(path("vault")).get("vault:rule", [])
            codes = {each["name"]: each["code"] for each in rules}
            if codes:
                [mark] = {codes.pop(name) for name in shared}
                assert mark in codes
                assert len(codes) == len({name.partition("-")[0] for name in codes})
            if done.is_set():
                return count

    def follow():
        leaves = {}
        changes = {"path": path("vault"), "mode": "ON_CHANGE"}
        responses = client.subscribe(subscription=[changes], encoding="PROTO")
        for response in responses:
            replay(leaves, response.update)
            if code in leaves and leaves[code].string_val == "end":
                responses.cancel()
                return leaves

    with vault(tmp_path, "--proto-values", "scalar") as client, ThreadPoolExecutor(12) as pool:
        streams = [pool.submit(follow) for _ in range(2)]
        readers = [pool.submit(read) for _ in range(2)]
        try:
            for _ in pool.map(write, range(4)):
                streams.append(pool.submit(follow))
        finally:
            done.set()
        assert all(reader.result() > 0 for reader in readers)
        client.set(update=[update(rule("shared0"), {"code": "end"})])
        [final] = client.get(path("vault"), encoding="PROTO")
        for stream in streams:
            assert stream.result() == replay({}, final)
        written = client.written()
    with vault(tmp_path) as client:
        assert client.written() == written
