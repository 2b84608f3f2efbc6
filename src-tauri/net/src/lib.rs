//! The rules for every HTTP request that Lanyard makes.

mod client_certificate;
mod client_tls;
mod links;
mod trust;

use std::net::IpAddr;
use std::sync::Arc;

use reqwest::{ClientBuilder, Response, Url};

pub use self::client_certificate::ClientCertificate;
pub use self::client_tls::{ClientTls, TlsError};
pub use self::links::rewrite_links;
use self::trust::{Trust, with_verifier};

/// Headers that belong to one connection, and so never pass through a gate.
pub const HOP_BY_HOP: [&str; 9] = [
    "connection",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

/// An `http` or `https` URL.
pub fn parse_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
}

/// Whether what is sent to `url` would cross a network in the clear.
pub fn is_exposed(url: &Url) -> bool {
    url.scheme() == "http" && !is_loopback(url)
}

/// A client that follows no redirect, sends nothing twice, and uses no proxy for this computer.
///
/// It trusts the certificates in `SSL_CERT_FILE`, or else the system's. To trust others, use [`ClientTls`].
pub fn client_for(url: &Url) -> ClientBuilder {
    let client = client_without_trust(url);
    if url.scheme() == "http" {
        // Plain HTTP must work on a machine that has no root certificates.
        return client.tls_certs_only([]);
    }
    match Trust::from_environment() {
        Some(trust) => with_verifier(client, Arc::new(trust), None),
        None => client,
    }
}

/// PEM as a parser takes it, however an editor saved it. PEM is ASCII, so keeping only that undoes a byte-order mark
/// and UTF-16 alike.
pub fn normalize_pem(bytes: &[u8]) -> String {
    let text: String =
        bytes.iter().filter(|byte| (1..128).contains(*byte)).map(|&byte| char::from(byte)).collect();
    let lines = text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty());
    lines.flat_map(|line| [line, "\n"]).collect()
}

/// The body, or none if it is longer than `limit` bytes.
pub async fn read_at_most(mut response: Response, limit: usize) -> reqwest::Result<Option<Vec<u8>>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if body.len() + chunk.len() > limit {
            return Ok(None);
        }
        body.extend_from_slice(&chunk);
    }
    Ok(Some(body))
}

/// The innermost error, which says the most.
pub fn root_cause(error: &dyn std::error::Error) -> String {
    if let Some(source) = error.source() {
        return root_cause(source);
    }
    // `io::Error` hides the type of rustls's errors, so this goes by the text.
    let text = error.to_string();
    match text.strip_prefix("received fatal alert: ") {
        Some("CertificateRequired") => "it asks for a client certificate".into(),
        Some(alert) if alert.contains("Certificate") || ["UnknownCA", "DecryptError"].contains(&alert) => {
            format!("it refused the client certificate ({alert})")
        }
        // rustls's word for a reply in plain HTTP.
        _ if text.contains("InvalidContentType") => "it does not speak TLS on this port. Try http://".into(),
        _ if text.contains("CaUsedAsEndEntity") => {
            "its certificate is self-signed, and is not one that is trusted here. If it was renewed, get the new one".into()
        }
        _ => text,
    }
}

fn client_without_trust(url: &Url) -> ClientBuilder {
    let client =
        reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).retry(reqwest::retry::never());
    if is_loopback(url) { client.no_proxy() } else { client }
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    host == "localhost" || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}
