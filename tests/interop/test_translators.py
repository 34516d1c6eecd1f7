"""Module translators in a running target: FRR's RIP, and loading on SIGHUP."""

import json
import signal

import grpc
import pytest

from harness import GNMID, REPOSITORY, Gnmic, run, serve
from operated import connect, eventually, operate, watching
from schemaless import path

OWN = REPOSITORY / "tests/conformance"
FOLDERS = [OWN / "models", OWN / "families", REPOSITORY / "yang/openconfig"]
LAB = [
    *(flag for folder in FOLDERS for flag in ("--yang", folder)),
    *("--module", "lab", "--module", "mill", "--load", OWN / "data/site.json"),
]
WORKS = (OWN / "families/works.json").read_text()
SITE = path("lab", "site")
RIP = [
    "routing",
    "control-plane-protocols",
    ("control-plane-protocol", {"type": "ietf-rip:ripv2", "name": "main"}),
    "rip",
]
Code = grpc.StatusCode


def rip_flags(corpus):
    folder = corpus / "frr-rip"
    return ["--yang", folder, "--translator", folder / "frr-ietf-translator.json"]


def read(client, where, **request):
    [notification] = client.get(path=[where], encoding="JSON_IETF", **request).notification
    [update] = notification.update
    return json.loads(update.val.json_ietf_val)


def write(client, where, value):
    client.set(update=[{"path": where, "val": {"json_ietf_val": json.dumps(value).encode()}}])


def leaves(value, at=()):
    """Each leaf's path and text. FRR's file quotes its numbers and booleans."""
    if isinstance(value, dict | list):
        members = value.items() if isinstance(value, dict) else enumerate(value)
        return {pair for name, inner in members for pair in leaves(inner, (*at, name))}
    return {(at, json.dumps(value).strip('"'))}


def failure(call):
    with pytest.raises(grpc.RpcError) as raised:
        call()
    return raised.value.code(), raised.value.details()


def test_ietf_rip_goes_to_the_native_models_and_back(corpus):
    file = corpus / "frr-rip/ietf-rip.json"
    native = {
        "frr-interface:lib": {
            "interface": [
                {
                    "name": "eth0",
                    "vrf": "default",
                    "description": "Engineering",
                    "frr-ripd:rip": {"split-horizon": "poison-reverse"},
                }
            ]
        },
        "frr-ripd:ripd": {
            "instance": {
                "default-metric": 2,
                "distance": {"default": 80},
                "interface": ["eth0"],
                "default-information-originate": True,
                "timers": {"flush-interval": 241, "holddown-interval": 181, "update-interval": 31},
            }
        },
    }
    with serve(*rip_flags(corpus)) as target, connect(target) as client:
        gnmic = Gnmic(target)
        gnmic("--encoding", "json_ietf", "set", "--replace-path", "ietf:/", "--replace-file", file)
        assert leaves(read(client, path(origin="ietf"))) == leaves(json.loads(file.read_text()))
        # A Get adds the defaults, which origin cli leaves out.
        held = read(client, path(origin="rfc7951"))
        assert held.keys() == native.keys()
        assert leaves(held) >= leaves(native)
        [text] = client.get(path=[path(origin="cli")], encoding="ASCII").notification
    with serve(*rip_flags(corpus)) as target, connect(target) as client:
        write(client, path(origin="rfc7951"), native)
        [same] = client.get(path=[path(origin="cli")], encoding="ASCII").notification
        assert same.update[0].val.ascii_val == text.update[0].val.ascii_val
        [capabilities] = Gnmic(target)("capabilities")
        names = {model["name"] for model in capabilities["supported-models"]}
        assert {"frr-ripd", "ietf-rip", "frr-deviations-ietf-rip"} <= names


def test_native_neighbours_stream_under_the_ietf_paths(corpus):
    neighbours = path(*RIP, "ipv4", "neighbors", origin="ietf")
    native = path("ripd", "state", "neighbors", ("neighbor", {"address": "10.0.0.2"}))
    with operate(*rip_flags(corpus), "--allow-state-writes") as target, connect(target) as client:
        write(client, path("ripd", "instance"), {})

        def set_state(**request):
            response = client.message("gnmi.SetResponse")
            call = client.channel.unary_unary("/gnmi.gNMI/Set", None, response.FromString)
            message = client.message("gnmi.SetRequest")(**request)
            call(message.SerializeToString(), metadata=[("gnmid-write", "state")])

        with watching(client, neighbours) as responses:
            value = {"json_ietf_val": b'{"bad-packets-rcvd": 7}'}
            set_state(update=[{"path": native, "val": value}])
            notification = next(responses).update
            [update] = [one for one in notification.update if one.val.uint_val == 7]
            assert (notification.prefix.origin or update.path.origin) == "ietf"
            *_, entry, leaf = update.path.elem
            assert (dict(entry.key), leaf.name) == (
                {"ipv4-address": "10.0.0.2"},
                "bad-packets-rcvd",
            )
            set_state(delete=[native])
            assert next(responses).update.delete


def test_the_familys_default_does_not_overwrite_a_value_that_it_cannot_see(tmp_path):
    links = REPOSITORY / "crates/gnmid/tests/commands/translate"
    for file in links.glob("*.yang"):
        (tmp_path / file.name).write_text(file.read_text().replace("default false", "default true"))
    old, new = (path("ports", ("port", {"vrf": "main", "id": name}), "admin") for name in "ab")
    flags = ["--yang", tmp_path, "--translator", links / "links.json"]
    with operate(*flags) as target, connect(target) as client:
        write(client, old, "testing")
        both = {"link": [{"name": name, "config": {"name": name, "mbps": "1.0"}} for name in "ab"]}
        value = {"json_ietf_val": json.dumps(both).encode()}
        client.set(replace=[{"path": path("links", origin="links"), "val": value}])
        assert [read(client, old), read(client, new)] == ["testing", "up"]


def named(family):
    return WORKS.replace('"works"', json.dumps(family))


def place(origin):
    return path("plant", "place", origin=origin)


def hang_up(target):
    """What the log says of a reload."""

    def verdicts():
        return [line for line in target.log.read_text().splitlines() if "reloaded" in line]

    before = len(verdicts())
    target.process.send_signal(signal.SIGHUP)
    eventually(lambda: len(verdicts()) > before)
    return verdicts()[-1]


def test_sighup_loads_keeps_replaces_and_unloads(tmp_path):
    file, folder = tmp_path / "works.json", tmp_path / "more"
    file.write_text(WORKS)
    folder.mkdir()
    with (
        operate(*LAB, "--translator", file, "--translator", folder) as target,
        connect(target) as client,
        watching(client, place("works")) as stream,
    ):
        assert "second" not in client.typemap()
        (folder / "second.json").write_text(named("second"))
        assert "not reloaded" not in hang_up(target)
        assert read(client, place("second")) == "paris"
        assert client.message(client.typemap()["second"]["/plant"])
        write(client, SITE, "rome")
        assert next(stream).update.update[0].val.string_val == "rome"

        file.unlink()
        (folder / "bad.json").write_text(named("bad").replace("lab/site", "lab/nowhere"))
        assert "not reloaded" in hang_up(target)
        write(client, place("second"), "oslo")
        assert next(stream).update.update[0].val.string_val == "oslo"

        (folder / "bad.json").unlink()
        hang_up(target)
        code, message = failure(lambda: next(stream))
        assert (code, "origin works was unloaded" in message) == (Code.UNAVAILABLE, True)
        assert failure(lambda: read(client, place("works")))[0] == Code.UNIMPLEMENTED
        assert "works" not in client.typemap()

        with watching(client, place("second")) as replaced:
            file.write_text(WORKS)
            (folder / "second.json").write_text(named("second") + "\n")
            hang_up(target)
            assert failure(lambda: next(replaced))[0] == Code.UNAVAILABLE
        assert [read(client, place(name)) for name in ("works", "second")] == ["oslo", "oslo"]


def test_a_family_named_openconfig_takes_paths_without_an_origin(corpus, tmp_path):
    original = corpus / "frr-rip/frr-ietf-translator.json"
    file = tmp_path / "renamed.json"
    file.write_text(original.read_text().replace('"ietf"', '"openconfig"'))
    below = [("interface", {"name": "eth0"}), "description"]
    native = path("lib", ("interface", {"name": "eth0", "vrf": "default"}), "description")
    flags = ["--yang", corpus / "frr-rip", "--translator", file]
    with operate(*flags) as target, connect(target) as client:
        write(client, path("interfaces", *below), "uplink")
        assert read(client, path("interfaces", *below, origin="openconfig")) == "uplink"
        assert read(client, native) == "uplink"
        eventually(lambda: "update /interfaces/interface[name=eth0]" in target.log.read_text())


@pytest.mark.parametrize(
    "families", [["openconfig"], ["rfc7951"], ["mill"], ["cli"], ["twin", "twin"]], ids="+".join
)
def test_a_name_that_is_taken_is_refused(families, tmp_path):
    for index, family in enumerate(families):
        (tmp_path / f"{index}.json").write_text(named(family))
    result = run([GNMID, "serve", "--listen", "127.0.0.1:0", *LAB, "--translator", tmp_path])
    assert result.returncode == 1
    assert f'.json: the family "{families[0]}" cannot be served' in result.stderr
