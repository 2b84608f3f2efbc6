//! The rules for every HTTP request that Lanyard makes.

mod trust;

use std::net::IpAddr;

use reqwest::{ClientBuilder, Response, Url};

use self::trust::Trust;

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
/// It trusts the certificates in `SSL_CERT_FILE`, or else the system's. To trust others, use [`client_trusting`].
pub fn client_for(url: &Url) -> ClientBuilder {
    let client = client_without_trust(url);
    if url.scheme() == "http" {
        // Plain HTTP must work on a machine that has no root certificates.
        return client.tls_certs_only([]);
    }
    match Trust::from_environment() {
        Some(trust) => trust.apply(client),
        None => client,
    }
}

/// As [`client_for`], but it trusts only the certificates in `pem`. None if that has no usable one.
pub fn client_trusting(url: &Url, pem: &[u8]) -> Option<ClientBuilder> {
    Some(Trust::from_pem(pem)?.apply(client_without_trust(url)))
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
    match error.source() {
        Some(source) => root_cause(source),
        // rustls's word for a reply in plain HTTP. `io::Error` hides the type, so it goes by the text.
        None if error.to_string().contains("InvalidContentType") => {
            "it does not speak TLS on this port. Try http://".into()
        }
        None => error.to_string(),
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
