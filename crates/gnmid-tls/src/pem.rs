//! PEM files. Other readers pass over what they do not recognise, and so lose a section that
//! follows a byte-order mark or lacks its first line. This one reads it or fails.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::asn1;
use crate::certificate::Certificate;
use crate::error::FileError;

const DASHES: &str = "-----";
const BEGIN: &str = "-----BEGIN ";

/// The text of a PEM file in any encoding, without byte-order marks.
pub fn pem_text(file: &[u8]) -> String {
    // Joined files may mix encodings, and a comment may be in a code page. PEM itself is ASCII.
    let is_ascii = |byte: &u8| (1..0x80).contains(byte);
    let ascii: String = file.iter().copied().filter(is_ascii).map(char::from).collect();
    match gnmid_schema::decode_text(file) {
        Ok(text) if text.matches(BEGIN).count() >= ascii.matches(BEGIN).count() => {
            text.replace('\u{feff}', "")
        }
        _ => ascii,
    }
}

struct Section {
    line: usize,
    label: String,
    base64: String,
}

impl Section {
    fn decode(&self) -> Result<Vec<u8>, FileError> {
        STANDARD.decode(&self.base64).map_err(|_| FileError::Damaged(self.line))
    }
}

fn sections(file: &[u8]) -> Result<Vec<Section>, FileError> {
    let text = pem_text(file);
    let mut sections = Vec::new();
    let mut rest = text.as_str();
    let mut line = 1;
    loop {
        let (comment, section) = rest.split_once(BEGIN).unwrap_or((rest, ""));
        for (offset, text) in comment.lines().enumerate() {
            if ["--END ", "END CERTIFICATE-", "BEGIN CERTIFICATE-"]
                .iter()
                .any(|it| text.contains(it))
            {
                return Err(FileError::Damaged(line + offset));
            }
        }
        if comment.len() == rest.len() {
            return Ok(sections);
        }
        line += comment.matches('\n').count();
        let (label, section) = section.split_once(DASHES).ok_or(FileError::Damaged(line))?;
        let end = format!("-----END {label}-----");
        let (body, after) = section.split_once(&end).ok_or(FileError::Damaged(line))?;
        if body.contains(DASHES) {
            return Err(FileError::Damaged(line));
        }
        let base64 = body.split_whitespace().collect();
        sections.push(Section { line, label: label.to_owned(), base64 });
        line += body.matches('\n').count();
        rest = after;
    }
}

fn is_der(file: &[u8]) -> bool {
    asn1::has_tag(file, asn1::SEQUENCE) && asn1::fields(file).is_some()
}

/// All the certificates of a file, of which there must be one. Each can be parsed.
pub(crate) fn certificates(file: &[u8]) -> Result<Vec<CertificateDer<'static>>, FileError> {
    let mut certificates = Vec::new();
    for section in sections(file)? {
        let der = match section.label.as_str() {
            "CERTIFICATE" | "X509 CERTIFICATE" => section.decode()?,
            "TRUSTED CERTIFICATE" => without_trust_settings(&section.decode()?)
                .ok_or(FileError::NotPlain(section.line))?,
            "PKCS7" | "CMS" => return Err(FileError::NotPlain(section.line)),
            _ => continue,
        };
        if Certificate::parse(&der).is_none() {
            return Err(FileError::Damaged(section.line));
        }
        certificates.push(der.into());
    }
    if !certificates.is_empty() {
        Ok(certificates)
    } else if is_der(file) {
        Err(FileError::Binary("certificate"))
    } else {
        Err(FileError::Missing("certificate"))
    }
}

/// OpenSSL may append the uses that a certificate is trusted or rejected for. They would not be
/// obeyed, so only a certificate without any is taken.
fn without_trust_settings(der: &[u8]) -> Option<Vec<u8>> {
    const REJECTED: u8 = 0xa0;
    let values = asn1::values(der)?;
    let (certificate, appended) = values.split_first()?;
    for settings in appended {
        let is_use = |field: &&[u8]| matches!(field.first(), Some(&(asn1::SEQUENCE | REJECTED)));
        if asn1::fields(settings)?.iter().any(is_use) {
            return None;
        }
    }
    Some(certificate.to_vec())
}

/// The first private key of a file.
pub(crate) fn key(file: &[u8]) -> Result<PrivateKeyDer<'static>, FileError> {
    for section in sections(file)? {
        // The headers of an encrypted key are not base64.
        let der = || section.decode().map_err(|_| FileError::NoKey);
        match section.label.as_str() {
            "PRIVATE KEY" => return Ok(PrivateKeyDer::Pkcs8(der()?.into())),
            "RSA PRIVATE KEY" => return Ok(PrivateKeyDer::Pkcs1(der()?.into())),
            "EC PRIVATE KEY" => return Ok(PrivateKeyDer::Sec1(der()?.into())),
            _ => {}
        }
    }
    Err(if is_der(file) { FileError::Binary("private key") } else { FileError::NoKey })
}

/// All the revocation lists of a file with their lines. Authorities publish theirs in DER.
pub(crate) fn revocation_lists(file: &[u8]) -> Result<Vec<(usize, Vec<u8>)>, FileError> {
    if is_der(file) {
        return Ok(vec![(1, file.to_vec())]);
    }
    let mut lists = Vec::new();
    for section in sections(file)? {
        if section.label == "X509 CRL" {
            lists.push((section.line, section.decode()?));
        }
    }
    if lists.is_empty() { Err(FileError::Missing("revocation list")) } else { Ok(lists) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE: &str = "-----BEGIN X509 CRL-----\nAQID\n-----END X509 CRL-----\n";
    const TWO: &str = "-----BEGIN X509 CRL-----\nBAUG\n-----END X509 CRL-----\n";

    fn spellings(text: &str) -> Vec<Vec<u8>> {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        vec![
            text.into(),
            text.trim_end().into(),
            text.replace('\n', " ").into(),
            text.replace('\n', "\n  ").into(),
            [&b"# Z\xfcrich\n"[..], text.as_bytes()].concat(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
        ]
    }

    #[test]
    fn files_in_any_two_spellings_can_be_joined() {
        for one in spellings(ONE) {
            for two in spellings(TWO) {
                let lists = revocation_lists(&[&one[..], &two].concat()).unwrap();
                let lists: Vec<_> = lists.into_iter().map(|(_, der)| der).collect();
                assert_eq!(lists, [[1, 2, 3], [4, 5, 6]], "{one:?} {two:?}");
            }
        }
    }

    #[test]
    fn a_damaged_section_is_never_passed_over() {
        for (from, to, line) in [
            ("-----BEGIN X509 CRL-----\n", "", 5),
            ("-----BEGIN", "----BEGIN", 6),
            ("-----END X509 CRL-----\n", "", 4),
            ("BAUG", "B?UG", 4),
        ] {
            let file = format!("{ONE}{}{ONE}", TWO.replace(from, to));
            assert_eq!(revocation_lists(file.as_bytes()), Err(FileError::Damaged(line)), "{file}");
        }
    }
}
