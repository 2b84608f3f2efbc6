//! What an agent's node keeps of the run that it belongs to.

use lanyard_api::{RefusedHost, RunMode, RunReport};

/// A command can try hosts without end. The audit trail has the rest.
const MAX_REFUSED_HOSTS: usize = 20;

#[derive(Clone, Debug)]
pub(crate) struct RunRecord {
    pub mode: RunMode,
    pub refused_hosts: Vec<RefusedHost>,
    pub more_refused: bool,
}

impl RunRecord {
    pub(crate) fn new(mode: RunMode) -> Self {
        Self { mode, refused_hosts: Vec::new(), more_refused: false }
    }

    /// The record once `host` has been refused, or none if that would change nothing.
    pub(crate) fn after_refusing(&self, host: &RefusedHost) -> Option<Self> {
        if self.more_refused || self.refused_hosts.contains(host) {
            return None;
        }
        let mut next = self.clone();
        if next.refused_hosts.len() < MAX_REFUSED_HOSTS {
            next.refused_hosts.push(host.clone());
        } else {
            next.more_refused = true;
        }
        Some(next)
    }

    pub(crate) fn view(&self) -> RunReport {
        let Self { mode, refused_hosts, more_refused } = self.clone();
        RunReport { mode: mode.into(), refused_hosts, more_refused }
    }
}
