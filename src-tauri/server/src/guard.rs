//! Checks the `Host` and `Origin` of every request, and adds the security headers to every reply.

use std::net::IpAddr;

use axum::Router;
use axum::extract::Request;
use axum::http::uri::{Authority, Scheme};
use axum::http::{HeaderName, HeaderValue, header};
use axum::response::{IntoResponse, Response};
use lanyard_broker::calls::HttpRequestId;
use lanyard_broker::{Refusal, withhold_secret};
use lanyard_policy::Reason;
use tower::Service;

use crate::listener::RequestHandler;
use crate::peer::Peer;
use crate::problem::ApiError;
use crate::tls::Tls;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// The same id, for a reply whose `X-Request-ID` may be an upstream's.
const OWN_REQUEST_ID: HeaderName = HeaderName::from_static("lanyard-request-id");

/// The names by which this broker may be called, besides loopback and the address that was dialled.
#[derive(Clone)]
pub(crate) struct HostGuard {
    pub allowed: Vec<String>,
    pub tls: Option<Tls>,
}

/// The API behind its guard. It is not an axum layer, which would box and clone for every request.
pub(crate) struct GuardedApi {
    pub host_guard: HostGuard,
    pub router: Router,
}

impl RequestHandler for GuardedApi {
    async fn handle(&self, mut request: Request) -> Response {
        let request_id = assign_request_id(&mut request);
        let uri = request.uri().clone();
        let is_for_http_gate = uri.path().starts_with("/gate/");
        if is_for_http_gate && self.host_guard.tls.is_some() {
            request.extensions_mut().insert(Scheme::HTTPS);
        }
        let Ok(mut response) = match self.host_guard.check(&request) {
            Ok(()) => self.router.clone().call(request).await,
            Err(refusal) => Ok(ApiError::from(refusal).into_response()),
        };
        if let Some(error) = response.extensions_mut().remove::<ApiError>() {
            response = error.render(withhold_secret(uri.path()), request_id.to_str().unwrap_or_default());
        }
        let headers = response.headers_mut();
        headers.reserve(4);
        let no_store = const { HeaderValue::from_static("no-store") };
        if is_for_http_gate {
            headers.insert(OWN_REQUEST_ID, request_id.clone());
            headers.entry(REQUEST_ID).or_insert(request_id);
            headers.entry(header::CACHE_CONTROL).or_insert(no_store);
        } else {
            headers.insert(REQUEST_ID, request_id);
            headers.insert(header::CACHE_CONTROL, no_store);
        }
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
        headers.insert(header::X_FRAME_OPTIONS, const { HeaderValue::from_static("DENY") });
        response
    }
}

impl HostGuard {
    /// Keeps web pages out: a foreign `Origin` is a page calling us, a foreign `Host` is DNS rebinding.
    pub(crate) fn check(&self, request: &Request) -> Result<(), Refusal> {
        let headers = request.headers();
        let mut hosts = headers.get_all(header::HOST).iter();
        let host = hosts
            .next()
            .filter(|_| hosts.next().is_none())
            .and_then(|host| host.to_str().ok())
            .unwrap_or_default();
        let peer = request.extensions().get::<Peer>();
        if !self.is_own_host(host, peer.map(|peer| peer.local_address))
            || request.uri().authority().is_some_and(|named| named != host)
        {
            return Err(Refusal::new(Reason::ForeignSite, "the Host header does not name this broker")
                .hint("Call it by its address, or add the name to LANYARD_ALLOWED_HOSTS"));
        }
        let scheme = if peer.is_some_and(|peer| peer.is_https) { "https" } else { "http" };
        let is_own = |origin: &HeaderValue| {
            origin.as_bytes().eq_ignore_ascii_case(format!("{scheme}://{host}").as_bytes())
        };
        if !headers.get_all(header::ORIGIN).iter().all(is_own) {
            return Err(Refusal::new(
                Reason::ForeignSite,
                "the Origin header is foreign: web pages may not call this broker",
            )
            .hint("Call it from a program"));
        }
        Ok(())
    }

    fn is_own_host(&self, host: &str, local_address: Option<IpAddr>) -> bool {
        // What nearly every request says, and quicker than parsing it.
        if host.strip_prefix("127.0.0.1:").is_some_and(|port| port.parse::<u16>().is_ok()) {
            return true;
        }
        let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
            return false;
        };
        let name = authority.host().trim_matches(['[', ']']);
        let ip = name.parse().ok().map(|ip: IpAddr| ip.to_canonical());
        ip.is_some_and(|ip| ip.is_loopback() || Some(ip) == local_address)
            || name.eq_ignore_ascii_case("localhost")
            || self.allowed.iter().any(|allowed| allowed.eq_ignore_ascii_case(name))
            || self.tls.as_ref().is_some_and(|tls| tls.names(name))
    }
}

pub(crate) fn new_request_id() -> String {
    format!("{:016x}", fastrand::u64(..))
}

/// Gives the request its id: the caller's own, if that is sane.
pub(crate) fn assign_request_id(request: &mut Request) -> HeaderValue {
    let is_sane = |id: &&HeaderValue| {
        (1..=128).contains(&id.len())
            && id.as_bytes().iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(byte))
    };
    let made = || HeaderValue::try_from(new_request_id()).unwrap_or(HeaderValue::from_static("0"));
    let id = request.headers().get(REQUEST_ID).filter(is_sane).cloned().unwrap_or_else(made);
    request.extensions_mut().insert(HttpRequestId::from(id.to_str().unwrap_or_default()));
    id
}
