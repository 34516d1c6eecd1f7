"""SONiC's own paths: origin sonic-db, and databases as targets."""

import contextlib
import json
import queue
import tomllib

import grpc
import pytest

from harness import GNMID, PATIENCE, REPOSITORY, Gnmic, run, serve
from operated import connect, eventually, operate
from redis_server import LAB_MODELS
from schemaless import path

CONFIG = {
    "PORT": {
        "Ethernet0": {"mtu": "9100", "tags": ["b", "a"]},
        "Ethernet4": {"mtu": "1500", "alias": "etp2"},
    },
    "MEMBER": {"Vlan10|Ethernet0": {}},
    "TC_MAP": {"lab": {"1": "2", "3": "4"}},
    "TACPLUS": {"global": {"timeout": "5", "passkey": "hunter2"}},
    "VENDOR": {"knob": {"level": "11"}},
}
APPL_DB, COUNTERS_DB, STATE_DB = 0, 2, 6
SYNC = "sync"
Code = grpc.StatusCode


def config(text=""):
    return path("CONFIG_DB", "localhost", *filter(None, text.split("/")), origin="sonic-db")


def native(text):
    table, key, *rest = text.split("/")
    return path("sonic-lab", table, (f"{table}_LIST", {"name": key}), *rest)


def request(where):
    """The prefix and path for `TARGET:a/b`, for `a/b` under sonic-db, or for a path as it is."""
    if not isinstance(where, str):
        return {}, where
    target, mark, rest = where.partition("_DB:")
    return ({"target": f"{target}_DB"}, path(*rest.split("/"))) if mark else ({}, config(where))


def value(typed):
    kind = typed.WhichOneof("value")
    if kind == "leaflist_val":
        return [value(member) for member in typed.leaflist_val.element]
    return json.loads(getattr(typed, kind)) if "json" in kind else getattr(typed, kind)


def told(notification):
    """Each value by its path below the database; None for a delete."""

    def name(below):
        names = "/".join(elem.name for elem in [*notification.prefix.elem, *below.elem])
        return names.removeprefix("CONFIG_DB/localhost/")

    deletes = {name(gone): None for gone in notification.delete}
    return deletes | {name(update.path): value(update.val) for update in notification.update}


class Collector:
    def __init__(self, client, target):
        self.client, self.target = client, target

    def notification(self, where, **options):
        prefix, asked = request(where)
        options = {"encoding": "JSON_IETF", **options}
        [notification] = self.client.get(prefix=prefix, path=[asked], **options).notification
        return notification

    def get(self, where, **options):
        [only] = told(self.notification(where, **options)).values()
        return only

    def set(self, delete=(), **operations):
        def updates(given):
            for where, new in given.items() if isinstance(given, dict) else given:
                yield {
                    "path": request(where)[1],
                    "val": {"json_ietf_val": json.dumps(new).encode()},
                }

        operations = {name: list(updates(given)) for name, given in operations.items()}
        self.client.set(delete=[request(where)[1] for where in delete], **operations)

    @contextlib.contextmanager
    def subscribe(self, *places, timing=None, **options):
        prefixes, paths = zip(*map(request, places), strict=True)
        wishes = [{"path": one, **(timing or {"mode": "ON_CHANGE"})} for one in paths]
        options = {"encoding": "JSON_IETF", "prefix": prefixes[0], **options}
        with self.client.subscribe(subscription=wishes, **options) as responses:
            yield (SYNC if one.sync_response else told(one.update) for one in responses)


@contextlib.contextmanager
def fails(code, words=""):
    with pytest.raises(grpc.RpcError) as failure:
        yield
    assert failure.value.code() == code, failure.value.details()
    assert words in failure.value.details()


@pytest.fixture
def lab(tmp_path):
    """The flags for the lab's models and the configuration above."""
    (tmp_path / "config_db.json").write_text(json.dumps(CONFIG))
    return "--yang", LAB_MODELS, "--load", tmp_path / "config_db.json"


@contextlib.contextmanager
def collecting(*flags):
    with operate(*flags) as target, connect(target) as client:
        yield Collector(client, target)


@pytest.fixture
def switch(lab, redis):
    with collecting(*lab, "--backend", "sonic", "--redis", redis.url) as collector:
        redis.cli("HSET", "VENDOR|knob", "level", "11")
        yield collector


@pytest.fixture
def datastore(lab):
    with collecting(*lab, "--backend", "none") as collector:
        yield collector


@pytest.fixture(params=["switch", "datastore"])
def either(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def counters(redis):
    redis.script(
        "HSET COUNTERS_PORT_NAME_MAP Ethernet0 oid:0x1 Ethernet4 oid:0x2",
        "HSET COUNTERS_QUEUE_NAME_MAP Ethernet0:3 oid:0x13 Ethernet4:0 oid:0x20",
        "HSET COUNTERS:oid:0x1 IN 1 OUT 2",
        "HSET COUNTERS:oid:0x2 IN 3 OUT 4",
        "HSET COUNTERS:oid:0x13 DROPS 5",
        "HSET COUNTERS:oid:0x20 DROPS 6",
        "HSET RATES:oid:0x1 RX_BPS 7.5",
        db=COUNTERS_DB,
    )


def test_get_has_both_dialects(either):
    for where, want in {
        "": CONFIG,
        "PORT": CONFIG["PORT"],
        "PORT/Ethernet0/tags": ["b", "a"],
        "PORT/Ethernet0/tags/1": "a",
        "MEMBER/Vlan10|Ethernet0": {},
        "VENDOR/knob/level": "11",
        "CONFIG_DB:PORT/Ethernet0": {"mtu": "9100", "tags@": "b,a"},
        "CONFIG_DB:MEMBER/Vlan10/Ethernet0": {"NULL": "NULL"},
        "CONFIG_DB:MEMBER/Vlan10/Ethernet0/NULL": "NULL",
    }.items():
        assert either.get(where) == want, where
    keyed = path("CONFIG_DB", "localhost", ("PORT", {"key": "Ethernet0"}), "mtu", origin="sonic-db")
    assert either.get(keyed, type="CONFIG") == "9100"
    for where in ["NONE", "PORT/Ethernet8", "PORT/Ethernet0/fec", "PORT/Ethernet0/tags/2"]:
        with fails(Code.NOT_FOUND):
            either.get(where)


def test_each_encoding_has_its_kind_of_value(datastore):
    for where, encoding, kind in [
        ("PORT/Ethernet0/mtu", "JSON_IETF", "json_ietf_val"),
        ("PORT/Ethernet0/mtu", "JSON", "json_val"),
        ("PORT/Ethernet0/mtu", "ASCII", "ascii_val"),
        ("CONFIG_DB:PORT/Ethernet0/mtu", "JSON_IETF", "string_val"),
        ("CONFIG_DB:PORT", "JSON", "json_ietf_val"),
    ]:
        [update] = datastore.notification(where, encoding=encoding).update
        assert update.val.WhichOneof("value") == kind
    assert told(datastore.notification("PORT/Ethernet0", encoding="PROTO")) == {
        "PORT/Ethernet0/mtu": "9100",
        "PORT/Ethernet0/tags": ["b", "a"],
    }
    assert datastore.notification("CONFIG_DB:PORT").prefix.target == "CONFIG_DB"


def test_what_cannot_be_honoured_is_refused(datastore):
    for where, options, code, words in [
        ("PORT", {"extension": [{"depth": {"level": 1}}]}, Code.UNIMPLEMENTED, "depth"),
        ("PORT", {"use_models": [{"name": "sonic-lab"}]}, Code.UNIMPLEMENTED, "use_models"),
        ("PORT", {"type": "STATE"}, Code.NOT_FOUND, ""),
        ("PORT/*", {}, Code.UNIMPLEMENTED, "wildcards"),
        ("PORT|Ethernet0", {}, Code.INVALID_ARGUMENT, "separate elements"),
        ("PORT/Ethernet0/tags/first", {}, Code.INVALID_ARGUMENT, "index"),
        ("STATE_DB:PORT_TABLE", {}, Code.UNIMPLEMENTED, "backend has no STATE_DB"),
        (path("CONFIG_DB", "asic0", origin="sonic-db"), {}, Code.UNIMPLEMENTED, "localhost"),
        (path("ASIC_DB", "localhost", origin="sonic-db"), {}, Code.UNIMPLEMENTED, "ASIC_DB"),
        (path("CONFIG_DB", origin="sonic-db"), {}, Code.INVALID_ARGUMENT, "instance"),
    ]:
        with fails(code, words):
            datastore.get(where, **options)


def test_without_the_models_a_database_is_a_label():
    with collecting("--interfaces", "1") as collector:
        assert collector.get("CONFIG_DB:interfaces/interface/name") == "Ethernet1"
        with fails(Code.UNIMPLEMENTED, "needs SONiC's models"):
            collector.get("PORT")


def test_set_at_each_level(either):
    port, tags = "PORT/Ethernet0", "PORT/Ethernet0/tags"
    for operations, where, want in [
        ({"update": {f"{port}/mtu": 9000}}, f"{port}/mtu", "9000"),
        ({"update": {f"{tags}/1": "c", f"{tags}/3": "d"}}, tags, ["b", "c", "a", "d"]),
        ({"delete": [f"{tags}/0"], "replace": {f"{tags}/1": "e"}}, tags, ["c", "e", "d"]),
        ({"update": {port: {"tags": [], "fec": "rs"}}}, port, {"mtu": "9000", "fec": "rs"}),
        ({"delete": [f"{port}/fec", f"{tags}/0", "PORT/none"]}, port, {"mtu": "9000"}),
        ({"replace": {port: {}}}, port, {}),
        ({"update": {"TC_MAP/lab/1": "7"}, "delete": ["TC_MAP/lab/3"]}, "TC_MAP/lab", {"1": "7"}),
        ({"replace": {"TC_MAP": {"new": {"5": "6"}}}}, "TC_MAP", {"new": {"5": "6"}}),
        ({"union_replace": {"TACPLUS/global": {"timeout": 9}}}, "TACPLUS/global", {"timeout": "9"}),
        (
            {"replace": {"": {"PORT": {"e": {}}}}},
            "",
            {"PORT": {"e": {}}, "VENDOR": CONFIG["VENDOR"]},
        ),
    ]:
        either.set(**operations)
        assert either.get(where) == want, operations


def test_a_set_is_validated_with_its_other_paths(either):
    member = ("MEMBER/Vlan10|Ethernet8", {"mode": "tagged"})
    appl = path("APPL_DB", "localhost", "PORT_TABLE", origin="sonic-db")
    for update, code, words in [
        (member, Code.INVALID_ARGUMENT, "Ethernet8"),
        (("PORT/Ethernet0/mtu", "1"), Code.INVALID_ARGUMENT, "PORT|Ethernet0: field mtu"),
        (("PORT/Ethernet0/tags", ["a,b"]), Code.INVALID_ARGUMENT, "comma"),
        (("PORT/Ethernet0/tags/9", "z"), Code.INVALID_ARGUMENT, "index 9"),
        (("PORT/Ethernet0/mtu/0", "100"), Code.INVALID_ARGUMENT, "not a list"),
        (("PORT", []), Code.INVALID_ARGUMENT, "an object of rows"),
        (("VENDOR/knob/level", "1"), Code.NOT_FOUND, "VENDOR: no model"),
    ]:
        with fails(code, words):
            either.set(update=[("PORT/Ethernet4/mtu", "100"), update])
    with pytest.raises(grpc.RpcError, match="APPL_DB"):
        either.set(delete=[appl])
    with fails(Code.INVALID_ARGUMENT, "read-only"):
        either.client.set(prefix={"target": "CONFIG_DB"}, delete=[path("PORT")])
    assert either.get("") == CONFIG
    either.set(update=[member, (native("PORT/Ethernet8/mtu"), 100)])
    assert either.get("PORT/Ethernet8") == {"mtu": "100"}


def test_an_index_counts_in_the_order_of_redis(switch, redis):
    redis.cli("HSET", "PORT|Ethernet0", "lanes@", "3,1,2")
    switch.set(delete=["PORT/Ethernet0/lanes/0"])
    assert redis.hash("PORT|Ethernet0")["lanes@"] == "1,2"


def test_streams_tell_of_rows_fields_and_deletes(either):
    with (
        either.subscribe("CONFIG_DB:PORT") as table,
        either.subscribe("PORT/Ethernet8/mtu") as field,
    ):
        assert [next(table)["PORT"].keys(), next(table)] == [CONFIG["PORT"].keys(), SYNC]
        assert next(field) == SYNC
        either.set(update={"PORT/Ethernet8": {"mtu": "100", "fec": "rs"}})
        assert next(table) == {"PORT": {"Ethernet8": {"mtu": "100", "fec": "rs"}}}
        assert next(field) == {"PORT/Ethernet8/mtu": "100"}
        either.set(delete=["PORT/Ethernet8/fec"])
        assert next(table) == {"PORT": {"Ethernet8": {"mtu": "100"}}}
        assert next(table) == {"PORT/Ethernet8/fec": None}
        either.set(delete=["PORT/Ethernet8"])
        assert [next(table), next(table)] == [{"PORT": {"Ethernet8": {}}}, {"PORT/Ethernet8": None}]
        assert next(field) == {"PORT/Ethernet8/mtu": None}


def test_one_call_follows_the_tree_and_two_databases(switch, redis):
    redis.cli("HSET", "PORT_TABLE|Ethernet0", "state", "ok", db=STATE_DB)
    state = path("STATE_DB", "localhost", "PORT_TABLE", "Ethernet0", "state", origin="sonic-db")
    places = native("PORT/Ethernet0/mtu"), "PORT/Ethernet0/mtu", state
    with switch.subscribe(*places, mode="ONCE") as once:
        *first, last = once
    assert ([list(one.values()) for one in first], last) == ([[9100], ["9100"], ["ok"]], SYNC)
    with switch.subscribe(*places, updates_only=True) as stream:
        assert next(stream) == SYNC
        redis.cli("HSET", "PORT|Ethernet0", "mtu", "200")
        redis.cli("HSET", "PORT_TABLE|Ethernet0", "state", "down", db=STATE_DB)
        assert {new for _ in places for new in next(stream).values()} == {200, "200", "down"}


def test_each_poll_reads_every_database_afresh(switch, redis):
    message, requests = switch.client.message, queue.SimpleQueue()
    ask = message("gnmi.SubscribeRequest")
    call = switch.client.channel.stream_stream(
        "/gnmi.gNMI/Subscribe", ask.SerializeToString, message("gnmi.SubscribeResponse").FromString
    )
    responses = call(iter(requests.get, None), timeout=PATIENCE)
    fan = path("STATE_DB", "localhost", "FAN", "one", origin="sonic-db")
    wishes = [{"path": config("PORT/Ethernet0/mtu")}, {"path": fan}]
    first = ask(subscribe={"mode": "POLL", "subscription": wishes})
    for asking, number in [(first, "100"), (ask(poll={}), "200")]:
        redis.cli("HSET", "PORT|Ethernet0", "mtu", number)
        redis.cli("HSET", "FAN|one", "speed", number, db=STATE_DB)
        requests.put(asking)
        got = [list(told(next(responses).update).values()) for _ in wishes]
        assert got == [[number], [{"speed": number}]]
        assert next(responses).sync_response
    requests.put(None)
    assert not list(responses)


def test_redis_is_shown_as_it_is(switch, redis):
    redis.script("HSET PORT|bad mtu huge", "SET PORT|text no-hash", "HSET P*|x a b")
    redis.cli("HSET", "ROUTE_TABLE:fc00::/64", "nexthop", "fc00::1", db=APPL_DB)
    assert switch.get("PORT") == CONFIG["PORT"] | {"bad": {"mtu": "huge"}}
    assert switch.get("P*") == {"x": {"a": "b"}}
    assert switch.get("APPL_DB:ROUTE_TABLE") == {"fc00::/64": {"nexthop": "fc00::1"}}


def test_a_key_is_read_alone_and_followed_only_for_a_stream(switch, redis):
    redis.script("HSET ROUTE_TABLE:a via 1", "CONFIG RESETSTAT", db=APPL_DB)
    assert switch.get("APPL_DB:ROUTE_TABLE/a") == {"via": "1"}
    assert not [line for line in redis.cli("INFO", "commandstats") if "_scan" in line]
    [patterns] = redis.cli("PUBSUB", "NUMPAT")
    with switch.subscribe("APPL_DB:ROUTE_TABLE", updates_only=True) as stream:
        assert next(stream) == SYNC
        assert redis.cli("PUBSUB", "NUMPAT") != [patterns]
    eventually(lambda: redis.cli("PUBSUB", "NUMPAT") == [patterns])


def test_a_large_table_is_streamed_in_parts(switch, redis):
    fill = "for n = 1, 50 do redis.call('HSET', 'BIG:' .. n, 'a', string.rep('x', 100000)) end"
    redis.cli("EVAL", fill, 0, db=APPL_DB)
    with switch.subscribe("APPL_DB:BIG", mode="ONCE") as once:
        first, second, _ = once
    assert sorted(map(int, [*first["BIG"], *second["BIG"]])) == list(range(1, 51))


def test_the_rows_in_memory_are_limited(lab, redis):
    def fill(table):
        rows = f"for n = 1, 1500 do redis.call('HSET', '{table}:' .. n, 'a', n) end"
        redis.cli("EVAL", rows, 0, db=APPL_DB)

    flags = "--backend", "sonic", "--redis", redis.url, "--max-call-memory", "3"
    with collecting(*lab, *flags) as switch:
        fill("ONE")
        fill("TWO")
        with fails(Code.RESOURCE_EXHAUSTED, "--max-call-memory"):
            switch.get(path("APPL_DB", "localhost", origin="sonic-db"))
        with switch.subscribe("APPL_DB:ONE", updates_only=True) as stream:
            assert next(stream) == SYNC
            assert len(switch.get("APPL_DB:ONE")) == 1500
            with fails(Code.RESOURCE_EXHAUSTED):
                switch.get("APPL_DB:TWO")
            redis.cli("HSET", "ONE:1", "a", "new", db=APPL_DB)
            assert next(stream) == {"ONE": {"1": {"a": "new"}}}

        def has_room():
            with contextlib.suppress(grpc.RpcError):
                return len(switch.get("APPL_DB:TWO")) == 1500

        eventually(has_room)


def test_a_prefix_keeps_its_host_bits(switch, redis, tmp_path):
    rows = {"10.0.0.1/24": {"loopback": "fc00::1/64"}, "10.0.0.2/24": {}}
    switch.set(update={"NEIGHBOR": rows})
    assert redis.hash("NEIGHBOR|10.0.0.1/24") == rows["10.0.0.1/24"]
    assert switch.get("NEIGHBOR") == rows
    file = tmp_path / "neighbors.json"
    file.write_text(json.dumps({"NEIGHBOR": rows}))
    converted = run([GNMID, "convert", "--yang", LAB_MODELS, "--to", "config-db", file])
    assert (json.loads(converted.stdout), converted.stderr) == ({"NEIGHBOR": rows}, "")


def test_gnmid_names_keys_with_slashes_and_shows_empty_rows(switch):
    def gnmid(*words):
        done = run([GNMID, *words, "--insecure", "--address", switch.target.address])
        assert done.returncode == 0, done.stderr
        return done.stdout

    row = r"/NEIGHBOR/10.0.0.0\/8"
    gnmid("set", f"{ROOT}{row}={{}}")
    assert gnmid("get", ROOT + row) == f"/CONFIG_DB/localhost{row}: {{}}\n"
    once = gnmid("subscribe", "--mode", "once", "--target", "CONFIG_DB", row)
    assert f" {row}/NULL: NULL\n" in once


def test_counters_by_port(switch, counters):
    for where, want in {
        "COUNTERS/Ethernet*": {
            "Ethernet0": {"IN": "1", "OUT": "2"},
            "etp2": {"IN": "3", "OUT": "4"},
        },
        "COUNTERS/Ethernet*/IN": {"Ethernet0": {"IN": "1"}, "etp2": {"IN": "3"}},
        "COUNTERS/Ethernet4": {"IN": "3", "OUT": "4"},
        "COUNTERS/etp2/OUT": "4",
        "COUNTERS/Ethernet*/Queues": {"Ethernet0:3": {"DROPS": "5"}, "etp2:0": {"DROPS": "6"}},
        "COUNTERS/Ethernet4/Queues": {"Ethernet4:0": {"DROPS": "6"}},
        "COUNTERS/oid:0x1/IN": "1",
        "RATES/Ethernet*": {"Ethernet0": {"RX_BPS": "7.5"}},
        "COUNTERS_PORT_NAME_MAP": {"Ethernet0": "oid:0x1", "Ethernet4": "oid:0x2"},
        "COUNTERS_PORT_NAME_MAP/Ethernet4": "oid:0x2",
    }.items():
        assert switch.get(f"COUNTERS_DB:{where}") == want, where
    leaves = switch.notification("COUNTERS_DB:COUNTERS/Ethernet*/IN", encoding="PROTO")
    assert told(leaves) == {"COUNTERS/Ethernet0/IN": "1", "COUNTERS/etp2/IN": "3"}


def test_streams_of_counters_follow_values_and_new_ports(switch, redis, counters):
    where = "COUNTERS/Ethernet*/IN"
    with (
        switch.subscribe(f"COUNTERS_DB:{where}", updates_only=True) as changes,
        switch.subscribe(f"COUNTERS_DB:{where}", timing={"sample_interval": 20_000_000}) as samples,
    ):
        assert next(changes) == SYNC
        redis.script("HSET COUNTERS:oid:0x2 OUT 9", "HSET COUNTERS:oid:0x1 IN 8", db=COUNTERS_DB)
        assert next(changes) == {where: {"Ethernet0": {"IN": "8"}}}
        new_port = "HSET COUNTERS:oid:0x3 IN 0", "HSET COUNTERS_PORT_NAME_MAP Ethernet8 oid:0x3"
        redis.script(*new_port, db=COUNTERS_DB)
        assert next(changes) == {where: {"Ethernet8": {"IN": "0"}}}
        all_ports = {"Ethernet0": {"IN": "8"}, "etp2": {"IN": "3"}, "Ethernet8": {"IN": "0"}}
        assert {where: all_ports} in samples


def test_a_stream_outlasts_redis(switch, redis):
    with switch.subscribe("STATE_DB:FAN/one") as stream:
        assert next(stream) == SYNC
        redis.stop()
        with fails(Code.UNAVAILABLE):
            switch.get("STATE_DB:FAN")
        redis.start()
        redis.cli("HSET", "FAN|one", "speed", "50", db=STATE_DB)
        assert next(stream) == {"FAN/one": {"speed": "50"}}
        assert switch.get("STATE_DB:FAN") == {"one": {"speed": "50"}}


@pytest.fixture
def user(lab, redis, tmp_path):
    """gnmic as one of these users."""
    known = tomllib.loads((REPOSITORY / "tests/conformance/data/users.toml").read_text())
    password = f'password = "{known["users"]["root"]["password"]}"'
    (tmp_path / "users.toml").write_text(f"""version = 1
        [users.root]\nrole = "admin"\n{password}
        [users.reader]\nrole = "read"\n{password}
        [users.ruled]\nrole = "write"\n{password}
        deny = ["/.../passkey", "/.../PORT_LIST[name=Eth*t4]", "/.../pair[from='3']"]
        deny-write = ["/.../tags"]
    """)
    flags = "--backend", "sonic", "--redis", redis.url, "--users", tmp_path / "users.toml"
    with serve(*lab, *flags) as target:

        def user(name):
            gnmic = Gnmic(target)
            gnmic.command += ["--username", name, "--password", "lab", "--encoding", "json_ietf"]
            return gnmic

        user.log = target.log
        yield user


ROOT = "sonic-db:/CONFIG_DB/localhost"


def shown(notification):
    [update] = notification["updates"]
    [only] = update["values"].values()
    return only


def update(where, text):
    return "set", "--update-path", f"{ROOT}/{where}", "--update-value", text


def test_gnmic_reads_counters(switch, redis, counters):
    gnmic = Gnmic(switch.target)
    gnmic.command[-1] = "--insecure"
    asked = "--target", "COUNTERS_DB", "--path", "COUNTERS/Ethernet*/OUT"
    [[got]] = gnmic("get", *asked)
    streamed, *_ = gnmic("subscribe", "--mode", "once", *asked)
    assert shown(got) == shown(streamed) == {"Ethernet0": {"OUT": "2"}, "etp2": {"OUT": "4"}}


def test_rules_hide_rows_and_fields(user, redis):
    ruled = user("ruled")
    redis.cli("HSET", "TACPLUS|global", "old_passkey", "hunter1")
    [[everything]] = ruled("get", "--path", ROOT)
    assert shown(everything) == {
        "PORT": {"Ethernet0": CONFIG["PORT"]["Ethernet0"]},
        "MEMBER": CONFIG["MEMBER"],
        "TACPLUS": {"global": {"timeout": "5"}},
    }
    for asked in [
        ["--path", f"{ROOT}/TACPLUS/global/passkey"],
        ["--path", f"{ROOT}/VENDOR"],
        ["--target", "CONFIG_DB", "--path", "PORT/Ethernet4/mtu"],
        ["--target", "STATE_DB", "--path", "PORT_TABLE"],
    ]:
        assert "PermissionDenied" in ruled.run("get", *asked).stderr, asked
    with ruled.stream("subscribe", "--updates-only", "--path", f"{ROOT}/TACPLUS") as stream:
        assert next(stream) == {"sync-response": True}
        user("root")(*update("TACPLUS/global/passkey", "hunter3"))
        user("root")(*update("TACPLUS/global/timeout", "6"))
        assert shown(next(stream)) == {"global": {"timeout": "6"}}


def test_rules_and_roles_hold_for_sets(user, redis):
    for name, command in [
        ("reader", update("PORT/Ethernet0/mtu", "100")),
        ("ruled", update("TACPLUS/global/passkey", "hunter2")),
        ("ruled", update("PORT/Ethernet0/tags/9", "z")),
        ("ruled", update("TC_MAP/lab/3", "4")),
        ("ruled", ("set", "--delete", f"{ROOT}/TC_MAP/lab/9")),
        ("ruled", ("set", "--delete", f"{ROOT}/TACPLUS")),
        ("ruled", ("set", "--delete", ROOT)),
    ]:
        assert "PermissionDenied" in user(name).run(*command).stderr, command
    user("ruled")(*update("TACPLUS/global/timeout", "7"))
    assert redis.hash("TACPLUS|global") == {"timeout": "7", "passkey": "hunter2"}
    user("root")(*update("SNMP_COMMUNITY/hunter4", "{}"))
    eventually(lambda: "SNMP_COMMUNITY/(hidden)" in user.log.read_text())
    assert "hunter" not in user.log.read_text()
