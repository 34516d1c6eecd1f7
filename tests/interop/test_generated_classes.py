"""Classes from `gnmid proto` and from ygot's generator read a stream as JSON_IETF reads."""

import json
import re
import shutil

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from classes import protoc, reader
from harness import GNMID, PROTO_GENERATOR, REPOSITORY, run, serve
from schemaless import Client, path, typed

EVERYTHING = path(origin="rfc7951")
INTERFACES = path("openconfig-interfaces:interfaces", origin="rfc7951")


def generate(folder, *flags):
    result = run([GNMID, "proto", "--out", folder, *flags])
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def bare(text):
    """Without a module's name, as the classes have names and identities."""
    return re.sub(r"^[a-z]+(-[a-z0-9_]+)+:", "", text)


def get_json(client, where):
    [notification] = client.get(path=[where], encoding="JSON_IETF").notification
    return json.loads(notification.update[0].val.json_ietf_val)


def canonical(value, schema_path, zeros):
    """JSON with leaves as text, entries sorted, and nothing that is empty or an enum's 0."""
    if isinstance(value, dict):
        members = {
            bare(name): canonical(member, f"{schema_path}/{bare(name)}", zeros)
            for name, member in value.items()
        }
        return {
            name: member
            for name, member in members.items()
            if member not in ({}, zeros.get(f"{schema_path}/{name}"))
        }
    if isinstance(value, list) and value != [None]:
        members = [canonical(member, schema_path, zeros) for member in value]
        if all(isinstance(member, dict) for member in members):
            members.sort(key=lambda entry: json.dumps(entry, sort_keys=True))
        return members
    return bare(value) if isinstance(value, str) else json.dumps(value == [None] or value)


class Collector:
    """Merges a stream of messages into one tree."""

    def __init__(self, read, typemap):
        self.read, self.typemap = read, typemap
        self.tree, self.zeros = {}, {}

    def add(self, notification):
        for elements, url, data in typed(self.typemap, notification):
            start = []
            for element in elements:
                start.append(bare(element.name))
                if keys := tuple(sorted((name, bare(key)) for name, key in element.key.items())):
                    start.append(keys)
                    for name, key in keys:
                        self._put([*start, name], key)
            leaves, zeros = self.read(url, data)
            self.zeros |= zeros
            for below, text in leaves.items():
                self._put([*start, *below], text)

    def sync(self, responses):
        while not (response := next(responses)).sync_response:
            self.add(response.update)
        return self

    def beside(self, other):
        """Its own tree and another, in forms that can be compared."""
        return [canonical(tree, "", self.zeros) for tree in (self._json(self.tree), other)]

    def _put(self, steps, text):
        node = self.tree
        for step in steps[:-1]:
            node = node.setdefault(step, {})
        node[steps[-1]] = text

    def _json(self, node):
        if not isinstance(node, dict):
            return node
        if all(isinstance(name, str) for name in node):
            return {name: self._json(child) for name, child in node.items()}
        return [self._json(entry) for entry in node.values()]


def stream(client, where):
    subscription = {"path": where, "mode": "ON_CHANGE"}
    return client.subscribe(encoding="PROTO", allow_aggregation=True, subscription=[subscription])


def test_our_classes_read_openconfig(models, tmp_path):
    # A copy of the simulator's data, in which the counters stand still.
    with serve(*models, "--interfaces", "4") as target, target.channel() as channel:
        (tmp_path / "data.json").write_text(json.dumps(get_json(Client(channel), EVERYTHING)))
    generate(tmp_path, *models)
    with (
        reader(tmp_path) as read,
        serve(*models, "--backend", "none", "--load", tmp_path / "data.json") as target,
        target.channel() as channel,
        stream(client := Client(channel), EVERYTHING) as responses,
    ):
        collector = Collector(read, client.typemap()).sync(responses)
        config = path("interfaces", ("interface", {"name": "Ethernet1"}), "config")
        change = json.dumps({"mtu": 0, "enabled": False, "description": ""}).encode()
        client.set(update=[{"path": config, "val": {"json_val": change}}])
        collector.add(next(responses).update)
        got, want = collector.beside(get_json(client, EVERYTHING))
        assert got == want
        assert {"interfaces", "system", "components"} <= got.keys()


def test_our_classes_read_sonic(corpus, tmp_path):
    models = ["--yang", corpus / "sonic/models"]
    cases = json.loads((corpus / "sonic/cases.json").read_text())
    # The largest valid example for each set of modules.
    examples = [case["data"] for case in cases.values() if case["valid"] and case["data"]]
    examples = {tuple(data): data for data in sorted(examples, key=lambda data: len(str(data)))}
    assert len(examples) > 100
    generate(tmp_path, *models)
    with (
        reader(tmp_path) as read,
        serve(*models, "--backend", "none") as target,
        target.channel() as channel,
    ):
        client = Client(channel)
        typemap = client.typemap()
        for data in examples.values():
            value = {"json_ietf_val": json.dumps(data).encode()}
            client.set(replace=[{"path": EVERYTHING, "val": value}])
            with stream(client, EVERYTHING) as responses:
                collector = Collector(read, typemap).sync(responses)
            got, want = collector.beside(get_json(client, EVERYTHING))
            assert got == want


def test_ygots_classes_read_the_simulator(corpus, models, tmp_path):
    folder = corpus / "openconfig/models"
    modules = [
        "openconfig-interfaces",
        "openconfig-if-ethernet",
        "openconfig-if-ip",
        "iana-if-type",
    ]
    flags = ["-logtostderr", "-path", folder, "-output_dir", tmp_path]
    result = run([PROTO_GENERATOR, *flags, *(folder / f"{name}.yang" for name in modules)])
    assert result.returncode == 0, result.stderr
    ygot = "github.com/openconfig/ygot"
    shutil.copytree(REPOSITORY / "proto" / ygot, tmp_path / ygot)

    # The classes know only these modules' augments, and those of their imports.
    served = [
        f"--module={name}" for name in (*modules, "openconfig-vlan", "openconfig-if-aggregate")
    ]

    def split(tree):
        """Takes the first port's counters out, and drops the others'."""
        ports = sorted(tree["interfaces"]["interface"], key=lambda port: port["name"])
        counters = [port["state"].pop("counters") for port in ports]
        return ports, counters[0]

    with (
        reader(tmp_path) as read,
        serve(*models, *(served if models else []), "--interfaces", "2") as target,
        target.channel() as channel,
    ):
        client = Client(channel)
        before = get_json(client, INTERFACES)
        with stream(client, INTERFACES) as responses:
            collector = Collector(read, client.typemap()).sync(responses)
        after = get_json(client, INTERFACES)
    (_, low), (want, high) = (
        split(collector.beside({"interfaces": tree})[1]) for tree in (before, after)
    )
    got, counters = split(collector.beside({})[0])
    assert got == want
    assert counters.keys() == high.keys()
    assert int(low["in-octets"]) <= int(counters["in-octets"]) <= int(high["in-octets"])


def files_in(descriptor_set):
    """The generated files, without the JSON names that protoc fills in."""

    def strip(message):
        for field in message.field:
            field.ClearField("json_name")
        for inner in message.nested_type:
            strip(inner)

    files = FileDescriptorSet.FromString(descriptor_set.read_bytes()).file
    files = {file.name: file for file in files if file.name.startswith("openconfig")}
    for file in files.values():
        for message in file.message_type:
            strip(message)
    return files


@pytest.mark.parametrize("family", ["openconfig", "sonic"])
@pytest.mark.parametrize(
    "flags",
    ["--package-hierarchy", "--compress-paths --fake-root"],
    ids=["hierarchy", "compressed"],
)
def test_protoc_makes_the_same_descriptors(corpus, tmp_path, family, flags):
    ours, theirs = tmp_path / "ours.pb", tmp_path / "theirs.pb"
    generate(tmp_path, "--yang", corpus / family, "--descriptor-set", ours, *flags.split())
    protoc(tmp_path, f"--descriptor_set_out={theirs}")
    ours, theirs = files_in(ours), files_in(theirs)
    assert "openconfig/enums/enums.proto" in ours
    assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == []


def test_the_naming_and_excluding_flags(tmp_path):
    flags = (
        "--package-name acme.net --enum-package-name kinds --fake-root --fake-root-name top-level"
        " --go-package-base acme.example/go --exclude-state --exclude-module openconfig-lldp"
        " --no-schema-paths --no-enum-names --no-restrictions"
    )
    generate(tmp_path, *flags.split())
    protoc(tmp_path, "--python_out=.")
    assert (tmp_path / "acme/net/kinds/kinds.proto").is_file()
    text = "".join(file.read_text() for file in tmp_path.glob("acme/**/*.proto"))
    assert "message TopLevel {" in text
    assert 'go_package = "acme.example/go/acme/net";' in text
    assert not re.search("message State|message Lldp|schemapath|yang_name|restriction", text)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("proto --out out --package-name a/b", '"a/b" is not a valid name'),
        ("proto --out out --fake-root-name top", "--fake-root"),
        ("proto --out file/out", "cannot write file/out"),
        ("proto", "--out"),
        ("serve --listen 127.0.0.1:0 --vendor-domain a/b", '"a/b" is not a host name'),
    ],
)
def test_refusals(tmp_path, command, cause):
    (tmp_path / "file").touch()
    result = run([GNMID, *command.split()], cwd=tmp_path)
    assert result.returncode != 0
    assert cause in result.stderr
    assert not (tmp_path / "out").exists()
