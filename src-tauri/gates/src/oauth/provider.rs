//! Carries the OAuth libraries' requests, under the rules for all that Lanyard sends.

use std::io;
use std::time::Duration;

use futures_util::future::BoxFuture;
use lanyard_net::{client_for, is_exposed, read_at_most, root_cause};
use oauth2::{AsyncHttpClient, HttpRequest, HttpResponse};
use reqwest::Url;
use rmcp::transport::auth::{OAuthHttpClient, OAuthHttpClientFuture, OAuthHttpRequest};

const TIMEOUT: Duration = Duration::from_secs(15);
const MAX_REPLY_BYTES: usize = 256 * 1024;

/// Reaches the provider that an upstream names.
#[derive(Clone, Copy)]
pub(super) struct ProviderClient {
    is_upstream_local: bool,
}

impl ProviderClient {
    pub(super) fn for_upstream(upstream: &Url) -> Self {
        let mut plain = upstream.clone();
        Self { is_upstream_local: plain.set_scheme("http").is_ok() && !is_exposed(&plain) }
    }

    /// The upstream chooses these URLs. Plain HTTP would expose tokens, or let a remote upstream aim the broker
    /// at a service on its own computer.
    pub(super) fn check(self, url: &Url) -> io::Result<()> {
        if url.scheme() == "https" || url.scheme() == "http" && self.is_upstream_local && !is_exposed(url) {
            return Ok(());
        }
        let (scheme, host) = (url.scheme(), url.host_str().unwrap_or_default());
        Err(io::Error::other(format!("{scheme}://{host} is not https, which signing in needs")))
    }

    async fn send(self, request: HttpRequest) -> io::Result<HttpResponse> {
        let failed = |error: reqwest::Error| io::Error::other(root_cause(&error.without_url()));
        let request = reqwest::Request::try_from(request).map_err(failed)?;
        self.check(request.url())?;
        let client = client_for(request.url()).timeout(TIMEOUT).build().map_err(failed)?;
        let reply = client.execute(request).await.map_err(failed)?;
        let mut answer = HttpResponse::default();
        (*answer.status_mut(), *answer.headers_mut()) = (reply.status(), reply.headers().clone());
        // Discovery asks the upstream itself, which may open a stream that never ends.
        if answer
            .headers()
            .get("content-type")
            .is_some_and(|it| it.as_bytes().starts_with(b"text/event-stream"))
        {
            return Ok(answer);
        }
        let body = read_at_most(reply, MAX_REPLY_BYTES).await.map_err(failed)?;
        *answer.body_mut() =
            body.ok_or_else(|| io::Error::other("its reply is over the limit of 256 KiB"))?;
        Ok(answer)
    }
}

impl OAuthHttpClient for ProviderClient {
    fn execute(&self, request: OAuthHttpRequest) -> OAuthHttpClientFuture<'_> {
        Box::pin(async move { Ok(self.send(request.request).await?) })
    }
}

impl<'c> AsyncHttpClient<'c> for ProviderClient {
    type Error = io::Error;
    type Future = BoxFuture<'static, io::Result<HttpResponse>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(self.send(request))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_only_for_a_local_upstreams_local_provider() {
        let allows = |upstream: &str, provider: &str| {
            ProviderClient::for_upstream(&upstream.parse().unwrap()).check(&provider.parse().unwrap()).is_ok()
        };
        assert!(allows("https://mcp.example.com", "https://id.example.com/token"));
        assert!(allows("http://127.0.0.1:1", "http://localhost:2/token"));
        assert!(allows("https://localhost:1", "http://127.0.0.1:2/token"));
        assert!(!allows("https://mcp.example.com", "http://127.0.0.1:2/token"));
        assert!(!allows("https://mcp.example.com", "http://id.example.com/token"));
        assert!(!allows("http://127.0.0.1:1", "http://id.example.com/token"));
        assert!(!allows("http://127.0.0.1:1", "file:///bin/sh"));
        assert!(!allows("http://127.0.0.1:1", "javascript:alert(1)"));
    }
}
