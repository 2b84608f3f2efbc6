//! The table of nodes.

use std::collections::HashMap;
use std::sync::Arc;

use lanyard_api::{CredentialFilter, CredentialState, Order, Time};
use lanyard_policy::ScopeSet;
use rusqlite::functions::FunctionFlags;
use rusqlite::{Connection, OptionalExtension, Row};

use super::database::Reader;
use super::error::DbError;
use super::query::{Conditions, Page};
use super::stored;
use crate::model::{Node, Snapshot, Tree};
use crate::vault::Digest;

pub(super) const SELECT: &str = "SELECT position, changed, record,
    (SELECT above.record -> '$.scopes' FROM nodes AS above WHERE above.id = nodes.parent) FROM nodes";

/// Spelt as in the index `nodes_by_person`.
pub(super) const OF_PERSON: &str = "record ->> '$.person' = ?";

pub(crate) struct NodeRow {
    pub position: i64,
    pub changed: u64,
    pub node: Node,
    pub parent_scopes: Option<ScopeSet>,
}

pub(crate) fn load(connection: &Connection) -> Result<Tree, DbError> {
    let mut tree = Tree::default();
    let mut statement =
        connection.prepare("SELECT record FROM nodes WHERE retired_at IS NULL ORDER BY position")?;
    for record in statement.query_map([], |row| row.get::<_, String>(0))? {
        tree.put(Arc::new(stored::decode_node(&record?)?));
    }
    Ok(tree)
}

pub(crate) fn save(connection: &Connection, node: &Node, changed: u64) -> Result<(), DbError> {
    connection
        .prepare_cached(
            "INSERT INTO nodes (id, record, expires_at, changed) VALUES (?1, ?2, ?3, ?4)
             ON CONFLICT (id) DO UPDATE SET record = ?2, expires_at = ?3, changed = ?4, retired_at = NULL",
        )?
        .execute((&*node.id, stored::encode_node(node)?, node.expires_at.map(Time::micros), changed))?;
    Ok(())
}

/// The rows are found in the order of their ids, and then rewritten in their own. So each page is read and
/// written once, however many there are.
pub(crate) fn save_revoked(
    connection: &Connection,
    nodes: &[Arc<Node>],
    changed: u64,
) -> Result<(), DbError> {
    let mut by_id: Vec<_> = nodes.iter().map(|node| (node.id.clone(), node)).collect();
    by_id.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
    let mut find = connection.prepare_cached("SELECT position FROM nodes WHERE id = ?")?;
    let mut rows = Vec::with_capacity(nodes.len());
    for (id, node) in by_id {
        match find.query_one([&*id], |row| row.get::<_, i64>(0)).optional()? {
            Some(position) => rows.push((position, node)),
            // Only damage hides a row, and the revocation must be kept all the same.
            None => save(connection, node, changed)?,
        }
    }
    rows.sort_unstable_by_key(|(position, _)| *position);
    let mut rewrite =
        connection.prepare_cached("UPDATE nodes SET record = ?, changed = ? WHERE position = ?")?;
    for (position, node) in rows {
        rewrite.execute((stored::encode_node(node)?, changed, position))?;
    }
    Ok(())
}

pub(crate) fn save_lapsed(
    connection: &Connection,
    node: &Node,
    retired_at: Option<Time>,
) -> Result<(), DbError> {
    connection.prepare_cached("UPDATE nodes SET record = ?, retired_at = ? WHERE id = ?")?.execute((
        stored::encode_node(node)?,
        retired_at.map(Time::micros),
        &*node.id,
    ))?;
    Ok(())
}

/// Deletes at most 2000 at a time, so that requests are not kept waiting.
pub(crate) fn prune(connection: &Connection, retired_before: Time) -> Result<(), DbError> {
    let sql =
        "DELETE FROM nodes WHERE position IN (SELECT position FROM nodes WHERE retired_at < ? LIMIT 2000)";
    connection.execute(sql, [retired_before.micros()])?;
    Ok(())
}

impl Reader {
    pub(crate) fn has_retired_before(&self, time: Time) -> Result<bool, DbError> {
        Ok(self.0.prepare_cached("SELECT 1 FROM nodes WHERE retired_at < ?")?.exists([time.micros()])?)
    }

    pub(crate) fn node(&self, id: &str) -> Result<Option<NodeRow>, DbError> {
        let conditions = Conditions::default().and_given("id = ?", Some(id.to_owned()));
        Ok(conditions.rows(&self.0, SELECT, Page::first(1, "position"), read)?.pop())
    }

    /// Node ids by their secrets' digests, in hex. It takes a pass over the table, so it is for nodes that have left memory.
    pub(crate) fn node_ids_by_secret(&self, digests: &[Digest]) -> Result<HashMap<String, String>, DbError> {
        let mut statement = self.0.prepare(
            "SELECT record ->> '$.secret' AS secret, id FROM nodes
             WHERE retired_at IS NOT NULL AND secret IN (SELECT value FROM json_each(?))",
        )?;
        let rows = statement.query_map([serde_json::to_string(digests)?], |row| row.try_into())?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    /// A node's ancestors from the top of its chain, and then the node. Empty for an unknown id.
    pub(crate) fn lineage(&self, id: &str) -> Result<Vec<NodeRow>, DbError> {
        let sql = "id IN (WITH RECURSIVE up (id) AS
            (SELECT ? UNION SELECT step.parent FROM nodes AS step JOIN up USING (id)) SELECT id FROM up)";
        let conditions = Conditions::default().and_given(sql, Some(id.to_owned()));
        conditions.rows(&self.0, SELECT, Page::first(u32::MAX, "position"), read)
    }

    pub(crate) fn apps(&self, person: Option<String>) -> Result<Vec<NodeRow>, DbError> {
        Conditions::default().and("kind = 'app'").and_given(OF_PERSON, person).rows(
            &self.0,
            SELECT,
            Page::first(u32::MAX, "position"),
            read,
        )
    }

    /// One page, and how many match over all pages.
    pub(crate) fn nodes(
        &self,
        filter: CredentialFilter,
        limit: u32,
        Snapshot { state, now, .. }: Snapshot,
    ) -> Result<(Vec<NodeRow>, u64), DbError> {
        // A marked node's row still says that it is live.
        let marks: Vec<_> = state.tree.marks().cloned().collect();
        self.0.create_scalar_function("is_marked", 1, FunctionFlags::SQLITE_UTF8, move |call| {
            let id = call.get_raw(0).as_str().unwrap_or_default();
            Ok(marks.iter().any(|mark| mark.ending_of(id).is_some()))
        })?;
        let matching = Conditions::default()
            // A node is found by the kind that older clients are shown, and by its exact one. But whoever asks for
            // apps goes on to treat them as apps, so gets no person.
            .and_given(
                "? IN (kind, CASE kind WHEN 'grant' THEN 'approval' WHEN 'run_token' THEN 'delegate'
                 WHEN 'person_token' THEN 'admin_token' END)",
                filter.kind.map(|kind| kind.to_string()),
            )
            .and_given("app = ?", filter.app_id)
            .and_given(OF_PERSON, filter.person_id)
            .and_given("parent = ?", filter.parent_id)
            .and_given("agent_id = ?", filter.agent_id)
            .and_given("task_id = ?", filter.task_id);
        let matching = match filter.current {
            Some(true) => matching.and("retired_at IS NULL"),
            Some(false) => matching.and("retired_at IS NOT NULL"),
            None => matching,
        };
        let now = Some(now.micros());
        let matching = match filter.state {
            Some(CredentialState::Live) => matching.and_given(
                "retired_at IS NULL AND ended_as IS NULL AND (expires_at IS NULL OR expires_at > ?) AND NOT is_marked(id)",
                now,
            ),
            Some(CredentialState::Expired) => {
                matching.and_given("(ended_as = 'expired' OR ended_as IS NULL AND expires_at <= ? AND NOT is_marked(id))", now)
            }
            Some(CredentialState::Revoked) => matching.and("(ended_as = 'revoked' OR ended_as IS NULL AND is_marked(id))"),
            ended => matching.and_given("ended_as = ?", ended.map(|state| state.to_string())),
        };
        let order = filter.order.unwrap_or(Order::Asc);
        let beyond = if order == Order::Asc { "position > ?" } else { "position < ?" };
        let page = Page { order, ..Page::first(limit, "position") };
        let snapshot = self.0.unchecked_transaction()?;
        let nodes = matching.clone().and_given(beyond, filter.after).rows(&snapshot, SELECT, page, read)?;
        Ok((nodes, matching.count(&snapshot, "SELECT count(*) FROM nodes")?))
    }

    /// Up to `limit` nodes that lie beyond `after`, a pair of `changed` and `position`, and were last
    /// changed no later than the event `through`.
    pub(crate) fn nodes_changed(
        &self,
        after: (u64, i64),
        through: u64,
        limit: usize,
    ) -> Result<Vec<NodeRow>, DbError> {
        let sql = format!(
            "{SELECT} WHERE (changed, position) > (?, ?) AND changed <= ? ORDER BY changed, position LIMIT ?"
        );
        self.0.prepare_cached(&sql)?.query_and_then((after.0, after.1, through, limit), read)?.collect()
    }
}

pub(super) fn read(row: &Row<'_>) -> Result<NodeRow, DbError> {
    Ok(NodeRow {
        position: row.get(0)?,
        changed: row.get(1)?,
        node: stored::decode_node(&row.get::<_, String>(2)?)?,
        parent_scopes: row.get::<_, Option<String>>(3)?.as_deref().map(serde_json::from_str).transpose()?,
    })
}
