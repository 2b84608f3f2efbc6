//! A gate's reply, whether it comes as HTTP or on an upgraded connection.

use lanyard_mcp::upgrade::parse_refusal;
use lanyard_mcp::{ReplyError, ReplyReader, headers};
use reqwest::StatusCode;
use reqwest::header::HeaderValue;

use super::post::MAX_REPLY_BYTES;
use super::upgraded::UpgradedConnection;

pub(super) struct GateReply {
    pub(super) status: StatusCode,
    /// Set if the request opened a session.
    pub(super) session_id: Option<HeaderValue>,
    body: Body,
}

enum Body {
    Http(Box<ReplyReader>),
    Lines { first: Option<Vec<u8>>, connection: UpgradedConnection },
}

impl GateReply {
    pub(super) fn of_http(reply: reqwest::Response) -> Self {
        let (status, session_id) = (reply.status(), reply.headers().get(headers::SESSION).cloned());
        Self { status, session_id, body: Body::Http(ReplyReader::new(reply, MAX_REPLY_BYTES).into()) }
    }

    /// The reply that began with the line `first`.
    pub(super) fn of_lines(first: Vec<u8>, connection: UpgradedConnection) -> Self {
        let (status, first) = match parse_refusal(&first) {
            Some((status, problem)) => (status, problem.into()),
            None => (StatusCode::OK, first),
        };
        Self { status, session_id: None, body: Body::Lines { first: Some(first), connection } }
    }

    /// The next message or problem, unparsed. None if the reply has ended.
    pub(super) async fn next_message(&mut self) -> Result<Option<Vec<u8>>, ReplyError> {
        match &mut self.body {
            Body::Http(reader) => reader.next_message().await,
            Body::Lines { first, .. } if first.is_some() => Ok(first.take()),
            Body::Lines { connection, .. } => connection.next_line().await,
        }
    }

    /// The upgraded connection that it came on, if any.
    pub(super) fn into_connection(self) -> Option<UpgradedConnection> {
        match self.body {
            Body::Http(_) => None,
            Body::Lines { connection, .. } => Some(connection),
        }
    }
}
