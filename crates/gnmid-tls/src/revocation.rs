//! Revocation lists. webpki reads none of version 1, which `openssl ca -gencrl` makes unless it is
//! told to number them, and it consults only the first list of an issuer.

use std::collections::HashSet;

use rustls::pki_types::UnixTime;
use x509_cert::der::Decode;
use x509_cert::der::oid::db::rfc5280;
use x509_cert::ext::Extensions;

use crate::asn1::{self, INTEGER, SEQUENCE, Signed};
use crate::certificate::{Certificate, display_name};
use crate::error::FileError;
use crate::expiry::Expiry;
use crate::pem;

const LIST_EXTENSIONS: u8 = 0xa0;

#[derive(Debug)]
pub(crate) struct RevocationList {
    der: Vec<u8>,
    pub(crate) issuer: Vec<u8>,
    next_update: Option<UnixTime>,
    serials: HashSet<Vec<u8>>,
    is_understood: bool,
}

impl RevocationList {
    pub(crate) fn read_all(file: &[u8]) -> Result<Vec<Self>, FileError> {
        let mut lists = Vec::new();
        for (line, der) in pem::revocation_lists(file)? {
            let list = Self::parse(&der).ok_or(FileError::Damaged(line))?;
            if !list.is_understood {
                return Err(FileError::UnsupportedList(display_name(&list.issuer)));
            }
            lists.push(list);
        }
        Ok(lists)
    }

    fn parse(der: &[u8]) -> Option<Self> {
        let fields = asn1::fields(Signed::parse(der)?.body)?;
        let has_version = asn1::has_tag(fields.first()?, INTEGER);
        let fields = if has_version { &fields[1..] } else { &fields[..] };
        let (&[_algorithm, issuer, this_update], rest) = fields.split_first_chunk()?;
        asn1::time(this_update)?;
        let mut list = Self {
            der: der.to_vec(),
            issuer: issuer.to_vec(),
            next_update: None,
            serials: HashSet::new(),
            is_understood: true,
        };
        for field in rest {
            match *field.first()? {
                SEQUENCE => list.add_entries(field)?,
                LIST_EXTENSIONS => list.check_extensions(asn1::content(field)?)?,
                _ => list.next_update = Some(asn1::time(field)?),
            }
        }
        Some(list)
    }

    fn add_entries(&mut self, entries: &[u8]) -> Option<()> {
        for entry in asn1::fields(entries)? {
            let fields = asn1::fields(entry)?;
            self.serials.insert(fields.first()?.to_vec());
            if let Some(extensions) = fields.get(2) {
                self.check_extensions(extensions)?;
            }
        }
        Some(())
    }

    fn check_extensions(&mut self, extensions: &[u8]) -> Option<()> {
        for extension in Extensions::from_der(extensions).ok()? {
            // A distribution point only says which certificates the list could name.
            if extension.critical && extension.extn_id != rfc5280::ID_CE_ISSUING_DISTRIBUTION_POINT
            {
                self.is_understood = false;
            }
        }
        Some(())
    }

    pub(crate) fn is_signed_by(&self, key: &[u8]) -> bool {
        Signed::parse(&self.der).is_some_and(|signed| signed.is_signed_by(key))
    }

    pub(crate) fn names(&self, certificate: &Certificate<'_>) -> bool {
        self.issuer == certificate.issuer && self.serials.contains(certificate.serial)
    }

    pub(crate) fn expiry(&self) -> Option<Expiry> {
        Some(Expiry::of_list(&self.issuer, self.next_update?))
    }
}

/// Refuses a certificate that its issuer has listed. An issuer needs no list, but if there are
/// lists in its name, one must be its own.
pub(crate) fn check(
    lists: &[RevocationList],
    certificate: &Certificate<'_>,
    issuer_key: &[u8],
) -> Result<(), webpki::Error> {
    let mut verdict = Ok(());
    let mut has_own_list = false;
    for list in lists.iter().filter(|list| list.issuer == certificate.issuer) {
        if !list.is_signed_by(issuer_key) {
            verdict = Err(webpki::Error::InvalidCrlSignatureForPublicKey);
        } else if list.names(certificate) {
            return Err(webpki::Error::CertRevoked);
        } else {
            has_own_list = true;
        }
    }
    if has_own_list { Ok(()) } else { verdict }
}
