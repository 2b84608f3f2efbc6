//! Keeps connections to a local broker that need no HTTP for each call. [`lanyard_mcp::upgrade`] describes the protocol.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::FutureExt;
use futures_util::stream::{BoxStream, StreamExt};
use lanyard_api::Secret;
use lanyard_mcp::upgrade::PROTOCOL;
use lanyard_mcp::{Line, ReplyError, read_lines};
use parking_lot::Mutex;
use reqwest::header::{CONNECTION, UPGRADE};
use reqwest::{RequestBuilder, StatusCode, Upgraded};
use tokio::io::{AsyncWriteExt, WriteHalf};

use super::post::{MAX_REPLY_BYTES, SessionHeaders};

/// A connection takes one request at a time, and clients make a few calls at once.
const MAX_IDLE: usize = 4;

#[derive(Default)]
pub(super) struct UpgradedPool {
    idle: Mutex<Vec<UpgradedConnection>>,
    /// The broker is older, or is on another computer.
    is_declined: AtomicBool,
}

/// Dropping it cancels the request that it carries.
pub(super) struct UpgradedConnection {
    /// What it was upgraded with, and so what all of its requests are judged by.
    token: Secret,
    session: SessionHeaders,
    input: BoxStream<'static, Line>,
    output: WriteHalf<Upgraded>,
}

impl UpgradedPool {
    /// A connection with this token and session, which `get` makes the request for if none is idle. With None, the
    /// caller posts instead, and that explains any fault.
    pub(super) async fn take(
        &self,
        token: &Secret,
        session: &SessionHeaders,
        get: impl FnOnce() -> RequestBuilder,
    ) -> Option<UpgradedConnection> {
        while let Some(mut idle) = self.pop() {
            // The broker writes nothing between requests, so anything to read means that it has closed.
            let is_open = idle.input.next().now_or_never().is_none();
            if is_open && idle.token.expose() == token.expose() && idle.session == *session {
                return Some(idle);
            }
        }
        if self.is_declined.load(Relaxed) {
            return None;
        }
        let reply = get().header(CONNECTION, "upgrade").header(UPGRADE, PROTOCOL).send().await.ok()?;
        let is_agreed = reply.headers().get(UPGRADE).is_some_and(|protocol| protocol == PROTOCOL);
        if reply.status() != StatusCode::SWITCHING_PROTOCOLS || !is_agreed {
            self.is_declined.store(true, Relaxed);
            return None;
        }
        let (input, output) = tokio::io::split(reply.upgrade().await.ok()?);
        let input = read_lines(input, MAX_REPLY_BYTES).boxed();
        Some(UpgradedConnection { token: token.clone(), session: session.clone(), input, output })
    }

    /// Takes back a connection whose response has been read.
    pub(super) fn put_back(&self, connection: UpgradedConnection) {
        let mut idle = self.idle.lock();
        if idle.len() < MAX_IDLE {
            idle.push(connection);
        }
    }

    fn pop(&self) -> Option<UpgradedConnection> {
        self.idle.lock().pop()
    }
}

impl UpgradedConnection {
    /// `line` has its line ending.
    pub(super) async fn write(&mut self, line: &[u8]) -> std::io::Result<()> {
        self.output.write_all(line).await?;
        self.output.flush().await
    }

    /// None if the broker has closed the connection.
    pub(super) async fn next_line(&mut self) -> Result<Option<Vec<u8>>, ReplyError> {
        match self.input.next().await {
            Some(Line::Whole(line)) => Ok(Some(line)),
            Some(Line::TooLong { .. }) => Err(ReplyError::TooLarge),
            None => Ok(None),
        }
    }
}
