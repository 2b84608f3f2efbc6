//! One line of the record of calls, on its way to the disk.

use lanyard_api::{CallOutcome, CallRoute, RecordedCall, Time};

use super::audit::withhold_secret;

/// The owner of the lines of all who have no good token.
pub(crate) const STRANGERS: &str = "";
/// The owner of the lines of all who have a good token, but no app.
pub(crate) const NO_APP: &str = "-";

#[derive(Clone)]
pub(crate) struct CallLine {
    pub call: RecordedCall,
    /// Whose share of the record it takes: an app's id, or one of the two above.
    pub owner: String,
    /// The token or approval that came with the caller's own. A search by node finds the call by either.
    pub other_node: Option<String>,
}

impl CallLine {
    /// The line of a call of which nothing more is known yet.
    pub(crate) fn arrived(at: Time, via: CallRoute, request_id: Option<&str>) -> Self {
        let call = RecordedCall {
            id: call_id(at),
            at,
            duration_ms: None,
            request_id: request_id.map(|id| withhold_secret(id).into()),
            via: via.into(),
            gate: String::new(),
            tool: String::new(),
            mutating: false,
            node_id: None,
            agent_id: None,
            agent_name: None,
            task_id: None,
            app_id: None,
            app_name: None,
            person_id: None,
            person: None,
            allowed_by: None,
            waiting_request_id: None,
            arguments: None,
            headers: Default::default(),
            cut: Vec::new(),
            // What is true of a call that is dropped before anything else is said of it.
            outcome: CallOutcome::Cancelled.into(),
            running: false,
            reason: None,
            status: None,
            error: None,
            secrets: Vec::new(),
            blanked: false,
            reply_bytes: 0,
        };
        Self { call, owner: STRANGERS.into(), other_node: None }
    }

    /// An edit that was allowed is the last of its owner's lines to be dropped.
    pub(crate) fn is_allowed_edit(&self) -> bool {
        self.call.allowed_by.is_some()
    }

    /// About what it takes in memory.
    pub(crate) fn bytes(&self) -> usize {
        let RecordedCall { arguments, headers, cut, .. } = &self.call;
        let texts = headers.iter().flat_map(|(name, value)| [name, value]).chain(cut);
        1024 + arguments.as_ref().map_or(0, |json| json.get().len()) + texts.map(String::len).sum::<usize>()
    }
}

/// No two calls arrive in the same microsecond, so a call's time is its id.
pub(crate) fn call_id(at: Time) -> String {
    format!("call-{}", at.micros())
}

pub(crate) fn time_of_call(id: &str) -> Option<Time> {
    id.strip_prefix("call-")?.parse().ok().map(Time::from_micros)
}
