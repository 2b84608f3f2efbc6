//! The memory that all bodies in flight share. No caller can hold more than a quarter of it.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use axum::body::Bytes;
use futures_util::{Stream, StreamExt, stream};
use lanyard_broker::{KeyedSemaphore, Refusal};
use lanyard_policy::Reason;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

const TOTAL_BYTES: usize = 192 << 20;
const CALLER_BYTES: usize = TOTAL_BYTES / 4;
/// Every ordinary request, a revocation included, is smaller than this and takes none of the budget.
pub(crate) const FREE_BYTES: usize = 16 * 1024;

/// About what the buffers on both sides of a stream grow to, once it moves at full speed.
const STREAM_BYTES: usize = 1 << 20;
/// A chunk of this size has filled the smallest buffer, which grows from then on. Events come in smaller ones.
const BULK_CHUNK_BYTES: usize = 4096;

static TOTAL: LazyLock<Arc<Semaphore>> = LazyLock::new(|| Arc::new(Semaphore::new(TOTAL_BYTES)));
static BY_CALLER: LazyLock<KeyedSemaphore> = LazyLock::new(|| KeyedSemaphore::new(CALLER_BYTES));

/// What one request and its reply hold of the budget. It is given back when this is dropped.
pub(crate) struct BodyBudget {
    /// None for a stranger. All strangers count as one caller.
    owner: Option<String>,
    held: Mutex<Vec<OwnedSemaphorePermit>>,
}

/// What one stream holds of its caller's share: nothing until it carries bulk, and from then on enough for its buffers.
pub struct StreamBudget {
    owner: Option<String>,
    held: Option<BodyBudget>,
}

struct BudgetedBytes {
    bytes: Bytes,
    _budget: Arc<BodyBudget>,
}

impl BodyBudget {
    pub(crate) fn new(owner: Option<String>) -> Self {
        Self { owner, held: Mutex::default() }
    }

    pub(crate) fn is_strangers(&self) -> bool {
        self.owner.is_none()
    }

    pub(crate) fn for_streams(&self) -> StreamBudget {
        StreamBudget { owner: self.owner.clone(), held: None }
    }

    /// Waits for room. A body takes all that it may need at once, or half-read ones could wait for each other.
    pub(crate) async fn take(&self, bytes: usize) {
        for semaphore in self.semaphores() {
            let permit = semaphore.acquire_many_owned(permits(bytes)).await;
            self.held.lock().extend(permit);
        }
    }

    /// Gives back part of the last [`Self::take`].
    pub(crate) fn give_back(&self, bytes: usize) {
        self.held.lock().iter_mut().rev().take(2).for_each(|permit| drop(permit.split(bytes)));
    }

    /// For a reply that is in memory already, where waiting for room would save nothing.
    pub(crate) fn take_for_reply(&self, bytes: usize) -> Result<(), Refusal> {
        if bytes <= FREE_BYTES {
            return Ok(());
        }
        for semaphore in self.semaphores() {
            let permit = semaphore.try_acquire_many_owned(permits(bytes)).map_err(|_| {
                let detail = format!(
                    "the call ran, but its reply was dropped: a caller's bodies in flight may take {} MiB",
                    CALLER_BYTES >> 20
                );
                Refusal::new(Reason::RateLimited, detail)
                    .hint("Make fewer large calls at once. If this one changes things, do not repeat it")
            })?;
            self.held.lock().push(permit);
        }
        Ok(())
    }

    /// Bytes that hold this budget until the last of them has been written to the socket.
    pub(crate) fn attach_to(self: &Arc<Self>, bytes: Bytes) -> Bytes {
        Bytes::from_owner(BudgetedBytes { bytes, _budget: self.clone() })
    }

    /// The caller's own comes first, so that a caller who is over its share does not queue for the whole.
    fn semaphores(&self) -> [Arc<Semaphore>; 2] {
        [BY_CALLER.of(self.owner.as_deref().unwrap_or_default()), TOTAL.clone()]
    }
}

impl StreamBudget {
    /// For a stream of the caller `owner`.
    pub fn new(owner: &str) -> Self {
        Self { owner: Some(owner.into()), held: None }
    }

    /// Waits until the stream may carry bulk, if a chunk of `length` bytes is that.
    pub async fn make_room_for(&mut self, length: usize, patience: Duration) -> Result<(), Refusal> {
        if length >= BULK_CHUNK_BYTES && self.held.is_none() {
            let budget = BodyBudget::new(self.owner.clone());
            tokio::time::timeout(patience, budget.take(STREAM_BYTES)).await.map_err(|_| {
                Refusal::new(
                    Reason::RateLimited,
                    format!("a caller's bodies in flight may take {} MiB", CALLER_BYTES >> 20),
                )
            })?;
            self.held = Some(budget);
        }
        Ok(())
    }

    /// Passes on `chunks`, waiting for room for as long as their reader does.
    pub(crate) fn limit<E: Send>(
        self,
        chunks: impl Stream<Item = Result<Bytes, E>> + Send + Unpin,
    ) -> impl Stream<Item = Result<Bytes, E>> + Send {
        stream::unfold((self, chunks), async |(mut budget, mut chunks)| {
            let chunk = chunks.next().await?;
            let _ = budget.make_room_for(chunk.as_ref().map_or(0, Bytes::len), Duration::MAX).await;
            Some((chunk, (budget, chunks)))
        })
    }
}

/// The copy is for another stream of the same caller.
impl Clone for StreamBudget {
    fn clone(&self) -> Self {
        Self { owner: self.owner.clone(), held: None }
    }
}

impl AsRef<[u8]> for BudgetedBytes {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn permits(bytes: usize) -> u32 {
    u32::try_from(bytes).unwrap_or(u32::MAX)
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn a_caller_at_its_share_waits_and_others_do_not() {
        let of = |owner: &str| Arc::new(BodyBudget::new(Some(owner.into())));
        let greedy = of("greedy");
        assert!(greedy.take(CALLER_BYTES).now_or_never().is_some());
        assert!(of("greedy").take(1).now_or_never().is_none());
        assert!(of("greedy").take_for_reply(FREE_BYTES + 1).is_err());
        assert!(of("other").take(CALLER_BYTES).now_or_never().is_some());

        greedy.give_back(1);
        assert!(of("greedy").take(1).now_or_never().is_some());
        let unsent = greedy.attach_to(Bytes::new());
        drop(greedy);
        assert!(of("greedy").take(2).now_or_never().is_none());
        drop(unsent);
        assert!(of("greedy").take(CALLER_BYTES).now_or_never().is_some());
    }
}
