//! Trusts the certificates in a file as curl does.
//!
//! WebPKI takes them only as authorities. curl also accepts a server that presents one of them as its own, which
//! is what `openssl req -x509` makes: it is marked as an authority, and may name its host in the subject alone.

use std::env;
use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use reqwest::ClientBuilder;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use crate::client_certificate::CertificateResolver;
use crate::normalize_pem;

/// A whole system's bundle is a twentieth of this.
const MAX_FILE_BYTES: u64 = 4 * 1024 * 1024;
/// The object identifier of a common name, in DER.
const COMMON_NAME: [u8; 5] = [0x06, 0x03, 0x55, 0x04, 0x03];

/// Some certificates, and nothing else that is trusted.
#[derive(Debug)]
pub(crate) struct Trust {
    certificates: Vec<CertificateDer<'static>>,
    /// None if no certificate is usable.
    as_authorities: Option<Arc<WebPkiServerVerifier>>,
    provider: Arc<CryptoProvider>,
}

impl Trust {
    /// Those in `SSL_CERT_FILE` and `SSL_CERT_DIR`. None unless the first is set.
    pub(crate) fn from_environment() -> Option<Self> {
        let path = env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty())?;
        let mut pem = Vec::new();
        // A file that cannot be read trusts nobody, and the first connection says so.
        let _ = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut pem));
        let folders = env::var_os("SSL_CERT_DIR").unwrap_or_default();
        let folders = env::split_paths(&folders).filter(|folder| !folder.as_os_str().is_empty());
        let more =
            folders.flat_map(|folder| rustls_native_certs::load_certs_from_paths(None, Some(&folder)).certs);
        Some(Self::new(certificates_in(&pem).into_iter().chain(more).collect()))
    }

    /// None if `pem` has no usable certificate.
    pub(crate) fn from_pem(pem: &[u8]) -> Option<Self> {
        Some(Self::new(certificates_in(pem))).filter(|trust| trust.as_authorities.is_some())
    }

    fn new(certificates: Vec<CertificateDer<'static>>) -> Self {
        let (provider, mut roots) = (Arc::new(default_provider()), RootCertStore::empty());
        roots.add_parsable_certificates(certificates.iter().cloned());
        let as_authorities =
            WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone()).build().ok();
        Self { certificates, as_authorities, provider }
    }
}

/// Has `client` judge servers by `verifier`, and present `certificate` to one that asks.
pub(crate) fn with_verifier(
    client: ClientBuilder,
    verifier: Arc<dyn ServerCertVerifier>,
    certificate: Option<CertificateResolver>,
) -> ClientBuilder {
    let config = ClientConfig::builder_with_provider(default_provider().into());
    let Ok(config) = config.with_safe_default_protocol_versions() else { return client.tls_certs_only([]) };
    let config = config.dangerous().with_custom_certificate_verifier(verifier);
    let mut config = match certificate {
        Some(certificate) => config.with_client_cert_resolver(Arc::new(certificate)),
        None => config.with_no_client_auth(),
    };
    config.alpn_protocols = vec![b"http/1.1".into()];
    client.tls_backend_preconfigured(config)
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let no_file =
            || Error::General("SSL_CERT_FILE does not name a readable PEM file with a certificate".into());
        let authorities = self.as_authorities.as_ref().ok_or_else(no_file)?;
        match authorities.verify_server_cert(presented, intermediates, host, ocsp_response, now) {
            Err(error)
                if is_forgiven_if_listed(&error)
                    && self.certificates.iter().any(|listed| listed == presented) =>
            {
                verify_name(presented, host).map(|()| ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

/// WebPKI checks a certificate's dates before it finds either of these. A test holds it to that.
fn is_forgiven_if_listed(error: &Error) -> bool {
    match error {
        Error::InvalidCertificate(CertificateError::NotValidForNameContext { .. }) => true,
        Error::InvalidCertificate(CertificateError::Other(other)) => {
            matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
        }
        _ => false,
    }
}

/// The subject's common name counts only in a certificate that has no alternative names.
fn verify_name(certificate: &CertificateDer<'_>, host: &ServerName<'_>) -> Result<(), Error> {
    match verify_server_name(&ParsedCertificate::try_from(certificate)?, host) {
        Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext { presented, .. }))
            if presented.is_empty() && has_common_name(certificate, &host.to_str()) =>
        {
            Ok(())
        }
        verdict => verdict,
    }
}

/// It searches the subject without parsing it, which is enough for a certificate that the user listed.
fn has_common_name(certificate: &CertificateDer<'_>, host: &str) -> bool {
    let is_host = |attribute: &[u8]| match attribute.strip_prefix(&COMMON_NAME) {
        Some([_tag, length, name @ ..]) => {
            usize::from(*length) == host.len() && name.eq_ignore_ascii_case(host.as_bytes())
        }
        _ => false,
    };
    webpki::EndEntityCert::try_from(certificate)
        .is_ok_and(|parsed| parsed.subject().windows(COMMON_NAME.len() + 2 + host.len()).any(is_host))
}

fn certificates_in(pem: &[u8]) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_slice_iter(normalize_pem(pem).as_bytes()).flatten().collect()
}
