//! `lanyard mcp`: relays messages between an MCP client's standard streams and a gate. It never holds a real key.

mod early;
mod post;
mod reply;
mod session;
mod stdio;
mod upgraded;

use std::collections::HashMap;
use std::pin::pin;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::{AbortHandle, abortable};
use futures_util::stream::{FuturesUnordered, StreamExt};
use lanyard_api::Secret;
use lanyard_mcp::{
    JsonObject, Line, MAX_MESSAGE_BYTES, Message, Request, RequestId, Response, code, failure_text,
    read_lines,
};
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio::time::Instant;

pub use self::session::Bridge;

const MAX_IN_FLIGHT: usize = 256;
/// For requests that are in flight when standard input closes. Clients wait two seconds before they kill.
const GRACE: Duration = Duration::from_secs(1);

/// Where the bridge gets its token. An error is in words for the agent.
pub trait TokenSource {
    /// The token to send now.
    fn current(&self) -> impl Future<Output = Result<Secret, String>>;

    /// Another in place of one that the broker refused, if there may be one.
    fn replace(&self, refused: &Secret) -> impl Future<Output = Result<Secret, String>>;
}

/// What a line from the client asks of the bridge.
enum Action {
    /// Posts the line to the gate unchanged. The parsed request only supplies the headers.
    Relay(Request, Vec<u8>),
    /// The same for a notification or a response.
    Deliver(Vec<u8>),
    /// Hangs up on a request, which is how the gate is told.
    Cancel(RequestId),
    /// The client is ready for what its server says unasked.
    Listen,
    Refuse(Message),
    Ignore,
}

impl<T: TokenSource> Bridge<T> {
    /// Relays until standard input or output closes.
    pub async fn run(&self) {
        let (input, mut output) = stdio::open();
        let mut lines = pin!(read_lines(input, MAX_MESSAGE_BYTES));
        let (outbox, mut outgoing) = mpsc::channel(16);
        let mut in_flight = FuturesUnordered::new();
        let mut deliveries = FuturesUnordered::new();
        // In a set, it is polled only when it has been woken, and not for each call.
        let mut listening = FuturesUnordered::from_iter([self.listen(&outbox)]);
        let mut cancels: HashMap<RequestId, AbortHandle> = HashMap::new();
        let mut closed_at = None;

        while closed_at.is_none() || !in_flight.is_empty() || !deliveries.is_empty() || !outgoing.is_empty() {
            let message = tokio::select! {
                biased;
                Some(message) = outgoing.recv() => message,
                Some(id) = in_flight.next() => {
                    cancels.remove(&id);
                    continue;
                }
                Some(()) = deliveries.next() => continue,
                () = grace_ended(closed_at) => return,
                line = lines.next(), if closed_at.is_none() => match line.map(|line| action_for(line, in_flight.len())) {
                    Some(Action::Refuse(message)) => message,
                    Some(Action::Relay(request, line)) => {
                        let id = request.id.clone();
                        let (work, cancel) = abortable(self.relay(request.into(), line, &outbox));
                        cancels.insert(id.clone(), cancel);
                        in_flight.push(work.map(|_| id));
                        continue;
                    }
                    Some(Action::Cancel(id)) => {
                        cancels.remove(&id).inspect(AbortHandle::abort);
                        continue;
                    }
                    Some(Action::Deliver(line)) if deliveries.len() < MAX_IN_FLIGHT => {
                        deliveries.push(self.deliver(line, &outbox));
                        continue;
                    }
                    Some(Action::Listen) => {
                        self.initialized.notify_one();
                        continue;
                    }
                    Some(Action::Deliver(_) | Action::Ignore) => continue,
                    None => {
                        closed_at = Some(Instant::now());
                        continue;
                    }
                },
                Some(()) = listening.next() => continue,
            };
            if !write(&mut output, message).await {
                return;
            }
        }
    }
}

/// Answers each request with `cause` until standard input closes. A client shows that, where a server that exits
/// at once is only said to have failed.
pub async fn refuse_all(cause: &str) {
    let (input, mut output) = stdio::open();
    let mut lines = pin!(read_lines(input, MAX_MESSAGE_BYTES));
    while let Some(line) = lines.next().await {
        let Action::Relay(request, _) = action_for(line, 0) else { continue };
        let outcome = Response::failure(&request.method, &failure_text("unauthorized", true, cause));
        if !write(&mut output, Message::Response(Response { id: Some(request.id), outcome })).await {
            return;
        }
    }
}

/// Returns whether the client is still reading.
async fn write(output: &mut (impl AsyncWrite + Unpin), message: Message) -> bool {
    output.write_all(message.to_line().as_bytes()).await.is_ok() && output.flush().await.is_ok()
}

fn action_for(line: Line, in_flight: usize) -> Action {
    let refuse = |id, code, detail: &str| {
        Action::Refuse(Message::Response(Response { id, outcome: Err(Response::error(code, detail)) }))
    };
    let line = match line {
        Line::Whole(line) => line,
        Line::TooLong { id: id @ Some(_), is_request: true } => {
            return refuse(id, code::INVALID_REQUEST, "the request is larger than the limit of 16 MiB");
        }
        Line::TooLong { .. } => return Action::Ignore,
    };
    match Message::parse(&line) {
        Some(Message::Request(request)) if in_flight >= MAX_IN_FLIGHT => {
            let detail = format!("Lanyard's bridge is at its limit of {MAX_IN_FLIGHT} requests at once");
            refuse(Some(request.id), code::INTERNAL_ERROR, &detail)
        }
        Some(Message::Request(request)) => Action::Relay(request, line),
        Some(Message::Notification(notification)) if notification.method == "notifications/initialized" => {
            Action::Listen
        }
        Some(Message::Notification(notification)) => {
            notification.cancelled_request().map_or(Action::Deliver(line), Action::Cancel)
        }
        Some(Message::Response(_)) => Action::Deliver(line),
        None => match serde_json::from_slice::<JsonObject>(&line) {
            Ok(members) => {
                let id = members.raw("id").and_then(RequestId::new);
                refuse(id, code::INVALID_REQUEST, "this is not a JSON-RPC 2.0 message")
            }
            Err(_) => Action::Ignore,
        },
    }
}

async fn grace_ended(closed_at: Option<Instant>) {
    match closed_at {
        Some(closed_at) => tokio::time::sleep_until(closed_at + GRACE).await,
        None => std::future::pending().await,
    }
}
