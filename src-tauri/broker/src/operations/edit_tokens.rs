//! Makes edit tokens.

use lanyard_api::{EditToken, EventType, NewEditToken, TokenFormat};

use crate::commit::Store;
use crate::identity::Allowed;
use crate::identity::privilege::Grant;
use crate::model::{AuditEntry, Node, Refusal, Role};

const DEFAULT_TTL: i64 = 900;

/// Operations on edit tokens.
pub struct EditTokenOperations {
    pub(crate) store: Store,
}

impl EditTokenOperations {
    /// The gate need not be defined, since a tool can check the token by itself.
    pub async fn create_edit_token(
        &self,
        caller: &Allowed<Grant>,
        new: NewEditToken,
    ) -> Result<EditToken, Refusal> {
        let lifetime = self.store.config().lifetime("ttl", new.ttl, DEFAULT_TTL)?;
        if new.read_only && (new.tools.is_some() || new.max_uses.is_some()) {
            return Err(Refusal::invalid("read_only allows no change, so it takes no tools or max_uses"));
        }
        let tools = new.tools.unwrap_or_else(|| if new.read_only { Vec::new() } else { vec!["*".into()] });
        let tools: Vec<_> = tools
            .into_iter()
            .map(|tool| self.store.snapshot().state.records.tool_at(&new.gate, tool))
            .collect();
        if tools.is_empty() && !new.read_only {
            return Err(
                Refusal::invalid("tools is empty").hint("Name at least one tool, or leave tools out for all")
            );
        }
        if new.max_uses == Some(0) {
            return Err(Refusal::invalid("max_uses must be at least 1").hint("Leave it out for no limit"));
        }
        let scopes = new
            .gate
            .edit_token_scopes(&tools)
            .map_err(|error| Refusal::invalid(format!("tools: {error}")))?;
        let opaque =
            (new.format == Some(TokenFormat::Opaque)).then(|| self.store.keys().new_secret()).transpose()?;
        let (opaque, digest) = opaque.unzip();

        caller
            .commit(&self.store, move |draft, _| {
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
                let node = node.identified(&draft.config.trust_domain, "you".into(), task_id);
                let issued = draft.issue(Node { secret: digest, rules: new.rules, ..node }, lifetime)?;
                let masked =
                    tools.iter().map(|tool| draft.state().records.mask_secrets(tool)).collect::<Vec<_>>();
                let masked = issued.node.gate().and_then(|gate| gate.edit_token_scopes(&masked).ok());
                let masked = masked.ok_or_else(|| Refusal::internal("a masked tool's name is no scope"))?;
                let detail = format!("an admin handed over {masked} for {lifetime} s");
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
