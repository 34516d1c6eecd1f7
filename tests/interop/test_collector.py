"""The lab of docker-compose.yml without containers: its fleet, and gnmic on its configuration."""

import contextlib
import http.client
import json
import re
import socket
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml

from harness import GNMIC, PATIENCE, REPOSITORY, running, serve

DEPLOY = REPOSITORY / "deploy"
SERVICES = yaml.safe_load((REPOSITORY / "docker-compose.yml").read_text())["services"]
IN_OCTETS = "interfaces_interface_state_counters_in_octets"
OPER_STATUS = "interfaces_interface_state_oper_status"
FAILURES = "gnmic_subscribe_number_of_failed_subscribe_request_messages_total"
LINKS = {(f"device{device}", f"Ethernet{port}") for device in range(1, 101) for port in range(1, 9)}


def mounted(service):
    """What the one file that is mounted in a service holds."""
    (volume,) = SERVICES[service]["volumes"]
    return yaml.safe_load((REPOSITORY / volume.partition(":")[0]).read_text())


def free_ports(count):
    """gnmic takes port 0, but does not tell what it got."""
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


def scrape(port):
    scraper = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    with contextlib.closing(scraper), contextlib.suppress(ConnectionRefusedError):
        scraper.request("GET", "/metrics")
        return scraper.getresponse().read().decode()
    return ""


class Sample(NamedTuple):
    labels: dict
    value: float
    milliseconds: int


def samples(port, name):
    found = re.findall(rf"^{name}{{(.*)}} (\S+) ?(\d*)$", scrape(port), re.MULTILINE)
    return [
        Sample(dict(re.findall(r'(\w+)="([^"]*)"', labels)), float(value), int(stamp or 0))
        for labels, value, stamp in found
    ]


class Collector:
    def __init__(self, log):
        self.log = log
        self.port, self.own_port = free_ports(2)

    def by_link(self, name):
        found = samples(self.port, name)
        return {(each.labels["target"], each.labels["interface_name"]): each for each in found}

    def failed_subscriptions(self):
        return {each.labels["subscription"] for each in samples(self.own_port, FAILURES)}

    def wait(self, read, is_wanted):
        """The first reading that is wanted. Scrapes are spaced, since each costs gnmic much."""
        deadline = time.monotonic() + PATIENCE
        while not is_wanted(reading := read()):
            assert time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.2)
        return reading


@pytest.fixture(scope="module")
def collector():
    """Only addresses and times differ from the shipped files."""
    scenario = mounted("fleet")
    flap, drop = scenario["timeline"]
    flap |= {"at": "1s", "every": "3s"}
    flap["link-flap"]["down-for"] = "1500ms"
    drop |= {"at": "4s", "every": "7s"}

    variables = {
        name: re.sub(r"\$\{\w+:-(.*)\}", r"\1", value)
        for name, value in SERVICES["fleet"]["environment"].items()
    }
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
        with pytest.MonkeyPatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(name, value)
            fleet = stack.enter_context(serve("--scenario", folder / "scenario.yaml"))

        collector = Collector(folder / "gnmic.log")
        config = mounted("gnmic")
        config["targets"]["fleet"]["address"] = fleet.address
        config["outputs"]["prometheus"]["listen"] = f"127.0.0.1:{collector.port}"
        config["api-server"]["address"] = f"127.0.0.1:{collector.own_port}"
        config["subscriptions"]["counters"]["sample-interval"] = "3s"
        config["retry"] = "200ms"
        (folder / "gnmic.yaml").write_text(yaml.safe_dump(config))
        command = [GNMIC, "--config", folder / "gnmic.yaml", "subscribe"]
        stack.enter_context(running(command, stderr=stack.enter_context(collector.log.open("w"))))
        yield collector


def counters_after(collector, milliseconds):
    """Waits until every link of every device has a sample newer than this."""

    def newer():
        found = collector.by_link(IN_OCTETS).items()
        return {link: each for link, each in found if each.milliseconds > milliseconds}

    return collector.wait(newer, lambda seen: set(seen) == LINKS)


def test_every_device_has_counters_that_rise(collector):
    first = counters_after(collector, 0)
    collector.wait(
        lambda: collector.by_link(IN_OCTETS),
        lambda later: all(later[link].value > first[link].value for link in LINKS),
    )


def test_a_link_flap_is_seen_on_that_link_alone(collector):
    def links_down():
        return {link for link, up in collector.by_link(OPER_STATUS).items() if up.value != 1}

    assert collector.wait(links_down, bool) == {("device2", "Ethernet1")}
    collector.wait(links_down, lambda down: not down)


def test_a_dropped_stream_is_counted_and_the_collector_recovers(collector):
    collector.wait(collector.failed_subscriptions, lambda failed: "counters" in failed)
    counters_after(collector, time.time() * 1000)


def test_the_dashboard_asks_for_metrics_that_exist(collector):
    dashboard = json.loads((DEPLOY / "grafana/dashboards/fleet.json").read_text())
    queries = [query["expr"] for panel in dashboard["panels"] for query in panel["targets"]]
    names = set(re.findall(r"\b(?:interfaces|gnmic)_\w+", " ".join(queries)))
    assert len(names) > 1

    def missing():
        exposed = scrape(collector.port) + scrape(collector.own_port)
        return {name for name in names if f"\n{name}{{" not in exposed}

    collector.wait(missing, lambda absent: not absent)


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service["ports"]]
    assert {port.partition(":")[0] for port in ports} == {"127.0.0.1"}
