//! Restates a peer's own certificate in the form that webpki reads.
//!
//! webpki refuses version 1, and a certificate that is marked as an authority's, and it does not
//! look for a host in the common name. A stand-in differs from the original in those points only.
//! Its signature is checked over the original's bytes, so every other check is still webpki's own.
//! Intermediates get no stand-in, so nothing gains the right to issue.

use std::net::IpAddr;

use rustls::pki_types::{
    AlgorithmIdentifier, CertificateDer, DnsName, InvalidSignature, SignatureVerificationAlgorithm,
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
    /// `None` if webpki can judge the original. `with_host_names` adds those that only gRPC finds.
    pub(crate) fn if_needed(original: &Certificate<'a>, with_host_names: bool) -> Option<Self> {
        let mut extensions = original.extensions.clone();
        if original.basic_constraints().is_some_and(|constraints| constraints.ca) {
            extensions.retain(|extension| extension.extn_id != BasicConstraints::OID);
        }
        if with_host_names && let Some(names) = host_names(original) {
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
/// where there is no DNS name, and an IP address that is written as either of those.
fn host_names(certificate: &Certificate<'_>) -> Option<SubjectAltName> {
    let mut names = Vec::new();
    if certificate.has_alternative_names() {
        names = certificate.alternative_names()?.0;
    }
    let mut added = Vec::new();
    let mut has_dns_name = false;
    for name in &names {
        if let GeneralName::DnsName(text) = name {
            has_dns_name = true;
            added.extend(text.as_str().parse::<IpAddr>().ok().map(GeneralName::from));
        }
    }
    if !has_dns_name && let Some(name) = certificate.common_name() {
        if let Ok(address) = name.parse::<IpAddr>() {
            added.push(address.into());
        } else if DnsName::try_from(name.trim_start_matches("*.")).is_ok() {
            added.push(GeneralName::DnsName(Ia5String::new(&name).ok()?));
        }
    }
    (!added.is_empty()).then(|| SubjectAltName([names, added].concat()))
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
