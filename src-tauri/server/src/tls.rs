//! Loads the listeners' certificate, and the authorities that clients' certificates must come from.

use std::io::Read;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::danger::ClientCertVerifier;
use tokio_rustls::rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

use crate::environment::{RawSetting, SettingsError};

const MAX_PEM_BYTES: u64 = 1024 * 1024;

#[derive(Clone)]
pub(crate) struct Tls {
    pub acceptor: TlsAcceptor,
    certificate: CertificateDer<'static>,
}

impl Tls {
    pub(crate) fn load() -> Result<Option<Self>, SettingsError> {
        let client_ca = RawSetting::setting("TLS_CLIENT_CA")?;
        let (cert, key) =
            match (RawSetting::setting("TLS_CERT")?, RawSetting::setting("TLS_KEY")?, &client_ca) {
                (Some(cert), Some(key), _) => (cert, key),
                (None, None, None) => return Ok(None),
                (Some(cert), None, _) => return Err(cert.fault("needs LANYARD_TLS_KEY too")),
                (None, Some(key), _) => return Err(key.fault("needs LANYARD_TLS_CERT too")),
                (None, None, Some(ca)) => {
                    return Err(ca.fault("needs LANYARD_TLS_CERT and LANYARD_TLS_KEY too"));
                }
            };
        let (certificate, chain) = certificates(&cert)?;
        let private_key = PrivateKeyDer::from_pem_slice(read_pem(&key)?.as_bytes())
            .map_err(|_| key.fault("must name a PEM file with a private key that has no password"))?;
        let clients =
            client_ca.as_ref().map_or_else(|| Ok(WebPkiClientVerifier::no_client_auth()), client_verifier)?;
        let config = ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(|error| cert.fault(format!("cannot be served: {error}")))?
            .with_client_cert_verifier(clients)
            .with_single_cert(chain, private_key)
            .map_err(|error| {
                key.fault(format!("is not a usable key for the certificate in {}: {error}", cert.name))
            })?;
        Ok(Some(Self { acceptor: Arc::new(config).into(), certificate }))
    }

    /// Whether the certificate is for `host`.
    pub(crate) fn names(&self, host: &str) -> bool {
        let parsed = ParsedCertificate::try_from(&self.certificate).ok().zip(ServerName::try_from(host).ok());
        parsed.is_some_and(|(certificate, name)| verify_server_name(&certificate, &name).is_ok())
    }
}

fn client_verifier(ca: &RawSetting) -> Result<Arc<dyn ClientCertVerifier>, SettingsError> {
    let unusable =
        |error: &dyn std::fmt::Display| ca.fault(format!("names a certificate that cannot be used: {error}"));
    let mut roots = RootCertStore::empty();
    for certificate in certificates(ca)?.1 {
        roots.add(certificate).map_err(|error| unusable(&error))?;
    }
    WebPkiClientVerifier::builder_with_provider(roots.into(), default_provider().into())
        .build()
        .map_err(|error| unusable(&error))
}

/// The first certificate in the file, and all of them.
fn certificates(
    file: &RawSetting,
) -> Result<(CertificateDer<'static>, Vec<CertificateDer<'static>>), SettingsError> {
    let all: Vec<_> = CertificateDer::pem_slice_iter(read_pem(file)?.as_bytes())
        .collect::<Result<_, _>>()
        .unwrap_or_default();
    let first = all.first().cloned().ok_or_else(|| file.fault("must name a PEM file with a certificate"))?;
    Ok((first, all))
}

/// PEM is ASCII, so keeping only that undoes a byte-order mark and UTF-16 alike.
fn read_pem(file: &RawSetting) -> Result<String, SettingsError> {
    let mut bytes = Vec::new();
    std::fs::File::open(&file.text)
        .and_then(|opened| opened.take(MAX_PEM_BYTES).read_to_end(&mut bytes))
        .map_err(|error| file.fault(format!("names a file that cannot be read: {error}")))?;
    let text: String = bytes.into_iter().filter(|byte| (1..128).contains(byte)).map(char::from).collect();
    Ok(text
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .flat_map(|line| [line, "\n"])
        .collect())
}
