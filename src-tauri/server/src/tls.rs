//! Loads the listeners' certificate and the authorities of clients' certificates, and again when the files change.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use lanyard_net::normalize_pem;
use parking_lot::RwLock;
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
/// The contents are compared, so it makes no difference how a file is replaced: in place, renamed over or relinked.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// The TLS of both listeners. Clones share it.
#[derive(Clone)]
pub(crate) struct Tls {
    files: Arc<TlsFiles>,
    in_use: Arc<RwLock<Arc<Loaded>>>,
}

struct TlsFiles {
    cert: RawSetting,
    key: RawSetting,
    client_ca: Option<RawSetting>,
}

/// What the files held at one moment.
#[derive(PartialEq)]
struct Contents {
    cert: String,
    key: String,
    client_ca: Option<String>,
}

struct Loaded {
    acceptor: TlsAcceptor,
    certificate: CertificateDer<'static>,
    contents: Contents,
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
        let files = TlsFiles { cert, key, client_ca };
        let loaded = files.parse(files.read()?)?;
        Ok(Some(Self { files: files.into(), in_use: Arc::new(RwLock::new(loaded.into())) }))
    }

    /// For one new connection. Those that are open keep the certificate that they began with.
    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        self.in_use.read().acceptor.clone()
    }

    /// Whether the certificate is for `host`.
    pub(crate) fn names(&self, host: &str) -> bool {
        let in_use = self.in_use.read().clone();
        let parsed =
            ParsedCertificate::try_from(&in_use.certificate).ok().zip(ServerName::try_from(host).ok());
        parsed.is_some_and(|(certificate, name)| verify_server_name(&certificate, &name).is_ok())
    }

    /// Takes up the files whenever they have changed and are whole. A fault is logged once, for as long as it lasts.
    pub(crate) async fn follow_renewals(self) {
        // A pipe, as from `<(command)`, can be read only once.
        if self.files.all().any(|file| Path::new(&file.text).metadata().is_ok_and(|it| !it.is_file())) {
            return;
        }
        let mut logged = None;
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let this = self.clone();
            let Ok(outcome) = tokio::task::spawn_blocking(move || this.reload()).await else { return };
            let fault = outcome.err().map(|error| error.to_string());
            if let Some(fault) = fault.as_ref().filter(|_| fault != logged) {
                tracing::warn!("the TLS files have changed, but the old certificate stays in use: {fault}");
            }
            logged = fault;
        }
    }

    fn reload(&self) -> Result<(), SettingsError> {
        let contents = self.files.read()?;
        if contents != self.in_use.read().contents {
            let loaded = self.files.parse(contents)?;
            *self.in_use.write() = loaded.into();
            tracing::info!("the TLS files have changed, and new connections use them");
        }
        Ok(())
    }
}

impl TlsFiles {
    fn all(&self) -> impl Iterator<Item = &RawSetting> {
        [&self.cert, &self.key].into_iter().chain(&self.client_ca)
    }

    fn read(&self) -> Result<Contents, SettingsError> {
        Ok(Contents {
            cert: read_pem(&self.cert)?,
            key: read_pem(&self.key)?,
            client_ca: self.client_ca.as_ref().map(read_pem).transpose()?,
        })
    }

    /// A new config has no sessions to resume, so a client whose authority was dropped cannot come back by one.
    fn parse(&self, contents: Contents) -> Result<Loaded, SettingsError> {
        let Self { cert, key, client_ca } = self;
        let (certificate, chain) = certificates(cert, &contents.cert)?;
        let private_key = PrivateKeyDer::from_pem_slice(contents.key.as_bytes())
            .map_err(|_| key.fault("must name a PEM file with a private key that has no password"))?;
        let clients = match client_ca.as_ref().zip(contents.client_ca.as_ref()) {
            Some((file, pem)) => client_verifier(file, pem)?,
            None => WebPkiClientVerifier::no_client_auth(),
        };
        let config = ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()
            .map_err(|error| cert.fault(format!("cannot be served: {error}")))?
            .with_client_cert_verifier(clients)
            .with_single_cert(chain, private_key)
            .map_err(|error| {
                key.fault(format!("is not a usable key for the certificate in {}: {error}", cert.name))
            })?;
        Ok(Loaded { acceptor: Arc::new(config).into(), certificate, contents })
    }
}

fn client_verifier(ca: &RawSetting, pem: &str) -> Result<Arc<dyn ClientCertVerifier>, SettingsError> {
    let unusable =
        |error: &dyn std::fmt::Display| ca.fault(format!("names a certificate that cannot be used: {error}"));
    let mut roots = RootCertStore::empty();
    for certificate in certificates(ca, pem)?.1 {
        roots.add(certificate).map_err(|error| unusable(&error))?;
    }
    WebPkiClientVerifier::builder_with_provider(roots.into(), default_provider().into())
        .build()
        .map_err(|error| unusable(&error))
}

/// The first certificate in the file, and all of them. One that is cut short spoils the file.
fn certificates(
    file: &RawSetting,
    pem: &str,
) -> Result<(CertificateDer<'static>, Vec<CertificateDer<'static>>), SettingsError> {
    let all: Vec<_> =
        CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<_, _>>().unwrap_or_default();
    let first = all.first().cloned().ok_or_else(|| file.fault("must name a PEM file with a certificate"))?;
    Ok((first, all))
}

fn read_pem(file: &RawSetting) -> Result<String, SettingsError> {
    let mut bytes = Vec::new();
    std::fs::File::open(&file.text)
        .and_then(|opened| opened.take(MAX_PEM_BYTES).read_to_end(&mut bytes))
        .map_err(|error| file.fault(format!("names a file that cannot be read: {error}")))?;
    Ok(normalize_pem(&bytes))
}
