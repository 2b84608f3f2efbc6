//! Reads a request's body, within limits of size, time and memory.

use std::time::Duration;

use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use futures_util::StreamExt;
use lanyard_broker::Refusal;
use lanyard_broker::calls::Showing;
use lanyard_policy::Reason;
use tokio::sync::Semaphore;

use lanyard_mcp::MAX_MESSAGE_BYTES;

const MAX_UNAUTHENTICATED_BYTES: usize = 1024 * 1024;
const TIMEOUT: Duration = Duration::from_secs(15);
/// Every ordinary request, a revocation included, is smaller than this and waits for nobody.
const SMALL_BYTES: usize = 16 * 1024;

/// Larger bodies take turns, so that many slow ones cannot fill the memory. Strangers queue apart.
static UNAUTHENTICATED_SLOTS: Semaphore = Semaphore::const_new(32);
static AUTHENTICATED_SLOTS: Semaphore = Semaphore::const_new(16);

/// For any caller that may not have shown a token yet.
pub async fn read_unauthenticated(body: Body) -> Result<Bytes, Refusal> {
    read_all(body, MAX_UNAUTHENTICATED_BYTES, &UNAUTHENTICATED_SLOTS).await
}

pub async fn read_whole(body: Body, showing: &Showing) -> Result<Bytes, Refusal> {
    if showing.has_a_good_token() {
        return read_all(body, MAX_MESSAGE_BYTES, &AUTHENTICATED_SLOTS).await;
    }
    read_unauthenticated(body)
        .await
        .map_err(|refusal| refusal.hint("With a live token in its headers, a call can have 16 MiB"))
}

/// The whole body, or else a little over `limit` bytes of it and the rest.
pub async fn read_start(
    body: BodyDataStream,
    limit: usize,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    read(body, limit, &AUTHENTICATED_SLOTS).await
}

pub fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

async fn read_all(body: Body, limit: usize, slots: &Semaphore) -> Result<Bytes, Refusal> {
    if body.size_hint().lower() <= limit as u64
        && let (whole, None) = read(body.into_data_stream(), limit, slots).await?
    {
        return Ok(whole);
    }
    Err(Refusal::new(Reason::TooLarge, format!("the body is larger than the limit of {} MiB", limit >> 20)))
}

async fn read(
    mut body: BodyDataStream,
    limit: usize,
    slots: &Semaphore,
) -> Result<(Bytes, Option<BodyDataStream>), Refusal> {
    let read = async move {
        let (mut start, mut slot) = (Vec::new(), None);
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
