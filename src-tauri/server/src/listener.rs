//! Accepts connections, and serves HTTP on each, with or without TLS.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::Response;
use futures_util::FutureExt;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::connections::{ConnectionLimiter, ConnectionSlot};
use crate::peer::{Endpoints, Peer, TrustedProxies};
use crate::self_wake::repoll_on_self_wake;
use crate::stalled_reader::WatchedStream;
use crate::tls::Tls;
use crate::unread_body::close_if_unread;
use crate::upgraded_mcp::UpgradedMcp;

/// Room for a request's headers, with the longest token in them. A connection can hold this much memory.
const MAX_BUFFER_BYTES: usize = 128 * 1024;
/// For a TLS handshake, for a request's headers, and for an idle connection.
pub(crate) const IDLE_TIMEOUT: Duration = Duration::from_secs(30);
/// For a request that is under way at a stop, and for a client that is still sending at a close.
pub(crate) const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

/// What a listener serves: the API, or the S3 gateway.
pub(crate) trait RequestHandler: Send + Sync + 'static {
    fn handle(&self, request: Request) -> impl Future<Output = Response> + Send;
}

pub(crate) struct Listener<S> {
    pub handler: Arc<S>,
    pub limiter: Arc<ConnectionLimiter>,
    pub tls: Option<Tls>,
    pub proxies: TrustedProxies,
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
        let ends = Endpoints {
            remote: stream.peer_addr().ok()?.ip().to_canonical(),
            local: stream.local_addr().ok()?,
        };
        stream.set_nodelay(true).ok()?;
        let stream = WatchedStream::new(stream, slot.connection());
        match &self.tls {
            Some(tls) => {
                let handshake = timeout(IDLE_TIMEOUT, tls.acceptor().accept(stream).into_fallible());
                match self.stopping.run_until_cancelled(handshake).await?.ok()? {
                    Ok(stream) => self.serve(stream, ends, slot).await,
                    Err((_, stream)) => drain(stream).await,
                }
            }
            None => self.serve(stream, ends, slot).await,
        }
        Some(())
    }

    /// Errors are not logged, since anyone could then fill the log.
    async fn serve(
        &self,
        mut stream: impl AsyncRead + AsyncWrite + Unpin,
        ends: Endpoints,
        slot: &ConnectionSlot,
    ) {
        let upgraded = &OnceLock::<UpgradedMcp>::new();
        let service = hyper::service::service_fn(|mut request: Request<Incoming>| {
            let peer = Peer::of(&request, ends, &self.proxies, self.tls.as_ref());
            request.extensions_mut().insert(peer);
            request.extensions_mut().insert(slot.connection().clone());
            slot.note_request();
            close_if_unread(request, &*self.handler).map(move |mut response| {
                if peer.is_forwarded {
                    instruct_nginx(response.headers_mut());
                }
                if response.status() == StatusCode::SWITCHING_PROTOCOLS
                    && let Some(mcp) = response.extensions_mut().remove()
                {
                    let _ = upgraded.set(mcp);
                }
                Ok::<_, Infallible>(response)
            })
        });
        let mut http = http1::Builder::new();
        let http =
            http.timer(TokioTimer::new()).header_read_timeout(IDLE_TIMEOUT).max_buf_size(MAX_BUFFER_BYTES);
        let mut connection = http.serve_connection(TokioIo::new(&mut stream), service);
        // A token of its own, since every poll takes the token's lock.
        let stopping = self.stopping.child_token();
        if stopping.run_until_cancelled(repoll_on_self_wake(&mut connection)).await.is_none() {
            Pin::new(&mut connection).graceful_shutdown();
            let _ = timeout(CLOSE_TIMEOUT, connection).await;
            return;
        }
        // A caller must wait for the upgrade before it writes. What it wrote sooner went into HTTP's buffer.
        let wrote_early = !connection.into_parts().read_buf.is_empty();
        if let Some(mcp) = upgraded.get() {
            if !wrote_early {
                repoll_on_self_wake(Box::pin(mcp.serve(&mut stream, slot))).await;
            }
            let _ = timeout(CLOSE_TIMEOUT, stream.shutdown()).await;
            if stopping.is_cancelled() {
                return;
            }
        }
        drain(stream).await;
    }
}

/// Closing with bytes unread resets the connection. A client in mid-upload would lose its 413, and one whose
/// certificate was refused would lose the alert that says so.
async fn drain(mut stream: impl AsyncRead + Unpin) {
    let _ = timeout(CLOSE_TIMEOUT, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}

/// nginx obeys `X-Accel-` headers, so none that a gate's upstream sent may reach it. With buffering it would hold back
/// events, and put large replies in temporary files.
fn instruct_nginx(headers: &mut HeaderMap) {
    let foreign: Vec<_> =
        headers.keys().filter(|name| name.as_str().starts_with("x-accel-")).cloned().collect();
    for name in foreign {
        headers.remove(name);
    }
    headers.insert("x-accel-buffering", const { HeaderValue::from_static("no") });
}
