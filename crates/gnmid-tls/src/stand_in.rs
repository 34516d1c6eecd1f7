//! Restates a peer's own certificate in the form that webpki reads.
//!
//! webpki refuses version 1, and a certificate that is marked as an authority's, and it does not
//! look for a host in the common name. A stand-in differs from the original in those points only.
//! Its signature is checked over the original's bytes, so every other check is still webpki's own.
//! Intermediates get no stand-in, so nothing gains the right to issue.

use std::net::IpAddr;

use rustls::pki_types::{
    AlgorithmIdentifier, CertificateDer, InvalidSignature, SignatureVerificationAlgorithm,
};
use x509_cert::der::Encode;
use x509_cert::der::asn1::{Ia5String, OctetString};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{BasicConstraints, SubjectAltName};

use crate::asn1::{self, INTEGER, SEQUENCE};
use crate::certificate::{Certificate, EXTENSIONS, VERSION};

#[derive(Debug)]
pub(crate) struct StandIn<'a> {
    pub(crate) der: CertificateDer<'static>,
    body: Vec<u8>,
    original_body: &'a [u8],
}

impl<'a> StandIn<'a> {
    /// `None` if webpki can judge the original. Only a server's certificate names a host.
    pub(crate) fn if_needed(original: &Certificate<'a>, is_server: bool) -> Option<Self> {
        let mut extensions = original.extensions.clone();
        // An authority whose key may not sign handshakes stays marked, and so is refused.
        if original.basic_constraints().is_some_and(|constraints| constraints.ca)
            && original.key_usage().is_none_or(|usage| usage.digital_signature())
        {
            extensions.retain(|extension| extension.extn_id != BasicConstraints::OID);
        }
        if is_server && let Some(names) = host_names(original) {
            extensions.retain(|extension| extension.extn_id != SubjectAltName::OID);
            let extn_value = OctetString::new(names.to_der().ok()?).ok()?;
            extensions.push(Extension {
                extn_id: SubjectAltName::OID,
                critical: false,
                extn_value,
            });
        }
        if !original.is_version_1 && extensions == original.extensions {
            return None;
        }
        Self::new(original, extensions)
    }

    /// One that is good only for checking what the certificate's key has signed.
    pub(crate) fn for_key(original: &Certificate<'a>) -> Option<Self> {
        Self::new(original, Vec::new())
    }

    fn new(original: &Certificate<'a>, extensions: Vec<Extension>) -> Option<Self> {
        let Certificate { signed, serial, algorithm, issuer, validity, subject, key, .. } =
            original;
        let version_3 = asn1::encode(VERSION, &[&[INTEGER, 1, 2]])?;
        let extensions = asn1::encode(EXTENSIONS, &[&extensions.to_der().ok()?])?;
        let body = asn1::encode(
            SEQUENCE,
            &[&version_3, serial, algorithm, issuer, validity, subject, key, &extensions],
        )?;
        let der = asn1::encode(SEQUENCE, &[&body, signed.algorithm, signed.signature])?;
        Some(Self { der: der.into(), body, original_body: signed.body })
    }
}

/// The names that gRPC finds in a certificate, if they are more than webpki finds: the common name
/// where there is no other, and an IP address that is written as a DNS name.
fn host_names(certificate: &Certificate<'_>) -> Option<SubjectAltName> {
    if !certificate.has_alternative_names() {
        let name = certificate.common_name().filter(|name| name.parse::<IpAddr>().is_err())?;
        return Some(SubjectAltName(vec![GeneralName::DnsName(Ia5String::new(&name).ok()?)]));
    }
    let mut names = certificate.alternative_names()?;
    let mut is_changed = false;
    for name in &mut names.0 {
        if let GeneralName::DnsName(text) = name
            && let Ok(address) = text.as_str().parse::<IpAddr>()
        {
            *name = address.into();
            is_changed = true;
        }
    }
    is_changed.then_some(names)
}

/// An algorithm that, when asked about a stand-in, checks the signature of the original.
#[derive(Debug)]
pub(crate) struct OverOriginal<'a> {
    pub(crate) algorithm: &'static dyn SignatureVerificationAlgorithm,
    pub(crate) stand_in: Option<&'a StandIn<'a>>,
}

impl SignatureVerificationAlgorithm for OverOriginal<'_> {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        let message = match self.stand_in {
            Some(stand_in) if message == stand_in.body => stand_in.original_body,
            _ => message,
        };
        self.algorithm.verify_signature(key, message, signature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.algorithm.public_key_alg_id()
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.algorithm.signature_alg_id()
    }
}
