//! The changes that a commit is made of.

use std::sync::Arc;

use lanyard_api::{AuditRecord, Time};

use super::call_line::CallLine;
use super::mark::Mark;
use super::node::Node;
use super::records::{RecordKind, VaultRecord};
use super::request::Request;
use super::secret::SecretRecord;
use super::state::{ClosedTask, State, SwitchOn};
use crate::vault::{Digest, SealedVault};

/// Plain data, with no closure, channel or handle in it. Memory and the database each apply the same list,
/// so they cannot drift apart.
pub(crate) enum StateChange {
    /// Adds a node, or replaces the one with its id.
    PutNode(Arc<Node>),
    /// Replaces these nodes, which are now revoked.
    Revoke(Vec<Arc<Node>>),
    /// Adds a mark, or replaces the one with its id.
    PutMark(Arc<Mark>),
    /// Each node that this mark ended has been rewritten.
    RemoveMark(i64),
    /// Ends each outside token that was issued up to this time.
    RevokeOutsideTokens(Time),
    /// A node ran out, and stays in memory for its children. The event stream is not told.
    Expire(Arc<Node>),
    /// A node that was revoked, released or spent has now passed its expiry too. It stays in memory for its children.
    Lapse(Arc<Node>),
    /// A node leaves memory. The database keeps it as it last was.
    Retire {
        node: Arc<Node>,
        at: Time,
    },
    /// Deletes nodes that left memory long ago.
    Prune {
        retired_before: Time,
    },
    CloseTask(ClosedTask),
    DenyJti(Digest),
    SetAdminSecret(Option<Digest>),
    SetVault(SealedVault),
    SetSwitch(Option<SwitchOn>),
    PutRecord {
        name: String,
        record: VaultRecord,
    },
    RemoveRecord {
        kind: RecordKind,
        name: String,
    },
    /// Replaces a secret's record with one that differs only in its command's outputs, which are never stored.
    SetSecretOutputs {
        name: String,
        secret: Arc<SecretRecord>,
    },
    /// This commit erases a key, so the journal, which has older copies of its row, is emptied after it.
    EraseJournal,
    /// Forgets the records whose rows were found to be gone.
    AcceptLostRecords,
    /// Adds or replaces a request. One that is not open leaves the state, and stays in the database as a fact.
    PutRequest {
        request: Arc<Request>,
        is_open: bool,
    },
    /// Adds or replaces lines of the record of calls, and drops others to keep it within `max_bytes`.
    PutCalls {
        lines: Vec<CallLine>,
        /// How many were lost on their way here.
        dropped: u64,
        max_bytes: u64,
    },
    /// Deletes some of the calls and ended requests from before this time, and what closed requests have left.
    PruneCalls {
        before: Time,
    },
    /// The events up to this one are now in an archive.
    ArchiveEvents {
        number: u64,
        hash: Digest,
    },
    /// Deletes some of the events that were archived.
    PruneEvents,
    AppendEvent(Box<AuditRecord>),
}

impl StateChange {
    /// Whether the database has anything to save for it.
    pub(crate) fn is_stored(&self) -> bool {
        !matches!(self, Self::Lapse(_) | Self::SetSwitch(_) | Self::SetSecretOutputs { .. })
    }

    /// Whether calls in flight must check their authority again once this is committed.
    pub(crate) fn may_end_authority(&self) -> bool {
        match self {
            Self::PutNode(node) => {
                node.ended.is_some() || node.is_person() || node.registration().is_some_and(|app| app.paused)
            }
            Self::Revoke(_)
            | Self::PutMark(_)
            | Self::RevokeOutsideTokens(_)
            | Self::Expire(_)
            | Self::Retire { .. }
            | Self::DenyJti(_)
            | Self::SetSwitch(_)
            | Self::PutRecord { .. }
            | Self::RemoveRecord { .. } => true,
            Self::Lapse(_)
            | Self::RemoveMark(_)
            | Self::Prune { .. }
            | Self::CloseTask(_)
            | Self::SetAdminSecret(_)
            | Self::SetVault(_)
            | Self::SetSecretOutputs { .. }
            | Self::EraseJournal
            | Self::AcceptLostRecords
            | Self::PutRequest { .. }
            | Self::PutCalls { .. }
            | Self::PruneCalls { .. }
            | Self::ArchiveEvents { .. }
            | Self::PruneEvents
            | Self::AppendEvent(_) => false,
        }
    }

    pub(crate) fn event(&self) -> Option<&AuditRecord> {
        match self {
            Self::AppendEvent(event) => Some(event),
            _ => None,
        }
    }

    pub(crate) fn apply_to(&self, state: &mut State) {
        match self {
            Self::PutNode(node) => state.tree.put(node.clone()),
            Self::Revoke(nodes) => nodes.iter().for_each(|node| state.tree.put(node.clone())),
            Self::PutMark(mark) => state.tree.put_mark(mark.clone()),
            Self::RemoveMark(id) => state.tree.remove_mark(*id),
            Self::RevokeOutsideTokens(at) => state.all_revoked_at = Some(*at),
            Self::Expire(node) => {
                state.tree.put(node.clone());
                state.tree.mark_lapsed(node);
            }
            Self::Lapse(node) => state.tree.mark_lapsed(node),
            Self::Retire { node, .. } => state.tree.remove(&node.id),
            Self::CloseTask(task) => state.closed_tasks.insert(task.clone()),
            Self::DenyJti(digest) => state.denied_jtis.extend([*digest]),
            Self::SetAdminSecret(digest) => state.admin_secret = *digest,
            Self::SetSwitch(switch) => state.switch.clone_from(switch),
            Self::PutRecord { name, record } => state.records.put(name.clone(), record.clone()),
            Self::RemoveRecord { kind, name } => state.records.remove(*kind, name),
            Self::SetSecretOutputs { name, secret } => {
                drop(state.records.secrets.insert(name.clone(), secret.clone()))
            }
            Self::PutRequest { request, is_open: true } => {
                drop(state.requests.insert(request.id.clone(), request.clone()))
            }
            Self::PutRequest { request, is_open: false } => drop(state.requests.remove(&request.id)),
            // The state holds none of these.
            Self::Prune { .. }
            | Self::SetVault(_)
            | Self::EraseJournal
            | Self::AcceptLostRecords
            | Self::PutCalls { .. }
            | Self::PruneCalls { .. }
            | Self::ArchiveEvents { .. }
            | Self::PruneEvents
            | Self::AppendEvent(_) => {}
        }
    }
}
