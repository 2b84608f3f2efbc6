//! Finds nodes by what a person typed. Each search takes a pass over the table.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use lanyard_api::{Order, SearchQuestion};
use lanyard_policy::Scope;
use rusqlite::functions::FunctionFlags;
use rusqlite::{Connection, OptionalExtension};

use super::database::Reader;
use super::error::DbError;
use super::nodes::{NodeRow, OF_PERSON, SELECT, read};
use super::query::{Conditions, Page};
use super::stored;
use crate::model::Node;

/// As much of an id as the window shows beside a name.
const SHORT_ID_BYTES: usize = 6;

impl Reader {
    /// The nodes that have every word, newest first. With a `person`, only theirs.
    pub(crate) fn search(
        &self,
        question: SearchQuestion,
        person: Option<String>,
        limit: u32,
    ) -> Result<Vec<NodeRow>, DbError> {
        let words: Vec<String> = question.text.split_whitespace().map(str::to_lowercase).collect();
        let apps: HashMap<_, _> = self
            .apps(person.clone())?
            .into_iter()
            .map(|row| (row.node.id, row.node.name.to_lowercase()))
            .collect();
        self.0.create_scalar_function("has_words", 1, FunctionFlags::SQLITE_UTF8, move |call| {
            Ok(stored::decode_node(call.get_raw(0).as_str().unwrap_or_default()).is_ok_and(|node| {
                let own = searchable(&node);
                let app = node.app.as_ref().and_then(|app| apps.get(app)).map_or("", String::as_str);
                words.iter().any(|word| own.contains(word))
                    && words.iter().all(|word| own.contains(word) || app.contains(word))
            }))
        })?;
        let matching = Conditions::default()
            .and_given("(retired_at IS NULL) = ?", question.current)
            .and_given(OF_PERSON, person)
            .and_given("position < ?", question.after)
            .and("has_words(record) AND kind NOT IN ('admin_token', 'person_token', 'app_token')");
        matching.rows(&self.0, SELECT, Page { order: Order::Desc, ..Page::first(limit, "position") }, read)
    }
}

fn searchable(node: &Node) -> String {
    let mut parts = vec![node.name.as_str(), node.id.as_str()];
    parts.extend(node.token.as_ref().map(|token| token.jti.as_str()));
    parts.extend(node.holder.iter().flat_map(|holder| [holder.agent_id.as_str(), holder.task_id.as_str()]));
    parts.extend(node.scopes.iter().map(Scope::as_str));
    parts.join("\n").to_lowercase()
}

/// The agent ids that `typed` stands for: those with this name, or whose node's id starts with its last word, and
/// else those with it in their name. It also stands for itself, as an outside token's subject does.
pub(super) fn agents_called(
    connection: &Connection,
    typed: &str,
    person: Option<&str>,
) -> Result<Vec<String>, DbError> {
    if typed.starts_with("spiffe://") {
        return Ok(vec![typed.into()]);
    }
    let wanted = typed.trim().to_lowercase();
    let id_start = wanted.rsplit(' ').next().filter(|word| word.len() >= SHORT_ID_BYTES);
    let mut statement = connection.prepare_cached(
        "SELECT id, record ->> '$.name', agent_id FROM nodes WHERE kind IN ('agent', 'edit_token') AND agent_id NOT NULL
         AND (?1 IS NULL OR record ->> '$.person' = ?1)",
    )?;
    let (mut exact, mut partial) = (Vec::new(), Vec::new());
    for row in statement.query_map([person], |row| <(String, String, String)>::try_from(row))? {
        let (id, name, agent_id) = row?;
        let name = name.to_lowercase();
        if name == wanted || id_start.is_some_and(|start| id.starts_with(start)) {
            exact.push(agent_id);
        } else if name.contains(&wanted) {
            partial.push(agent_id);
        }
    }
    let mut agents = if exact.is_empty() { partial } else { exact };
    agents.push(typed.into());
    Ok(agents)
}

/// By id, for those of `ids` that are still stored.
pub(super) fn names(
    connection: &Connection,
    ids: BTreeSet<&str>,
) -> Result<BTreeMap<String, String>, DbError> {
    let mut statement = connection.prepare_cached("SELECT record ->> '$.name' FROM nodes WHERE id = ?")?;
    let mut names = BTreeMap::new();
    for id in ids {
        names.extend(statement.query_one([id], |row| row.get(0)).optional()?.map(|name| (id.into(), name)));
    }
    Ok(names)
}
