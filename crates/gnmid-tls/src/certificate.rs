//! The fields of a certificate of any version.

use rustls::pki_types::UnixTime;
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::rfc4519;
use x509_cert::der::{Decode, Tag, Tagged};
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::{BasicConstraints, KeyUsage, SubjectAltName};
use x509_cert::name::Name;

use crate::asn1::{self, Signed};

pub(crate) const VERSION: u8 = 0xa0;
pub(crate) const EXTENSIONS: u8 = 0xa3;

/// Each field is as it was encoded, with its tag.
pub(crate) struct Certificate<'a> {
    pub(crate) signed: Signed<'a>,
    pub(crate) is_version_1: bool,
    pub(crate) serial: &'a [u8],
    pub(crate) algorithm: &'a [u8],
    pub(crate) issuer: &'a [u8],
    pub(crate) validity: &'a [u8],
    pub(crate) subject: &'a [u8],
    pub(crate) key: &'a [u8],
    pub(crate) extensions: Vec<Extension>,
}

impl<'a> Certificate<'a> {
    pub(crate) fn parse(der: &'a [u8]) -> Option<Self> {
        let signed = Signed::parse(der)?;
        let fields = asn1::fields(signed.body)?;
        let is_version_1 = !asn1::has_tag(fields.first()?, VERSION);
        let fields = if is_version_1 { &fields[..] } else { &fields[1..] };
        let (&[serial, algorithm, issuer, validity, subject, key], rest) =
            fields.split_first_chunk()?;
        let extensions = match rest.iter().find(|field| asn1::has_tag(field, EXTENSIONS)) {
            Some(_) if is_version_1 => return None,
            Some(field) => Vec::from_der(asn1::content(field)?).ok()?,
            None => Vec::new(),
        };
        Some(Self {
            signed,
            is_version_1,
            serial,
            algorithm,
            issuer,
            validity,
            subject,
            key,
            extensions,
        })
    }

    /// The first and the last moment at which it is valid.
    pub(crate) fn dates(&self) -> Option<(UnixTime, UnixTime)> {
        let [start, end] = asn1::fields(self.validity)?[..] else { return None };
        Some((asn1::time(start)?, asn1::time(end)?))
    }

    fn extension<T: AssociatedOid + for<'b> Decode<'b>>(&self) -> Option<T> {
        let extension = self.extensions.iter().find(|extension| extension.extn_id == T::OID)?;
        T::from_der(extension.extn_value.as_bytes()).ok()
    }

    pub(crate) fn basic_constraints(&self) -> Option<BasicConstraints> {
        self.extension()
    }

    pub(crate) fn key_usage(&self) -> Option<KeyUsage> {
        self.extension()
    }

    pub(crate) fn alternative_names(&self) -> Option<SubjectAltName> {
        self.extension()
    }

    pub(crate) fn has_alternative_names(&self) -> bool {
        self.extensions.iter().any(|extension| extension.extn_id == SubjectAltName::OID)
    }

    pub(crate) fn common_name(&self) -> Option<String> {
        let subject = Name::from_der(self.subject).ok()?;
        let attributes = subject.0.iter().flat_map(|part| part.0.iter());
        let mut names = attributes.filter(|attribute| attribute.oid == rfc4519::CN);
        let (Some(name), None) = (names.next(), names.next()) else { return None };
        let bytes = name.value.value();
        let is_text = match name.value.tag() {
            Tag::Utf8String | Tag::PrintableString | Tag::Ia5String => true,
            // Older tools choose it for a name with an underscore.
            Tag::TeletexString => bytes.is_ascii(),
            _ => false,
        };
        String::from_utf8(bytes.to_vec()).ok().filter(|_| is_text)
    }
}

/// The common name of a certificate's subject, if it has exactly one.
pub fn common_name(certificate: &[u8]) -> Option<String> {
    Certificate::parse(certificate)?.common_name()
}

/// An encoded subject or issuer, for a message.
pub(crate) fn display_name(name: &[u8]) -> String {
    Name::from_der(name).map(|name| name.to_string()).unwrap_or_default()
}
