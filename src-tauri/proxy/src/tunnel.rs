//! What happens on a connection after `CONNECT` has been accepted.

use std::sync::Arc;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::{Method, Request, Response};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncWriteExt, BufReader, copy_buf, split};
use tokio::time::timeout;
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::server::Acceptor;

use crate::destination::Destination;
use crate::listener::{Connection, Stream, serve_http};
use crate::refusal::{Refusal, Reply};
use crate::{Shared, headers, own_routes, server_name, to_gate};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
const BUFFER_BYTES: usize = 64 * 1024;

pub(crate) enum Tunnel {
    /// Bytes are copied to and from this server.
    Unopened(Box<dyn Stream>),
    /// The proxy ends TLS, with this certificate.
    TlsGate(Arc<ServerConfig>),
    PlainGate,
    OwnRoutes,
}

/// Returns the reply that accepts `request`.
pub(crate) fn open(
    connection: Arc<Connection>,
    request: Request<Incoming>,
    destination: Destination,
    tunnel: Tunnel,
) -> Reply {
    connection.shared.clone().spawn(async move {
        let Ok(client) = hyper::upgrade::on(request).await.map(TokioIo::new) else { return };
        let shared = &*connection.shared;
        match tunnel {
            Tunnel::Unopened(server) => shared.run.while_live(copy(client, server, &destination)).await,
            Tunnel::TlsGate(config) => {
                if let Ok(Some(client)) =
                    timeout(HANDSHAKE_TIMEOUT, accept(client, config, &destination)).await
                {
                    serve_http(client, |request| pass(shared, &destination, true, request)).await;
                }
            }
            Tunnel::PlainGate => {
                serve_http(client, |request| pass(shared, &destination, false, request)).await
            }
            Tunnel::OwnRoutes => serve_http(client, |request| own_routes::answer(shared, request)).await,
        }
    });
    Response::default()
}

async fn accept<S: Stream>(
    client: S,
    config: Arc<ServerConfig>,
    destination: &Destination,
) -> Option<tokio_rustls::server::TlsStream<S>> {
    let handshake = LazyConfigAcceptor::new(Acceptor::default(), client).await.ok()?;
    if !server_name::agrees(&handshake.client_hello(), destination) {
        return None;
    }
    handshake.into_stream(config).await.ok()
}

async fn pass(
    shared: &Shared,
    destination: &Destination,
    is_tls: bool,
    request: Request<Incoming>,
) -> Result<Reply, Refusal> {
    if request.method() == Method::CONNECT {
        return Err(Refusal::invalid("a gate does not pass CONNECT"));
    }
    headers::require_host(&request, destination, if is_tls { 443 } else { 80 })?;
    to_gate::pass(shared, destination, is_tls, request).await
}

/// Either side may speak first, and either may close its half and go on reading.
async fn copy(client: impl Stream, server: impl Stream, destination: &Destination) -> std::io::Result<()> {
    let ((mut from_client, mut to_client), (from_server, mut to_server)) = (split(client), split(server));
    let up = async {
        to_server.write_all(&server_name::read_checked(&mut from_client, destination).await?).await?;
        copy_buf(&mut BufReader::with_capacity(BUFFER_BYTES, from_client), &mut to_server).await?;
        to_server.shutdown().await
    };
    let down = async {
        copy_buf(&mut BufReader::with_capacity(BUFFER_BYTES, from_server), &mut to_client).await?;
        to_client.shutdown().await
    };
    tokio::try_join!(up, down).map(drop)
}
