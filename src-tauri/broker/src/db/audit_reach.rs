//! Finds the revocations that reached a node, an agent or an app without naming it.
//!
//! An event has one node and one app, but a revocation can end many. Each node keeps the id of its revocation, and the
//! table `audit_reach` indexes the event under that id, and under each other app.

use std::collections::BTreeSet;
use std::sync::Arc;

use lanyard_api::{AuditFilter, AuditRecord, Facts};
use rusqlite::Connection;
use serde_json::json;

use super::audit::{SELECT, read};
use super::error::DbError;
use super::query::{Conditions, Page};
use crate::model::Mark;

/// What a search for revocations needs besides the database.
#[derive(Default)]
pub(crate) struct ReachContext {
    /// Lets the filter for an app match the revocations that reached it from outside.
    pub across_apps: bool,
    /// Oldest first. A marked node's row does not name its revocation yet.
    pub marks: Vec<Arc<Mark>>,
}

pub(super) fn index(connection: &Connection, number: u64, facts: &Facts) -> Result<(), DbError> {
    for key in facts.revocation_id.iter().chain(facts.other_app_ids.iter().flatten()) {
        connection
            .prepare_cached("INSERT OR IGNORE INTO audit_reach VALUES (?, ?)")?
            .execute((key, number))?;
    }
    Ok(())
}

pub(super) fn forget(connection: &Connection, through: u64) -> Result<(), DbError> {
    connection.execute("DELETE FROM audit_reach WHERE number <= ?", [through])?;
    Ok(())
}

/// The numbers of the indexed events that match `filter`, if reaching counts as naming. `agents` are the agent ids
/// that `filter.agent` stands for.
pub(super) fn reaching(
    connection: &Connection,
    filter: &AuditFilter,
    agents: &[String],
    &ReachContext { across_apps, ref marks }: &ReachContext,
) -> Result<BTreeSet<u64>, DbError> {
    let of_node = revocations_of(connection, marks, filter.node_id.as_slice())?;
    let of_agent_id = revocations_of(connection, marks, filter.agent_id.as_slice())?;
    let of_agents = revocations_of(connection, marks, agents)?;
    let app = filter.app_id.iter().filter(|_| across_apps);
    let keys: Vec<_> = of_node.iter().chain(&of_agent_id).chain(&of_agents).chain(app).collect();
    if keys.is_empty() {
        return Ok(BTreeSet::new());
    }
    let is_wanted = |record: &AuditRecord| {
        let Facts { revocation_id, agent_id, app_id, .. } = &record.facts;
        let is_among = |ids: &BTreeSet<String>| revocation_id.as_ref().is_some_and(|id| ids.contains(id));
        let mut rest = filter.clone();
        rest.node_id.take_if(|_| is_among(&of_node));
        rest.agent_id.take_if(|_| is_among(&of_agent_id));
        rest.agent
            .take_if(|_| is_among(&of_agents) || agent_id.as_ref().is_some_and(|id| agents.contains(id)));
        rest.matches(record) && (across_apps || *app_id == filter.app_id)
    };
    let indexed = Conditions::default().and_given(
        "number IN (SELECT number FROM audit_reach WHERE key IN (SELECT value FROM json_each(?)))",
        Some(json!(keys).to_string()),
    );
    let events = indexed.rows(connection, SELECT, Page::first(u32::MAX, "number"), read)?;
    Ok(events.into_iter().filter(|(_, event)| is_wanted(&event.record)).map(|(number, _)| number).collect())
}

/// The revocations that ended these nodes. An agent id stands for its own node, in whose id it ends.
fn revocations_of(
    connection: &Connection,
    marks: &[Arc<Mark>],
    ids: &[String],
) -> Result<BTreeSet<String>, DbError> {
    let mut statement =
        connection.prepare_cached("SELECT record ->> '$.ended.cause.id' FROM nodes WHERE id = ?")?;
    let mut revocations = BTreeSet::new();
    for id in ids.iter().filter_map(|id| id.rsplit('/').next()) {
        for found in statement.query_map([id], |row| row.get::<_, Option<String>>(0))? {
            let marked = || marks.iter().find_map(|mark| mark.ending_of(id))?.cause?.revocation_id.clone();
            revocations.extend(found?.or_else(marked));
        }
    }
    Ok(revocations)
}
