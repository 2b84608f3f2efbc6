//! Reads a request's body, within limits of size, time and memory.

use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use futures_util::StreamExt;
use lanyard_broker::Refusal;
use lanyard_broker::calls::PresentedTokens;
use lanyard_mcp::MAX_MESSAGE_BYTES;
use lanyard_policy::{Reason, check_json};
use serde_json::value::RawValue;
use tokio::sync::Semaphore;

const MAX_UNAUTHENTICATED_BYTES: usize = 1024 * 1024;
const TIMEOUT: Duration = Duration::from_secs(15);
/// Every ordinary request, a revocation included, is smaller than this and needs no slot.
const SMALL_BYTES: usize = 16 * 1024;

/// A larger body is read only while it holds a slot, so that many slow ones cannot fill the memory. Callers
/// with no good token have their own slots, so they cannot hold up the others.
static UNAUTHENTICATED_SLOTS: Semaphore = Semaphore::const_new(32);
static AUTHENTICATED_SLOTS: Semaphore = Semaphore::const_new(16);

/// Reads the whole body of a caller who may have no good token. It is refused past 1 MiB or 15 seconds.
pub async fn read_unauthenticated(body: Body) -> Result<Bytes, Refusal> {
    read_all(body, MAX_UNAUTHENTICATED_BYTES, &UNAUTHENTICATED_SLOTS).await
}

/// Reads the whole body, under the limit that the tokens in its headers earn.
pub(crate) async fn read_whole(body: Body, presented: &PresentedTokens) -> Result<Bytes, Refusal> {
    if presented.has_valid_token() {
        return read_all(body, MAX_MESSAGE_BYTES, &AUTHENTICATED_SLOTS).await;
    }
    read_unauthenticated(body)
        .await
        .map_err(|refusal| refusal.hint("With a live token in its headers, a call can have 16 MiB"))
}

/// Reads the whole body of an authenticated caller, or else a little over `limit` bytes, and returns the rest.
/// `start` is what has been read of it before.
pub(crate) async fn read_start(
    body: BodyDataStream,
    start: Bytes,
    limit: usize,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    read(body, start.into(), limit, &AUTHENTICATED_SLOTS).await
}

/// The body as JSON text, if it is that.
pub(crate) fn as_json(body: &[u8]) -> Option<&RawValue> {
    serde_json::from_slice(lanyard_mcp::without_bom(body)).ok()
}

/// Refuses JSON that the upstream could read differently from the gate, as when an object has a key twice.
pub(crate) fn require_unambiguous(json: &RawValue) -> Result<(), Refusal> {
    check_json(json.get()).map_err(|error| {
        Refusal::invalid(format!("the body cannot be judged: {error}"))
            .hint("Send JSON that every parser reads alike, with each key once")
    })
}

async fn read_all(body: Body, limit: usize, slots: &Semaphore) -> Result<Bytes, Refusal> {
    if body.size_hint().lower() <= limit as u64
        && let (whole, None) = read(body.into_data_stream(), Vec::new(), limit, slots).await?
    {
        return Ok(whole);
    }
    Err(Refusal::new(Reason::TooLarge, format!("the body is larger than the limit of {} MiB", limit >> 20)))
}

async fn read(
    mut body: BodyDataStream,
    mut start: Vec<u8>,
    limit: usize,
    slots: &Semaphore,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    let read = async move {
        let mut slot = None;
        while let Some(chunk) = body.next().await {
            let chunk = chunk.map_err(|_| Refusal::invalid("the body was cut short"))?;
            if slot.is_none() && start.len() + chunk.len() > SMALL_BYTES {
                slot = slots.acquire().await.ok();
            }
            start.extend_from_slice(&chunk);
            if start.len() > limit {
                return Ok((start.into(), Some(body)));
            }
        }
        Ok((start.into(), None))
    };
    let late = |_| Refusal::new(Reason::TooSlow, "the body did not arrive within the limit of 15 s");
    tokio::time::timeout(TIMEOUT, read).await.map_err(late)?
}
