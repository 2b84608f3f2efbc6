//! Resets a connection whose client has stopped reading, so that it cannot hold a reply in memory for ever.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};

use lanyard_gates::CallerConnection;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

pub(crate) struct WatchedStream<'a> {
    stream: &'a mut TcpStream,
    connection: &'a CallerConnection,
    /// Set while a write is waiting for the client.
    stalled: Option<Pin<Box<Sleep>>>,
}

impl<'a> WatchedStream<'a> {
    pub(crate) fn new(stream: &'a mut TcpStream, connection: &'a CallerConnection) -> Self {
        Self { stream, connection, stalled: None }
    }

    fn watch<T>(&mut self, context: &mut Context<'_>, written: Poll<T>) -> Poll<T> {
        if written.is_ready() {
            self.stalled = None;
        } else if self
            .stalled
            .get_or_insert_with(|| Box::pin(sleep(self.connection.reader_timeout())))
            .as_mut()
            .poll(context)
            .is_ready()
        {
            self.connection.abort.cancel();
        }
        written
    }
}

impl AsyncRead for WatchedStream<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for WatchedStream<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.watch(context, written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.watch(context, written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
