//! What the proxy answers at its own address: bridges' tokens, and the part of the broker that a sandbox may reach.

use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use lanyard_net::rewrite_links;
use lanyard_policy::Gate;

use crate::bridge::TOKEN_ROUTE;
use crate::confinement::refuse_brokers_own_ports;
use crate::refusal::{Refusal, Reply};
use crate::routes::{Gates, require_plain_path};
use crate::{Shared, headers};

/// Every route that there is. Anything else of the broker's is refused, including what a later release adds.
#[derive(Debug, PartialEq)]
enum OwnRoute {
    BridgeToken(Gate),
    HttpGate(Gate),
    McpGate(Gate),
    OwnToken,
}

pub(crate) async fn answer(shared: &Shared, mut request: Request<Incoming>) -> Result<Reply, Refusal> {
    let uri = request.uri().clone();
    let route = OwnRoute::of(request.method(), uri.path());
    if let Some(OwnRoute::BridgeToken(gate)) = &route
        && headers::has_bearer(request.headers(), &shared.password)
    {
        return bridge_token(shared, gate).await;
    }
    let Some(confinement) = &shared.confinement else { return Err(Refusal::no_password()) };
    match route {
        Some(OwnRoute::OwnToken) => {}
        Some(OwnRoute::McpGate(gate)) => require_named(&*shared.run.check().await?, &gate)?,
        Some(OwnRoute::HttpGate(gate)) => {
            let gates = shared.run.check().await?;
            require_named(&gates, &gate)?;
            // Without its URL, there is no telling that it does not lead to Lanyard itself.
            let route = gates.route_named(&gate).ok_or_else(|| {
                Refusal::forbidden(format!(
                    "{gate} is no HTTP gate, or has a secret in its URL's host or path"
                ))
            })?;
            refuse_brokers_own_ports(shared, &route.destination, None).await?;
        }
        Some(OwnRoute::BridgeToken(_)) | None => {
            return Err(Refusal::not_for_a_sandbox("this route cannot be reached from a sandbox"));
        }
    }
    // The request goes on with the token that it came with, and never with the proxy's.
    headers::drop_hop_by_hop(request.headers_mut());
    let mut reply = shared.broker.relay(request, uri.path(), uri.query()).await?;
    rewrite_links(reply.headers_mut(), |link| {
        Some(format!("http://127.0.0.1:{}{}", confinement.port, shared.broker.path_of(link)?))
    });
    Ok(reply)
}

impl OwnRoute {
    fn of(method: &Method, path: &str) -> Option<Self> {
        require_plain_path(path).ok()?;
        match (method.as_str(), path.splitn(5, '/').collect::<Vec<_>>().as_slice()) {
            (_, ["", "gate", gate, ..]) => gate.parse().ok().map(Self::HttpGate),
            (_, ["", "mcp", gate]) => gate.parse().ok().map(Self::McpGate),
            ("POST", ["", "v1", TOKEN_ROUTE, gate]) => gate.parse().ok().map(Self::BridgeToken),
            ("POST", ["", "v1", "token", "renew" | "release" | "validate"]) => Some(Self::OwnToken),
            _ => None,
        }
    }
}

async fn bridge_token(shared: &Shared, gate: &Gate) -> Result<Reply, Refusal> {
    let gates = shared.run.check().await?;
    if shared.confinement.is_some() {
        require_named(&gates, gate)?;
    }
    let token = shared.run.create_bridge_token(gate).await?;
    let mut reply = Response::new(serde_json::to_vec(&token).unwrap_or_default().into());
    reply.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    Ok(reply)
}

/// A gate's server may run on this computer, outside the sandbox. So only the run's own scopes open the way to a gate,
/// and not some other token that the command came by.
fn require_named(gates: &Gates, name: &Gate) -> Result<(), Refusal> {
    if gates.all.iter().any(|gate| gate.name == *name) {
        return Ok(());
    }
    let detail =
        format!("there is no gate {name} that this run's scopes name, so the sandbox cannot reach it");
    Err(Refusal::new(StatusCode::FORBIDDEN, "insufficient_scope", detail)
        .hint(&format!("Ask your person to start the run with --scope 'read:gate/{name}:*'")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spelling_of_a_path_reaches_another_route_of_the_broker() {
        let route = |path| OwnRoute::of(&Method::POST, path);
        assert_eq!(route("/gate/g/v1/admin/auth"), Some(OwnRoute::HttpGate("g".parse().unwrap())));
        assert_eq!(route("/v1/token/renew"), Some(OwnRoute::OwnToken));
        for path in [
            "/v1/admin/auth",
            "/v1/app/auth",
            "/v1/delegate",
            "/v1/token/renew/",
            "/v1/token/renew/../../admin/auth",
            "/gate/g/../../v1/admin/auth",
            "/gate/g/%2e%2e/%2E%2e/v1/admin/auth",
            "/gate/g/..\\..\\v1/admin/auth",
            "/gate/../v1/admin/auth",
            "/gate/%67/x",
            "//gate/g",
            "/mcp/g/x",
            "/",
        ] {
            assert_eq!(route(path), None, "{path}");
        }
    }
}
