//! Makes edit tokens.

use lanyard_api::{EditToken, EventType, NewEditToken, TokenFormat};
use lanyard_policy::{Gate, Mode, Scope, ScopeSet};

use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::Manage;
use crate::model::{AuditEntry, Node, Records, Refusal, Role, common_scopes};

pub(super) const DEFAULT_TTL: i64 = 900;

/// Operations on edit tokens.
pub struct EditTokenOperations {
    pub(crate) store: Store,
}

impl EditTokenOperations {
    /// The gate need not be defined, since a tool can check the token by itself.
    pub async fn create_edit_token(
        &self,
        caller: &Allowed<Manage>,
        new: NewEditToken,
    ) -> Result<EditToken, Refusal> {
        let lifetime = self.store.config().lifetime("ttl", new.ttl, DEFAULT_TTL)?;
        if new.read_only && (new.tools.is_some() || new.max_uses.is_some()) {
            return Err(Refusal::invalid("read_only allows no change, so it takes no tools or max_uses"));
        }
        let records = &self.store.snapshot().state.records;
        let scopes = if new.read_only {
            EditScopes::of_tools(records, &new.gate, &[])?
        } else {
            EditScopes::new(records, &new.gate, new.tools, new.max_uses)?
        };
        let opaque =
            (new.format == Some(TokenFormat::Opaque)).then(|| self.store.keys().new_secret()).transpose()?;
        let (opaque, digest) = opaque.unzip();

        caller
            .commit(&self.store, move |draft, caller| {
                let EditScopes { held: scopes, masked } = scopes.given_by(caller.node(), draft)?;
                let unnamed = if new.read_only { "Read-only token" } else { "Edit token" };
                let name = new.label.as_ref().map_or(unnamed, |label| label.as_str());
                let node = Node::new(
                    Role::EditToken { gate: new.gate, max_uses: new.max_uses },
                    name,
                    scopes,
                    draft.now,
                )?;
                // It is an agent of its own, so that it can delegate and AgentWrit's clients can read its claims.
                let task_id = format!("edit-{}", node.id);
                let node =
                    draft.under_actor(node)?.identified(&draft.config.trust_domain, "you".into(), task_id);
                let issued = draft.issue(Node { secret: digest, rules: new.rules, ..node }, lifetime)?;
                let rules = draft.state().records.rules_change(None, Some(&issued.node.rules));
                let what = if new.read_only { "a read-only token with " } else { "" };
                let detail = format!("{} handed over {what}{masked} for {lifetime} s{rules}", draft.who());
                draft.record(
                    AuditEntry::new(EventType::EditTokenIssued, detail).making(&issued.node).scope(&masked),
                );
                Ok(EditToken {
                    token: opaque.unwrap_or(issued.token.access_token),
                    id: issued.node.id.to_string(),
                    expires_in: issued.token.expires_in,
                })
            })
            .await
    }
}

/// An edit token reads the whole gate, but a member's only as much of it as they may. With nothing else in it, the
/// token is left as it was asked for, and so is refused.
fn with_reading_of(member: &Node, scopes: ScopeSet, mode: Mode) -> Result<ScopeSet, Refusal> {
    let (edits, reads): (Vec<Scope>, Vec<Scope>) = scopes.iter().cloned().partition(Scope::edits_a_gate);
    let reads = reads.try_into().ok().and_then(|reads| common_scopes(&reads, &member.scopes, mode));
    match Vec::from_iter(reads.iter().flat_map(ScopeSet::iter).cloned().chain(edits)) {
        all if all.is_empty() => Ok(scopes),
        all => all.try_into().map_err(|error| Refusal::invalid(format!("tools: {error}"))),
    }
}

/// What an edit token or a grant holds.
pub(super) struct EditScopes {
    pub held: ScopeSet,
    /// The same with stored secrets masked, for the audit trail.
    pub masked: ScopeSet,
}

impl EditScopes {
    /// Refuses `tools` or `max_uses` that would allow nothing.
    pub(super) fn new(
        records: &Records,
        gate: &Gate,
        tools: Option<Vec<String>>,
        max_uses: Option<u64>,
    ) -> Result<Self, Refusal> {
        let tools = tools.unwrap_or_else(|| vec!["*".into()]);
        if tools.is_empty() {
            return Err(
                Refusal::invalid("tools is empty").hint("Name at least one tool, or leave tools out for all")
            );
        }
        if max_uses == Some(0) {
            return Err(Refusal::invalid("max_uses must be at least 1").hint("Leave it out for no limit"));
        }
        let tools: Vec<_> = tools.into_iter().map(|tool| records.tool_at(gate, tool)).collect();
        Self::of_tools(records, gate, &tools)
    }

    /// The same as the holder of `sign_in` can give it.
    pub(super) fn given_by(self, sign_in: &Node, draft: &Draft<'_>) -> Result<Self, Refusal> {
        let member = draft.tree().person_of(sign_in).filter(|person| person.is_member());
        let Some(member) = member else { return Ok(self) };
        let narrowed = |scopes| with_reading_of(member, scopes, draft.config.mode);
        Ok(Self { held: narrowed(self.held)?, masked: narrowed(self.masked)? })
    }

    fn of_tools(records: &Records, gate: &Gate, tools: &[String]) -> Result<Self, Refusal> {
        let held =
            gate.edit_token_scopes(tools).map_err(|error| Refusal::invalid(format!("tools: {error}")))?;
        let masked: Vec<_> = tools.iter().map(|tool| records.mask_secrets(tool)).collect();
        let masked = gate
            .edit_token_scopes(&masked)
            .map_err(|_| Refusal::internal("a masked tool's name is no scope"))?;
        Ok(Self { held, masked })
    }
}
