//! Stops a forwarded call when the authority behind its permit ends.

use std::io;
use std::sync::Arc;
use std::task::Poll;

use futures_util::stream::{self, Stream, StreamExt};
use futures_util::task::AtomicWaker;
use lanyard_broker::Refusal;
use lanyard_broker::calls::Authority;
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;

/// Runs `work`, and drops it if `authority` ends first. What it returns after that end is withheld too.
pub(crate) async fn while_authorized<T>(
    authority: &Authority,
    work: impl Future<Output = Result<T, Refusal>>,
) -> Result<T, Refusal> {
    tokio::select! {
        biased;
        refusal = authority.ended() => Err(refusal),
        outcome = work => authority.check().and(outcome),
    }
}

/// Passes on `chunks` until `authority` ends, and then fails, so that the reader cannot take a part for the whole.
///
/// A stream is not polled while its reader is stalled. So a task watches the authority and drops `chunks`, which
/// closes the connection that they come from. It then calls `on_end`.
pub(crate) fn stream_while_authorized<T: 'static>(
    authority: Authority,
    chunks: impl Stream<Item = io::Result<T>> + Send + 'static,
    on_end: impl FnOnce() + Send + 'static,
) -> impl Stream<Item = io::Result<T>> + Send + 'static {
    let shared = Arc::new((Mutex::new(Some(chunks.boxed())), AtomicWaker::new()));
    let watcher = AbortOnDropHandle::new(tokio::spawn({
        let (authority, shared) = (authority.clone(), shared.clone());
        async move {
            authority.ended().await;
            let (chunks, reader) = &*shared;
            chunks.lock().take();
            reader.wake();
            on_end();
        }
    }));
    stream::poll_fn(move |context| {
        let ((chunks, reader), _watcher) = (&*shared, &watcher);
        reader.register(context.waker());
        match chunks.lock().as_mut().map(|chunks| chunks.poll_next_unpin(context)) {
            Some(Poll::Pending) => Poll::Pending,
            // The watcher may not have run yet, so each chunk is checked, and so is the stream's end.
            Some(next) if authority.check().is_ok() => next,
            _ => Poll::Ready(Some(Err(io::ErrorKind::ConnectionAborted.into()))),
        }
    })
}
