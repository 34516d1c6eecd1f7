//! Why a handshake failed, in plain words.

use rustls::{AlertDescription, CertificateError, Error};

use crate::expiry::date;

/// Says what went wrong with `peer`, which is "the client" or "the target".
pub fn explain(error: &Error, peer: &str) -> String {
    match error {
        Error::InvalidCertificate(error) => format!("{peer}'s certificate {}", flaw(error)),
        Error::NoCertificatesPresented => format!("{peer} presented no certificate"),
        Error::AlertReceived(alert) => format!("{peer} {}", objection(*alert)),
        Error::NoApplicationProtocol => format!("{peer} does not offer HTTP/2"),
        Error::PeerIncompatible(why) => {
            format!("{peer} has no TLS version, cipher or key type in common with ours ({why:?})")
        }
        Error::InvalidMessage(_) => format!("{peer} sent something that is not valid TLS"),
        // OpenSSL may send its alert in the clear where an encrypted one is due.
        Error::DecryptError => {
            format!("{peer} broke off the handshake; it may not trust our certificate")
        }
        other => other.to_string(),
    }
}

fn flaw(error: &CertificateError) -> String {
    let text = match error {
        CertificateError::ExpiredContext { not_after, .. } => {
            return format!("or an issuer's expired at {}", date(*not_after));
        }
        CertificateError::NotValidYetContext { not_before, .. } => {
            return format!("or an issuer's is not valid until {}", date(*not_before));
        }
        CertificateError::NotValidForNameContext { expected, .. } => {
            return format!("does not name {}", expected.to_str());
        }
        CertificateError::BadEncoding => "is malformed",
        CertificateError::BadSignature => {
            "has a wrong signature: its issuer is not the trusted one, or the key is not its own"
        }
        CertificateError::InvalidPurpose => "has a key usage that does not allow this",
        CertificateError::Revoked => "or an issuer's has been revoked",
        CertificateError::UnhandledCriticalExtension => "has an unknown critical extension",
        CertificateError::UnknownIssuer => "is not from a trusted authority",
        CertificateError::UnsupportedSignatureAlgorithmContext { .. }
        | CertificateError::UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            "has a type of key that is not supported"
        }
        CertificateError::Other(other) => match other.0.downcast_ref() {
            Some(webpki::Error::EndEntityUsedAsCa | webpki::Error::UnsupportedCertVersion) => {
                "was issued by a certificate that may not issue others"
            }
            Some(webpki::Error::PathLenConstraintViolated) => {
                "has more intermediates than its authority allows"
            }
            Some(webpki::Error::NameConstraintViolation) => {
                "has a name that its authority may not certify"
            }
            Some(webpki::Error::InvalidCrlSignatureForPublicKey) => {
                "has an issuer that did not sign the revocation list in its name"
            }
            Some(
                webpki::Error::UnsupportedSignatureAlgorithmContext(_)
                | webpki::Error::UnsupportedSignatureAlgorithmForPublicKeyContext(_),
            ) => "is signed with an algorithm that is not supported, such as SHA-1 or P-521",
            _ => return format!("is not valid: {other}"),
        },
        other => return format!("is not valid: {other}"),
    };
    text.to_owned()
}

fn objection(alert: AlertDescription) -> String {
    let text = match alert {
        AlertDescription::UnknownCA => "does not trust the issuer of our certificate",
        AlertDescription::CertificateExpired => "finds our certificate expired, or not yet valid",
        AlertDescription::CertificateRevoked => "finds our certificate revoked",
        AlertDescription::CertificateRequired => "requires a certificate",
        AlertDescription::BadCertificate
        | AlertDescription::CertificateUnknown
        | AlertDescription::UnsupportedCertificate
        | AlertDescription::DecryptError => "refused our certificate",
        AlertDescription::ProtocolVersion => "speaks neither TLS 1.2 nor 1.3",
        other => return format!("broke off the handshake with the alert {other:?}"),
    };
    text.to_owned()
}
