"""`gnmid record` and `serve --replay`. Made-up recordings are written as docs/replay.md says."""

import contextlib
import itertools
import json
import os
import queue
import re
import signal
import struct
import time

import grpc
import pytest
from pygnmi.spec.v080 import gnmi_pb2 as pb
from pygnmi.spec.v080.gnmi_pb2_grpc import gNMIStub

from harness import GNMID, PATIENCE, REPOSITORY, Gnmic, run, running, serve
from operated import eventually

STORED = REPOSITORY / "tests/fuzz/seeds/recording/version-1"
MS = 1_000_000
# A step that no test lives to see.
NEVER = 3_600_000
SYNC = "sync"
Code = grpc.StatusCode


def path(text, **fields):
    elements = re.findall(r"([^/\[]+)((?:\[[^\]]*\])*)", text)
    elem = [{"name": n, "key": dict(re.findall(r"\[(.*?)=(.*?)\]", k))} for n, k in elements]
    return pb.Path(elem=elem, **fields)


def spelled(*paths):
    def keys(elem):
        return "".join(f"[{name}={value}]" for name, value in sorted(elem.key.items()))

    return "".join(f"/{elem.name}{keys(elem)}" for each in paths for elem in each.elem)


def note(values=(), delete=(), prefix="", atomic=False, **fields):
    def typed(value):
        kind = {int: "uint_val", str: "string_val", bytes: "proto_bytes"}.get(type(value))
        return {kind: value} if kind else {"json_ietf_val": json.dumps(value).encode()}

    pairs = values.items() if isinstance(values, dict) else values
    update = [{"path": path(at), "val": typed(value)} for at, value in pairs]
    notification = {"timestamp": 1, "prefix": path(prefix, **fields), "update": update}
    return pb.SubscribeResponse(
        update={**notification, "delete": map(path, delete), "atomic": atomic}
    )


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def recording(first, steps=(), encoding="PROTO", end=None):
    """`steps` are pairs of milliseconds and a response."""

    def frame(at, field, content):
        body = b"\x08" + varint(at * MS) + bytes([field << 3 | 2]) + varint(len(content)) + content
        return struct.pack(">II", len(body), len(body) ^ 0xFFFFFFFF) + body

    responses = [*((0, it) for it in first), (0, pb.SubscribeResponse(sync_response=True)), *steps]
    frames = [frame(0, 3, pb.SubscriptionList(encoding=encoding).SerializeToString())]
    frames += [frame(at, 4, response.SerializeToString()) for at, response in responses]
    return b"\x89GNMIREC\0\0\0\1" + b"".join(frames) + frame(end or responses[-1][0], 5, b"")


def told(notification):
    """Each full path with its value, or with None for a delete."""

    def value(typed):
        kind = typed.WhichOneof("value")
        return json.loads(getattr(typed, kind)) if "json" in kind else getattr(typed, kind)

    prefix = notification.prefix
    return {spelled(prefix, gone): None for gone in notification.delete} | {
        spelled(prefix, update.path): value(update.val) for update in notification.update
    }


class Collector:
    def __init__(self, target, channel):
        self.target, self.stub = target, gNMIStub(channel)

    def responses(self, *paths, mode="STREAM", how=(), polls=(), encoding="PROTO", **fields):
        subscription = [{"path": path(each), **dict(how)} for each in paths]
        request = {"subscription": subscription, "mode": mode, "encoding": encoding, **fields}
        requests = itertools.chain([pb.SubscribeRequest(subscribe=request)], polls)
        return self.stub.Subscribe(requests, timeout=PATIENCE)

    def stream(self, *paths, **options):
        for response in self.responses(*paths, **options):
            yield SYNC if response.sync_response else told(response.update)

    def once(self, *paths, **options):
        *notifications, last = self.stream(*paths, mode="ONCE", **options)
        assert last == SYNC
        return {at: value for each in notifications for at, value in each.items()}

    def get(self, text, encoding="PROTO", **fields):
        request = pb.GetRequest(path=[path(text)], encoding=encoding, **fields)
        [notification] = self.stub.Get(request, timeout=PATIENCE).notification
        return told(notification)


@contextlib.contextmanager
def collector(*flags):
    with serve(*flags) as target, target.channel() as channel:
        yield Collector(target, channel)


@pytest.fixture
def replay(tmp_path):
    """Serves a file's content."""
    with contextlib.ExitStack() as stack:

        def start(content, *flags):
            (tmp_path / "played").write_bytes(content)
            return stack.enter_context(collector("--replay", tmp_path / "played", *flags))

        yield start


@contextlib.contextmanager
def refused(code, words):
    with pytest.raises(grpc.RpcError) as failure:
        yield
    assert (failure.value.code(), words in failure.value.details()) == (code, True), failure.value


def take(count, stream):
    return list(itertools.islice(stream, count))


def record(target, out, *flags):
    return [GNMID, "record", "--address", target.address, "--out", out, *flags]


@pytest.fixture(scope="module")
def device():
    with collector("--interfaces", "3") as device:
        yield device


@pytest.mark.parametrize("encoding", ["proto", "json", "json_ietf", "ascii"])
def test_a_recording_replays_to_the_same_values(device, replay, tmp_path, encoding):
    out, watched = tmp_path / "out", "/interfaces/interface/config"
    options = {"encoding": encoding.upper(), "how": {"mode": "ON_CHANGE"}}
    command = record(device.target, out, "--stream-mode", "on-change", "--encoding", encoding)
    description = "/interfaces/interface[name=Ethernet2]/config/description"

    def change(stream):
        update = {"path": path(description), "val": {"string_val": "uplink"}}
        for count, request in enumerate([{"update": [update]}, {"delete": [path(description)]}]):
            device.stub.Set(pb.SetRequest(**request))
            yield next(stream)
            # A recorder that lags could be sent the two changes as one.
            eventually(lambda count=count: out.read_bytes().count(b"description") > count)

    with running([*command, watched]) as recorder:
        assert recorder.stdout.readline() == "synced\n"
        live = device.stream(watched, **options)
        seen = [*iter(live.__next__, SYNC), SYNC, *change(live)]
        recorder.send_signal(signal.SIGTERM if encoding == "proto" else signal.SIGINT)
        assert recorder.wait(PATIENCE) == 0
    assert seen[-1] == {description: None}

    played = replay(out.read_bytes(), "--speed", "10")
    assert take(len(seen), played.stream(watched, **options)) == seen
    assert "cut short" not in played.target.log.read_text()
    real, kept = (it.stub.Capabilities(pb.CapabilityRequest()) for it in (device, played))
    assert (kept.supported_models, kept.gNMI_version) == (real.supported_models, real.gNMI_version)


def test_record_ends_by_itself_and_keeps_what_exists(device, tmp_path):
    out = tmp_path / "out"
    assert "UNIMPLEMENTED" in run(record(device.target, out, "/nothing")).stderr
    assert not out.exists()
    assert run(record(device.target, out, "--mode", "once", "/system")).returncode == 0
    first = out.read_bytes()
    again = run(record(device.target, out, "--mode", "once", "/interfaces"))
    assert (again.returncode, "--force" in again.stderr, out.read_bytes()) == (1, True, first)
    timed = run(record(device.target, out, "--force", "--duration", "1s", "/interfaces"))
    assert timed.returncode == 0 or "nothing arrived" in timed.stderr
    polled = run(record(device.target, out, "--force", "--mode", "poll", "/lldp"), input="\n")
    assert (polled.returncode, polled.stdout.count("synced")) == (0, 2)


def test_the_stored_file_of_version_1():
    hostname = "/system/config/hostname"
    with collector("--replay", STORED, "--speed", "100") as played:
        expected = [{hostname: "before"}, SYNC, {hostname: "after"}]
        assert take(3, played.stream(hostname)) == expected
        assert played.stub.Capabilities(pb.CapabilityRequest()).supported_models


def test_a_file_cut_short_plays_up_to_the_cut(replay):
    whole = recording([note({"/a": 1})], [(1, note({"/a": 2})), (2, note({"/a": 3}))])
    played = replay(whole[:-20])
    assert take(3, played.stream("/a")) == [{"/a": 1}, SYNC, {"/a": 2}]
    assert "cut short" in played.target.log.read_text()


GOOD = recording([note({"/a": 1})])


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (GOOD[:11] + b"\2" + GOOD[12:], [], "version is 2, and this gnmid reads up to 1"),
        (GOOD[:13] + b"\7" + GOOD[14:], [], "offset 12: a frame's length is damaged"),
        (GOOD + GOOD, [], f"offset {len(GOOD)}: there is more after the end"),
        (recording([note({"/a" * 200: 1})]), [], "more than 128 levels"),
        (b"words\n", [], "neither a recording nor gnmic's"),
        (b'log\n{\n"updates": [,]}', [], "bad:3: expected value"),
        (b'\n{"updates": [{"Path": "a[", "values": {"a": 1}}]}', [], 'bad:2: "/a[" is not a path'),
        (GOOD, ["--speed", "0"], "the speed 0 is not from"),
        (GOOD, ["--speed", "nan"], "the speed NaN is not from"),
        (GOOD, ["--backend", "sim"], "cannot be used with"),
        (GOOD, ["--yang", "."], "cannot be used with"),
        (GOOD, ["--devices", "2"], "cannot be used with"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_to_start(tmp_path, content, flags, words):
    (tmp_path / "bad").write_bytes(content)
    result = run([GNMID, "serve", "--listen", "127.0.0.1:0", "--replay", tmp_path / "bad", *flags])
    assert (result.returncode > 0, words in result.stderr) == (True, True), result.stderr


def test_paths_filter_whatever_the_split_of_prefixes(replay):
    first = [
        note({"mtu": 1, "up": "yes"}, prefix="/m:ports/port[id=a][slot=1]/state"),
        note({"/ports/port[id=b][slot=2]/state/mtu": 2}),
        note({"/secret": 3}, origin="vendor"),
    ]
    played = replay(recording(first, [(1, note(delete=["/ports"]))]))
    a, b = "/ports/port[id=a][slot=1]/state/mtu", "/ports/port[id=b][slot=2]/state/mtu"
    assert played.once("/ports/port/state/mtu") == {a: 1, b: 2}
    assert played.once("/ports/port[id=*][slot=2]", "/ports/*/state/mtu") == {a: 1, b: 2}
    assert played.once("/ports/.../mtu", encoding="JSON") == {a: 1, b: 2}
    assert played.once("/m:ports/port[slot=2]") == {"/m:" + b[1:]: 2}
    assert played.once("/other:ports") == played.once("/ports/port[id=c]") == {}
    assert played.once("/secret", prefix=path("", origin="openconfig")) == {}
    assert played.once("/", prefix=path("", origin="vendor")) == played.once("/secret")
    assert played.get("/ports/port[id=a]/state", "JSON") == {a[:-4]: {"mtu": 1, "up": "yes"}}

    began = time.time_ns()
    responses = played.responses("state/mtu", prefix=path("/ports/port[id=b]", target="any"))
    values, _, deletes = (response.update for response in take(3, responses))
    assert (spelled(values.prefix), values.prefix.target) == (b[:-10], "any")
    assert (told(values), told(deletes)) == ({b: 2}, {b: None})
    assert began - 1000 * MS < values.timestamp < deletes.timestamp
    with refused(Code.NOT_FOUND, "no data"):
        played.get("/ports")


def test_below_a_json_subtree(replay):
    def tree(mtu, peers):
        port = {"name": "a", "state": {"mtu": mtu, "x:speed": "10"}}
        return {"m:port": [port], "m:peer": peers}

    peers = [{"ip": "one", "up": True}, {"ip": "two", "up": True}]
    steps = [
        (1, note({"/top": tree(2, [{"ip": "one", "up": False}])})),
        (2, note(delete=["/top/port[name=a]/state/speed"])),
    ]
    content, ietf = recording([note({"/top": tree(1, peers)})], steps, "JSON_IETF"), "JSON_IETF"
    played = replay(content)
    state = "/top/port[name=a]/state"
    assert played.once("/", encoding=ietf) == {"/top": tree(1, peers)}
    assert played.get(state, ietf) == {state: {"m:mtu": 1, "x:speed": "10"}}
    with refused(Code.UNIMPLEMENTED, "peer[KEY=*]"):
        played.once("/top/peer/up", encoding=ietf)
    stream = played.stream(f"{state}/mtu", f"{state}/speed", "/top/peer[ip=*]/up", encoding=ietf)
    one, two = "/top/peer[ip=one]/up", "/top/peer[ip=two]/up"
    assert take(4, stream) == [
        {one: True, two: True, f"{state}/mtu": 1, f"{state}/speed": "10"},
        SYNC,
        {one: False, two: None, f"{state}/mtu": 2, f"{state}/speed": "10"},
        {f"{state}/speed": None},
    ]
    assert played.get(state, ietf) == {state: {"m:mtu": 2}}


def test_an_atomic_notification_replaces_its_node(replay):
    def route(**values):
        return note(values, prefix="/route[to=x]", atomic=True)

    steps = [(1, route(hop=2, cost=1)), (2, route(hop=2)), (3, route(tag=7))]
    played = replay(recording([route(hop=1, cost=1)], steps))
    responses = played.responses("/route/hop", "/route/cost", how={"mode": "ON_CHANGE"})
    first, _, *later = (response.update for response in take(5, responses))
    hop, cost = "/route[to=x]/hop", "/route[to=x]/cost"
    assert (first.atomic, spelled(first.prefix)) == (True, "/route[to=x]")
    assert [(each.atomic, told(each)) for each in later] == [
        (True, {hop: 2, cost: 1}),
        (True, {hop: 2}),
        (False, {hop: None}),
    ]


def test_modes_and_a_late_subscriber(replay):
    steps = [(1, note({"/a": 1, "/b": 2})), (2, note(delete=["/c"])), (NEVER, note({"/a": 9}))]
    played = replay(recording([note({"/a": 1, "/b": 1, "/c": 1})], steps))
    start, now = {"/a": 1, "/b": 1, "/c": 1}, {"/a": 1, "/b": 2}
    assert played.once("/") == played.get("/") == start
    changes = played.stream("/", how={"mode": "ON_CHANGE"}, updates_only=True)
    assert take(3, changes) == [SYNC, {"/b": 2}, {"/c": None}]
    assert played.once("/") == now
    assert played.once("/", updates_only=True) == {}
    for how in [
        {"mode": "SAMPLE", "sample_interval": 10 * MS},
        {"mode": "ON_CHANGE", "heartbeat_interval": 10 * MS},
    ]:
        assert take(4, played.stream("/", how=how)) == [now, SYNC, now, now]


def test_polls_and_suppressed_samples_follow_the_clock(replay):
    content = recording([note({"/a": 1, "/b": 1, "/c": 1})], [(1, note({"/b": 2}, ["/c"]))])
    how = {"mode": "SAMPLE", "sample_interval": 10 * MS, "suppress_redundant": True}
    assert take(3, replay(content).stream("/", how=how))[2] == {"/b": 2, "/c": None}
    polls = queue.SimpleQueue()
    polled = replay(content).stream("/b", mode="POLL", polls=iter(polls.get, None))
    assert take(2, polled) == [{"/b": 1}, SYNC]
    answer = None
    while answer != [{"/b": 2}, SYNC]:
        polls.put(pb.SubscribeRequest(poll={}))
        answer = take(2, polled)
    polls.put(None)


def test_a_loop_deletes_what_is_gone(replay):
    steps = [(NEVER, note({"/a": 2, "/list[k=1]/x": 1, "/list[k=1]/y": 1}, ["/b"]))]
    content = recording([note({"/a": 1, "/b": 1})], steps, end=2 * NEVER)
    stream = replay(content, "--loop", "--speed", "1000000").stream("/", updates_only=True)
    forth = {"/a": 2, "/b": None, "/list[k=1]/x": 1, "/list[k=1]/y": 1}
    back = {"/a": 1, "/b": 1, "/list[k=1]": None}
    assert take(6, stream) == [SYNC, forth, back, forth, back, forth]


def test_each_target_has_a_clock_of_its_own(replay):
    first = [note({"/a": 1}, target="r1"), note({"/a": 2}, target="r2")]
    steps = [(1, note({"/a": 3}, target="r1")), (1, note({"/a": 4}, target="r2"))]
    played = replay(recording(first, steps))
    assert take(3, played.stream("/a")) == [{"/a": 1}, SYNC, {"/a": 3}]
    responses = take(4, played.responses("/a", prefix=path("", target="*")))
    seen = [(it.update.prefix.target, told(it.update)) for it in responses if not it.sync_response]
    assert seen == [("r1", {"/a": 3}), ("r2", {"/a": 2}), ("r2", {"/a": 4})]
    with refused(Code.NOT_FOUND, "r1, r2"):
        played.once("/a", prefix=path("", target="r3"))


def test_what_cannot_be_honoured_is_refused(replay):
    played = replay(recording([note({"/a": b"\x08\x01"})]))
    assert played.once("/a") == {"/a": b"\x08\x01"}
    for words, call in {
        "only whole": lambda: played.once("/a/b"),
        "encoding JSON: use PROTO": lambda: played.once("/a", encoding="JSON"),
        "use_models": lambda: played.once("/a", use_models=[{"name": "m"}]),
        "origin": lambda: played.once("/a", prefix=path("", origin="cli")),
        "data type": lambda: played.get("/a", type="CONFIG"),
        "Set": lambda: played.stub.Set(pb.SetRequest(delete=[path("/system")])),
    }.items():
        with refused(Code.UNIMPLEMENTED, words):
            call()
    with refused(Code.INVALID_ARGUMENT, "the shortest is"):
        next(played.stream("/a", how={"mode": "SAMPLE", "sample_interval": 1}))


def test_limits_apply(replay):
    played = replay(recording([note({"/a": "x" * 2**21})]), "--max-reply-size", "1")
    with refused(Code.RESOURCE_EXHAUSTED, "--max-reply-size"):
        played.get("/a")


def test_path_rules_close_a_replay(tmp_path):
    users, environment = tmp_path / "users.toml", {**os.environ, "GNMID_PASSWORD": "word"}
    for name, *rules in [["free"], ["ruled", "--deny", "/system/config/hostname"]]:
        command = [GNMID, "users", "add", name, "--users", users, "--role", "read", *rules]
        assert run(command, input="word\n").returncode == 0
    with serve("--replay", STORED, "--users", users) as target:
        for call in [["get"], ["subscribe", "--mode", "once"]]:
            command = [GNMID, *call, "/system", "--address", target.address, "--username"]
            assert "before" in run([*command, "free"], env=environment).stdout
            assert "PERMISSION_DENIED" in run([*command, "ruled"], env=environment).stderr


@pytest.mark.parametrize("form", ["json", "event", "protojson"])
@pytest.mark.parametrize("encoding", ["proto", "json_ietf"])
def test_gnmic_output(device, replay, form, encoding):
    watched = "/interfaces/interface/config"
    flags = ["--format", form, "--encoding", encoding, "subscribe", "--mode", "once"]
    saved = Gnmic(device.target).run("--log", *flags, "--path", watched)
    assert (saved.returncode, bool(saved.stderr)) == (0, True)
    text = saved.stderr + saved.stdout + "received signal 'interrupt'. terminating...\n"
    played = replay(text.replace("\n", "\r\n").encode("utf-16" if form == "event" else "utf-8-sig"))
    for leaf in ["mtu", "enabled", "type"]:
        options = {"encoding": encoding.upper()}
        expected = device.once(f"{watched}/{leaf}", **options)
        assert (len(expected), played.once(f"{watched}/{leaf}", **options)) == (3, expected)


def test_gnmic_replays_to_gnmic(replay):
    def changes(target):
        with Gnmic(target).stream("subscribe", "--path", "/", "--encoding", "proto") as stream:
            return take(4, stream)

    def content(documents):
        return [[it.get(name) for name in ["updates", "deletes"]] for it in documents]

    first = note({"/port[name=1/1]/mtu": 1})
    first.update.update.add(path=path("/tags")).val.leaflist_val.element.add(string_val="x")
    steps = [(1, note({"/port[name=1/1]/mtu": 2**64 - 1})), (2, note(delete=["/port"]))]
    saved = changes(replay(recording([first], steps)).target)
    assert saved[3]["deletes"] == ["port[name=1/1]"]
    text = "\n".join(map(json.dumps, saved)) + '\n{"source": "cut'
    played = replay(text.encode())
    assert content(changes(played.target)) == content(saved)
    assert "line 5: the file is cut short" in played.target.log.read_text()


ODD_KEYS = [
    *["web[1]", "a]", "[", "]b[", "[x=y]", "a]/b", "/if[name=e1]/sub[index=0]/state", "1/1", "/"],
    *[
        "CORP\\noc",
        "ends\\",
        "a\\]",
        "a=b",
        "fe80::1",
        "http://x/y",
        " a b ",
        "\"'",
        "",
        "*",
        "é\n",
    ],
]


def exact(notification):
    """Each delete and update in its order, with a path that no key can confuse."""

    def elems(own):
        return [(it.name, dict(it.key)) for it in [*notification.prefix.elem, *own.elem]]

    deletes = [(elems(gone), None) for gone in notification.delete]
    return deletes + [(elems(it.path), it.val.uint_val) for it in notification.update]


def printed(target, form, *arguments):
    result = Gnmic(target).run("--format", form, "--encoding", "proto", *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout.encode()


def everything(played):
    responses = played.responses("/", mode="ONCE")
    return sorted((pair for it in responses for pair in exact(it.update)), key=lambda it: it[1])


@pytest.mark.parametrize("form", ["json", "event", "protojson"])
@pytest.mark.parametrize("call", [["subscribe", "--mode", "once"], ["get"]], ids=lambda it: it[0])
def test_gnmic_output_with_odd_keys(replay, form, call):
    response = note()
    for key in ODD_KEYS:
        for lists in [
            [{"name": "one", "key": {"k": key}}],
            [{"name": "two", "key": {"a": key, "b": "x"}}],
            [{"name": "two", "key": {"a": "x", "b": key}}, {"name": "two_b", "key": {"k": key}}],
        ]:
            value = {"uint_val": len(response.update.update)}
            response.update.update.add(path={"elem": [*lists, {"name": "one"}]}, val=value)
    source = replay(recording([response]))
    played = replay(printed(source.target, form, *call, "--path", "/"))
    assert everything(played) == exact(response.update)
    assert "skipped" not in played.target.log.read_text()
    assert len(played.once("/one[k=*]")) == len(ODD_KEYS)


@pytest.mark.parametrize("form", ["json", "event", "protojson"])
def test_gnmic_output_with_odd_keys_in_prefixes_and_deletes(replay, form):
    first, steps = [], []
    for number, key in enumerate(ODD_KEYS):
        entry = {"elem": [{"name": "one", "key": {"k": key}}]}
        update = {"path": path("leaf"), "val": {"uint_val": number}}
        first.append(pb.SubscribeResponse(update={"prefix": entry, "update": [update]}))
        first[-1].update.atomic = True
        steps.append((1, pb.SubscribeResponse(update={"delete": [entry]})))
    command = Gnmic(replay(recording(first, steps)).target).command
    command += ["--format", form, "--encoding", "proto", "subscribe", "--path", "/"]
    with running(command) as gnmic:
        text = ""
        while text.count('"delete') < len(steps) or not text.endswith(("\n}\n", "\n]\n")):
            text += next(gnmic.stdout)
    responses = replay(text.encode(), "--speed", "1000").responses("/")
    expected = [pair for it in [*first, *(it for _, it in steps)] for pair in exact(it.update)]
    assert take(len(expected), (pair for it in responses for pair in exact(it.update))) == expected


@pytest.mark.parametrize("form", ["json", "event", "protojson"])
def test_gnmic_get_of_several_targets(replay, form):
    one, two = (replay(recording([note({"/a": value})])).target for value in [1, 2])
    played = replay(printed(one, form, "--address", two.address, "get", "--path", "/a"))
    assert played.once("/a", prefix=path("", target=one.address)) == {"/a": 1}
    assert played.once("/a", prefix=path("", target=two.address)) == {"/a": 2}


@pytest.mark.parametrize("form", ["flat", "prototext"])
def test_other_formats_of_gnmic_are_refused(device, tmp_path, form):
    (tmp_path / "saved").write_bytes(printed(device.target, form, "get", "--path", "/system"))
    result = run([GNMID, "serve", "--listen", "127.0.0.1:0", "--replay", tmp_path / "saved"])
    assert (result.returncode, "json, protojson or event" in result.stderr) == (1, True)


def printed_update(text, value, names=None, **members):
    return json.dumps({**members, "updates": [{"Path": text, "values": {names or text: value}}]})


def test_origins_as_gnmic_has_written_them(replay):
    documents = [
        printed_update("new:/m:a", 1, "m:a"),
        printed_update("old:b/c", 2, "b/c"),
        printed_update("other:m:d", 3, "m:d"),
        printed_update("e", 4, prefix="bare:"),
        printed_update("f", 5, prefix="old:b"),
        printed_update("g", 6, prefix="openconfig:top"),
        printed_update("n:h", 7, prefix="vendor-oper:ports"),
        json.dumps([{"values": {"/in-path:/i": 8, "in-prefix:/j": 9}}]),
        json.dumps({"sync-response": True}),
        json.dumps({"deletes": ["old:b/c"]}),
    ]
    played = replay("\n".join(documents).encode())
    for origin, expected in {
        "new": {"/m:a": 1},
        "old": {"/b/c": 2, "/b/f": 5},
        "other": {"/m:d": 3},
        "bare": {"/e": 4},
        "openconfig": {"/top/g": 6, "/vendor-oper:ports/n:h": 7},
        "vendor-oper": {"/vendor-oper:ports/n:h": 7},
        "in-path": {"/i": 8},
        "in-prefix": {"/j": 9},
    }.items():
        assert played.once("/", prefix=path("", origin=origin)) == expected, origin
    stream = played.stream("/b", prefix=path("", origin="old"), updates_only=True)
    assert take(2, stream) == [SYNC, {"/b/c": None}]


def test_bad_lines_are_skipped_and_named(replay):
    lines = [
        printed_update("a", 1),
        '{"updates": [,]}',
        printed_update("b", 2)[:-2],
        printed_update("c", 3),
        printed_update("d[", 4),
        '[{}, null, {"name": "s"}, {"tags": {"source": "nobody"}},',
        '  {"timestamp": "soon", "values": {"/e": 5}},',
        '  {"values": {"/f": 6}}]',
        '{\n  "updates": [\n    {\n      oops\n    },\n    {}\n  ]\n}',
        "some words",
        printed_update("g", None),
        printed_update("h", {"digits": 125, "precision": 2}),
    ]
    played = replay("\n".join(lines).encode())
    assert played.once("/") == {"/a": 1, "/c": 3, "/f": 6, "/h": 1.25}
    named = re.findall(r"line (\d+): skipped", played.target.log.read_text())
    assert named == ["2", "3", "5", "7", "12", "17"]


ROWS = [("/peer/af/name", 4), ("/peer/up", 1), ("/peer/af/name", 6), ("/peer/af/count", 7)]


def in_order(notification):
    return [
        pair
        for update in notification.update
        for pair in told(pb.Notification(prefix=notification.prefix, update=[update])).items()
    ]


def test_a_repeated_path_is_replayed_in_full(replay):
    changed = [("/peer/af/name", 5), *ROWS[1:]]
    steps = [(1, note(ROWS)), (2, note(changed)), (3, note({"/peer/af/name": 6}))]
    content = recording([note(ROWS)], steps)

    def rounds(count, played, *paths, **options):
        return [in_order(it.update) for it in take(count, played.responses(*paths, **options))]

    played = replay(content)
    for encoding in ["PROTO", "JSON"]:
        assert rounds(1, played, "/peer", mode="ONCE", encoding=encoding) == [ROWS]
    for at, encoding, expected in [
        ("/peer", "PROTO", ROWS),
        ("/peer/af/name", "JSON", ROWS[::2]),
        ("/peer/af", "JSON", [("/peer/af", {"name": 6, "count": 7})]),
    ]:
        reply = played.stub.Get(pb.GetRequest(path=[path(at)], encoding=encoding))
        assert in_order(reply.notification[0]) == expected
    last = [("/peer/af/name", 6)]
    assert rounds(5, played, "/peer") == [ROWS, [], ROWS, changed, last]
    assert rounds(4, replay(content), "/peer", how={"mode": "ON_CHANGE"})[2:] == [changed, last]


@pytest.mark.parametrize("form", ["json", "event", "protojson"])
def test_a_repeated_path_survives_gnmic(replay, form):
    source = replay(recording([note(ROWS)])).target
    played = replay(printed(source, form, "subscribe", "--mode", "once", "--path", "/"))
    assert in_order(next(played.responses("/", mode="ONCE")).update) == ROWS


def test_a_repeated_subtree_is_replayed_in_full(replay):
    rows = [("/af", {"name": 4, "peer": [{"ip": "a"}]}), ("/af", {"peer": [{"ip": "b"}]})]
    played, ietf = replay(recording([note(rows)], encoding="JSON_IETF")), {"encoding": "JSON_IETF"}
    assert in_order(next(played.responses("/af", mode="ONCE", **ietf)).update) == rows
    assert list(played.once("/af/peer[ip=*]/ip", **ietf).values()) == ["a", "b"]


def test_gnmic_sources_become_targets(replay):
    def document(source, value):
        update = {"Path": "a", "values": {"a": value}}
        return json.dumps({"source": source, "timestamp": value, "updates": [update]})

    played = replay("".join([document("r1", 1), document("r2", 2), document("r2", 3)]).encode())
    stream = played.stream("/a", prefix=path("", target="r2"))
    assert take(3, stream) == [{"/a": 2}, SYNC, {"/a": 3}]


def test_faults_and_the_list_of_subscriptions_apply(replay):
    first = [note({"/a": 1}, target="r1"), note({"/a": 2}, target="r2")]
    played, own = replay(recording(first), "--allow-faults"), path("", origin="gnmid")
    fault = {"json_val": json.dumps({"device": ["r2"], "status": {}}).encode()}
    update = {"path": path("/faults/fault[name=f]"), "val": fault}
    played.stub.Set(pb.SetRequest(prefix=own, update=[update]))
    stream = played.stream("/a")
    assert take(2, stream) == [{"/a": 1}, SYNC]
    assert list(played.get("/subscriptions/subscription/device", prefix=own).values()) == ["r1"]
    with refused(Code.UNAVAILABLE, "the fault"):
        played.once("/a", prefix=path("", target="r2"))


def test_faults_reach_the_steps_of_a_replay(replay):
    steps = [(1, note({"/a": 2})), (2, note({"/a": 3}))]
    played = replay(recording([note({"/a": 1})], steps), "--allow-faults")
    faults = [
        {"name": "twice", "duplicates": {}},
        {"name": "unsynced", "missing-sync": {}},
        {"name": "drop", "drop-stream": {"after": 2, "code": "ABORTED"}},
    ]
    value = {"json_val": json.dumps({"fault": faults}).encode()}
    played.stub.Set(pb.SetRequest(update=[{"path": path("/faults", origin="gnmid"), "val": value}]))
    stream = played.stream("/a")
    assert take(4, stream) == [{"/a": 1}, {"/a": 1}, {"/a": 2}, {"/a": 2}]
    with refused(Code.ABORTED, "the fault"):
        next(stream)
