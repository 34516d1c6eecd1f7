"""--data-dir: what a restart finds, what stops it, and gnmid export."""

import json
import shutil
import stat
import subprocess

import pytest
from test_gnmic import get
from test_gnmic_extensions import HOSTNAME, commit

from harness import GNMID, Gnmic, run, serve
from schemaless import path
from vault import OWNER, STORAGE, command, files, noise, rule, unpack, update, vault

EVERYTHING = STORAGE / "everything.json"


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "new/data"


@pytest.fixture
def written(folder):
    """The `set` lines of everything.json, which a target has left in the folder."""
    with vault(folder, "--load", EVERYTHING) as client:
        return client.written()


def export(folder):
    result = run([GNMID, "export", "--data-dir", folder])
    assert result.returncode == 0, result.stderr
    return result.stdout


def refusal(folder, **options):
    """The message of a start that must fail, and must leave the folder alone."""
    before = files(folder)
    result = run(command(folder, **options))
    assert (result.returncode, result.stdout) == (1, ""), result.stderr
    assert files(folder) == before
    [message] = result.stderr.splitlines()
    assert message.startswith(f"error: {folder}")
    return message


def log_of(client):
    client.process.kill()
    return client.process.stderr.read()


def test_a_restart_finds_everything_and_the_folder_is_private(folder, written):
    assert "set /vault/depth 3" in written
    assert "width" not in written
    with vault(folder) as client:
        assert client.written() == written
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert stat.S_IMODE((folder / "config.redb").stat().st_mode) == 0o600


@pytest.mark.parametrize("fixture", ["format-1.redb.gz", "format-2.redb.gz"])
def test_the_files_of_earlier_releases_open(tmp_path, written, fixture):
    unpack(fixture, tmp_path)
    with vault(tmp_path) as client:
        assert client.written() == written
        client.set(update=[update(OWNER, "next")])
    assert json.loads(export(tmp_path))["vault:owner"] == "next"


@pytest.mark.parametrize(("count", "size"), [(700, 2800), (2, 1_420_000)])
def test_the_file_follows_the_size_of_the_data(folder, count, size):
    def assert_size(rules):
        exported = rules * size
        assert (folder / "config.redb").stat().st_size <= max(3 * exported, 4 << 20)

    with vault(folder) as client:
        for turn in range(2):
            codes = {f"r{n}": {"code": noise(size, turn * count + n)} for n in range(count)}
            client.set(update=[update(rule(name), code) for name, code in codes.items()])
            assert_size(count)
        client.set(delete=[rule(f"r{n}") for n in range(count) if n % 10])
        assert_size(len(range(0, count, 10)))
        client.set(update=[update(OWNER, "after")])
        kept = client.json()
    with vault(folder) as client:
        assert client.json() == kept
    assert list(files(folder)) == ["config.redb"]


def test_an_export_is_the_file_that_was_loaded(folder, written):
    assert json.loads(export(folder)) == json.loads(EVERYTHING.read_text())


def test_a_folder_without_configuration_has_nothing_to_export(tmp_path):
    for folder, cause in [(tmp_path, "no configuration"), (tmp_path / "absent", "No such file")]:
        result = run([GNMID, "export", "--data-dir", folder])
        assert result.returncode == 1
        assert f"{folder}: {cause}" in result.stderr
    assert files(tmp_path) == {}


def test_stored_configuration_wins_over_a_file_but_its_state_loads(tmp_path, folder, written):
    file = tmp_path / "later.json"
    file.write_text('{"owner": "later", "vault": {"rule": [{"name": "z", "hits": 4}]}}')
    with vault(folder, "--load", file, stderr=subprocess.PIPE) as client:
        assert client.written() == written
        assert client.json(path("vault", ("rule", {"name": "z"}), "hits")) == 4
        assert f"stored configuration wins over {file}" in log_of(client)
    assert "hits" not in export(folder)


def test_the_simulator_does_not_refill_an_emptied_configuration(folder):
    with serve("--data-dir", folder) as target:
        Gnmic(target)("set", "--delete", "/")
    with serve("--data-dir", folder) as target:
        assert "NotFound" in Gnmic(target).run("get", "--path", "/interfaces/interface").stderr
    assert json.loads(export(folder)) == {}


@pytest.mark.parametrize(
    ("action", "hostname"), [(None, "gnmid"), ("cancel", "gnmid"), ("confirm", "trial")]
)
def test_only_a_confirmed_commit_outlasts_a_restart(folder, action, hostname):
    flags = ["--data-dir", folder, "--interfaces", "2"]
    with serve(*flags) as target:
        commit(Gnmic(target), "trial")
        if action:
            Gnmic(target)("set", "--commit-id", "c1", f"--commit-{action}")
    for is_first in [True, False]:
        with serve(*flags) as target:
            assert get(Gnmic(target), HOSTNAME) == hostname
            is_logged = 'commit "c1" was not confirmed' in target.log.read_text()
            assert is_logged == (is_first and not action)


def test_a_second_process_is_refused(folder):
    with vault(folder) as client:
        assert "another gnmid is using this folder" in refusal(folder)
        assert "another gnmid" in run([GNMID, "export", "--data-dir", folder]).stderr
        client.set(update=[update(OWNER, "first")])


@pytest.mark.parametrize("stop", ["kill", "terminate"])
@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda data: data.replace(b"vault:vault", b"vault:vbult"), id="flipped"),
        pytest.param(lambda data: data[: len(data) // 2], id="truncated"),
        pytest.param(lambda data: b"", id="emptied"),
        pytest.param(lambda data: data[:4096] + b"\xff" * (len(data) - 4096), id="overwritten"),
    ],
)
def test_damage_stops_the_start(folder, stop, damage):
    with vault(folder, "--load", EVERYTHING) as client:
        client.set(update=[update(OWNER, "latest")])
        getattr(client.process, stop)()
        client.process.wait()
    file = folder / "config.redb"
    file.write_bytes(damage(file.read_bytes()))
    assert f"{file}: the stored configuration is damaged: " in refusal(folder)


def changed_models(tmp_path, old, new):
    models = shutil.copytree(STORAGE / "yang", tmp_path / "yang")
    text = (models / "vault.yang").read_text()
    assert old in text
    (models / "vault.yang").write_text(text.replace(old, new))
    return models


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("leaf owner", "leaf keeper", ": /vault:owner: there is no such node"),
        ("    leaf code { type mixed; }\n    leaf depth", "leaf depth", "/vault/code: there is no"),
        ("worth { type uint64", "worth { type uint8", "/vault/worth: 18446744073709551615 is out"),
        ("leaf worth", "leaf-list worth", "/vault/worth: it is another kind of node"),
        ('key "row label"', "key row", "/vault/box: it has other keys"),
        ("anydata notes;", "anydata notes; leaf pin { type uint8; mandatory true; }", "pin"),
    ],
    ids=["removed", "only a namesake left", "narrowed", "reshaped", "rekeyed", "constrained"],
)
def test_data_that_no_longer_fits_stops_the_start(tmp_path, folder, written, old, new, cause):
    message = refusal(folder, models=changed_models(tmp_path, old, new))
    assert "does not fit the models" in message
    assert cause in message


def test_an_edited_export_loads_under_new_models(tmp_path, folder, written):
    models = changed_models(tmp_path, "leaf owner", "leaf keeper")
    file = tmp_path / "edited.json"
    file.write_text(export(folder).replace("vault:owner", "vault:keeper"))
    with vault(tmp_path / "fresh", "--load", file, models=models) as client:
        assert client.written() == written.replace("/owner", "/keeper")


def test_new_nodes_wider_types_and_new_defaults_fit(tmp_path, folder, written):
    old = "leaf depth { type uint8; default 3; }\n    leaf width { type uint8; default 4; }"
    new = "leaf new { type int8; } leaf depth { type int32; default 1; }"
    models = changed_models(tmp_path, old, new + "leaf width { type uint8; default 8; }")
    with vault(folder, models=models) as client:
        assert client.written() == written
        assert client.json(path("vault", "width")) == 8


def test_a_list_that_becomes_user_ordered_is_in_the_order_of_its_keys(tmp_path, folder):
    rows = [2, 10, 100]
    with vault(folder) as client:
        client.set(update=[update(path("vault"), {"box": [{"row": n, "label": 1} for n in rows]})])
    models = changed_models(tmp_path, 'key "row label";', 'key "row label"; ordered-by user;')
    for _ in range(2):
        with vault(folder, models=models) as client:
            assert [box["row"] for box in client.json(path("vault"))["vault:box"]] == rows


def test_a_start_that_fails_stores_no_configuration(folder, tmp_path):
    failed = run(
        [
            GNMID,
            "serve",
            "--listen=127.0.0.1:0",
            "--data-dir",
            folder,
            "--users",
            tmp_path / "absent",
        ]
    )
    assert failed.returncode == 1
    start = tmp_path / "start.json"
    start.write_text('{"system": {"config": {"hostname": "loaded"}}}')
    with serve("--data-dir", folder, "--load", start) as target:
        assert "loaded" in Gnmic(target).run("get", "--path", "/system/config/hostname").stdout
