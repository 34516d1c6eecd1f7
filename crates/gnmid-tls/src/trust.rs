//! Whom one side trusts, and the verdict on a peer's chain.

use rustls::pki_types::{
    CertificateDer, ServerName, SignatureVerificationAlgorithm, TrustAnchor, UnixTime,
};
use rustls::{CertificateError, DistinguishedName};
use webpki::{EndEntityCert, Error, KeyUsage, VerifiedPath};

use crate::certificate::{Certificate, display_name};
use crate::error::FileError;
use crate::expiry::Expiry;
use crate::pem;
use crate::revocation::{self, RevocationList};
use crate::stand_in::{OverOriginal, StandIn};

/// Trusted certificates and revocation lists. It verifies a server's chain or a client's.
#[derive(Debug)]
pub struct Trust {
    certificates: Vec<CertificateDer<'static>>,
    /// One for each certificate.
    anchors: Vec<TrustAnchor<'static>>,
    /// For each certificate, whether another of them has revoked it or its issuer.
    is_revoked: Vec<bool>,
    pub(crate) subjects: Vec<DistinguishedName>,
    lists: Vec<RevocationList>,
}

/// What is to be verified.
struct Peer<'a> {
    der: &'a CertificateDer<'a>,
    original: Certificate<'a>,
    intermediates: &'a [CertificateDer<'a>],
    /// `None` for a client.
    host: Option<&'a ServerName<'a>>,
    now: UnixTime,
}

impl Trust {
    /// Trusts every certificate of a PEM file.
    pub fn read(file: &[u8]) -> Result<Self, FileError> {
        let certificates = pem::certificates(file)?;
        let mut anchors = Vec::new();
        for (index, der) in certificates.iter().enumerate() {
            let anchor = webpki::anchor_from_trusted_cert(der);
            anchors.push(anchor.map_err(|_| FileError::Malformed(index + 1))?.to_owned());
        }
        let subjects =
            anchors.iter().map(|it| DistinguishedName::in_sequence(&it.subject)).collect();
        let is_revoked = vec![false; anchors.len()];
        Ok(Self { certificates, anchors, is_revoked, subjects, lists: Vec::new() })
    }

    /// Refuses what the revocation lists of a file name. The file is PEM, or one list in DER.
    pub fn with_revocation_lists(mut self, file: &[u8]) -> Result<Self, FileError> {
        self.lists.extend(RevocationList::read_all(file)?);
        let trusted: Vec<_> =
            self.certificates.iter().filter_map(|der| Certificate::parse(der)).collect();
        for list in &self.lists {
            let mut issuers = trusted.iter().filter(|it| it.subject == list.issuer).peekable();
            if issuers.peek().is_some() && !issuers.any(|it| list.is_signed_by(it.key)) {
                return Err(FileError::ForgedList(display_name(&list.issuer)));
            }
        }
        self.is_revoked = revoked_among(&trusted, &self.lists);
        Ok(self)
    }

    /// When its certificates and lists expire.
    pub fn expiries(&self) -> impl Iterator<Item = Expiry> {
        let of_certificate =
            |der: &CertificateDer| Expiry::of_certificate("the trusted certificate", der);
        let certificates = self.certificates.iter().filter_map(of_certificate);
        certificates.chain(self.lists.iter().filter_map(RevocationList::expiry))
    }

    /// Whether a client's chain, which was accepted at the time `then`, has been revoked.
    pub fn revokes(&self, chain: &[CertificateDer<'_>], then: UnixTime) -> bool {
        let Some((own, intermediates)) = chain.split_first() else { return false };
        !self.lists.is_empty()
            && self.verify(own, intermediates, None, then) == Err(CertificateError::Revoked)
    }

    /// Verifies the chain of the server `host`, or without one a client's.
    pub(crate) fn verify(
        &self,
        own: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: Option<&ServerName<'_>>,
        now: UnixTime,
    ) -> Result<(), CertificateError> {
        let original = Certificate::parse(own).ok_or(CertificateError::BadEncoding)?;
        if original.key_usage().is_some_and(|usage| {
            !(usage.digital_signature() || usage.key_encipherment() || usage.key_agreement())
        }) {
            return Err(CertificateError::InvalidPurpose);
        }
        let peer = Peer { der: own, original, intermediates, host, now };
        // Version 1 has only a common name, so its issuers' name constraints are about that.
        let verdict = match self.judge(&peer, peer.original.is_version_1) {
            Err(Error::CertNotValidForName(_)) if !peer.original.is_version_1 => {
                self.judge(&peer, true)
            }
            verdict => verdict,
        };
        verdict.map_err(refusal)
    }

    fn judge(&self, peer: &Peer<'_>, with_host_names: bool) -> Result<(), Error> {
        let stand_in = StandIn::if_needed(&peer.original, with_host_names);
        let stand_in = stand_in.as_ref();
        let leaf = EndEntityCert::try_from(stand_in.map_or(peer.der, |stand_in| &stand_in.der))?;
        if let Some(index) = self.certificates.iter().position(|it| it == peer.der) {
            self.check_trusted_peer(peer, index)?;
        } else {
            let algorithms = crate::provider().signature_verification_algorithms.all;
            let algorithms: Vec<_> =
                algorithms.iter().map(|&algorithm| OverOriginal { algorithm, stand_in }).collect();
            let algorithms: Vec<_> =
                algorithms.iter().map(|it| it as &dyn SignatureVerificationAlgorithm).collect();
            let usage =
                if peer.host.is_some() { KeyUsage::server_auth() } else { KeyUsage::client_auth() };
            let check_path = |path: &VerifiedPath<'_>| self.check_path(peer, path);
            leaf.verify_for_usage(
                &algorithms,
                &self.anchors,
                peer.intermediates,
                peer.now,
                usage,
                None,
                Some(&check_path),
            )?;
        }
        match peer.host {
            Some(host) => leaf.verify_is_valid_for_subject_name(host),
            None => Ok(()),
        }
    }

    /// A peer whose very certificate is trusted needs no issuer, and gRPC takes it for any purpose.
    fn check_trusted_peer(&self, peer: &Peer<'_>, index: usize) -> Result<(), Error> {
        self.valid_anchor(index, peer.now)?;
        // The issuer's key may be unknown, so a list is believed without its signature.
        if self.lists.iter().any(|list| list.names(&peer.original)) {
            return Err(Error::CertRevoked);
        }
        Ok(())
    }

    /// Checks what webpki leaves to its caller: the anchor's dates, key usages and revocation.
    fn check_path(&self, peer: &Peer<'_>, path: &VerifiedPath<'_>) -> Result<(), Error> {
        let index = self.anchors.iter().position(|it| std::ptr::eq(it, path.anchor()));
        let anchor = self.valid_anchor(index.ok_or(Error::UnknownIssuer)?, peer.now)?;
        let intermediates: Vec<_> = path.intermediate_certificates().map(|it| it.der()).collect();
        let mut issuers = Vec::new();
        for der in &intermediates {
            issuers.push(Certificate::parse(der).ok_or(Error::BadDer)?);
        }
        issuers.push(anchor);
        let mut certificate = &peer.original;
        for issuer in &issuers {
            if issuer.key_usage().is_some_and(|usage| !usage.key_cert_sign()) {
                return Err(Error::EndEntityUsedAsCa);
            }
            revocation::check(&self.lists, certificate, issuer.key)?;
            certificate = issuer;
        }
        Ok(())
    }

    fn valid_anchor(&self, index: usize, time: UnixTime) -> Result<Certificate<'_>, Error> {
        let anchor = Certificate::parse(&self.certificates[index]).ok_or(Error::BadDer)?;
        match anchor.dates() {
            _ if self.is_revoked[index] => Err(Error::CertRevoked),
            Some((not_before, _)) if time < not_before => {
                Err(Error::CertNotValidYet { time, not_before })
            }
            Some((_, not_after)) if time > not_after => Err(Error::CertExpired { time, not_after }),
            _ => Ok(anchor),
        }
    }
}

/// A bundle often has intermediates beside their root. A path ends at the first trusted
/// certificate, so the root's list would never be asked about those.
fn revoked_among(trusted: &[Certificate<'_>], lists: &[RevocationList]) -> Vec<bool> {
    let mut is_revoked = vec![false; trusted.len()];
    let mut issued = Vec::new();
    for (index, certificate) in trusted.iter().enumerate() {
        for (issuer_index, issuer) in trusted.iter().enumerate() {
            if certificate.issuer == issuer.subject && certificate.signed.is_signed_by(issuer.key) {
                let verdict = revocation::check(lists, certificate, issuer.key);
                is_revoked[index] |= verdict == Err(Error::CertRevoked);
                issued.push((issuer_index, index));
            }
        }
    }
    while let Some(&(_, index)) =
        issued.iter().find(|&&(issuer, index)| is_revoked[issuer] && !is_revoked[index])
    {
        is_revoked[index] = true;
    }
    is_revoked
}

/// rustls chooses the alert that the peer gets by the kind of error.
fn refusal(error: Error) -> CertificateError {
    match error {
        Error::BadDer | Error::BadDerTime | Error::TrailingData(_) => CertificateError::BadEncoding,
        Error::CertExpired { time, not_after } => {
            CertificateError::ExpiredContext { time, not_after }
        }
        Error::CertNotValidYet { time, not_before } => {
            CertificateError::NotValidYetContext { time, not_before }
        }
        Error::CertNotValidForName(names) => CertificateError::NotValidForNameContext {
            expected: names.expected,
            presented: names.presented,
        },
        Error::CertRevoked => CertificateError::Revoked,
        Error::InvalidSignatureForPublicKey => CertificateError::BadSignature,
        Error::RequiredEkuNotFoundContext(_) => CertificateError::InvalidPurpose,
        Error::UnknownIssuer => CertificateError::UnknownIssuer,
        Error::UnsupportedCriticalExtension => CertificateError::UnhandledCriticalExtension,
        other => CertificateError::Other(rustls::OtherError(std::sync::Arc::new(other))),
    }
}
