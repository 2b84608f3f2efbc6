//! Accepts connections, and serves HTTP on each, with or without TLS.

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

use crate::connections::{ConnectionLimiter, ConnectionSlot};
use crate::stalled_reader::WatchedStream;
use crate::unread_body::close_if_unread;

/// Room for a request's headers, with the longest token in them. A connection can hold this much memory.
const MAX_BUFFER_BYTES: usize = 128 * 1024;
/// For a TLS handshake, for a request's headers, and for an idle connection.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);
/// For a request that is under way at a stop, and for a client that is still sending at a close.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// The two ends of a connection. `X-Forwarded-For` is never believed.
#[derive(Clone, Copy)]
pub(crate) struct Peer {
    pub address: IpAddr,
    pub local_address: IpAddr,
}

impl Peer {
    pub(crate) const THIS_PROCESS: Self =
        Self { address: IpAddr::V4(Ipv4Addr::LOCALHOST), local_address: IpAddr::V4(Ipv4Addr::LOCALHOST) };
}

/// What a listener serves: the API, or the S3 gateway.
pub(crate) trait RequestHandler: Send + Sync + 'static {
    fn handle(&self, request: Request) -> impl Future<Output = Response> + Send;
}

pub(crate) struct Listener<S> {
    pub handler: Arc<S>,
    pub limiter: Arc<ConnectionLimiter>,
    pub tls: Option<TlsAcceptor>,
    pub stopping: CancellationToken,
    pub tasks: TaskTracker,
}

impl<S: RequestHandler> Listener<S> {
    pub(crate) async fn accept(self, socket: TcpListener) {
        let (limiter, listener) = (self.limiter.clone(), Arc::new(self));
        loop {
            match socket.accept().await {
                Ok((stream, _)) => {
                    let (this, slot) = (listener.clone(), limiter.admit());
                    listener.tasks.spawn(async move { this.serve_until_aborted(stream, &slot).await });
                    // An evicted connection frees its file only once its task has run.
                    tokio::task::yield_now().await;
                }
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                // Most likely out of file descriptors.
                Err(_) => {
                    limiter.evict_one();
                    tokio::time::sleep(Duration::from_millis(1)).await;
                }
            }
        }
    }

    async fn serve_until_aborted(&self, mut stream: TcpStream, slot: &ConnectionSlot) {
        if slot
            .connection()
            .abort
            .run_until_cancelled(self.handshake_and_serve(&mut stream, slot))
            .await
            .is_none()
        {
            // After a plain close, the kernel would go on sending the megabytes of a reply that it holds.
            let _ = stream.set_zero_linger();
        }
    }

    async fn handshake_and_serve(&self, stream: &mut TcpStream, slot: &ConnectionSlot) -> Option<()> {
        let (address, local_address) = (stream.peer_addr().ok()?, stream.local_addr().ok()?);
        let peer =
            Peer { address: address.ip().to_canonical(), local_address: local_address.ip().to_canonical() };
        stream.set_nodelay(true).ok()?;
        let stream = WatchedStream::new(stream, slot.connection());
        match &self.tls {
            Some(tls) => {
                let handshake = self.stopping.run_until_cancelled(timeout(IDLE_TIMEOUT, tls.accept(stream)));
                self.serve(handshake.await?.ok()?.ok()?, peer, slot).await;
            }
            None => self.serve(stream, peer, slot).await,
        }
        Some(())
    }

    /// Errors are not logged, since anyone could then fill the log.
    async fn serve(
        &self,
        mut stream: impl AsyncRead + AsyncWrite + Unpin,
        peer: Peer,
        slot: &ConnectionSlot,
    ) {
        let service = hyper::service::service_fn(|mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer);
            request.extensions_mut().insert(slot.connection().clone());
            slot.note_request();
            close_if_unread(request, &*self.handler).map(Ok::<_, Infallible>)
        });
        {
            let mut http = http1::Builder::new();
            let http = http
                .timer(TokioTimer::new())
                .header_read_timeout(IDLE_TIMEOUT)
                .max_buf_size(MAX_BUFFER_BYTES);
            let mut connection = pin!(http.serve_connection(TokioIo::new(&mut stream), service));
            // A token of its own, since every poll takes the token's lock.
            let stopping = self.stopping.child_token();
            if stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = timeout(CLOSE_TIMEOUT, connection).await;
                return;
            }
        }
        // Closing with bytes unread resets the connection, and a client in mid-upload would lose its 413.
        let _ = timeout(CLOSE_TIMEOUT, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }
}
