//! Lists the nodes of the tree, ended ones included.

use lanyard_api::{
    Credential, CredentialFilter, CredentialKind, CredentialPage, CredentialState, Lineage, SearchPage,
    SearchQuestion,
};
use lanyard_policy::Reason;

use super::expired_agents::was_revoked_after_expiry;
use crate::commit::Store;
use crate::db::NodeRow;
use crate::identity::Allowed;
use crate::identity::privilege::{ReadOwn, View};
use crate::model::{Refusal, Subtree};

const DEFAULT_LIMIT: u32 = 100;
const MAX_LIMIT: u32 = 1000;
const FOUND_A_PAGE: u32 = 200;
const MAX_SEARCH_BYTES: usize = 2048;

/// Queries of the tree.
pub struct CredentialOperations {
    pub(crate) store: Store,
}

impl CredentialOperations {
    /// One page of nodes. A member or an app sees only their own.
    pub async fn list_credentials(
        &self,
        caller: &Allowed<ReadOwn>,
        mut filter: CredentialFilter,
    ) -> Result<CredentialPage, Refusal> {
        caller.subtree().confine(&mut filter.person_id, &mut filter.app_id);
        let (limit, at) = (page_size(filter.limit), self.store.snapshot());
        // One more than fits tells whether there is a next page.
        let (mut nodes, total) =
            self.store.read_for(caller.subtree(), move |reader| reader.nodes(filter, limit + 1, at)).await?;
        let has_more = nodes.len() > limit as usize;
        nodes.truncate(limit as usize);
        let next = nodes.last().filter(|_| has_more).map(|last| last.position);
        Ok(CredentialPage {
            credentials: nodes.iter().map(|row| credential_view(&self.store, row)).collect(),
            total,
            next,
        })
    }

    /// One page of the nodes that have every word of the question, each with its ancestors.
    pub async fn search(
        &self,
        caller: &Allowed<View>,
        question: SearchQuestion,
    ) -> Result<SearchPage, Refusal> {
        if question.text.trim().is_empty() || question.text.len() > MAX_SEARCH_BYTES {
            return Err(Refusal::invalid(format!(
                "text must hold a word, and at most {MAX_SEARCH_BYTES} bytes"
            )));
        }
        let person = caller.subtree().person();
        let searching = self.store.read_calls(caller.subtree(), move |reader, _| {
            let mut rows = reader.search(question, person, FOUND_A_PAGE + 1)?;
            let has_more = rows.len() > FOUND_A_PAGE as usize;
            rows.truncate(FOUND_A_PAGE as usize);
            let lineages: Result<Vec<_>, _> = rows.iter().map(|row| reader.lineage(&row.node.id)).collect();
            Ok((lineages?, rows.last().filter(|_| has_more).map(|last| last.position)))
        });
        let (mut lineages, next) = searching.await?;
        lineages.iter_mut().for_each(|rows| keep_within(rows, caller.subtree()));
        Ok(SearchPage {
            found: lineages.iter().filter_map(|rows| lineage_view(&self.store, rows)).collect(),
            next,
        })
    }

    /// One node with its ancestors. A member or an app sees only their own.
    pub async fn credential(&self, caller: &Allowed<ReadOwn>, id: String) -> Result<Lineage, Refusal> {
        let mut rows = self.store.read_for(caller.subtree(), move |reader| reader.lineage(&id)).await?;
        keep_within(&mut rows, caller.subtree());
        let mut lineage = lineage_view(&self.store, &rows).ok_or_else(no_such_credential)?;
        let shown = &mut lineage.credential;
        if shown.kind == CredentialKind::Agent && shown.state == CredentialState::Expired {
            shown.revoked_after_expiry =
                was_revoked_after_expiry(&self.store, caller.subtree(), rows).await?;
        }
        Ok(lineage)
    }
}

/// Drops the ancestors that lie outside `subtree`, or all if the node itself does.
pub(super) fn keep_within(lineage: &mut Vec<NodeRow>, subtree: &Subtree) {
    let is_within = lineage.last().is_some_and(|last| subtree.contains(&last.node));
    lineage.retain(|row| is_within && subtree.contains(&row.node));
}

/// The last of `lineage` with its ancestors, as the API shows them.
pub(crate) fn lineage_view(store: &Store, lineage: &[NodeRow]) -> Option<Lineage> {
    let mut ancestry: Vec<_> = lineage.iter().map(|row| credential_view(store, row)).collect();
    Some(Lineage { credential: ancestry.pop()?, ancestry })
}

pub(crate) fn credential_view(store: &Store, row: &NodeRow) -> Credential {
    let at = store.snapshot();
    row.node.view(row.parent_scopes.as_ref(), &at.state.tree, at.now, store.config().mode)
}

pub(crate) fn no_such_credential() -> Refusal {
    Refusal::new(Reason::NotFound, "no credential has this id").hint("An ended credential is kept for 7 days")
}

pub(crate) fn page_size(asked: Option<u32>) -> u32 {
    asked.filter(|&limit| limit > 0).unwrap_or(DEFAULT_LIMIT).min(MAX_LIMIT)
}
