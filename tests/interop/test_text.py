"""Text as people save it, and control characters that someone else sends."""

import json
import unicodedata

import grpc
import pytest

from harness import GNMID, PATIENCE, run
from operated import HOSTNAME, connect, operate
from schemaless import path

SAVED_AS = {
    "a mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16LE": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-le"),
    "UTF-16BE": lambda text: ("\ufeff" + text).encode("utf-16-be"),
}
# A YANG string cannot hold ESC, but it can hold these.
CONTROLS = "a\t[2J\x9b\x7f\x85\nb"
ESCAPED = r"a\t[2J\u009b\u007f\u0085\nb"


@pytest.fixture(params=SAVED_AS)
def saved(request, tmp_path):
    def save(name, text):
        (tmp_path / name).write_bytes(SAVED_AS[request.param](text))
        return tmp_path / name

    return save


def hostname(target):
    with connect(target) as client:
        return (
            client.get(path=[HOSTNAME], encoding="PROTO").notification[0].update[0].val.string_val
        )


def controls_in(text):
    return {it for it in text if unicodedata.category(it) == "Cc"} - {"\n"}


def test_settings_and_the_data_that_they_name(saved):
    data = saved("start.set", "# The name.\nset /system/config/hostname edge\n")
    with operate("--settings", saved("gnmid.toml", f"load = ['{data}']\n")) as target:
        assert hostname(target) == "edge"


def test_a_value_that_the_client_reads(saved):
    file = saved("value.json", '{\n"hostname": "edge"\n}\n')
    with operate() as target:
        flags = ["--insecure", "--address", target.address]
        result = run([GNMID, "set", *flags, f"/system/config=@{file}"])
        assert result.returncode == 0, result.stderr
        assert hostname(target) == "edge"


def test_the_client_escapes_keys_values_and_errors():
    entry = path("interfaces", ("interface", {"name": CONTROLS}), "config")
    value = {"name": CONTROLS, "type": "ethernetCsmacd", "description": CONTROLS}
    with operate() as target, connect(target) as client:
        client.set(update=[{"path": entry, "val": {"json_val": json.dumps(value).encode()}}])
        flags = ["--insecure", "--address", target.address]
        for encoding in ["proto", "json_ietf"]:
            shown = run([GNMID, "get", *flags, "--encoding", encoding, "/interfaces"]).stdout
            assert not controls_in(shown)
            assert f'/config/description: "{ESCAPED}"' in shown
        refusal = run([GNMID, "get", *flags, "/system/\x9b\x1b"]).stderr
        assert not controls_in(refusal)
        assert "009b" in refusal


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_the_log_escapes_what_a_client_sends(log_format):
    with operate("--log-format", log_format, "--log-level", "debug") as target:
        entry = path("interfaces", ("interface", {"name": CONTROLS}), "\x1b[2J")
        with connect(target) as client, pytest.raises(grpc.RpcError):
            client.set(prefix={"target": CONTROLS}, update=[{"path": entry, "val": {"int_val": 1}}])
        target.process.terminate()
        assert target.process.wait(PATIENCE) == 0
        log = target.log.read_text()
    assert "9b" in log.partition("[2J")[2][:12]
    assert not controls_in(log)
    assert not any(line.startswith("b") for line in log.split("\n"))
    if log_format == "json":
        assert all(json.loads(line) for line in log.splitlines())
