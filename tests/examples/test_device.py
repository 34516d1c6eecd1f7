"""gnmid as a pytest fixture, with `gnmid subscribe` standing in for the collector under test."""

import contextlib
import os
import subprocess

import pytest

GNMID = os.environ.get("GNMID_BIN", "gnmid")
STATUS = "/interfaces/interface[name=Ethernet1]/state/oper-status"


@contextlib.contextmanager
def gnmid(*arguments):
    """The output of a command that runs until the block ends."""
    command = [GNMID, *arguments, "--insecure"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout
        finally:
            process.terminate()


@pytest.fixture
def device():
    """The address of a device that lasts for one test."""
    with gnmid("serve", "--listen", "127.0.0.1:0", "--allow-state-writes") as output:
        yield output.readline().removeprefix("listening on ").strip()


def wait_for_collector(device):
    with gnmid("subscribe", "--address", device, "gnmid:/subscriptions") as lines:
        assert any(line.endswith("/synced: true\n") for line in lines)


def test_the_collector_sees_a_port_go_down(device):
    with gnmid("subscribe", "--address", device, "--updates-only", STATUS) as collector:
        wait_for_collector(device)

        change = ["set", "--insecure", "--address", device, "--state", f"{STATUS}=DOWN"]
        subprocess.run([GNMID, *change], check=True)

        assert any(line.endswith(f"{STATUS}: DOWN\n") for line in collector)
