//! The stored form of what an agent keeps of its run.

use std::sync::Arc;

use lanyard_api::{RefusedHost, RunMode};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::RunRecord;

#[derive(Serialize, Deserialize)]
struct StoredRun {
    mode: RunMode,
    /// Pairs of host and port.
    refused_hosts: Vec<(String, u16)>,
    more_refused: bool,
}

pub(super) fn serialize<S: Serializer>(run: &Option<Arc<RunRecord>>, to: S) -> Result<S::Ok, S::Error> {
    let stored = |RunRecord { mode, refused_hosts, more_refused }| StoredRun {
        mode,
        refused_hosts: refused_hosts.into_iter().map(|RefusedHost { host, port }| (host, port)).collect(),
        more_refused,
    };
    run.as_deref().cloned().map(stored).serialize(to)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Arc<RunRecord>>, D::Error> {
    let record = |StoredRun { mode, refused_hosts, more_refused }| RunRecord {
        mode,
        refused_hosts: refused_hosts.into_iter().map(|(host, port)| RefusedHost { host, port }).collect(),
        more_refused,
    };
    Ok(Option::deserialize(from)?.map(record).map(Arc::new))
}
