use std::net::{IpAddr, Ipv4Addr};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower::ServiceExt;

/// Past this many, new connections wait in the kernel's backlog.
const MAX_CONNECTIONS: usize = 4096;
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

#[derive(Clone)]
pub struct Listener {
    pub router: Router,
    pub tls: Option<TlsAcceptor>,
    pub stopping: CancellationToken,
    pub tasks: TaskTracker,
}

impl Listener {
    pub async fn accept(self, socket: TcpListener) {
        let room = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        while let Ok(place) = room.clone().acquire_owned().await {
            match socket.accept().await {
                Ok((stream, _)) => {
                    let listener = self.clone();
                    self.tasks.spawn(async move {
                        listener.greet(stream).await;
                        drop(place);
                    });
                }
                // Most likely out of file descriptors, which closing connections will give back.
                Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
            }
        }
    }

    async fn greet(&self, stream: TcpStream) -> Option<()> {
        let (address, dialled) = (stream.peer_addr().ok()?, stream.local_addr().ok()?);
        let peer = Peer { address: address.ip().to_canonical(), dialled: dialled.ip().to_canonical() };
        stream.set_nodelay(true).ok()?;
        match &self.tls {
            Some(tls) => {
                let handshake = self.stopping.run_until_cancelled(timeout(PATIENCE, tls.accept(stream)));
                self.serve(handshake.await?.ok()?.ok()?, peer).await;
            }
            None => self.serve(stream, peer).await,
        }
        Some(())
    }

    /// A connection's errors are its client's business, and logging them would let strangers fill the log.
    async fn serve(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin, peer: Peer) {
        let service = hyper::service::service_fn(|mut request: Request<Incoming>| {
            request.extensions_mut().insert(peer);
            self.router.clone().oneshot(request)
        });
        {
            let mut http = http1::Builder::new();
            let http = http.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
            let mut connection = pin!(http.serve_connection(TokioIo::new(&mut stream), service));
            if self.stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
                connection.as_mut().graceful_shutdown();
                let _ = timeout(GRACE, connection).await;
                return;
            }
        }
        // Closing with bytes unread resets the connection, and a client in mid-upload would lose its 413.
        let _ = timeout(GRACE, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }
}
