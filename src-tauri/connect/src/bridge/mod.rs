//! `lanyard mcp`: carries an MCP client's standard input and output to a gate. It never holds a real key.

mod post;

use std::collections::HashMap;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{AbortHandle, abortable};
use futures_util::stream::{FuturesUnordered, StreamExt};
use lanyard_api::Secret;
use rmcp::model::{ClientNotification, JsonRpcMessage, RequestId};
use rmcp::transport::Transport;
use rmcp::transport::async_rw::AsyncRwTransport;
use rmcp::{ErrorData, RoleServer};
use tokio::sync::mpsc;

pub use self::post::Bridge;
use lanyard_mcp::MAX_MESSAGE_BYTES;

const MAX_IN_FLIGHT: usize = 256;
/// For requests that are under way when standard input closes. Clients wait two seconds before they kill.
const GRACE: Duration = Duration::from_secs(1);

/// Where the bridge gets its token. An error is in words for the agent.
pub trait TokenSource {
    fn current(&self) -> impl Future<Output = Result<Secret, String>>;

    /// Another in place of one that the broker refused, if there may be one.
    fn replace(&self, refused: &Secret) -> impl Future<Output = Result<Secret, String>>;
}

impl<T: TokenSource> Bridge<T> {
    /// Ends when standard input or output closes.
    pub async fn run(&self) {
        let (input, output) = rmcp::transport::stdio_pipes();
        let mut client =
            AsyncRwTransport::<RoleServer, _, _>::new(input, output).with_max_line_length(MAX_MESSAGE_BYTES);
        let (outbox, mut outgoing) = mpsc::channel(16);
        let mut in_flight = FuturesUnordered::new();
        let mut cancels: HashMap<RequestId, AbortHandle> = HashMap::new();
        let mut closed_at = None;

        while closed_at.is_none() || !in_flight.is_empty() || !outgoing.is_empty() {
            let reply = tokio::select! {
                biased;
                Some(reply) = outgoing.recv() => reply,
                Some(id) = in_flight.next() => {
                    cancels.remove(&id);
                    continue;
                }
                () = sleep_until(closed_at) => return,
                message = client.receive(), if closed_at.is_none() => match message {
                    Some(JsonRpcMessage::Request(request)) if in_flight.len() >= MAX_IN_FLIGHT => {
                        let detail = format!("Lanyard's bridge is at its limit of {MAX_IN_FLIGHT} requests at once");
                        JsonRpcMessage::error(ErrorData::internal_error(detail, None), Some(request.id))
                    }
                    Some(JsonRpcMessage::Request(request)) => {
                        let id = request.id.clone();
                        let (work, cancel) = abortable(self.relay(request, &outbox));
                        cancels.insert(id.clone(), cancel);
                        in_flight.push(work.map(|_| id));
                        continue;
                    }
                    // Hanging up is how the gate is told. It has no use for other notifications.
                    Some(JsonRpcMessage::Notification(message)) => {
                        if let ClientNotification::CancelledNotification(cancelled) = message.notification
                            && let Some(cancel) = cancelled.params.request_id.and_then(|id| cancels.remove(&id))
                        {
                            cancel.abort();
                        }
                        continue;
                    }
                    Some(_) => continue,
                    None => {
                        closed_at = Some(tokio::time::Instant::now());
                        continue;
                    }
                },
            };
            if client.send(reply).await.is_err() {
                return;
            }
        }
    }
}

async fn sleep_until(closed_at: Option<tokio::time::Instant>) {
    match closed_at {
        Some(closed_at) => tokio::time::sleep_until(closed_at + GRACE).await,
        None => std::future::pending().await,
    }
}
