"""The SONiC backend, between gnmic on one side and redis-cli on the other."""

import contextlib
import json
import signal
import socket
import socketserver
import threading

import pytest
from test_gnmic import SYNC, values

from harness import GNMID, PATIENCE, Gnmic, run
from operated import eventually, operate
from redis_server import LAB_MODELS

INVALID = "an invalid row"
MTU = "PORT_LIST[name=e0]/mtu"


def at(row):
    """The path of `PORT_LIST[name=e0]/mtu` and the like."""
    return (
        f"sonic-lab/{row.partition('_LIST')[0]}/{row}" if "/" not in row.partition("[")[0] else row
    )


class Switch(Gnmic):
    def __init__(self, target, folder):
        super().__init__(target)
        self.command[-1] = "--insecure"
        self.target, self.folder = target, folder

    def attempt(self, updates=(), delete=(), flags=()):
        """The error of a Set, if any."""
        words = [word for row in delete for word in ("--delete", at(row))]
        for index, (row, value) in enumerate(dict(updates).items()):
            file = self.folder / f"{index}.json"
            file.write_text(json.dumps(value))
            words += ["--update-path", at(row), "--update-file", file]
        result = self.run("set", "--encoding", "json_ietf", *words, *flags)
        return result.stderr if result.returncode else None

    def set(self, *arguments, **options):
        assert self.attempt(*arguments, **options) is None

    def settle(self):
        """A Set waits for all that was written to Redis before it, even if it changes nothing."""
        self.set(delete=["PORT_LIST[name=none]"])

    def get(self, row):
        result = self.run("get", "--format", "json", "--path", at(row))
        if "NotFound" in result.stderr:
            return None
        assert result.returncode == 0, result.stderr
        [value] = values(json.loads(result.stdout)[0]).values()
        return value

    def keys(self, table):
        """The first keys of a table's entries, once all is settled."""
        self.settle()
        entries = (self.get(f"sonic-lab/{table}") or {}).get(f"{table}_LIST", [])
        return sorted(row.get("name") or row.get("address") or row["vlan"] for row in entries)

    def commits(self):
        """How many there have been, once all that was written to Redis has been taken in."""
        self.settle()
        return self.target.metrics()["gnmid_commits_total"]

    def logged(self, text):
        return [line for line in self.target.log.read_text().splitlines() if text in line]

    @contextlib.contextmanager
    def changes(self, row):
        flags = "--stream-mode", "on-change", "--updates-only", "--path", at(row)
        with self.stream("subscribe", *flags) as messages:
            assert next(messages) == SYNC
            yield messages


@pytest.fixture
def start(redis, tmp_path):
    """Starts a target, on the lab's models unless it is given others."""
    with contextlib.ExitStack() as stack:

        def start(*flags, url=redis.url, yang=LAB_MODELS):
            flags = "--yang", yang, "--backend", "sonic", "--redis", url, *flags
            return Switch(stack.enter_context(operate(*flags)), tmp_path)

        yield start


@pytest.fixture
def ports(redis):
    redis.script("HSET PORT|e0 mtu 1500", "HSET PORT|e1 mtu 1500")


@pytest.fixture
def switch(ports, start):
    return start()


@contextlib.contextmanager
def monitor(redis):
    """A list that gets the commands which change Redis during the block."""
    commands = []
    with socket.socket(socket.AF_UNIX) as link, link.makefile("r") as lines:
        link.connect(str(redis.socket))
        link.sendall(b"MONITOR\r\n")
        assert lines.readline().strip() == "+OK"
        yield commands
        redis.cli("ECHO", "end")
        while (words := lines.readline().partition("] ")[2].replace('"', "").split())[0] != "ECHO":
            if words[0] in ("MULTI", "EXEC", "HSET", "HDEL", "DEL", "KEYS"):
                commands.append(" ".join(words))


@contextlib.contextmanager
def relay(redis, word, interfere):
    """A socket in front of Redis. It calls `interfere` before it passes on the first command with
    `word`, and hangs up rather than pass on the reply if that returns true."""
    pending = [interfere]

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.socket(socket.AF_UNIX) as server, contextlib.suppress(OSError):
                server.connect(str(redis.socket))
                self.is_cut = False
                threading.Thread(target=self.reply, args=[server], daemon=True).start()
                while data := self.request.recv(65536):
                    if word in data and pending:
                        self.is_cut = pending.pop()()
                    server.sendall(data)

        def reply(self, server):
            with contextlib.suppress(OSError):
                while (data := server.recv(65536)) and not self.is_cut:
                    self.request.sendall(data)
                self.request.shutdown(socket.SHUT_RDWR)

    with socketserver.ThreadingUnixStreamServer(str(redis.folder / "relay"), Handler) as front:
        front.daemon_threads = True
        threading.Thread(target=front.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield front.server_address
        finally:
            front.shutdown()


def test_the_sample_configuration(corpus, redis, start):
    sample, yang = corpus / "sonic/config_db.json", corpus / "sonic/models"
    seeded = start("--load", sample, yang=yang)
    tables = json.loads(sample.read_text())
    rows = {f"{table}|{key}": row for table, rows in tables.items() for key, row in rows.items()}
    assert set(redis.cli("KEYS", "*")) == set(rows)
    fields = [
        (key, f"{name}@", ",".join(value)) if isinstance(value, list) else (key, name, str(value))
        for key, row in rows.items()
        for name, value in (row or {"NULL": "NULL"}).items()
    ]
    held = redis.script(*(f'HGET "{key}" "{name}"' for key, name, _ in fields))
    assert held == [text for _, _, text in fields]

    switch = start(yang=yang)
    assert (
        switch("get", "--path", "/")[0][0]["updates"]
        == (seeded("get", "--path", "/")[0][0]["updates"])
    )
    assert not switch.logged(INVALID)

    mtu = "sonic-port/PORT/PORT_LIST[name=Ethernet0]/mtu"
    switch("set", "--update-path", mtu, "--update-value", "9000")
    assert redis.cli("HGET", "PORT|Ethernet0", "mtu") == ["9000"]

    with switch.stream("subscribe", "--stream-mode", "on-change", "--path", mtu) as messages:
        assert (values(next(messages)), next(messages)) == ({mtu: 9000}, SYNC)
        redis.cli("HSET", "PORT|Ethernet0", "mtu", "1514")
        assert values(next(messages)) == {mtu: 1514}

    member = "sonic-vlan/VLAN_MEMBER/VLAN_MEMBER_LIST[name=Vlan111][port=Ethernet999]/tagging_mode"
    with monitor(redis) as commands:
        refusal = switch.run("set", "--update-path", member, "--update-value", "tagged").stderr
    assert "InvalidArgument" in refusal
    assert "Ethernet999" in refusal
    assert commands == []

    # Another writer may do it, and then a change in another module lets the row in.
    redis.cli("HSET", "VLAN_MEMBER|Vlan111|Ethernet999", "tagging_mode", "tagged")
    eventually(lambda: switch.logged(INVALID))
    assert switch.get(member) is None
    switch.set({"sonic-port/PORT/PORT_LIST[name=Ethernet999]": {"lanes": "999", "speed": 1000}})
    eventually(lambda: switch.get(member) == "tagged")


def test_a_set_is_one_multi_of_what_changed(redis, start):
    redis.cli("HSET", "PORT|e0", "mtu", "01500", "alias", "a", "vendor", "x", "adv_speeds@", "1,2")
    redis.script("HSET PORT|e1 mtu 1500", "HSET PORT|e2 NULL NULL", "HSET PORT|e3 mtu 1500")
    redis.script("HSET SERVER|FC00::1 NULL NULL", "HSET SYSTEM|global hostname h vendor y")
    with monitor(redis) as commands:
        switch = start()
        before = switch.commits()
        updates = {
            "PORT_LIST[name=e0]/tags": ["b", "a"],
            "PORT_LIST[name=e2]/mtu": 9000,
            "PORT_LIST[name=e4]": {"name": "e4"},
            "SERVER_LIST[address=fc00::1]/passkey": "k",
        }
        gone = ["e0]/alias", "e0]/adv_speeds", "e1]/mtu", "e3]"]
        switch.set(updates, [*(f"PORT_LIST[name={end}" for end in gone), "sonic-lab/SYSTEM"])
    assert commands == [
        "MULTI",
        "HSET PORT|e0 tags@ b,a",
        "HDEL PORT|e0 adv_speeds@ alias",
        "HSET PORT|e1 NULL NULL",
        "HDEL PORT|e1 mtu",
        "HSET PORT|e2 mtu 9000",
        "HDEL PORT|e2 NULL",
        "DEL PORT|e3",
        "HSET PORT|e4 NULL NULL",
        "HSET SERVER|FC00::1 passkey k",
        "HDEL SERVER|FC00::1 NULL",
        "HDEL SYSTEM|global hostname",
        "EXEC",
    ]
    assert switch.commits() == before + 1, "the echo is no commit"
    switch.set({"sonic-lab/SYSTEM/global/hostname": "i"})
    assert redis.hash("SYSTEM|global") == {"hostname": "i", "vendor": "y"}


@pytest.mark.parametrize(
    ("row", "value", "cause"),
    [
        ("PORT_LIST[name=e0]/tags", ["a,b"], "separator"),
        ("PORT_LIST[name=a|b]/mtu", 1500, "would not lead back"),
        ("PORT_LIST[name=text]/mtu", 1500, "not a hash"),
        ("sonic-lab/stray", "x", "no such table"),
    ],
)
def test_what_redis_cannot_hold_is_refused(redis, switch, row, value, cause):
    redis.cli("SET", "PORT|text", "x")
    assert cause in switch.attempt({MTU: 9000, row: value})
    assert (redis.hash("PORT|e0"), switch.get(MTU)) == ({"mtu": "1500"}, 1500)


def test_a_refusal_by_redis_changes_nothing(redis, switch):
    redis.cli("CONFIG", "SET", "maxmemory", "1")
    assert "OOM" in switch.attempt({MTU: 9000}, ["PORT_LIST[name=e1]"])
    redis.cli("CONFIG", "SET", "maxmemory", "0")
    assert (switch.keys("PORT"), switch.get(MTU)) == (["e0", "e1"], 1500)


def test_anothers_multi_is_one_commit(redis, switch):
    before = switch.commits()
    rows = [f"HSET MEMBER|v|p{n} mode tagged\nHSET PORT|p{n} mtu 1500" for n in range(200)]
    redis.script("MULTI", *rows, "EXEC")
    assert switch.commits() == before + 1
    assert len(switch.keys("MEMBER")) == 200
    assert not switch.logged(INVALID)


def test_what_has_no_model_is_left_out(redis, switch):
    before = switch.commits()
    redis.script("HSET PORT|e0 vendor 1", "HSET PORT|e1 vendor 2", "HSET OTHER|a b c", "SET flag 1")
    assert switch.commits() == before
    assert switch.get("PORT_LIST[name=e0]") == {"name": "e0", "mtu": 1500, "fec": "none"}
    assert len(switch.logged("vendor")) == len(switch.logged("OTHER")) == 1


def test_invalid_rows_wait_until_they_are_valid(redis, switch):
    redis.script("HSET PORT|e1 mtu 5", "HSET MEMBER|v2|e2 NULL NULL", "HSET MEMBER|v3|e3 NULL NULL")
    redis.cli("HSET", "MEMBER|one-key", "mode", "tagged")
    assert (switch.keys("PORT"), switch.keys("MEMBER")) == (["e0"], [])
    switch.set({MTU: 9000})
    redis.cli("HSET", "PORT|e1", "alias", "still bad")
    switch.settle()
    assert len(switch.logged(INVALID)) == 4
    assert redis.hash("PORT|e1") == {"mtu": "5", "alias": "still bad"}

    redis.script("HSET PORT|e1 mtu 500", "HSET PORT|e2 NULL NULL")
    assert (switch.keys("PORT"), switch.keys("MEMBER")) == (["e0", "e1", "e2"], ["v2"])
    with switch.changes("sonic-lab/MEMBER") as messages:
        switch.set({"PORT_LIST[name=e3]/mtu": 1500})
        assert "v3" in values(next(messages)).values()
    assert len(switch.logged(INVALID)) == 4


def test_a_deleted_port_takes_what_needs_it_out_of_the_tree(redis, switch):
    redis.script("HSET MEMBER|v|e0 mode tagged", "HSET RULE|r vlan v")
    assert switch.keys("RULE") == ["r"]
    redis.cli("DEL", "PORT|e0")
    assert (switch.keys("MEMBER"), switch.keys("RULE")) == ([], [])
    assert redis.hash("RULE|r") == {"vlan": "v"}
    redis.cli("HSET", "PORT|e0", "mtu", "1500")
    assert (switch.keys("MEMBER"), switch.keys("RULE")) == (["v"], ["r"])


@pytest.mark.parametrize(
    ("table", "older", "newer"),
    [
        ("MEMBER", ["v2|e0"], "v1|e0"),
        ("SERVER", ["10.0.0.2", "10.0.0.3"], "10.0.0.1"),
        ("SERVER", ["fc00::1"], "FC00::1"),
    ],
)
def test_of_rows_that_clash_the_older_stay(redis, switch, table, older, newer):
    def served(*keys):
        return sorted(key.partition("|")[0].lower() for key in keys)

    redis.script(*(f"HSET {table}|{key} mode untagged" for key in older))
    switch.settle()
    redis.cli("HSET", f"{table}|{newer}", "mode", "untagged")
    assert switch.keys(table) == served(*older)
    [line] = switch.logged(INVALID)
    assert newer in line
    redis.cli("DEL", f"{table}|{older[0]}")
    assert switch.keys(table) == served(newer, *older[1:])


def test_a_start_among_hundreds_of_invalid_rows(redis, ports, start):
    redis.script(*(f"HSET MEMBER|v|p{n} NULL NULL\nHSET PORT|q{n} mtu 1" for n in range(300)))
    redis.script("HSET MEMBER|a|e0 mode untagged", "HSET MEMBER|b|e0 mode untagged")
    redis.script(*(f"HSET SERVER|10.0.0.{n} NULL NULL" for n in range(5)))
    switch = start()
    assert (switch.keys("PORT"), switch.keys("MEMBER")) == (["e0", "e1"], ["a"])
    assert len(switch.keys("SERVER")) == 2
    assert len(switch.logged(INVALID)) == 604


def test_an_invalid_row_is_overwritten_only_in_full(redis, switch):
    row = {"mtu": "5", "alias": "a", "vendor": "x"}
    redis.cli("HSET", "PORT|e0", *sum(row.items(), ()))
    assert "other fields too: alias" in switch.attempt({MTU: 9000})
    switch.set(delete=["PORT_LIST[name=e0]"])
    assert redis.hash("PORT|e0") == row
    switch.set({"PORT_LIST[name=e0]": {"mtu": 9000, "alias": "b"}})
    assert redis.hash("PORT|e0") == {"mtu": "9000", "alias": "b", "vendor": "x"}


@pytest.mark.parametrize("word", [b"WATCH", b"EXEC"])
def test_a_concurrent_writer_is_not_overwritten(redis, ports, start, word):
    with relay(redis, word, lambda: not redis.cli("HSET", "PORT|e0", "mtu", "1400")) as url:
        switch = start(url=url)
        assert "Aborted" in switch.attempt({MTU: 9000}, ["PORT_LIST[name=e1]"])
        assert (switch.keys("PORT"), switch.get(MTU)) == (["e0", "e1"], 1400)
        switch.set({MTU: 9000})
        assert redis.hash("PORT|e0") == {"mtu": "9000"}


def test_a_lost_reply_is_settled_by_the_resync(redis, ports, start):
    with relay(redis, b"EXEC", lambda: True) as url:
        switch = start(url=url)
        assert "Unavailable" in switch.attempt({MTU: 9000})
        eventually(lambda: switch.get(MTU) == 9000)
        assert redis.hash("PORT|e0") == {"mtu": "9000"}


def test_an_outage(redis, switch):
    with switch.changes(MTU) as messages:
        redis.stop()
        assert "Unavailable" in switch.attempt({MTU: 9000})
        assert switch.get(MTU) == 1500
        # Changed where the target cannot see it.
        known, redis.socket = redis.socket, redis.folder / "aside"
        redis.start()
        redis.script("HSET PORT|e0 mtu 1400", "DEL PORT|e1")
        redis.stop()
        redis.socket = known
        redis.start()
        assert values(next(messages)) == {at(MTU): 1400}
    assert switch.keys("PORT") == ["e0"]
    assert len(switch.logged("refusing Sets")) == len(switch.logged("is back")) == 1


def test_a_silent_redis(redis, switch):
    redis.process.send_signal(signal.SIGSTOP)
    assert "no answer" in switch.attempt({MTU: 9000}, flags=["--timeout", f"{PATIENCE}s"])
    redis.process.send_signal(signal.SIGCONT)
    redis.cli("HSET", "PORT|e1", "mtu", "1400")
    eventually(lambda: switch.get("PORT_LIST[name=e1]/mtu") == 1400)
    assert redis.hash("PORT|e0") == {"mtu": "1500"}


@pytest.mark.parametrize(
    "commands",
    [
        ["FLUSHDB"],
        ["SWAPDB 4 5"],
        ['CONFIG SET notify-keyspace-events ""', "DEL PORT|e0"],
        ["CLIENT KILL TYPE pubsub", "DEL PORT|e0"],
        ["CLIENT KILL TYPE normal", "DEL PORT|e0"],
    ],
)
def test_what_redis_does_not_announce(redis, switch, commands):
    redis.script(*commands)
    eventually(lambda: switch.get(MTU) is None)


def test_a_file_seeds_only_an_empty_database(redis, start, tmp_path):
    file = tmp_path / "config_db.json"
    file.write_text(json.dumps({"PORT": {"e0": {"mtu": "1500"}}, "OTHER": {"a": {"b": ["c"]}}}))
    start("--load", file)
    assert (redis.hash("PORT|e0"), redis.hash("OTHER|a")) == ({"mtu": "1500"}, {"b@": "c"})
    redis.script("HSET PORT|e0 mtu 1400", "DEL OTHER|a")
    assert start("--load", file).get(MTU) == 1400
    assert redis.cli("KEYS", "*") == ["PORT|e0"]


@pytest.mark.parametrize(
    "dependants", [[], ["HSET MEMBER|v|new mode tagged", "HSET RULE|r vlan v"]]
)
def test_a_rollback_keeps_what_others_wrote_unless_it_needs_the_commit(redis, switch, dependants):
    commit = ["--commit-id", "c", "--commit-request", "--rollback-duration", "1h"]
    switch.set({MTU: 9000, "PORT_LIST[name=new]/mtu": 1500}, ["PORT_LIST[name=e1]"], commit)
    assert redis.hash("PORT|e0") == {"mtu": "9000"}
    redis.script("HSET PORT|e0 alias theirs", *dependants)
    switch("set", "--commit-id", "c", "--rollback-duration", "1ms")
    eventually(lambda: switch.logged("is rolled back"))
    assert sorted(redis.cli("KEYS", "*")) == ["PORT|e0", "PORT|e1"]
    assert redis.hash("PORT|e0") == {"mtu": "1500", "alias": "theirs"}


def test_secrets_stay_out_of_the_log(redis, switch):
    redis.script("HSET SERVER|10.0.0.1 passkey hunter2", "HSET SNMP_COMMUNITY|hunter2 port hunter2")
    redis.cli("HSET", "SNMP_COMMUNITY|hunter2|x", "vendor", "hunter2")
    switch.settle()
    assert len(switch.logged(INVALID)) == 3
    assert not switch.logged("hunter2")


def test_a_password(redis, ports, start):
    redis.cli("CONFIG", "SET", "requirepass", "hunter2")
    assert start(url=f"{redis.url}?pass=hunter2").get(MTU) == 1500
    flags = "--listen", "127.0.0.1:0", "--backend", "sonic", "--redis", f"{redis.url}?pass=hunter3"
    result = run([GNMID, "serve", *flags])
    assert result.returncode == 1
    assert f"Redis at {redis.socket}" in result.stderr
    assert "hunter3" not in result.stderr


def test_the_flags_need_each_other(redis):
    for flags, complaint in [
        (["--backend", "sonic"], "--backend sonic needs --redis"),
        (["--redis", redis.url], "--redis needs --backend sonic"),
    ]:
        assert complaint in run([GNMID, "serve", "--listen", "127.0.0.1:0", *flags]).stderr
