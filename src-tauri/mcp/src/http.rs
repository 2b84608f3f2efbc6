//! Reads a Streamable HTTP reply, which is one message as JSON or a stream of server-sent events.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use futures_util::stream::{BoxStream, StreamExt};
use lanyard_net::{read_at_most, root_cause};
use reqwest::header::CONTENT_TYPE;
use sse_stream::{Sse, SseStream};

/// Gives the messages of one reply, unparsed.
pub struct ReplyReader {
    body: ReplyBody,
    limit: usize,
    /// The last event id that the server gave. With one, a broken stream can be resumed.
    pub last_event_id: Option<String>,
    /// How long the server asked to be left before a stream is resumed.
    pub retry: Option<Duration>,
}

enum ReplyBody {
    Single(Option<reqwest::Response>),
    Events { events: BoxStream<'static, Result<Sse, sse_stream::Error>>, bytes_since_event: Arc<AtomicUsize> },
}

/// Why the rest of a reply cannot be read.
pub enum ReplyError {
    /// A message is over the limit.
    TooLarge,
    /// The connection failed, or the events are malformed.
    Broken(String),
}

impl ReplyReader {
    /// `limit` is for each message, in bytes.
    pub fn new(reply: reqwest::Response, limit: usize) -> Self {
        let media = reply.headers().get(CONTENT_TYPE).map(|media| media.as_bytes().to_ascii_lowercase());
        let body = if media.is_some_and(|media| media.starts_with(b"text/event-stream")) {
            ReplyBody::events(reply, limit)
        } else {
            ReplyBody::Single(Some(reply))
        };
        Self { body, limit, last_event_id: None, retry: None }
    }

    /// Whether the reply is a stream of events.
    pub fn is_stream(&self) -> bool {
        matches!(self.body, ReplyBody::Events { .. })
    }

    /// The next message, or `None` at the reply's end.
    pub async fn next_message(&mut self) -> Result<Option<Vec<u8>>, ReplyError> {
        match &mut self.body {
            ReplyBody::Single(reply) => {
                let Some(reply) = reply.take() else { return Ok(None) };
                let body = read_at_most(reply, self.limit).await;
                let body = body.map_err(|error| ReplyError::Broken(root_cause(&error.without_url())))?;
                body.ok_or(ReplyError::TooLarge).map(Some)
            }
            ReplyBody::Events { .. } => {
                let data = self.next_event(|name| matches!(name, "" | "message")).await?;
                Ok(data.map(String::into_bytes))
            }
        }
    }

    /// In the HTTP+SSE transport of 2024-11-05, the first event says where messages are to be posted.
    pub async fn endpoint(&mut self) -> Result<Option<String>, ReplyError> {
        self.next_event(|name| name == "endpoint").await
    }

    /// The data of the next event that has some, and whose name is wanted.
    async fn next_event(&mut self, is_wanted: fn(&str) -> bool) -> Result<Option<String>, ReplyError> {
        let ReplyBody::Events { events, bytes_since_event } = &mut self.body else { return Ok(None) };
        loop {
            let event = match events.next().await {
                None => return Ok(None),
                Some(Err(_)) if bytes_since_event.load(Relaxed) > self.limit => {
                    return Err(ReplyError::TooLarge);
                }
                Some(Err(error)) => return Err(ReplyError::Broken(root_cause(&error))),
                Some(Ok(event)) => event,
            };
            bytes_since_event.store(0, Relaxed);
            self.last_event_id = event.id.or(self.last_event_id.take());
            self.retry = event.retry.map(Duration::from_millis).or(self.retry);
            let is_wanted = is_wanted(event.event.as_deref().unwrap_or_default());
            if let Some(data) = event.data.filter(|data| is_wanted && !data.trim().is_empty()) {
                return Ok(Some(data));
            }
        }
    }
}

impl ReplyBody {
    /// The parser buffers an event until it ends, so its input is cut off if none does within `limit` bytes.
    fn events(reply: reqwest::Response, limit: usize) -> Self {
        let bytes_since_event = Arc::new(AtomicUsize::new(0));
        let count = bytes_since_event.clone();
        let chunks = reply.bytes_stream().map(move |chunk| {
            let chunk = chunk.map_err(|error| io::Error::other(root_cause(&error.without_url())))?;
            match count.fetch_add(chunk.len(), Relaxed) + chunk.len() {
                total if total > limit => Err(io::Error::from(io::ErrorKind::FileTooLarge)),
                _ => Ok(chunk),
            }
        });
        Self::Events { events: SseStream::from_bytes_stream(chunks).boxed(), bytes_since_event }
    }
}
