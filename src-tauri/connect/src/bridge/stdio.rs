//! Opens the bridge's standard input and output.
//!
//! Tokio's own standard streams pass each read and write through another thread, which slows every call. Pipes and
//! sockets can be polled directly.

use tokio::io::{AsyncRead, AsyncWrite};

type Streams = (Box<dyn AsyncRead + Unpin>, Box<dyn AsyncWrite + Unpin>);

pub(super) fn open() -> Streams {
    #[cfg(target_os = "linux")]
    if let Some(streams) = pipes() {
        return streams;
    }
    #[cfg(unix)]
    if let Some(streams) = sockets() {
        return streams;
    }
    (Box::new(tokio::io::stdin()), Box::new(tokio::io::stdout()))
}

/// They are opened anew, so that non-blocking mode does not reach whoever shares them.
#[cfg(target_os = "linux")]
fn pipes() -> Option<Streams> {
    let pipes = tokio::net::unix::pipe::OpenOptions::new();
    let input = pipes.open_receiver("/proc/self/fd/0").ok()?;
    Some((Box::new(input), Box::new(pipes.open_sender("/proc/self/fd/1").ok()?)))
}

/// Node.js, which most MCP clients run on, gives a server sockets of its own in place of pipes.
#[cfg(unix)]
fn sockets() -> Option<Streams> {
    use std::os::fd::{AsFd, BorrowedFd};
    use std::os::unix::net::UnixStream;

    let socket = |stream: BorrowedFd<'_>| {
        Some(UnixStream::from(stream.try_clone_to_owned().ok()?)).filter(|it| it.local_addr().is_ok())
    };
    let polled = |socket: UnixStream| {
        socket.set_nonblocking(true).and_then(|()| tokio::net::UnixStream::from_std(socket)).ok()
    };
    let (input, output) = (socket(std::io::stdin().as_fd())?, socket(std::io::stdout().as_fd())?);
    Some((Box::new(polled(input)?), Box::new(polled(output)?)))
}
