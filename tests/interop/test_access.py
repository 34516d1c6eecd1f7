"""Certificates, users, reloading and the audit trail."""

import contextlib
import datetime
import ipaddress
import json
import os
import queue
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from pygnmi.client import gNMIclient, gNMIException
from pygnmi.spec.v080 import gnmi_pb2

from harness import GNMIC, GNMID, PATIENCE, Gnmic, Target, run, running, serve

# Written by release 0.1.0. Never regenerate it: every later release must open it.
USERS_V1 = Path(__file__).with_name("users-v1.toml")
PASSWORD = "correct horse"
HOSTNAME = "/system/config/hostname"
DOMAIN = "/system/config/domain-name"
SMALL = ["--interfaces", "1"]


def certify(folder, name, issuer=None, has_names=True):
    """Writes NAME.pem and NAME.key. Without an issuer, it is an authority."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    issuer_name, issuer_key = issuer or (subject, key)
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(
        issuer_name, subject, key.public_key(), x509.random_serial_number(), now - day, now + day
    ).add_extension(x509.BasicConstraints(ca=issuer is None, path_length=None), critical=True)
    if has_names:
        names = [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
        builder = builder.add_extension(x509.SubjectAlternativeName(names), critical=False)
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(
        builder.sign(issuer_key, hashes.SHA256()).public_bytes(pem)
    )
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return subject, key


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """The working folder, with users.toml and certificates from the authority in ca.pem."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(USERS_V1, "users.toml")
    authority = certify(tmp_path, "ca")
    for name in ["switch", "renewed", "collector", "unlisted"]:
        certify(tmp_path, name, authority)
    certify(tmp_path, "nameless", authority, has_names=False)
    certify(tmp_path, "alice", certify(tmp_path, "other-ca"))


OWN_CERTIFICATE = ["--tls-cert", "switch.pem", "--tls-key", "switch.key"]
USERS = ["--users", "users.toml"]


@contextlib.contextmanager
def logged(*flags):
    """A target whose log is a pipe, for `await_line`."""
    command = [GNMID, "serve", "--listen", "127.0.0.1:0", *SMALL, *flags]
    with running(command, stderr=subprocess.PIPE) as process:
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        try:
            port = int(process.stdout.readline().rpartition(":")[2])
            yield Target(process, "127.0.0.1", port, log=None)
        finally:
            watchdog.cancel()


def await_line(target, text):
    return next(line for line in target.process.stderr if text in line)


def reload(target):
    target.process.send_signal(signal.SIGHUP)
    return await_line(target, "reloaded")


def users(*arguments, password=PASSWORD):
    return run([GNMID, "users", *arguments, *USERS], input=f"{password}\n")


def client(target, command, *arguments, user=None, password=PASSWORD):
    login = ["--username", user] if user else []
    command = [GNMID, command, "--address", target.address, *login, *arguments]
    return run(command, env={**os.environ, "GNMID_PASSWORD": password})


def presenting(name):
    return ["--ca", "ca.pem", "--cert", f"{name}.pem", "--key", f"{name}.key"]


def code_of(channel, method, request=b"", **metadata):
    """On the wire, a call of any kind is a stream each way."""
    call = channel.stream_stream(method)(iter([request]), PATIENCE, tuple(metadata.items()))
    with contextlib.suppress(grpc.RpcError):
        list(call)
    return call.code()


def test_every_service_but_health_refuses_a_call_without_credentials():
    methods = [f"/gnmi.gNMI/{name}" for name in ["Capabilities", "Get", "Set", "Subscribe"]] + [
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
        for version in ["v1", "v1alpha"]
    ]
    with (
        serve(*SMALL, *USERS, "--unix-socket", "gnmid.sock") as target,
        target.channel() as over_tls,
        grpc.insecure_channel("unix:gnmid.sock") as over_socket,
    ):
        for channel in [over_tls, over_socket]:
            assert code_of(channel, "/grpc.health.v1.Health/Check") == grpc.StatusCode.OK
            for method in methods:
                assert code_of(channel, method) == grpc.StatusCode.UNAUTHENTICATED, method
                code = code_of(channel, method, username="alice", password=PASSWORD)
                assert code in (grpc.StatusCode.OK, grpc.StatusCode.INVALID_ARGUMENT), method


def test_gnmic_logs_in_and_is_held_to_its_rules():
    with serve(*SMALL, *USERS) as target:
        gnmic, login = Gnmic(target), ["-u", "alice", "-p", PASSWORD]
        gnmic(*login, "set", "--update-path", DOMAIN, "--update-value", "example.net")
        seen = json.dumps(gnmic(*login, "get", "--path", "/system"))
        assert "example.net" in seen
        assert "hostname" not in seen
        assert "PermissionDenied" in gnmic.run(*login, "set", "--delete", HOSTNAME).stderr
        assert "Unauthenticated" in gnmic.run("-u", "alice", "-p", "wrong", "capabilities").stderr


def test_pygnmi_logs_in_by_password_or_by_certificate():
    with serve(*SMALL, *USERS) as target:
        address = (target.host, target.port)
        with gNMIclient(address, username="alice", password=PASSWORD) as alice:
            assert alice.set(update=[("/system/config", {"domain-name": "example.net"})])
    with serve(*SMALL, *USERS, *OWN_CERTIFICATE, "--tls-client-ca", "ca.pem") as target:
        own = {"path_root": "ca.pem", "path_cert": "collector.pem", "path_key": "collector.key"}
        with gNMIclient((target.host, target.port), username="", password="", **own) as collector:
            assert collector.get(path=["/interfaces"])["notification"]
            with pytest.raises(gNMIException, match="role write"):
                collector.set(delete=[DOMAIN])


def test_a_client_certificate_names_the_user():
    with serve(*SMALL, *USERS, *OWN_CERTIFICATE, "--tls-client-ca", "ca.pem") as target:
        gnmic = [GNMIC, "-a", target.address, "--tls-ca", "ca.pem", "capabilities"]
        assert run([*gnmic, "--tls-cert", "collector.pem", "--tls-key", "collector.key"]).stdout
        for flags, user, password, refusal in [
            (presenting("unlisted"), None, "", "names no user"),
            (presenting("collector"), "alice", "", "a password are needed"),
            (presenting("collector"), "collector", "wrong", "password is wrong"),
            (presenting("alice"), None, "", "cannot connect"),
            (["--ca", "ca.pem"], "alice", PASSWORD, "cannot connect"),
            (["--insecure"], "alice", PASSWORD, "cannot connect"),
        ]:
            result = client(target, "get", *flags, "/system", user=user, password=password)
            assert result.returncode == 1, flags
            assert refusal in result.stderr


def test_without_users_any_certificate_of_the_authority_may_write():
    with logged(*OWN_CERTIFICATE, "--tls-client-ca", "ca.pem") as target:
        assert client(target, "set", *presenting("unlisted"), f"{HOSTNAME}=a").returncode == 0
        assert 'user="unlisted"' in await_line(target, "audit")
        result = client(target, "get", *presenting("unlisted"), HOSTNAME, user="alice")
        assert "has no passwords" in result.stderr


def test_a_reload_takes_new_files_keeps_good_ones_and_drops_no_other_stream():
    watch = ["subscribe", "--stream-mode", "on-change", "--updates-only", "--path", DOMAIN]
    with (
        logged(*USERS, *OWN_CERTIFICATE) as target,
        Gnmic(target).stream("-u", "alice", "-p", PASSWORD, *watch) as messages,
    ):
        assert next(messages)["sync-response"]
        first, renewed = Path("switch.pem").read_bytes(), Path("renewed.pem").read_bytes()
        shutil.copy("renewed.pem", "switch.pem")
        Path("users.toml").write_text("version = 2\n")
        line = reload(target)
        assert "switch.key: it is not the certificate's key" in line
        assert "version is 2" in line
        assert target.certificate() == first
        assert client(target, "get", "/system", user="alice").returncode == 0

        shutil.copy("renewed.key", "switch.key")
        shutil.copy(USERS_V1, "users.toml")
        assert users("add", "bob", "--role", "write", password="new").returncode == 0
        assert "not reloaded" not in reload(target)
        assert target.certificate() == renewed
        assert not client(target, "set", f"{DOMAIN}=later.net", user="bob", password="new").stderr
        assert "later.net" in json.dumps(next(messages))

        assert users("add", "alice", "--role", "write", "--replace", password="new").returncode == 0
        assert "not reloaded" not in reload(target)
        assert "UNAUTHENTICATED" in client(target, "get", "/system", user="alice").stderr


def test_a_reload_ends_any_stream_of_a_removed_user_with_a_certificate():
    pems = [Path(name).read_bytes() for name in ["ca.pem", "collector.key", "collector.pem"]]
    with (
        logged(*USERS, *OWN_CERTIFICATE, "--tls-client-ca", "ca.pem") as target,
        grpc.secure_channel(target.address, grpc.ssl_channel_credentials(*pems)) as channel,
    ):
        requests = queue.SimpleQueue()
        requests.put(b"\x3a\x00")  # list_services
        reflect = channel.stream_stream("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo")
        call = reflect(iter(requests.get, None), PATIENCE)
        assert b"gnmi.gNMI" in next(call)
        assert users("remove", "collector").returncode == 0
        reload(target)
        assert call.code() == grpc.StatusCode.UNAUTHENTICATED
        assert call.details() == "this user was removed"
        requests.put(None)


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_the_audit_trail_has_no_secret_and_no_forged_line(log_format):
    port = r"/interfaces/interface[name=a\nFORGED" + "x" * 5000 + "]/config/mtu"
    with logged(*USERS, "--log-format", log_format, "--log-level", "debug") as target:
        client(target, "set", f"{DOMAIN}=hush.example", user="alice")
        client(target, "set", f"{port}=hush", user="alice")
        client(target, "set", "/snmp/community[name=hush]/access=ro", user="alice")
        client(target, "set", f"{HOSTNAME}=hush", user="alice")
        client(target, "get", HOSTNAME, user="alice")
        client(target, "get", HOSTNAME, user="alice", password="hush")
        client(target, "get", HOSTNAME, user="hush")
        target.process.terminate()
        log = target.process.stderr.read()
    assert "hush" not in log
    assert PASSWORD not in log
    assert "\nFORGED" not in log
    lines = [line for line in log.splitlines() if "audit" in line]
    wanted = [
        ("alice", f"update {DOMAIN}", "Ok"),
        ("alice", "FORGED", "InvalidArgument"),
        ("alice", "community[name=(hidden)]", "NotFound"),
        ("alice", f"update {HOSTNAME}", "PermissionDenied"),
        ("alice", "Get", HOSTNAME, "PermissionDenied"),
        ("alice", "Unauthenticated"),
        ("Unauthenticated",),
    ]
    for line, words in zip(lines, wanted, strict=True):
        assert all(word in line for word in ["127.0.0.1:", *words]), line
        assert len(line) < 600


def test_a_denied_get_is_audited_even_if_a_later_path_is_unknown():
    with logged(*USERS) as target:
        client(target, "get", HOSTNAME, "/nonsense", user="alice")
        assert "PermissionDenied" in await_line(target, "audit")


def test_the_audit_trail_leaves_out_a_path_in_the_deprecated_form():
    request = gnmi_pb2.SetRequest(delete=[{"element": ["snmp", "community", "hush"]}])
    with logged("--insecure") as target, grpc.insecure_channel(target.address) as channel:
        code = code_of(channel, "/gnmi.gNMI/Set", request.SerializeToString())
        assert code == grpc.StatusCode.UNIMPLEMENTED
        assert 'paths="delete /"' in await_line(target, "audit")


def test_users_are_added_listed_and_removed():
    os.remove("users.toml")
    assert users("add", "bob", "--role", "read", "--allow", "/system").returncode == 0
    assert users("add", "eve", "--role", "admin", "--no-password").returncode == 0
    assert os.stat("users.toml").st_mode & 0o777 == 0o600
    written = Path("users.toml").read_text()
    assert "$argon2id$" in written
    assert PASSWORD not in written
    assert users("list").stdout == "bob: read\n  allow /system\neve: admin, by certificate only\n"

    assert "--replace" in users("add", "bob", "--role", "admin").stderr
    assert "empty" in users("add", "ann", "--role", "read", password="").stderr
    assert "not a path" in users("add", "ann", "--role", "read", "--deny", "/a[").stderr
    assert "no user" in users("remove", "ann").stderr
    assert Path("users.toml").read_text() == written
    assert users("remove", "bob").returncode == 0
    assert "bob" not in users("list").stdout


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('a = {role = "read", deny = ["/system/confg"]}', 'has no node "confg"'),
        ('a = {role = "read", denny = []}', "line 3: unknown field `denny`"),
        ('a = {role = "read", password = "hush"}', "not an Argon2 hash"),
        ('a = "hush"', "line 3"),
    ],
)
def test_a_faulty_users_file_stops_the_start(entry, cause):
    Path("users.toml").write_text(f"version = 1\n[users]\n{entry}\n")
    result = run([GNMID, "serve", "--listen", "127.0.0.1:0", *SMALL, *USERS])
    assert result.returncode == 1
    assert "users.toml: " in result.stderr
    assert cause in result.stderr
    assert "hush" not in result.stderr


def test_the_generated_certificate_is_kept_in_the_data_folder():
    flags, seen = [*SMALL, "--data-dir", "data"], set()
    for _ in range(2):
        with serve(*flags) as target:
            assert client(target, "get", "--ca", "data/tls.pem", HOSTNAME).returncode == 0
            seen.add(target.certificate())
    assert seen == {Path("data/tls.pem").read_bytes()}
    assert os.stat("data/tls.key").st_mode & 0o777 == 0o600

    Path("data/tls.key").write_text("damaged")
    assert "data/tls.key: " in run([GNMID, "serve", "--listen", "127.0.0.1:0", *flags]).stderr


def test_a_certificate_without_names_gets_a_warning():
    with logged("--tls-cert", "nameless.pem", "--tls-key", "nameless.key") as target:
        assert "WARN" in await_line(target, "subjectAltName")


def test_users_allow_an_open_address_but_plaintext_gets_a_warning():
    # The missing file ends the start before anything is bound.
    flags = ["--listen", "0.0.0.0:0", "--insecure", "--load", "missing.json", *USERS]
    result = run([GNMID, "serve", *flags])
    assert "in the clear" in result.stderr
    assert "missing.json" in result.stderr
