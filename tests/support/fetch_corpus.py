"""Fetches the corpus with git, and arranges it as the tests read it. Nothing fetched is run."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]


@dataclass(frozen=True)
class Upstream:
    """One commit of a repository on GitHub."""

    repository: str
    commit: str

    def check_out(self, scratch: Path, patterns: Iterable[str]) -> Path:
        """Downloads only the files that match the sparse `patterns`, and returns their folder."""
        url = f"https://github.com/{self.repository}.git"
        print(f"Fetching {self.commit[:10]} from {url}", flush=True)
        folder = scratch / self.commit / self.repository
        folder.mkdir(parents=True)
        git(folder, "init", "--quiet")
        git(folder, "remote", "add", "origin", url)
        git(folder, "fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin", self.commit)
        git(folder, "sparse-checkout", "set", "--no-cone", *(f"/{each}" for each in patterns))
        git(folder, "checkout", "--quiet", "--detach", self.commit)
        return folder


OPENCONFIG = Upstream("openconfig/public", "94f589629e1e88d0a8dbd2b3024f829196801f2e")
SONIC = Upstream("sonic-net/sonic-buildimage", "086b03bd70f9e211aaaf5f6aefe0790b508d2a94")
FRR = Upstream("FRRouting/frr", "65986799464e2d6da3d9aa4099ab1ba7eb09a8fe")
IETF = Upstream("YangModels/yang", "fd53a08eae2a0bd8707a959ee6d6b385573307fa")
YGOT = Upstream("openconfig/ygot", "051f611c08cba3f1d4e38f8fbd6b991957f42905")
ARISTA = Upstream("aristanetworks/yang", "63be023aa565c8943ff74e746dfefa215df1c8d5")
HOLO = Upstream("holo-routing/holo", "c52e1aa8be4980e6408a76f1b62c33f4e45e84fc")
HUAWEI = Upstream("Huawei/yang", "1a069483f2ba7213aa4858f799220734ac3eb0f2")
JUNIPER = Upstream("Juniper/yang", "2a696d624fe5dae221cb54f7a5d131d29087d038")
NOKIA = Upstream("nokia/srlinux-yang-models", "cd5995eaa6818d02bfff3ae718b89454a82191eb")
YANG_MODELS = Upstream("YangModels/yang", "6795d9c680bc77fe706b3be9557d8adf12901dcc")

# The published sets of models: the name of each archive, and the folder that it holds.
PUBLISHED = {
    YANG_MODELS: {
        "iana": "standard/iana",
        "ieee": "standard/ieee/published",
        "ietf": "standard/ietf/RFC",
        "iosxe-26.1": "vendor/cisco/xe/2611",
        "iosxr-26.2": "vendor/cisco/xr/2621",
        "nxos-9.3": "vendor/cisco/nx/9.3-2",
        "nxos-10.6": "vendor/cisco/nx/10.6-3",
    },
    ARISTA: {"eos-4.36": "EOS-4.36.1F"},
    HOLO: {"holo": "holo-yang/modules"},
    HUAWEI: {"huawei-8.22": "network-router/8.22.0/ne40e-x8x16"},
    JUNIPER: {"junos-24.4": "24.4/24.4R1-EVO"},
    NOKIA: {"srlinux-25.3": "srlinux-yang-models"},
}

# The revisions that FRR's translator was written for, and what they import.
IETF_DRAFTS = [
    "iana-bfd-types@2018-08-01",
    "ietf-bfd-types@2018-08-01",
    "ietf-interfaces@2018-01-09",
    "ietf-ip@2018-01-09",
    "ietf-isis@2018-08-09",
    "ietf-ospf@2018-08-29",
    "ietf-rip@2018-02-03",
    "ietf-routing@2018-01-25",
]
IETF_STANDARDS = [
    "iana-routing-types@2017-12-04",
    "ietf-key-chain@2017-06-15",
    "ietf-netconf-acm@2018-02-14",
    "ietf-routing-types@2017-12-04",
]

# The tests expect the 938 documents of SONiC's other 76 files of cases.
SONIC_CASES_LEFT_OUT = """
    auto_techsupport bgp bgp_bbr bgp_prefix_list buffer_pg buffer_pool
    buffer_port_egress_profile_list chassis_module console dash
    default_lossless_buffer_parameter device_metadata dhcpv4_relay fabric_monitor_data
    flex_counter grpcclient heartbeat high_frequency_telemetry memory_statistics mgmt_vrf
    mpls_tc_to_tc_map nat nvgre pbh pfc policer qosmaps serial_console sonic-spanning-tree
    storm_control stormond subnet_decap suppress_asic_sdk_health_event system_defaults
    system_port vlan vlan_sub_interface vnet vrf xcvrd-log
""".split()  # noqa: SIM905


def git(folder: Path, *arguments: str) -> None:
    # Within a git hook, these would point git at the user's own repository.
    hook_variables = ("GIT_COMMON_DIR", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE")
    environment = {name: text for name, text in os.environ.items() if name not in hook_variables}
    command = ["git", "-c", "gc.auto=0", "-c", "maintenance.auto=false", *arguments]
    if subprocess.run(command, cwd=folder, env=environment).returncode != 0:
        sys.exit(f"error: git {arguments[0]} failed, so the corpus is unchanged")


def copy(source: Path, patterns: Iterable[str], destination: Path) -> None:
    """Copies the matching files into one flat folder."""
    destination.mkdir(parents=True, exist_ok=True)
    for pattern in patterns:
        files = list(source.glob(pattern))
        if not files:
            sys.exit(f"error: {source.name} has no {pattern}")
        for file in files:
            shutil.copyfile(file, destination / file.name)


def read_json(files: Iterable[Path]) -> Json:
    """The members of all the files' objects."""
    members: Json = {}
    for file in sorted(files):
        members.update(json.loads(file.read_bytes()))
    return members


def write_json(file: Path, content: Json) -> None:
    file.write_text(json.dumps(content, indent=1) + "\n")


def fetch_openconfig(scratch: Path, folder: Path) -> None:
    models = ["release/models/**/*.yang", "third_party/ietf/*.yang"]
    source = OPENCONFIG.check_out(scratch, [*models, "LICENSE"])
    copy(source, models, folder / "models")
    copy(source, ["LICENSE"], folder)


def fetch_sonic(scratch: Path, folder: Path) -> None:
    source = SONIC.check_out(scratch, ["src/sonic-yang-models"]) / "src/sonic-yang-models"
    copy(source, ["yang-models/*.yang"], folder / "models")
    copy(source, ["LICENSE"], folder)
    for template in source.glob("yang-templates/*.yang.j2"):
        (folder / "models" / template.stem).write_bytes(render(template.read_bytes()))

    samples = read_json([source / "tests/files/sample_config_db.json"])
    write_json(folder / "config_db.json", samples["SAMPLE_CONFIG_DB_JSON"])

    test_files = source.glob("tests/yang_model_tests/tests/*.json")
    tests = read_json(file for file in test_files if file.stem not in SONIC_CASES_LEFT_OUT)
    documents = read_json(source.glob("tests/yang_model_tests/tests_config/*.json"))
    cases = {name: sonic_case(test, documents[name]) for name, test in tests.items()}
    write_json(folder / "cases.json", cases)


def render(template: bytes) -> bytes:
    """Does what Jinja would. SONiC's templates have one condition, and ConfigDB takes `else`."""
    condition = rb'{% if yang_model_type == "cvl" %}\n.*?{% else %}\n(.*?){% endif %}\n'
    return re.sub(condition, rb"\1", template, flags=re.DOTALL).removesuffix(b"\n")


def sonic_case(test: Json, document: Json) -> Json:
    """An invalid document's test names a kind of error, or quotes parts of the message."""
    kind = test.get("eStrKey")
    if kind in ("None", "Verify"):
        kind = None
    reason = kind or test.get("eStr") or None
    return {"valid": reason is None, "reason": reason, "data": document}


def fetch_frr_rip(scratch: Path, folder: Path) -> None:
    source = FRR.check_out(scratch, ["yang"]) / "yang"
    copy(source, ["example/*.json", "ietf/frr-ietf-translator.json"], folder)
    copy(source, ["frr-interface.yang", "frr-ripd.yang", "frr-route-types.yang"], folder / "native")
    copy(source, ["ietf/frr-deviations-*.yang"], folder / "ietf")

    modules = [f"experimental/ietf-extracted-YANG-modules/{name}.yang" for name in IETF_DRAFTS]
    modules += [f"standard/ietf/RFC/{name}.yang" for name in IETF_STANDARDS]
    copy(IETF.check_out(scratch, modules), modules, folder / "ietf")


def fetch_ygot(scratch: Path, folder: Path) -> None:
    test_file = "protogen/codegen_test.go"
    data = ["protogen/testdata/proto/*", "testdata/modules/*.yang"]
    source = YGOT.check_out(scratch, [test_file, "LICENSE", *data])
    copy(source, ["LICENSE"], folder)

    # The options of each golden file are stated only in the table of this Go test.
    test = (source / test_file).read_text().split("func TestGenerateProto3(")[1]
    table = test.split("\n\t}{{\n")[1].split("\n\t}}\n")[0]
    cases = [ygot_case(row) for row in table.split("\n\t}, {\n")]
    write_json(folder / "cases.json", {"cases": cases})

    files = {file.name: file for pattern in data for file in source.glob(pattern)}
    for case in cases:
        for name in [*case["inputs"], *case["outputs"].values()]:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(files[Path(name).name], folder / name)


def ygot_case(row: str) -> Json:
    """One row of the Go table. The options that no row sets have ygot's defaults."""

    def field(name: str) -> str:
        found = re.search(rf"\b{name}:\s+(.*),\n", row)
        return found[1] if found else ""

    compression = field("CompressBehaviour").removeprefix("genutil.")
    outputs = re.findall(r'"([\w.]+)":\s+filepath.*"(.+\.formatted-txt)"', row)
    return {
        "name": field("name").strip('"'),
        "inputs": [f"yang/{name}" for name in re.findall(r'"([\w-]+\.yang)"', row)],
        "outputs": {package: f"proto/{name}" for package, name in outputs},
        "options": {
            "compress_paths": compression != "" and not compression.startswith("Uncompressed"),
            "exclude_state": compression.endswith("ExcludeDerivedState"),
            "prefer_operational_state": compression == "PreferOperationalState",
            "nested": field("NestedMessages") == "true",
            "generate_fakeroot": field("GenerateFakeRoot") == "true",
            "add_schemapaths": field("AnnotateSchemaPaths") == "true",
            "add_enumnames": field("AnnotateEnumNames") == "true",
            "go_package_base": field("GoPackageBase").strip('"'),
            "exclude_modules": re.findall(r'"(.+?)"', field("ExcludeModules")),
            "fakeroot_name": "device",
            "package_name": "openconfig",
            "enum_package_name": "enums",
        },
    }


def fetch_published(scratch: Path, folder: Path) -> None:
    """Unpacked, these sets would take hundreds of megabytes."""
    folder.mkdir(parents=True)
    for upstream, sets in PUBLISHED.items():
        patterns = [f"{path}/**/*.{kind}" for path in sets.values() for kind in ("yang", "xml")]
        source = upstream.check_out(scratch, patterns)
        for name, path in sets.items():
            with tarfile.open(folder / f"{name}.tar.xz", "w:xz", preset=1) as archive:
                archive.add(source / path, name)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    destination = Path(__file__).resolve().parent.parent / "corpus"
    # It is put together beside its place and then renamed, so that no test sees half a corpus.
    with tempfile.TemporaryDirectory(prefix="corpus.", dir=destination.parent) as temporary:
        scratch = Path(temporary)
        corpus = scratch / "corpus"
        fetch_openconfig(scratch, corpus / "openconfig")
        fetch_sonic(scratch, corpus / "sonic")
        fetch_frr_rip(scratch, corpus / "frr-rip")
        fetch_ygot(scratch, corpus / "ygot")
        fetch_published(scratch, corpus / "vendors")
        if destination.exists():
            destination.rename(scratch / "previous")
        corpus.rename(destination)
    print(f"The corpus is in {destination}")


if __name__ == "__main__":
    main()
