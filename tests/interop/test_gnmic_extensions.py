"""gNMI's extensions, union_replace and origin cli, through gnmic."""

import pytest
from test_gnmic import SYNC, get, port, update, values

from harness import Gnmic, serve

HOSTNAME = "system/config/hostname"


@pytest.fixture
def gnmic():
    """A target for each test, since these replace or lock all of its configuration."""
    with serve("--interfaces", "2") as target:
        yield Gnmic(target)


def text(gnmic):
    [[notification]] = gnmic("get", "--encoding", "ascii", "--path", "cli:/")
    [lines] = values(notification).values()
    return lines


def commit(gnmic, hostname, *flags):
    gnmic("set", *update(HOSTNAME, hostname), "--commit-id", "c1", "--commit-request", *flags)


def test_depth(gnmic):
    entry = "interfaces/interface[name=Ethernet1]"
    assert get(gnmic, entry, "--depth", "1") == {"name": "Ethernet1"}
    state = get(gnmic, entry, "--depth", "2")["state"]
    assert state["oper-status"] == "UP"
    assert "counters" not in state
    data, sync = gnmic("subscribe", "--mode", "once", "--depth", "1", "--path", entry)
    assert (values(data), sync) == ({port(1, "name"): "Ethernet1"}, SYNC)


@pytest.mark.parametrize(("action", "hostname"), [("confirm", "trial"), ("cancel", "gnmid")])
def test_commit(gnmic, action, hostname):
    commit(gnmic, "trial")
    assert get(gnmic, HOSTNAME) == "trial"
    assert "FailedPrecondition" in gnmic.run("set", *update(HOSTNAME, "other")).stderr
    gnmic("set", "--commit-id", "c1", f"--commit-{action}")
    assert get(gnmic, HOSTNAME) == hostname


def test_a_new_duration_that_runs_out(gnmic):
    commit(gnmic, "trial", "--rollback-duration", "1h")
    with gnmic.stream("subscribe", "--path", HOSTNAME) as messages:
        assert values(next(messages)) == {HOSTNAME: "trial"}
        assert next(messages) == SYNC
        gnmic("set", "--commit-id", "c1", "--rollback-duration", "10ms")
        assert values(next(messages)) == {HOSTNAME: "gnmid"}


def test_the_text_of_the_configuration_restores_it(gnmic, tmp_path):
    saved = text(gnmic)
    assert f"set /{port(2, 'config/mtu')} 1500\n" in saved
    gnmic("set", "--update-cli", f"set /{HOSTNAME} edge\ndelete /{port(2, '')}")
    assert get(gnmic, "system/state/hostname") == "edge"
    assert "Ethernet2" not in text(gnmic)
    (tmp_path / "saved").write_text(saved)
    gnmic("set", "--replace-cli-file", tmp_path / "saved")
    assert text(gnmic) == saved


def test_a_bad_line(gnmic):
    result = gnmic.run("set", "--update-cli", f"set /{HOSTNAME} edge\nreload")
    assert "InvalidArgument desc = line 2:" in result.stderr


def test_union_replace(gnmic):
    def union(line):
        openconfig = "--union-replace", f"/{HOSTNAME}:::string:::edge"
        return "set", *openconfig, "--union-replace", f"cli:/:::ascii:::{line}"

    [reply] = gnmic(*union("set /system/clock/config/timezone-name Etc/UTC"))
    assert [result["operation"] for result in reply["results"]] == ["UNION_REPLACE"] * 2
    assert text(gnmic).splitlines() == [
        f"set /{HOSTNAME} edge",
        "set /system/clock/config/timezone-name Etc/UTC",
    ]
    assert "InvalidArgument" in gnmic.run(*union(f"set /{HOSTNAME} core")).stderr


def test_history(gnmic):
    first, _, last = (gnmic("set", *update(HOSTNAME, name))[0]["time"] for name in ("a", "b", "c"))
    subscribe = "subscribe", "--path", HOSTNAME
    data, sync = gnmic(*subscribe, "--mode", "once", "--history-snapshot", first)
    assert (values(data), sync) == ({HOSTNAME: "a"}, SYNC)
    with gnmic.stream(*subscribe, "--history-start", first, "--history-end", last) as messages:
        assert values(next(messages)) == {HOSTNAME: "gnmid"}
        assert next(messages) == SYNC
        assert [values(next(messages))[HOSTNAME] for _ in range(2)] == ["a", "b"]
