//! Accepts the command's connections, up to a limit, and speaks HTTP/1 on them.

use std::convert::Infallible;
use std::io;
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};

use crate::refusal::{Refusal, Reply};
use crate::{Shared, dispatch};

/// Each takes two descriptors, and a process usually gets 1024.
const MAX_CONNECTIONS: usize = 400;
/// How many more may be open just to be told of the limit.
const MAX_TURNED_AWAY: usize = 32;
/// A program that does not know the password can hold a connection no longer than this.
const PASSWORD_TIMEOUT: Duration = Duration::from_secs(5);
/// Longer than most clients keep an idle connection, so that they are the ones to close it.
const IDLE_TIMEOUT: Duration = Duration::from_secs(120);
const MAX_BUFFER_BYTES: usize = 128 * 1024;

pub(crate) enum Listener {
    Loopback(TcpListener),
    #[cfg(unix)]
    Socket(tokio::net::UnixListener),
}

/// One connection of the command's. A tunnel holds on to it, so the tunnel counts against the limit too.
pub(crate) struct Connection {
    pub shared: Arc<Shared>,
    pub has_shown_password: AtomicBool,
    _permit: OwnedSemaphorePermit,
}

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin + 'static {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin + 'static> Stream for T {}

impl Listener {
    /// The listener, and the port that it was given.
    pub(crate) async fn on_loopback() -> io::Result<(Self, u16)> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let port = listener.local_addr()?.port();
        Ok((Self::Loopback(listener), port))
    }

    #[cfg(unix)]
    pub(crate) fn on_socket(path: &Path) -> io::Result<Self> {
        tokio::net::UnixListener::bind(path).map(Self::Socket)
    }

    #[cfg(not(unix))]
    pub(crate) fn on_socket(_: &Path) -> io::Result<Self> {
        Err(io::Error::other("a sandbox needs Linux"))
    }

    pub(crate) async fn serve(self, shared: Arc<Shared>) {
        let [permits, turned_away] = [MAX_CONNECTIONS, MAX_TURNED_AWAY].map(|n| Arc::new(Semaphore::new(n)));
        loop {
            let Ok(stream) = self.accept().await else {
                // Most likely no descriptor is free.
                sleep(Duration::from_millis(50)).await;
                continue;
            };
            if let Ok(permit) = permits.clone().try_acquire_owned() {
                // Only the sandbox can reach a socket.
                let has_shown_password = shared.confinement.is_some().into();
                shared.spawn(serve_connection(
                    Connection { shared: shared.clone(), has_shown_password, _permit: permit },
                    stream,
                ));
            } else if let Ok(permit) = turned_away.clone().try_acquire_owned() {
                shared.spawn(turn_away(stream, permit));
            }
        }
    }

    async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        match self {
            Self::Loopback(listener) => {
                let (stream, _) = listener.accept().await?;
                let _ = stream.set_nodelay(true);
                Ok(Box::new(stream))
            }
            #[cfg(unix)]
            Self::Socket(listener) => Ok(Box::new(listener.accept().await?.0)),
        }
    }
}

async fn serve_connection(connection: Connection, stream: impl Stream) {
    let connection = Arc::new(connection);
    let password_timed_out = async {
        sleep(PASSWORD_TIMEOUT).await;
        if connection.has_shown_password.load(Relaxed) {
            std::future::pending().await
        }
    };
    tokio::select! {
        () = serve_http(stream, |request| dispatch::answer(connection.clone(), request)) => {}
        () = password_timed_out => {}
    }
}

async fn turn_away(stream: impl Stream, _permit: OwnedSemaphorePermit) {
    let refuse = |_| async {
        let detail = format!("this run's proxy is at its limit of {MAX_CONNECTIONS} connections");
        Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", detail)
            .hint("Close some, and try again"))
    };
    let _ = timeout(Duration::from_secs(1), serve_http(stream, refuse)).await;
}

/// Answers each request on `stream`, until it closes or becomes a tunnel.
pub(crate) async fn serve_http<F>(stream: impl Stream, answer: impl Fn(Request<Incoming>) -> F)
where
    F: Future<Output = Result<Reply, Refusal>>,
{
    let service = service_fn(|request: Request<Incoming>| {
        let (uri, answer) = (request.uri().clone(), answer(request));
        async move { Ok::<_, Infallible>(answer.await.unwrap_or_else(|refusal| refusal.into_reply(uri.path()))) }
    });
    let _ = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE_TIMEOUT)
        .max_buf_size(MAX_BUFFER_BYTES)
        .serve_connection(TokioIo::new(stream), service)
        .with_upgrades()
        .await;
}
