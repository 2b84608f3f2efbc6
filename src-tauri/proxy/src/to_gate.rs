//! Turns a request for a gate's real URL into a request to that gate, and turns the reply's links back.

use hyper::Request;
use hyper::body::Incoming;
use hyper::header::{AUTHORIZATION, HeaderValue};
use lanyard_net::rewrite_links;

use crate::confinement::refuse_brokers_own_ports;
use crate::destination::Destination;
use crate::refusal::{Refusal, Reply};
use crate::routes::Route;
use crate::{PLACEHOLDER, Shared, headers};

/// The gate checks the run itself, so the broker is asked nothing else on the way.
pub(crate) async fn pass(
    shared: &Shared,
    destination: &Destination,
    is_tls: bool,
    mut request: Request<Incoming>,
) -> Result<Reply, Refusal> {
    let uri = request.uri().clone();
    let mut gates = shared.run.gates();
    if gates.route(destination, is_tls, uri.path()).is_err() {
        // The gate may be newer than the last poll.
        gates = shared.run.check().await?;
    }
    let (route, rest) = gates.route(destination, is_tls, uri.path())?;
    if shared.confinement.is_some() {
        refuse_brokers_own_ports(shared, destination, None).await?;
    }

    // A gate removes only the tokens that authenticate the call. That is the proxy's, so the command's is removed here.
    let agent_token = shared.agent_token.expose();
    if uri.path_and_query().is_some_and(|url| url.as_str().contains(agent_token)) {
        return Err(Refusal::invalid("your token is in the URL, where the upstream would see it")
            .hint("Leave it out: the proxy needs no token"));
    }
    let headers = request.headers_mut();
    headers::drop_hop_by_hop(headers);
    let is_withheld = |value: &HeaderValue| {
        let text = String::from_utf8_lossy(value.as_bytes());
        text.contains(PLACEHOLDER) || text.contains(agent_token)
    };
    let withheld = headers.iter().filter(|(_, value)| is_withheld(value)).map(|(name, _)| name.clone());
    for name in Vec::from_iter(withheld) {
        headers.remove(name);
    }
    // The gate would take whatever is in this for a token.
    headers.remove("x-api-key");

    let token = shared.run.token.current().await;
    let mut bearer = HeaderValue::try_from(format!("Bearer {}", token.expose()))
        .map_err(|error| Refusal::broker_unreachable(&error))?;
    bearer.set_sensitive(true);
    headers.insert(AUTHORIZATION, bearer);

    let (path, query) = (format!("/gate/{}{rest}", route.gate), uri.query().and_then(without_placeholder));
    let mut reply = shared.broker.relay(request, &path, query.as_deref()).await?;
    rewrite_links(reply.headers_mut(), |link| real_link(route, link, shared.broker.path_of(link)));
    Ok(reply)
}

/// None if no parameter is left.
fn without_placeholder(query: &str) -> Option<String> {
    let kept: Vec<_> = query.split('&').filter(|pair| !pair.contains(PLACEHOLDER)).collect();
    (!kept.is_empty()).then(|| kept.join("&"))
}

/// Undoes the gate's rewriting of a link. `path_at_broker` is its path, if it is an absolute link to the broker.
fn real_link(route: &Route, link: &str, path_at_broker: Option<&str>) -> Option<String> {
    let rest = path_at_broker.unwrap_or(link).strip_prefix("/gate/")?.strip_prefix(route.gate.as_str())?;
    if !(rest.is_empty() || rest.starts_with(['/', '?', '#'])) {
        return None;
    }
    let path = format!("{}{rest}", route.root);
    // Left relative, `//x` would name a host, and an empty path the page that was asked for.
    let stays_relative = path_at_broker.is_none() && path.starts_with('/') && !path.starts_with("//");
    Some(if stays_relative { path } else { format!("{}{path}", route.origin) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_to_the_gate_becomes_the_real_url_again() {
        for (root, link, at_broker, expected) in [
            (
                "/v1",
                "http://b/gate/g/items?page=2",
                Some("/gate/g/items?page=2"),
                Some("https://a.test/v1/items?page=2"),
            ),
            ("/v1", "/gate/g/items", None, Some("/v1/items")),
            ("/v1", "/gate/g?page=2", None, Some("/v1?page=2")),
            ("", "/gate/g?page=2", None, Some("https://a.test?page=2")),
            ("", "/gate/g//other.test/", None, Some("https://a.test//other.test/")),
            ("", "/gate/g2/items", None, None),
            ("", "https://other.test/gate/g/items", None, None),
        ] {
            let route = Route {
                gate: "g".parse().unwrap(),
                destination: Destination::parse("a.test", Some(443)).unwrap(),
                is_tls: true,
                origin: "https://a.test".into(),
                root: root.into(),
            };
            assert_eq!(real_link(&route, link, at_broker).as_deref(), expected, "{link}");
        }
    }
}
