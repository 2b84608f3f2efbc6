//! Opens the bridge's standard input and output.

use tokio::io::{AsyncRead, AsyncWrite};

/// Tokio's own standard streams pass each read and write through another thread, which slows every call. Pipes
/// can be polled directly. They are opened anew, so that non-blocking mode does not reach whoever shares them.
pub(super) fn open() -> (Box<dyn AsyncRead + Unpin>, Box<dyn AsyncWrite + Unpin>) {
    #[cfg(target_os = "linux")]
    {
        let pipes = tokio::net::unix::pipe::OpenOptions::new();
        if let Ok(input) = pipes.open_receiver("/proc/self/fd/0")
            && let Ok(output) = pipes.open_sender("/proc/self/fd/1")
        {
            return (Box::new(input), Box::new(output));
        }
    }
    (Box::new(tokio::io::stdin()), Box::new(tokio::io::stdout()))
}
