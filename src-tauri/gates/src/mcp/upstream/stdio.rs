//! The transport to a local server: one message on each line of its standard input and output.

use std::pin::pin;
use std::sync::Arc;

use futures_util::{FutureExt, StreamExt};
use lanyard_mcp::{Line, MAX_MESSAGE_BYTES, Message, read_lines};
use tokio::io::{AsyncRead, AsyncWriteExt};

use super::process::{ServerInput, ServerProcess};
use super::router::{Router, RpcError};

pub(super) struct StdioTransport {
    input: ServerInput,
    router: Arc<Router>,
}

impl StdioTransport {
    /// The output is read for as long as the server runs, so that one that is ending can still write.
    pub(super) fn new(
        process: &ServerProcess,
        output: impl AsyncRead + Send + Unpin + 'static,
        router: Arc<Router>,
    ) -> Self {
        let (exited, reader) = (process.exited.clone(), router.clone());
        tokio::spawn(async move {
            exited.run_until_cancelled(read(output, &reader)).await;
            reader.close();
        });
        Self { input: process.input.clone(), router }
    }

    /// A message that is dropped while it waits its turn is never sent. One that has begun is written to its end,
    /// because half a line would corrupt the next caller's.
    pub(super) async fn send(&self, message: Message) -> Result<(), RpcError> {
        let mut input = self.input.clone().lock_owned().await;
        let (line, router) = (message.to_line(), self.router.clone());
        let mut write = Box::pin(async move {
            let Some(input) = input.as_mut() else { return router.close() };
            if input.write_all(line.as_bytes()).await.is_err() {
                router.close();
            }
        });
        // Most lines fit in the pipe at once, and need no task.
        if write.as_mut().now_or_never().is_none() {
            tokio::spawn(write);
        }
        if self.router.is_closed() { Err(RpcError::Closed) } else { Ok(()) }
    }
}

async fn read(output: impl AsyncRead + Unpin, router: &Arc<Router>) {
    let mut lines = pin!(read_lines(output, MAX_MESSAGE_BYTES));
    while let Some(line) = lines.next().await {
        match line {
            Line::Whole(line) => router.route(&line, None),
            Line::TooLong { is_request: true, .. } => {}
            Line::TooLong { id, .. } => {
                router.settle(id.and_then(|id| id.as_number()), Err(RpcError::TooLarge))
            }
        }
    }
}
