//! A peer that presents a trusted certificate must also hold its key.

#![cfg(test)]

use std::sync::Arc;

use gnmid_tls::{AnyCertificate, Trust, provider};
use rcgen::{BasicConstraints, Certificate, CertificateParams, IsCa, KeyPair};
use rustls::client::danger::ServerCertVerifier;
use rustls::pki_types::PrivateKeyDer;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    ALL_VERSIONS, CertificateError, ClientConfig, ClientConnection, Connection, Error,
    ServerConfig, ServerConnection,
};

fn presenting(certificate: &Certificate, key: &KeyPair) -> Arc<SingleCertAndKey> {
    let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
    let key = provider().key_provider.load_private_key(key).unwrap();
    Arc::new(CertifiedKey::new(vec![certificate.der().clone()], key).into())
}

fn shake_hands(client: ClientConfig, server: ServerConfig) -> Result<(), Error> {
    let host = "localhost".try_into().unwrap();
    let mut sender = Connection::from(ClientConnection::new(client.into(), host)?);
    let mut receiver = Connection::from(ServerConnection::new(server.into())?);
    while sender.is_handshaking() || receiver.is_handshaking() {
        let mut flight = Vec::new();
        while sender.wants_write() {
            sender.write_tls(&mut flight).unwrap();
        }
        let mut rest = &flight[..];
        while !rest.is_empty() {
            receiver.read_tls(&mut rest).unwrap();
            receiver.process_new_packets()?;
        }
        std::mem::swap(&mut sender, &mut receiver);
    }
    Ok(())
}

#[test]
fn another_key_is_refused_on_either_side_in_either_version() {
    let (key, other) = (KeyPair::generate().unwrap(), KeyPair::generate().unwrap());
    let mut parameters = CertificateParams::new(["localhost".to_owned()]).unwrap();
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let certificate = parameters.self_signed(&key).unwrap();
    let trust = Arc::new(Trust::read(certificate.pem().as_bytes()).unwrap());
    let verifiers: [Arc<dyn ServerCertVerifier>; 2] = [trust.clone(), Arc::new(AnyCertificate)];
    let refused = Err(Error::from(CertificateError::BadSignature));
    let cases = [(&key, &key, &Ok(())), (&other, &key, &refused), (&key, &other, &refused)];

    for version in ALL_VERSIONS {
        for verifier in &verifiers {
            for (client_key, server_key, verdict) in cases {
                let client = ClientConfig::builder_with_provider(provider())
                    .with_protocol_versions(&[version])
                    .unwrap()
                    .dangerous()
                    .with_custom_certificate_verifier(verifier.clone())
                    .with_client_cert_resolver(presenting(&certificate, client_key));
                let server = ServerConfig::builder_with_provider(provider())
                    .with_safe_default_protocol_versions()
                    .unwrap()
                    .with_client_cert_verifier(trust.clone())
                    .with_cert_resolver(presenting(&certificate, server_key));
                assert_eq!(&shake_hands(client, server), verdict, "{version:?}");
            }
        }
    }
}
