//! Reads the headers that are meant for the proxy, and takes them out.

use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::prelude::{BASE64_STANDARD, Engine};
use hyper::header::{AUTHORIZATION, CONNECTION, EXPECT, HOST, HeaderName, PROXY_AUTHORIZATION};
use hyper::{HeaderMap, Request};
use lanyard_api::Secret;
use lanyard_net::HOP_BY_HOP;

use crate::USER;
use crate::destination::Destination;
use crate::refusal::Refusal;

pub(crate) fn has_proxy_password(headers: &HeaderMap, password: &Secret) -> bool {
    let given = credentials(headers, PROXY_AUTHORIZATION, "basic");
    let expected = format!("{USER}:{}", password.expose());
    given
        .and_then(|encoded| BASE64_STANDARD.decode(encoded).ok())
        .is_some_and(|pair| verify_slices_are_equal(&pair, expected.as_bytes()).is_ok())
}

pub(crate) fn has_bearer(headers: &HeaderMap, secret: &Secret) -> bool {
    credentials(headers, AUTHORIZATION, "bearer")
        .is_some_and(|given| verify_slices_are_equal(given.as_bytes(), secret.expose().as_bytes()).is_ok())
}

/// Refuses a request whose URL or `Host` names another server than the one that the proxy has decided on.
pub(crate) fn require_host<B>(
    request: &Request<B>,
    destination: &Destination,
    default_port: u16,
) -> Result<(), Refusal> {
    let in_headers = request.headers().get_all(HOST).iter().map(|host| host.to_str().unwrap_or_default());
    let mut named = in_headers.chain(request.uri().authority().map(|authority| authority.as_str()));
    if named.all(|host| Destination::parse(host, Some(default_port)).as_ref() == Some(destination)) {
        return Ok(());
    }
    Err(Refusal::forbidden(format!(
        "the request was sent to {destination}, but its Host names another server"
    )))
}

/// `Expect` goes too, since the proxy has answered it.
pub(crate) fn drop_hop_by_hop(headers: &mut HeaderMap) {
    let listed =
        headers.get_all(CONNECTION).iter().flat_map(|value| value.as_bytes().split(|&byte| byte == b','));
    let listed: Vec<_> = listed.filter_map(|name| HeaderName::from_bytes(name.trim_ascii()).ok()).collect();
    for name in listed.iter().map(HeaderName::as_str).chain(HOP_BY_HOP) {
        headers.remove(name);
    }
    headers.remove(EXPECT);
}

fn credentials<'a>(headers: &'a HeaderMap, name: HeaderName, scheme: &str) -> Option<&'a str> {
    let (named, rest) = headers.get(name)?.to_str().ok()?.split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then_some(rest.trim())
}
