//! Reads a request's body, within limits of size, time and memory.

use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use futures_util::StreamExt;
use lanyard_broker::Refusal;
use lanyard_mcp::MAX_MESSAGE_BYTES;
use lanyard_policy::{Reason, check_json};
use serde_json::value::RawValue;
use tokio::runtime::{Handle, RuntimeFlavor};

use crate::budget::{BodyBudget, FREE_BYTES};

const MAX_UNAUTHENTICATED_BYTES: usize = 1024 * 1024;
const TIMEOUT: Duration = Duration::from_secs(15);
/// The listener hands over at most this much at a time, so a read can pass its limit by as much.
const CHUNK_BYTES: usize = 128 * 1024;
/// Parsing more than this takes long enough to hold up other requests on the same thread.
const SLOW_TO_PARSE_BYTES: usize = 256 * 1024;

/// Reads the whole body of a caller who may have no good token. It is refused past 1 MiB or 15 seconds.
pub async fn read_unauthenticated(body: Body) -> Result<Bytes, Refusal> {
    read_all(body, MAX_UNAUTHENTICATED_BYTES, &BodyBudget::new(None)).await
}

/// Reads the whole body, under the limit that the tokens in its headers earn.
pub(crate) async fn read_whole(body: Body, budget: &BodyBudget) -> Result<Bytes, Refusal> {
    if !budget.is_strangers() {
        return read_all(body, MAX_MESSAGE_BYTES, budget).await;
    }
    read_all(body, MAX_UNAUTHENTICATED_BYTES, budget)
        .await
        .map_err(|refusal| refusal.hint("With a live token in its headers, a call can have 16 MiB"))
}

/// Reads the whole body of an authenticated caller, or else a little over `limit` bytes, and returns the rest.
/// `start` is what has been read of it before.
pub(crate) async fn read_start(
    body: BodyDataStream,
    start: Bytes,
    limit: usize,
    budget: &BodyBudget,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    read(body, start.into(), limit, budget).await
}

/// The body as JSON text, if it is that.
pub(crate) fn as_json(body: &[u8]) -> Option<&RawValue> {
    parsing(body.len(), || serde_json::from_slice(lanyard_mcp::without_bom(body)).ok())
}

/// Refuses JSON that the upstream could read differently from the gate, as when an object has a key twice.
pub(crate) fn require_unambiguous(json: &str) -> Result<(), Refusal> {
    parsing(json.len(), || check_json(json)).map_err(|error| {
        Refusal::invalid(format!("the body cannot be judged: {error}"))
            .hint("Send JSON that every parser reads alike, with each key once")
    })
}

async fn read_all(body: Body, limit: usize, budget: &BodyBudget) -> Result<Bytes, Refusal> {
    if body.size_hint().lower() <= limit as u64
        && let (whole, None) = read(body.into_data_stream(), Vec::new(), limit, budget).await?
    {
        return Ok(whole);
    }
    Err(Refusal::new(Reason::TooLarge, format!("the body is larger than the limit of {} MiB", limit >> 20)))
}

async fn read(
    mut body: BodyDataStream,
    mut start: Vec<u8>,
    limit: usize,
    budget: &BodyBudget,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    let most = HttpBody::size_hint(&body)
        .upper()
        .map_or(usize::MAX, |left| start.len().saturating_add(left as usize));
    let most = most.min(limit + CHUNK_BYTES);
    let mut taken = None;
    let read = async {
        while let Some(chunk) = body.next().await {
            let chunk = chunk.map_err(|_| Refusal::invalid("the body was cut short"))?;
            if taken.is_none() && start.len() + chunk.len() > FREE_BYTES {
                budget.take(most).await;
                taken = Some(most);
                start.reserve_exact(most.saturating_sub(start.len()));
            }
            start.extend_from_slice(&chunk);
            if start.len() > limit {
                return Ok(true);
            }
        }
        Ok::<_, Refusal>(false)
    };
    let late = |_| {
        Refusal::new(
            Reason::TooSlow,
            "the body did not arrive, or find room in memory, within the limit of 15 s",
        )
    };
    let has_more = tokio::time::timeout(TIMEOUT, read).await.map_err(late)??;
    if let Some(taken) = taken {
        start.shrink_to_fit();
        budget.give_back(taken.saturating_sub(start.len()));
    }
    Ok((start.into(), has_more.then_some(body)))
}

/// Runs `parse` on a text of `length` bytes. For a long one, this thread's other tasks are first handed to another.
pub(crate) fn parsing<T>(length: usize, parse: impl FnOnce() -> T) -> T {
    let can_hand_over =
        || Handle::try_current().is_ok_and(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread);
    if length > SLOW_TO_PARSE_BYTES && can_hand_over() { tokio::task::block_in_place(parse) } else { parse() }
}
