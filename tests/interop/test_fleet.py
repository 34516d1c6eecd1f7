"""Fleets: their ports and shards, and the targets file as gnmic reads it."""

import itertools
import json
import os
import re
import socket

import pytest

from harness import GNMIC, GNMID, run, running, serve

HOSTNAME = "/system/state/hostname"
PORT = "/interfaces/interface[name=Ethernet1]"


def client(command, address, target, *arguments):
    named = ["--target", target] if target else []
    return run([GNMID, command, "--insecure", "--address", address, *named, *arguments])


def get(address, target, *arguments):
    result = client("get", address, target, *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


def addresses(file):
    return dict(re.findall(r'(\w+):\n  address: "(.*)"\n', file.read_text()))


@pytest.mark.parametrize(
    ("serving", "collecting"), [([], ["--set-target"]), (["--port-per-device"], [])]
)
def test_gnmic_reaches_each_device_of_the_targets_file(tmp_path, serving, collecting):
    file = tmp_path / "targets.yaml"
    with serve("--insecure", "--devices", "5", "--targets-file", file, *serving):
        gnmic = [GNMIC, "--insecure", "--targets-file", file, "--format", "flat"]
        subscribe = ["subscribe", "--watch-config", "--path", HOSTNAME, *collecting]
        with running([*gnmic, *subscribe]) as collector:
            lines = (line.split() for line in collector.stdout if "hostname" in line)
            hostnames = {line[-1] for line in itertools.islice(lines, 5)}
    assert hostnames == {f"device{number}" for number in range(1, 6)}


def test_a_port_of_its_own_reaches_one_device(tmp_path):
    file = tmp_path / "targets.yaml"
    with serve("--insecure", "--devices", "3", "--port-per-device", "--targets-file", file):
        second = addresses(file)["device2"]
        assert get(second, None, HOSTNAME) == [f"{HOSTNAME}: device2"]
        assert get(second, "*", HOSTNAME) == [f"device2 {HOSTNAME}: device2"]
        assert "NOT_FOUND" in client("get", second, "device1", HOSTNAME).stderr


def test_ports_are_consecutive():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        flags = ["--listen", f"127.0.0.1:{port - 1}", "--devices", "2", "--port-per-device"]
        result = run([GNMID, "serve", *flags])
    # Another program may have the first of the two.
    assert re.search(f"cannot listen on 127.0.0.1:({port}|{port - 1})", result.stderr)


def test_shards_split_the_fleet_and_keep_its_names(tmp_path):
    file, served = tmp_path / "targets.yaml", []
    for shard in range(3):
        settings = {"GNMID_DEVICES": "7", "GNMID_SHARD": f"{shard}/3", "GNMID_TARGETS_FILE": file}
        command = [GNMID, "serve", "--insecure", "--listen", "127.0.0.1:0"]
        with running(command, env=os.environ | settings) as process:
            address = process.stdout.readline().split()[-1]
            names = list(addresses(file))
            assert get(address, "*", HOSTNAME) == [f"{name} {HOSTNAME}: {name}" for name in names]
            assert get(address, None, HOSTNAME) == [f"{HOSTNAME}: {names[0]}"]
            assert ("NOT_FOUND" in client("get", address, "device3", "/").stderr) == (shard != 1)
        served += names
    assert served == [f"device{number}" for number in range(1, 8)]


def test_devices_differ_and_the_audit_names_them():
    with serve("--insecure", "--devices", "3") as fleet:
        for path in [
            f"{PORT}/ethernet/state/mac-address",
            f"{PORT}/state/counters/in-octets",
            "/components/component[name=Chassis]/state/serial-no",
        ]:
            assert len({line.split()[-1] for line in get(fleet.address, "*", path)}) == 3
        assert client("set", fleet.address, "device2", f"{PORT}/config/mtu=9000").returncode == 0
        once = client("subscribe", fleet.address, "*", "--mode", "once", f"{PORT}/state/mtu")
        mtus = re.findall(r"(device\d) \S+ (\d+)", once.stdout)
        assert mtus == [("device1", "1500"), ("device2", "9000"), ("device3", "1500")]
        fleet.process.terminate()
        fleet.process.wait()
        assert 'call="Set" device="device2"' in fleet.log.read_text()


@pytest.mark.parametrize(
    ("config", "hostname"), [({"hostname": "edge"}, "edge"), ({"domain-name": "lab"}, "device2")]
)
def test_a_loaded_hostname_wins(tmp_path, config, hostname):
    file = tmp_path / "start.json"
    file.write_text(json.dumps({"system": {"config": config}}))
    with serve("--insecure", "--devices", "2", "--load", file) as fleet:
        assert get(fleet.address, "device2", HOSTNAME) == [f"{HOSTNAME}: {hostname}"]


def test_limits_name_their_flags():
    limits = ["--max-connections", "2", "--max-paths", "5"]
    with serve("--insecure", "--devices", "3", *limits) as fleet:
        assert "--max-paths" in client("get", fleet.address, "*", HOSTNAME, PORT).stderr
        fleet.process.terminate()
        fleet.process.wait()
        assert "raise --max-connections" in fleet.log.read_text()


def test_each_device_has_its_own_config_db(corpus, tmp_path):
    file = tmp_path / "config_db.json"
    file.write_text(json.dumps({"VLAN": {"Vlan10": {"vlanid": "10", "mtu": "1500"}}}))
    models = ["--yang", corpus / "sonic", "--module", "sonic-vlan", "--backend", "none"]
    mtu = "sonic-db:/CONFIG_DB/localhost/VLAN/Vlan10/mtu"
    with serve("--insecure", "--devices", "2", "--load", file, *models) as fleet:
        result = client("set", fleet.address, "device2", f"{mtu}=9000")
        assert result.returncode == 0, result.stderr
        assert [line.split()[-1] for line in get(fleet.address, "*", mtu)] == ["1500", "9000"]
        assert get(fleet.address, "CONFIG_DB", "VLAN/Vlan10/mtu")[0].endswith("1500")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--devices 0", "--devices"),
        ("--devices 1000001", "from 1 to 1000000"),
        ("--shard 0/2", "--devices"),
        ("--port-per-device", "--devices"),
        ("--devices 4 --shard 2/2", "below N"),
        ("--devices 2 --shard 0/3", "only 2 devices"),
        ("--devices 2 --backend linux", "--backend linux is for one device"),
        ("--devices 2 --backend sonic --redis ./none", "--backend sonic is for one device"),
        ("--devices 2 --data-dir data", "--data-dir is for one device"),
        ("--devices 2 --targets-file none/targets.yaml", "none/targets.yaml"),
        ("--devices 2 --port-per-device --listen 127.0.0.1:65535", "not 2 ports"),
    ],
)
def test_refusals(tmp_path, flags, complaint):
    settings = os.environ | {"GNMID_LISTEN": "127.0.0.1:0"}
    result = run([GNMID, "serve", *flags.split()], cwd=tmp_path, env=settings)
    assert result.returncode != 0
    assert complaint in result.stderr
    assert not result.stdout
    assert not list(tmp_path.iterdir())
