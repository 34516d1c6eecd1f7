"""Kinds of certificates beside grpcio's verdicts, revocation, PEM files and the log."""

import contextlib
import signal
import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import grpc
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from certificates import (
    LOCALHOST,
    LOOPBACK,
    Party,
    authority,
    issue,
    key_usage,
    names,
    revocation_list,
)
from harness import GNMID, PATIENCE, run, serve

HEALTH = "/grpc.health.v1.Health/Check"
HOSTNAME = "/system/config/hostname"
HERE = names(LOCALHOST, LOOPBACK)
NOT_AUTHORITY = x509.BasicConstraints(ca=False, path_length=None)
PAST, FUTURE = (-9, -1), (1, 90)
VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]

ROOT = issue("root", None, authority())
MIDDLE = issue("middle", ROOT, authority())
GOOD = issue("good", ROOT, HERE)


@dataclass
class Kind:
    """A chain, who is trusted, and whether it is taken from a server and from a client."""

    chain: list[Party]
    trusted: list[Party]
    as_server: bool
    as_client: bool
    host: str = "localhost"
    key_form: serialization.PrivateFormat = serialization.PrivateFormat.PKCS8


def kinds():
    table = {}

    def add(name, chain, verdict, as_client=None, trusted=ROOT, **options):
        as_client = verdict if as_client is None else as_client
        table[name] = Kind(chain, [trusted], verdict, as_client, **options)

    def permitting(domain):
        return x509.NameConstraints([x509.DNSName(domain)], None)

    short = issue("short", ROOT, authority(0))
    fenced = issue("fenced", ROOT, authority(), permitting("example.net"))
    for form, extensions in [("v3", [HERE]), ("v1", []), ("CA:TRUE", [HERE, authority()])]:

        def leaf(issuer, extensions=extensions, **options):
            return issue("localhost", issuer, *extensions, **options)

        add(form, [leaf(ROOT)], True)
        add(f"{form} with an intermediate", [leaf(MIDDLE), MIDDLE], True)
        add(f"{form} expired", [leaf(ROOT, days=PAST)], False)
        add(f"{form} not yet valid", [leaf(ROOT, days=FUTURE)], False)
        add(f"{form} of a stranger", [leaf(issue("stranger", None, authority()))], False)
        add(f"{form} of a forged issuer", [leaf(issue("root", None, authority()))], False)
        pinned = leaf(None)
        add(f"{form} self-signed", [pinned], True, trusted=pinned)
        add(f"{form} self-signed with another key", [leaf(None)], False, trusted=pinned)
        pinned = leaf(None, days=PAST)
        add(f"{form} self-signed and expired", [pinned], False, trusted=pinned)
        below = issue("below", short, authority())
        add(f"{form} past the path length", [leaf(below), below, short], False)
        for what, issuer in [
            ("a leaf", issue("leaf", ROOT, HERE, NOT_AUTHORITY)),
            ("a v1 intermediate", issue("old", ROOT)),
        ]:
            add(f"{form} issued by {what}", [leaf(issuer), issuer], False)

    add("outside the name constraints", [issue("a", fenced, HERE), fenced], False)
    add("v1 outside the name constraints", [issue("localhost", fenced), fenced], False)
    for what, issuer in [
        ("expired", issue("late", ROOT, authority(), days=PAST)),
        ("not for issuing", issue("signer", ROOT, authority(), key_usage(True, False))),
    ]:
        add(f"intermediate {what}", [issue("localhost", issuer), issuer], False)
    for what, anchor, verdict in [
        ("v1", issue("anchor"), True),
        ("expired", issue("anchor", None, authority(), days=PAST), False),
        ("CA:FALSE", issue("anchor", None, NOT_AUTHORITY), True),
        ("not for issuing", issue("anchor", None, authority(), key_usage(True, False)), False),
    ]:
        add(f"anchor {what}", [issue("localhost", anchor)], verdict, trusted=anchor)
    anchor = issue("anchor", None, authority(0))
    below = issue("below", anchor, authority())
    add("anchor's path length", [issue("a", below, HERE), below], True, trusted=anchor)
    add("anchor that is an intermediate", [issue("localhost", MIDDLE)], True, trusted=MIDDLE)
    add("trusted without its issuer", [GOOD], True, trusted=GOOD)
    add("not for signing", [issue("a", ROOT, HERE, key_usage(False, False))], False)
    pinned = issue("a", None, HERE, NOT_AUTHORITY)
    add("CA:FALSE self-signed", [pinned], True, trusted=pinned)
    pinned = issue("a", None, HERE, authority(), key_usage(False, True))
    add("self-signed and only for issuing", [pinned], False, trusted=pinned)

    elsewhere = names(x509.DNSName("elsewhere"))
    add("another name", [issue("a", ROOT, elsewhere)], False, True)
    add("another common name", [issue("elsewhere", ROOT)], False, True)
    add("common name beside another name", [issue("localhost", ROOT, elsewhere)], False, True)
    add("common name in v3", [issue("localhost", ROOT, NOT_AUTHORITY)], True)
    add("address", [GOOD], True, host="127.0.0.1")
    add("address as common name", [issue("127.0.0.1", ROOT)], True, host="127.0.0.1")
    add("another address", [issue("127.0.0.2", ROOT)], False, True, host="127.0.0.1")
    add("common name beside an address", [issue("localhost", ROOT, names(LOOPBACK))], True)
    as_text = names(x509.DNSName("127.0.0.1"))
    add("address as DNS name", [issue("a", ROOT, as_text)], True, host="127.0.0.1")

    for what, purpose in [("servers", "SERVER_AUTH"), ("clients", "CLIENT_AUTH")]:
        usage = x509.ExtendedKeyUsage([getattr(x509.ExtendedKeyUsageOID, purpose)])
        party = issue("localhost", ROOT, usage, authority())
        add(f"only for {what}", [party], what == "servers", what == "clients")
        add(f"trusted, only for {what}", [party], True, trusted=party)
    unknown = x509.UnrecognizedExtension(x509.ObjectIdentifier("1.3.6.1.4.1.32473.1"), b"\5\0")
    add("unknown critical extension", [issue("localhost", ROOT, unknown)], False)

    traditional = serialization.PrivateFormat.TraditionalOpenSSL
    for what, key in [
        ("P-384", ec.generate_private_key(ec.SECP384R1())),
        ("RSA", rsa.generate_private_key(65537, 2048)),
    ]:
        add(
            f"traditional {what} key",
            [issue("localhost", ROOT, key=key)],
            True,
            key_form=traditional,
        )
    return table


KINDS = kinds()


def pem(parties):
    return b"".join(party.pem for party in parties)


def await_log(target, text, count=1):
    deadline = time.monotonic() + PATIENCE
    while (log := target.log.read_text()).count(text) < count:
        assert time.monotonic() < deadline, log
        time.sleep(0.005)
    return log


class Bench:
    """A target that requires client certificates, and whose files a test replaces."""

    def __init__(self, folder):
        self.folder = folder
        self.flags = self.files(tls_cert=GOOD.pem, tls_key=GOOD.key_pem(), tls_client_ca=ROOT.pem)

    def files(self, **contents):
        """Writes a file for each flag, and returns the flags."""
        flags = []
        for name, content in contents.items():
            (self.folder / name).write_bytes(content)
            flags += [f"--{name.replace('_', '-')}", self.folder / name]
        return flags

    @contextlib.contextmanager
    def serving(self, **contents):
        with serve("--interfaces", "1", *self.flags, *self.files(**contents)) as self.target:
            yield self

    def reload(self, **contents):
        """Returns what the reload logs."""
        self.files(**contents)
        before = self.target.log.read_text()
        self.target.process.send_signal(signal.SIGHUP)
        return await_log(self.target, "reloaded", before.count("reloaded") + 1)[len(before) :]

    def gnmid(self, *arguments, chain=(GOOD,), host="localhost", **contents):
        own = {"cert": pem(chain), "key": chain[0].key_pem()}
        address = ["--address", f"{host}:{self.target.port}"]
        command = arguments or ["get", HOSTNAME]
        return run([GNMID, *command, *address, *self.files(**{**own, **contents})])

    def context(self, party, version):
        """For OpenSSL as the client, which can be held to one version of TLS."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        context.minimum_version = context.maximum_version = version
        context.load_cert_chain(self.files(openssl=party.pem + party.key_pem())[1])
        return context

    @contextlib.contextmanager
    def connection(self, context, session=None):
        """One on which the target has begun to speak HTTP/2."""
        with (
            socket.create_connection(("127.0.0.1", self.target.port), PATIENCE) as tcp,
            context.wrap_socket(tcp, session=session) as stream,
        ):
            stream.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
            if not stream.recv(1):
                raise ConnectionResetError
            yield stream


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Bench(tmp_path_factory.mktemp("tls")).serving() as bench:
        yield bench


def grpcio_connects(port, trusted, key, chain, host="localhost"):
    credentials = grpc.ssl_channel_credentials(trusted, key, chain)
    options = [("grpc.ssl_target_name_override", host)]
    with grpc.secure_channel(f"127.0.0.1:{port}", credentials, options) as channel:
        try:
            channel.unary_unary(HEALTH)(b"", PATIENCE)
        except grpc.RpcError as error:
            return error.code() == grpc.StatusCode.UNIMPLEMENTED
        return True


def grpcio_admits(trusted, key, chain):
    server = grpc.server(ThreadPoolExecutor(1))
    credentials = grpc.ssl_server_credentials([(GOOD.key_pem(), GOOD.pem)], trusted, True)
    port = server.add_secure_port("127.0.0.1:0", credentials)
    server.start()
    try:
        return grpcio_connects(port, ROOT.pem, key, chain)
    finally:
        server.stop(None).wait()


@pytest.mark.parametrize("name", KINDS)
def test_a_servers_certificate_gets_grpcios_verdict(shared, name):
    kind = KINDS[name]
    key, trusted = kind.chain[0].key_pem(kind.key_form), pem(kind.trusted)
    log = shared.reload(tls_cert=pem(kind.chain), tls_key=key, tls_client_ca=ROOT.pem)
    assert "not reloaded" not in log
    ours = shared.gnmid(host=kind.host, ca=trusted)
    theirs = grpcio_connects(shared.target.port, trusted, GOOD.key_pem(), GOOD.pem, kind.host)
    assert (ours.returncode == 0, theirs) == (kind.as_server, kind.as_server), ours.stderr
    if not kind.as_server:
        assert "the target's certificate" in ours.stderr


@pytest.mark.parametrize("name", KINDS)
def test_a_clients_certificate_gets_grpcios_verdict(shared, name):
    kind = KINDS[name]
    key, trusted = kind.chain[0].key_pem(kind.key_form), pem(kind.trusted)
    log = shared.reload(tls_cert=GOOD.pem, tls_key=GOOD.key_pem(), tls_client_ca=trusted)
    assert "not reloaded" not in log
    ours = shared.gnmid(chain=kind.chain, key=key)
    theirs = grpcio_admits(trusted, key, pem(kind.chain))
    assert (ours.returncode == 0, theirs) == (kind.as_client, kind.as_client), ours.stderr


def test_version_1_works_in_both_versions_of_tls_and_names_the_user(bench):
    alice, forged = issue("alice", ROOT), issue("alice", issue("root"))
    with bench.serving():
        for version in VERSIONS:
            with bench.connection(bench.context(alice, version)) as stream:
                assert stream.version() == version.name.replace("_", ".")
            with (
                pytest.raises((ssl.SSLError, ConnectionError)),
                bench.connection(bench.context(forged, version)),
            ):
                pass
        assert bench.gnmid("set", f"{HOSTNAME}=a", chain=[alice]).returncode == 0
        await_log(bench.target, 'set user="alice"')

        assert grpcio_connects(bench.target.port, ROOT.pem, alice.key_pem(), alice.pem)
        bench.reload(tls_cert=forged.pem, tls_key=forged.key_pem())
        assert bench.gnmid("get", HOSTNAME, "--skip-verify").returncode == 0

        wrong = "it is not the certificate's key"
        assert wrong in bench.gnmid(chain=[alice], key=forged.key_pem()).stderr
        assert wrong in bench.reload(tls_cert=alice.pem, tls_key=forged.key_pem())


def test_a_reload_revokes_new_resumed_and_open_connections(bench):
    alice, bob = issue("alice", ROOT), issue("bob", MIDDLE, HERE)
    with bench.serving(tls_crl=revocation_list(ROOT)):
        for version, list_version in zip(VERSIONS, [1, 2], strict=True):
            bench.reload(tls_crl=revocation_list(ROOT))
            context = bench.context(alice, version)
            with bench.connection(context) as stream:
                session = stream.session
                # It is the second of its issuer's lists that names her.
                lists = revocation_list(ROOT) + revocation_list(ROOT, alice, version=list_version)
                bench.reload(tls_crl=lists)
                with contextlib.suppress(ConnectionError):
                    while stream.recv(1024):
                        pass
            with pytest.raises((ssl.SSLError, ConnectionError)), bench.connection(context, session):
                pass
        await_log(bench.target, "closed the connection of 127.0.0.1:", 2)
        assert bench.gnmid(chain=[bob, MIDDLE]).returncode == 0

        forged = revocation_list(issue("root", None, authority()))
        assert "is not that authority's" in bench.reload(tls_crl=forged)
        assert bench.gnmid(chain=[alice]).returncode == 1

        for lists, trusted in [
            (revocation_list(MIDDLE, bob), [ROOT]),
            (revocation_list(issue("middle", None, authority())), [ROOT]),
            (revocation_list(ROOT, MIDDLE), [ROOT]),
            (revocation_list(ROOT, MIDDLE, days=PAST), [ROOT, MIDDLE]),
        ]:
            log = bench.reload(tls_crl=lists, tls_client_ca=pem(trusted))
            assert bench.gnmid(chain=[bob, MIDDLE]).returncode == 1
            assert bench.gnmid(chain=[alice]).returncode == 0
        assert "but still applies" in log
        bench.reload(tls_crl=revocation_list(MIDDLE, bob), tls_client_ca=pem([bob, alice]))
        assert bench.gnmid(chain=[bob]).returncode == 1

        der = x509.load_pem_x509_crl(revocation_list(ROOT, GOOD)).public_bytes(
            serialization.Encoding.DER
        )
        assert "has been revoked" in bench.gnmid(chain=[alice], ca=ROOT.pem, crl=der).stderr
        assert bench.gnmid(chain=[alice], ca=ROOT.pem, crl=lists).returncode == 0


def test_revocation_lists_need_an_authority(bench):
    result = run([GNMID, "serve", "--listen", "127.0.0.1:0", *bench.files(tls_crl=b"")])
    assert "--tls-crl needs --tls-client-ca" in result.stderr


def test_joined_files_with_marks_are_read_whole(shared):
    for encoding in ["utf-8", "utf-16-le", "utf-16-be"]:

        def saved(*files, encoding=encoding):
            texts = ["\ufeff" + file.decode().replace("\n", "\r\n") for file in files]
            return "".join(texts).encode(encoding)

        stranger, own = issue("stranger"), issue("localhost", MIDDLE)
        chain, key = saved(own.pem, MIDDLE.pem), saved(own.key_pem())
        for bundle in [saved(ROOT.pem, stranger.pem), saved(stranger.pem, ROOT.pem)]:
            assert "not reloaded" not in shared.reload(
                tls_cert=chain, tls_key=key, tls_client_ca=bundle
            )
            assert shared.gnmid(cert=chain, key=key, ca=bundle).returncode == 0
    assert "damaged" in shared.reload(tls_client_ca=ROOT.pem[1:] + MIDDLE.pem)


def test_expiry_is_announced_at_the_start_and_on_a_reload(bench):
    soon = issue("soon", ROOT, HERE, days=(-1, 3), key=GOOD.key)
    with bench.serving():
        assert "expire" not in bench.reload()
        assert '"CN=soon" expires soon' in bench.reload(tls_cert=soon.pem)
    with bench.serving(tls_crl=revocation_list(ROOT, days=PAST)):
        await_log(bench.target, '"CN=soon" expires soon')
        late = issue("late", None, authority(), days=PAST)
        assert '"CN=late" expired at' in bench.reload(tls_client_ca=late.pem)


def test_failed_handshakes_are_logged_once_and_probes_never(bench):
    with bench.serving():
        address = ("127.0.0.1", bench.target.port)
        socket.create_connection(address).close()
        for _ in range(5):
            with socket.create_connection(address) as tcp, contextlib.suppress(ConnectionError):
                tcp.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
                while tcp.recv(1024):
                    pass
        for _ in range(2):
            assert bench.gnmid(chain=[issue("eve")]).returncode == 1
        log = await_log(bench.target, 'call="TLS" outcome=Unauthenticated', 2)
        plaintext, refused = (
            line for line in log.splitlines() if "handshake with 127.0.0.1:" in line
        )
        assert "--insecure" in plaintext
        assert "tls_enable" in plaintext
        assert "is not from a trusted authority" in refused
        assert "unlogged=4" in refused
