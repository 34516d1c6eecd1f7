"""Certificates and revocation lists of every kind, sound or not."""

import datetime
import ipaddress
import ssl
from dataclasses import dataclass

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM
LOOPBACK = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
LOCALHOST = x509.DNSName("localhost")


@dataclass
class Party:
    """A certificate and its key."""

    certificate: x509.Certificate
    key: object

    @property
    def pem(self):
        return self.certificate.public_bytes(PEM)

    def key_pem(self, form=serialization.PrivateFormat.PKCS8):
        return self.key.private_bytes(PEM, form, serialization.NoEncryption())


def day(offset):
    return datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=offset)


def issue(name, issuer=None, *extensions, days=(-1, 90), key=None):
    """Without an issuer it is self-signed, and without extensions it is of version 1."""
    key = key or ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    issuer_name = issuer.certificate.subject if issuer else subject
    signer = issuer.key if issuer else key
    builder = x509.CertificateBuilder(
        issuer_name, subject, key.public_key(), x509.random_serial_number(), *map(day, days)
    )
    for extension in extensions:
        critical = x509.BasicConstraints | x509.NameConstraints | x509.UnrecognizedExtension
        builder = builder.add_extension(extension, critical=isinstance(extension, critical))
    certificate = builder.sign(signer, hashes.SHA256())
    if not extensions:
        der = _without_version(certificate.tbs_certificate_bytes, signer)
        certificate = x509.load_der_x509_certificate(der)
    return Party(certificate, key)


def authority(path_length=None):
    return x509.BasicConstraints(ca=True, path_length=path_length)


def names(*alternatives):
    return x509.SubjectAlternativeName(alternatives)


def key_usage(signs_handshakes, signs_certificates):
    return x509.KeyUsage(
        signs_handshakes, False, False, False, False, signs_certificates, True, False, False
    )


def revocation_list(issuer, *revoked, version=2, days=(-1, 7)):
    builder = x509.CertificateRevocationListBuilder(issuer.certificate.subject, *map(day, days))
    for party in revoked:
        entry = x509.RevokedCertificateBuilder(party.certificate.serial_number, day(days[0]))
        builder = builder.add_revoked_certificate(entry.build())
    signed = builder.sign(issuer.key, hashes.SHA256())
    if version == 2:
        return signed.public_bytes(PEM)
    text = ssl.DER_cert_to_PEM_cert(_without_version(signed.tbs_certlist_bytes, issuer.key))
    return text.replace("CERTIFICATE", "X509 CRL").encode()


def _encode(tag, content):
    size = len(content).to_bytes((len(content).bit_length() + 7) // 8, "big")
    return (
        bytes([tag]) + (size if len(content) < 128 else bytes([128 + len(size)]) + size) + content
    )


def _without_version(body, key):
    """Drops the first field of what is to be signed, and signs the rest with an EC key."""
    fields = body[2 + (body[1] - 128 if body[1] > 127 else 0) :]
    body = _encode(0x30, fields[2 + fields[1] :])
    ecdsa_with_sha256 = bytes.fromhex("300a06082a8648ce3d040302")
    signature = _encode(0x03, b"\0" + key.sign(body, ec.ECDSA(hashes.SHA256())))
    return _encode(0x30, body + ecdsa_with_sha256 + signature)
