//! Decides where each request to the proxy goes: to a gate, to Lanyard's own routes, or out untouched.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hyper::body::Incoming;
use hyper::{Method, Request};

use crate::destination::Destination;
use crate::listener::Connection;
use crate::outbound::OutboundConnection;
use crate::refusal::{Refusal, Reply};
use crate::tunnel::{self, Tunnel};
use crate::{Shared, headers, own_routes, to_gate};

enum NextHop {
    Gate,
    /// To a host that has no gate.
    Direct(OutboundConnection),
}

pub(crate) async fn answer(
    connection: Arc<Connection>,
    request: Request<Incoming>,
) -> Result<Reply, Refusal> {
    let shared = &connection.shared;
    let Some(authority) = request.uri().authority() else { return own_routes::answer(shared, request).await };
    if !headers::has_proxy_password(request.headers(), &shared.password) {
        return Err(Refusal::no_password());
    }
    connection.has_shown_password.store(true, Relaxed);

    let default_port = match request.uri().scheme_str() {
        None if request.method() == Method::CONNECT => None,
        Some("http") if request.method() != Method::CONNECT => Some(80),
        Some("https") if request.method() != Method::CONNECT => Some(443),
        _ => return Err(Refusal::invalid("the proxy takes CONNECT HOST:PORT, and http and https URLs")),
    };
    let destination = Destination::parse(authority.as_str(), default_port)
        .ok_or_else(|| Refusal::invalid("the host or the port is malformed"))?;
    match default_port {
        None => {
            let tunnel = tunnel_to(shared, &request, &destination).await?;
            Ok(tunnel::open(connection, request, destination, tunnel))
        }
        Some(default_port) => {
            headers::require_host(&request, &destination, default_port)?;
            pass(shared, request, &destination, default_port == 443).await
        }
    }
}

async fn tunnel_to(
    shared: &Shared,
    request: &Request<Incoming>,
    destination: &Destination,
) -> Result<Tunnel, Refusal> {
    headers::require_host(request, destination, destination.port)?;
    if shared.confinement.as_ref().is_some_and(|confinement| confinement.is_own(destination)) {
        return Ok(Tunnel::OwnRoutes);
    }
    if let NextHop::Direct(outbound) = next_hop(shared, destination, true).await? {
        return Ok(Tunnel::Unopened(outbound.stream));
    }
    let gates = shared.run.gates();
    match gates.any_at(destination).filter(|route| route.destination == *destination) {
        Some(route) if route.is_tls => {
            shared.run.certificate_for(&destination.host).map(Tunnel::TlsGate).ok_or_else(|| {
                Refusal::forbidden(format!("this run could make no certificate for {destination}"))
                    .hint("Ask your person to start the run again")
            })
        }
        // Node's `fetch` tunnels plain HTTP too.
        Some(_) => Ok(Tunnel::PlainGate),
        None => Err(gates.no_gate(destination)),
    }
}

async fn pass(
    shared: &Arc<Shared>,
    request: Request<Incoming>,
    destination: &Destination,
    is_tls: bool,
) -> Result<Reply, Refusal> {
    if let Some(confinement) = &shared.confinement
        && (confinement.is_own(destination) || *destination == shared.broker.destination)
    {
        return own_routes::answer(shared, request).await;
    }
    match next_hop(shared, destination, is_tls).await? {
        NextHop::Gate => to_gate::pass(shared, destination, is_tls, request).await,
        NextHop::Direct(_) if is_tls => Err(Refusal::invalid("an https URL with no gate needs CONNECT")),
        NextHop::Direct(outbound) => outbound.send(shared, destination, request).await,
    }
}

/// Nothing leaves without a gate unless the broker has just said that the run is live, and that the host has none.
async fn next_hop(shared: &Shared, destination: &Destination, is_tunnel: bool) -> Result<NextHop, Refusal> {
    if shared.run.gates().any_at(destination).is_some()
        || shared.run.check().await?.any_at(destination).is_some()
    {
        return Ok(NextHop::Gate);
    }
    let addresses = match &shared.confinement {
        Some(confinement) => Some(confinement.admit(shared, destination).await?),
        None => None,
    };
    let outbound = shared.outbound.connect(destination, addresses, is_tunnel).await;
    outbound.map(NextHop::Direct).map_err(|cause| Refusal::unreachable(destination, &cause))
}
