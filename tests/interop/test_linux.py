"""The Linux backend, against the kernel, in a network namespace that each test makes."""

import os
import signal
import sys
from pathlib import Path

import grpc
import pytest

from harness import GNMID, run
from namespace import IP, namespace, parse
from operated import eventually

INTERFACES = "/interfaces/interface"
A, B, LOOPBACK = (f"{INTERFACES}[name={name}]" for name in ("a", "b", "lo"))
HOSTNAME = "/system/config/hostname"


def address(ip, interface=A):
    family = "ipv6" if ":" in ip else "ipv4"
    return f"{interface}/subinterfaces/subinterface[index=0]/{family}/addresses/address[ip={ip}]"


def prefix(ip, interface=A):
    return f"{address(ip, interface)}/config/prefix-length"


def until(stream, wanted):
    """Reads until the latest values include these."""
    seen = {}
    while not wanted.items() <= seen.items():
        seen |= next(stream)


def is_deleted(stream, entry):
    return any(changes.get(entry, "") is None for changes in stream)


@pytest.fixture
def kernel():
    """The veth pair `a` and `b`, both up, with addresses on `a`."""
    with namespace() as kernel:
        kernel.run("sh", "-c", "echo 0 >/proc/sys/net/ipv4/conf/default/promote_secondaries")
        kernel.run("sh", "-c", "echo 0 >/proc/sys/net/ipv4/conf/all/promote_secondaries")
        rename(kernel, "lab")
        kernel.ip(
            "link set lo up",
            "link add name a address 02:00:00:00:00:0a mtu 1400 type veth peer name b",
            "link set dev a alias uplink up",
            "link set dev b up",
            "address add 192.0.2.1/24 dev a",
            "address add 192.0.2.2/24 dev a label a:second",
            "address add 192.0.2.3/24 dev a valid_lft 900 preferred_lft 900",
            "address add 2001:db8::1/64 dev a nodad",
        )
        eventually(lambda: all(kernel.link(name)["operstate"] == "UP" for name in "ab"))
        yield kernel


def rename(kernel, hostname):
    kernel.run(sys.executable, "-Sc", f"import _socket; _socket.sethostname({hostname!r})")


@pytest.fixture
def host(kernel):
    with kernel.serve("--apply") as host:
        yield host


def test_the_host_is_read_and_left_as_it_is(kernel, models, tmp_path):
    kernel.ip("link add name br type bridge", "link set dev b master br")
    before = kernel.settings()
    start = tmp_path / "start.json"
    start.write_text('{"system": {"config": {"hostname": "other"}}}')
    with kernel.serve(*models, "--apply", "--load", start) as host:
        settings = {"name": "a", "mtu": 1400, "description": "uplink", "enabled": True}
        status = {"admin-status": "UP", "oper-status": "UP", "ifindex": kernel.link("a")["ifindex"]}
        assert settings.items() <= host.below(f"{A}/config").items()
        assert (settings | status).items() <= host.below(f"{A}/state").items()
        assert host.value(f"{A}/ethernet/state/mac-address") == "02:00:00:00:00:0a"
        types = {"a": "ethernetCsmacd", "br": "bridge", "lo": "softwareLoopback"}
        for name, kind in types.items():
            assert host.value(f"{INTERFACES}[name={name}]/state/type").endswith(kind)
        assert host.value(f"{LOOPBACK}/state/oper-status") == "UP"
        assert host.value(f"{LOOPBACK}/state/mtu") is None

        assert [host.value(prefix(ip)) for ip in ("192.0.2.2", "2001:db8::1")] == [24, 64]
        for ip, origin in {"192.0.2.3": "DHCP", "fe80::ff:fe00:a": "LINK_LAYER"}.items():
            assert host.value(f"{address(ip)}/state/origin") == origin
            assert host.value(prefix(ip)) is None

        system, stat = host.below("/system"), Path("/proc/stat").read_text()
        assert system["config/hostname"] == system["state/hostname"] == "lab"
        booted = int(stat.partition("btime ")[2].split()[0])
        assert system["state/boot-time"] / 1e9 == pytest.approx(booted, abs=2)
        total = int(Path("/proc/meminfo").read_text().split()[1]) * 1024
        assert 0 < system["memory/state/used"] < system["memory/state/physical"] == total
        loads = [at for at in system if at.endswith("/state/total/instant")]
        assert len(loads) == stat.count("cpu")
        assert kernel.settings() == before

        # Loading the upstream models is slow, so the same target shows that they take changes.
        host.set({f"{A}/config/mtu": 1300, prefix("2001:db8::2"): 64, address("192.0.2.2"): None})
        assert kernel.link("a")["mtu"] == 1300
        assert {"2001:db8::2/64", "192.0.2.2/24"} & kernel.addresses("a") == {"2001:db8::2/64"}
        with host.watch(f"{A}/state/oper-status") as stream:
            kernel.ip("link set dev a down")
            assert next(stream) == {f"{A}/state/oper-status": "DOWN"}
        assert "models refuse" not in host.log.read_text()


def test_each_flap_reaches_a_subscriber(kernel, host):
    status = f"{A}/state/admin-status"
    with host.watch(status) as stream:
        kernel.ip(*["link set dev a down", "link set dev a up"] * 3)
        assert [next(stream)[status] for _ in range(6)] == ["DOWN", "UP"] * 3
    eventually(lambda: host.value(f"{B}/state/oper-status") == "UP")
    with host.watch(f"{B}/state/oper-status") as stream:
        kernel.ip("link set dev a down")
        until(stream, {f"{B}/state/oper-status": "LOWER_LAYER_DOWN"})
    assert host.value(f"{B}/state/last-change") > 0


def test_configuration_follows_the_host(kernel, host):
    with host.watch(f"{A}/config", f"{A}/subinterfaces", HOSTNAME) as stream:
        kernel.ip("link set dev a mtu 1300", "address add 198.51.100.1/25 dev a")
        until(stream, {f"{A}/config/mtu": 1300, prefix("198.51.100.1"): 25})
        kernel.ip("link set dev a down")
        assert is_deleted(stream, address("2001:db8::1"))
        # The kernel announces neither of these.
        kernel.ip("link set dev a alias quiet")
        rename(kernel, "renamed")
        until(stream, {f"{A}/config/description": "quiet", HOSTNAME: "renamed"})
    kernel.ip(
        "link set dev a mtu 1350", "link set dev a alias other", "address del 192.0.2.1/24 dev a"
    )
    host.set({f"{A}/config": {"mtu": 1300, "description": "quiet"}})
    assert [kernel.link("a")[key] for key in ("mtu", "ifalias")] == [1300, "quiet"]
    assert host.leaves(address("192.0.2.2")) == host.leaves(address("192.0.2.3")) == {}


def test_links_come_are_renamed_and_go(kernel, host):
    renamed = f"{INTERFACES}[name=c]"
    with host.watch(INTERFACES) as stream:
        kernel.ip("link set dev a down", "link set dev a name c")
        assert is_deleted(stream, A)
        assert host.value(prefix("192.0.2.1", renamed)) == 24
        # A bridge reports the loss of a port as a deleted link.
        kernel.ip(
            "link add name br type bridge", "link set dev c master br", "link set dev c nomaster"
        )
        kernel.ip("link set dev b mtu 1300")
        until(stream, {f"{B}/state/mtu": 1300})
        assert host.value(prefix("192.0.2.1", renamed)) == 24
        kernel.ip("link del dev c", "link del dev br")
    eventually(lambda: list(host.leaves(f"{INTERFACES}/name").values()) == ["lo"])


def test_names_and_aliases_need_not_be_text(kernel, host):
    kernel.run(IP, "link", "add", b"odd\xff", "type", "bridge")
    kernel.run(IP, "link", "set", "dev", "a", "alias", b"\xfe\x01")
    eventually(lambda: host.value(f"{A}/state/description") == r"\xfe\x01")
    assert r"odd\xff" in host.leaves(f"{INTERFACES}/name").values()


def test_counters_are_the_kernels(kernel, host):
    # Without IPv6, and with a fixed neighbour, the link carries this traffic alone.
    kernel.run("sh", "-c", "echo 1 >/proc/sys/net/ipv6/conf/all/disable_ipv6")
    kernel.ip("neighbour add 192.0.2.9 lladdr 02:00:00:00:00:09 dev a")
    before = host.value(f"{A}/state/counters/out-octets")
    sender = "import socket\nudp = socket.socket(type=socket.SOCK_DGRAM)\n"
    sender += "for _ in range(100): udp.sendto(bytes(1000), ('192.0.2.9', 9))"
    kernel.run(sys.executable, "-Sc", sender)

    def match(name):
        counters = host.below(f"{INTERFACES}[name={name}]/state/counters")
        counted = kernel.link(name)["stats64"]
        return all(
            counters[f"{ours}-{unit}"] == counted[theirs][kernels]
            for ours, theirs in (("in", "rx"), ("out", "tx"))
            for unit, kernels in (("octets", "bytes"), ("pkts", "packets"), ("errors", "errors"))
        )

    eventually(lambda: match("a") and match("b"))
    assert host.value(f"{A}/state/counters/out-octets") >= before + 100 * 1042


def test_lost_events_are_made_up_for(kernel, host):
    room = int(Path("/proc/sys/net/core/rmem_default").read_text())
    flood = [f"link set dev a mtu {1300 + n % 2}" for n in range(room // 1000 + 100)]
    swap = ["link set dev a down name c", "link set dev b down name a", "link set dev c name b"]
    with host.watch(f"{INTERFACES}/state/mtu") as stream:
        host.process.send_signal(signal.SIGSTOP)
        os.waitpid(host.process.pid, os.WUNTRACED)
        kernel.ip(*flood, "link set dev a mtu 1333", "address add 198.51.100.1/24 dev a", *swap)
        host.process.send_signal(signal.SIGCONT)
        until(stream, {f"{A}/state/mtu": 1500, f"{B}/state/mtu": 1333})
        assert "events were lost: No buffer space" in host.log.read_text()
        assert host.value(prefix("198.51.100.1", B)) == 24
        assert host.leaves(address("192.0.2.1", A)) == {}
        kernel.ip("link set dev a mtu 1444")
        until(stream, {f"{A}/state/mtu": 1444})


def test_without_apply_it_is_read_only(kernel):
    before = kernel.settings()
    with kernel.serve() as host:
        for change in ({f"{A}/config/enabled": False}, {A: None}, {HOSTNAME: "other"}):
            assert "--apply" in host.refusal(change, grpc.StatusCode.FAILED_PRECONDITION)
        host.set({f"{A}/config/mtu": 1400})
    assert kernel.settings() == before


def test_apply_is_for_this_backend_alone():
    result = run([GNMID, "serve", "--listen", "127.0.0.1:0", "--apply"])
    assert (result.returncode, "--apply needs --backend linux" in result.stderr) == (2, True)


def test_a_set_changes_the_kernel(kernel, host):
    description = "é" * 127 + "!"
    settings = {"enabled": False, "mtu": 9000, "description": description}
    with host.watch(f"{A}/config") as stream:
        host.set({f"{A}/config": settings})
        link = kernel.link("a")
        assert ("UP" in link["flags"], link["mtu"], link["ifalias"]) == (False, 9000, description)
        host.set({f"{A}/config/enabled": True, f"{A}/config/description": None})
        # The steps inside a Set are not replayed after it.
        assert next(stream) == {f"{A}/config/{leaf}": value for leaf, value in settings.items()}
        assert next(stream) == {f"{A}/config/enabled": True, f"{A}/config/description": None}
    assert "ifalias" not in kernel.link("a")
    assert host.value(f"{A}/state/description") is None

    host.set({f"{LOOPBACK}/config/mtu": 1500})
    assert kernel.link("lo")["mtu"] == 1500
    host.set({f"{LOOPBACK}/config/mtu": None})
    assert kernel.link("lo")["mtu"] == 65536


def test_addresses_change_without_harm_to_the_others(kernel, host):
    host.set({f"{A}/config/enabled": False, address("192.0.2.1"): None})
    assert kernel.addresses("a") == {"192.0.2.2/24", "192.0.2.3/24", "2001:db8::1/64"}
    assert "a:second" in [one.get("label") for one in kernel.link("a")["addr_info"]]
    assert [host.value(prefix(ip)) for ip in ("192.0.2.2", "2001:db8::1")] == [24, 64]

    host.set({prefix("2001:db8::1"): 48, prefix("192.0.2.3"): 28, prefix("203.0.113.0"): 31})
    assert kernel.addresses("a") == {
        "192.0.2.2/24",
        "192.0.2.3/28",
        "203.0.113.0/31",
        "2001:db8::1/48",
    }
    assert host.value(f"{address('192.0.2.3')}/state/origin") == "STATIC"
    host.set({f"{A}/subinterfaces": None})
    assert kernel.addresses("a") == set()
    assert host.value(f"{A}/subinterfaces/subinterface[index=0]/state/admin-status") == "DOWN"


def test_what_cannot_be_done_is_refused_by_path(kernel, host):
    before, new = kernel.settings(), f"{INTERFACES}[name=new]"
    cases = [
        (new, {"config": {"type": "iana-if-type:ethernetCsmacd"}}),
        (B, None),
        (HOSTNAME, "other"),
        (HOSTNAME, None),
        (f"{A}/config/type", "iana-if-type:ieee8023adLag"),
        (f"{A}/config/mtu", None),
        (f"{A}/config/description", "x" * 256),
        (f"{A}/hold-time/config/up", 5),
        (f"{A}/ethernet/config/auto-negotiate", False),
        (f"{A}/subinterfaces/subinterface[index=1]", {}),
        (f"{A}/subinterfaces/subinterface[index=0]/config/enabled", False),
        (address("198.51.100.1"), {}),
        (prefix("192.0.2.1"), None),
        *((prefix(ip), 8) for ip in ("fe80::1", "0.0.0.0", "2001:DB8:0::5")),
    ]
    for place, value in cases:
        refusal = host.refusal({f"{A}/config/enabled": False, place: value})
        assert place.removesuffix("/config/prefix-length") + ": " in refusal
    assert kernel.settings() == before


@pytest.mark.parametrize("promotes", [0, 1])
def test_a_failure_part_way_is_undone(kernel, host, promotes):
    kernel.run("sh", "-c", f"echo {promotes} >/proc/sys/net/ipv4/conf/a/promote_secondaries")
    before, config = kernel.settings(), host.leaves(f"{INTERFACES}/config")
    valid = {
        f"{A}/config": {"mtu": 9000, "description": "changed"},
        address("192.0.2.1"): None,
        prefix("192.0.2.3"): 24,
        prefix("198.51.100.1"): 24,
        prefix("2001:db8::1"): 48,
    }
    with host.watch(f"{A}/config") as stream:
        refusal = host.refusal(valid | {f"{B}/config/mtu": 10})
        assert f"{B}/config/mtu: the kernel refused: mtu less than device minimum" in refusal
        assert kernel.settings() == before
        # The kernel takes this MTU, and drops IPv6 for it.
        assert "2001:db8::1 would be lost" in host.refusal({f"{A}/config/mtu": 1000})
        assert kernel.settings() == before
        assert host.leaves(f"{INTERFACES}/config") == config
        kernel.ip("link set dev a mtu 1444")
        assert next(stream) == {f"{A}/config/mtu": 1444}


def test_a_confirmed_commit_is_rolled_back_in_the_kernel(kernel, host):
    before = kernel.settings()
    update = [{"path": parse(prefix("2001:db8::9")), "val": {"uint_val": 99}}]
    host.client.set(update=update, extension=[{"commit": {"id": "try", "commit": {}}}])
    assert "2001:db8::9/99" in kernel.addresses("a")
    kernel.ip("link add name br type bridge")
    host.client.set(extension=[{"commit": {"id": "try", "cancel": {}}}])
    assert kernel.settings()[:-1] == before


def test_a_missing_capability_is_named(kernel):
    with kernel.serve("--apply", wrapper=["setpriv", "--bounding-set", "-net_admin"]) as host:
        assert host.refusal({f"{A}/config/mtu": 1300}).endswith("it needs CAP_NET_ADMIN")


def test_a_link_that_the_models_refuse_is_state_alone(kernel, tmp_path):
    (tmp_path / "strict.yang").write_text("""
        module strict {
          namespace "urn:strict"; prefix s;
          import openconfig-interfaces { prefix i; }
          deviation /i:interfaces/i:interface/i:config/i:mtu { deviate add { must ". >= 1500"; } }
        }""")
    built_in = Path(__file__).parents[2] / "crates/gnmid/yang/openconfig"
    with kernel.serve("--yang", built_in, "--yang", tmp_path, "--apply") as host:
        assert (host.value(f"{A}/state/mtu"), host.leaves(f"{A}/config")) == (1400, {})
        assert f"{A} has state only" in host.log.read_text()
        host.set({f"{B}/config/mtu": 1600})
        kernel.ip("link set dev a mtu 1500", "link set dev b mtu 1400")
        eventually(lambda: host.value(f"{B}/state/mtu") == 1400)
        assert (host.value(f"{A}/config/mtu"), host.leaves(f"{B}/config")) == (1500, {})
