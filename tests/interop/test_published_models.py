"""The sets of models that vendors and standards bodies publish are served as they are.

`make test` runs the small sets. `make test-models` runs all, and prints a table of them.
"""

import json
import os
import re
import tarfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from classes import protoc
from harness import GNMID, Gnmic, lacks_corpus, run, serve

IMPORTED = ["ietf", "iana", "ieee"]
LEAST_SHARE = 0.97
# Seconds for one step on a large set. It only turns a hang into a failure.
PATIENCE = 900

OPENCONFIG = "/openconfig-interfaces:interfaces"
IETF = "/ietf-interfaces:interfaces"
HOSTNAME = "/openconfig-system:system/config/hostname"


@dataclass(frozen=True)
class Published:
    archive: str
    # The path of its interfaces, and of a leaf that takes any name. A set may have neither.
    interfaces: str | None
    leaf: str | None
    # A NETCONF hello in the archive, which chooses among its modules.
    hello: str | None = None

    def __str__(self):
        return f"{self.archive} with {self.hello}" if self.hello else self.archive


SMALL = [
    Published("iana", None, None),
    Published("holo", IETF, "/ietf-system:system/hostname"),
    Published("nxos-9.3", OPENCONFIG, "/Cisco-NX-OS-device:System/name"),
    Published("ieee", IETF, "/ietf-system:system/hostname"),
]
LARGE = [
    Published("ietf", IETF, "/ietf-system:system/hostname"),
    Published("eos-4.36", OPENCONFIG, HOSTNAME),
    Published("srlinux-25.3", "/srl_nokia-interfaces:interface", HOSTNAME),
    Published("nxos-10.6", OPENCONFIG, "/openconfig-system:system/config/domain-name"),
    Published(
        "huawei-8.22", "/huawei-ifm:ifm/interfaces", "/huawei-system:system/system-info/sys-name"
    ),
    Published("junos-24.4", OPENCONFIG, HOSTNAME),
    Published(
        "iosxe-26.1",
        "/Cisco-IOS-XE-interfaces-oper:interfaces",
        "/Cisco-IOS-XE-native:native/hostname",
    ),
    Published("iosxr-26.2", OPENCONFIG, HOSTNAME),
    Published("iosxr-26.2", OPENCONFIG, HOSTNAME, hello="capabilities-8000.xml"),
]

pytestmark = pytest.mark.timeout(3 * PATIENCE)


@pytest.fixture(
    scope="module",
    params=[*SMALL, *(pytest.param(each, marks=pytest.mark.large) for each in LARGE)],
    ids=str,
)
def published(request):
    return request.param


@pytest.fixture(scope="module")
def unpack(corpus, tmp_path_factory):
    """A function from an archive's name to its folder."""
    root = tmp_path_factory.mktemp("published")

    def unpacked(name):
        archive = corpus / "vendors" / f"{name}.tar.xz"
        if not archive.is_file():
            lacks_corpus(f"vendors/{archive.name}")
        if not (root / name).is_dir():
            with tarfile.open(archive) as files:
                files.extractall(root, filter="tar")
        return root / name

    return unpacked


@pytest.fixture(scope="module")
def flags(published, unpack):
    folder = unpack(published.archive)
    flags = ["--lenient", "--yang", folder]
    for name in IMPORTED:
        flags += ["--import-dir", unpack(name)]
    if published.hello:
        flags += ["--module-set", folder / published.hello]
    return flags


@pytest.fixture(scope="module")
def table():
    """Rows that are printed at the end, as Markdown."""
    rows = []
    yield rows
    heading = ["Set", "Modules served", "Ready in", "Resident then", "Peak", "Not in force"]
    print("\n")
    for row in [heading, ["---"] * len(heading), *rows]:
        print("|", " | ".join(row), "|")


def modules_of(published, folder):
    """The names of the set's modules, found without gnmid."""
    if published.hello:
        return set(re.findall(r"module=([\w.-]+)", (folder / published.hello).read_text()))
    start = re.compile(
        rb"""(?:\s|//[^\n]*|/\*.*?\*/|\xef\xbb\xbf)*+module\s+["']?([\w.-]+)""", re.S
    )
    found = (start.match(file.read_bytes()) for file in folder.rglob("*.yang") if file.is_file())
    return {match[1].decode() for match in found if match}


def memory(process):
    """What is resident now and the most that has been, where the system tells."""
    status = Path(f"/proc/{process.pid}/status")
    if not status.exists():
        return ["-", "-"]
    sizes = dict(re.findall(r"(Vm\w+):\s+(\d+) kB", status.read_text()))
    return [f"{int(sizes[name]) / 1024:.0f} MiB" for name in ["VmRSS", "VmHWM"]]


def values(notifications):
    updates = (update for each in notifications for update in each.get("updates", []))
    return [value for update in updates for value in update["values"].values()]


def get(gnmic, path):
    [notifications] = gnmic("get", "--encoding", "json_ietf", "--path", path)
    return values(notifications)


def test_it_is_served(published, unpack, flags, table):
    modules = modules_of(published, unpack(published.archive))
    started = time.monotonic()
    with serve(*flags, "--fill") as target:
        figures = [f"{time.monotonic() - started:.1f} s", *memory(target.process)]
        gnmic = Gnmic(target)
        [capabilities] = gnmic("capabilities")
        served = modules & {model["name"] for model in capabilities["supported-models"]}
        # The first line of the summary has the counts.
        counts = re.search(r" models: (.*)", target.log.read_text())
        share = f"{len(served)} of {len(modules)}"
        table.append([str(published), share, *figures, counts[1] if counts else "-"])
        assert len(served) >= LEAST_SHARE * len(modules) > 0, sorted(modules - served)

        if published.interfaces:
            assert any(get(gnmic, published.interfaces))
            once = ["--mode", "once", "--encoding", "proto", "--path", published.interfaces]
            assert values(gnmic("subscribe", *once))
        if published.leaf:
            gnmic("set", "--update", f"{published.leaf}:::json_ietf:::{json.dumps('lab7')}")
            assert get(gnmic, published.leaf) == ["lab7"]


def test_its_proto_files_compile(flags, tmp_path):
    result = run([GNMID, "proto", "--out", tmp_path, *flags], timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
    protoc(tmp_path, f"--descriptor_set_out={os.devnull}", timeout=PATIENCE)
