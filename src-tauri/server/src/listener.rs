use std::convert::Infallible;
use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use axum::response::Response;
use futures_util::FutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::crowd::{Crowd, Ticket};
use crate::unread::close_if_unread;

/// Room for a request's headers, with the longest token in them. It is what a silent connection can cost.
const MAX_BUFFER_BYTES: usize = 128 * 1024;
/// For a TLS handshake, for a request's headers, and for an idle connection.
const PATIENCE: Duration = Duration::from_secs(30);
/// For a request that is under way at a stop, and for a client that is still sending at a close.
const GRACE: Duration = Duration::from_secs(2);

/// The two ends of a connection. `X-Forwarded-For` is never believed.
#[derive(Clone, Copy)]
pub struct Peer {
    pub address: IpAddr,
    pub dialled: IpAddr,
}

impl Peer {
    pub const THIS_PROCESS: Self =
        Self { address: IpAddr::V4(Ipv4Addr::LOCALHOST), dialled: IpAddr::V4(Ipv4Addr::LOCALHOST) };
}

/// What a listener serves: the API, or the S3 gateway.
pub trait Site: Send + Sync + 'static {
    fn answer(&self, request: Request) -> impl Future<Output = Response> + Send;
}

pub struct Listener<S> {
    pub site: Arc<S>,
    pub tls: Option<TlsAcceptor>,
    pub stopping: CancellationToken,
    pub tasks: TaskTracker,
}

impl<S: Site> Listener<S> {
    pub async fn accept(self, socket: TcpListener) {
        let (listener, crowd) = (Arc::new(self), Arc::new(Crowd::default()));
        loop {
            match socket.accept().await {
                Ok((stream, _)) => {
                    let (host, ticket) = (listener.clone(), crowd.admit());
                    listener.tasks.spawn(async move {
                        ticket.seat.evicted.run_until_cancelled(host.greet(stream, &ticket)).await;
                    });
                }
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                // Most likely out of file descriptors.
                Err(_) => {
                    crowd.evict_one();
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
            }
        }
    }

    async fn greet(&self, stream: TcpStream, ticket: &Ticket) -> Option<()> {
        let (address, dialled) = (stream.peer_addr().ok()?, stream.local_addr().ok()?);
        let peer = Peer { address: address.ip().to_canonical(), dialled: dialled.ip().to_canonical() };
        stream.set_nodelay(true).ok()?;
        match &self.tls {
            Some(tls) => {
                let handshake = self.stopping.run_until_cancelled(timeout(PATIENCE, tls.accept(stream)));
                self.serve(handshake.await?.ok()?.ok()?, peer, ticket).await;
            }
            None => self.serve(stream, peer, ticket).await,
        }
        Some(())
    }

    /// A connection's errors are its client's business, and logging them would let strangers fill the log.
    async fn serve(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin, peer: Peer, ticket: &Ticket) {
        let service = hyper::service::service_fn(|mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer);
            request.extensions_mut().insert(ticket.seat.clone());
            ticket.note_a_request();
            close_if_unread(request, &*self.site).map(Ok::<_, Infallible>)
        });
        {
            let mut http = http1::Builder::new();
            let http =
                http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(MAX_BUFFER_BYTES);
            let mut connection = pin!(http.serve_connection(TokioIo::new(&mut stream), service));
            // A token of its own, since every poll takes the token's lock.
            let stopping = self.stopping.child_token();
            if stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = timeout(GRACE, connection).await;
                return;
            }
        }
        // Closing with bytes unread resets the connection, and a client in mid-upload would lose its 413.
        let _ = timeout(GRACE, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }
}
