//! Gives the real value of a secret to an agent. This is the only way in which one is ever read back.

use lanyard_api::{EventType, ReleasedKey, Segment, key_scope};
use lanyard_policy::{Mode, Reason, ScopeSet, fits};

use super::secrets::SecretOperations;
use crate::identity::{Verified, lacks_scopes};
use crate::model::{AuditEntry, Node, Refusal, SecretRecord, State, withhold_secret};

impl SecretOperations {
    /// Refuses as [`Self::release_key`] would, so that no secret's command runs for a caller who may not have it.
    pub fn check_release(&self, caller: &Verified, name: &Segment) -> Result<(), Refusal> {
        let at = self.store.snapshot();
        let secret = releasable(caller, &name.to_string(), &at.state, self.store.config().mode);
        secret.map(drop).map_err(|refusal| self.store.audit_refusal(refusal))
    }

    /// The value leaves only once the audit trail and the agent's node have it on disk that it did.
    pub async fn release_key(&self, caller: &Verified, secret: Segment) -> Result<ReleasedKey, Refusal> {
        let name = secret.to_string();
        let releasing = caller.commit(&self.store, move |draft, caller| {
            let value = releasable(caller, &name, draft.state(), draft.config.mode)?.value().cloned();
            let shown = withhold_secret(&name);
            let value = value.ok_or_else(|| {
                Refusal::new(
                    Reason::UpstreamFailed,
                    format!("the command of the secret {shown} gave no value"),
                )
                .hint("`lanyard secret list` and the Keys screen show why")
            })?;
            let agent = caller.node();
            if let Err(place) = agent.held_keys.binary_search(&name) {
                let mut agent = Node::clone(agent);
                agent.held_keys.insert(place, name.clone());
                draft.put(agent);
            }
            let detail = format!("{} was given the real value of the secret {shown}", agent.name);
            draft.record(AuditEntry::new(EventType::SecretReleased, detail).about(agent).target(shown));
            Ok(ReleasedKey { value })
        });
        let key = releasing.await?;
        self.tracker.note_release(&secret.to_string());
        Ok(key)
    }
}

/// The scope is checked first, so that a caller without it does not learn which secrets exist.
fn releasable<'a>(
    caller: &Verified,
    name: &str,
    state: &'a State,
    mode: Mode,
) -> Result<&'a SecretRecord, Refusal> {
    let (agent, shown) = (caller.node(), withhold_secret(name));
    let scope = key_scope(name).map_err(|_| Refusal::invalid("this name is too long for a scope to hold"))?;
    let scope = ScopeSet::from(scope);
    let refusal = |reason, detail: String| {
        let entry = AuditEntry::new(EventType::ScopeViolation, &detail).about(agent).target(shown);
        Refusal::new(reason, detail).audited(entry.resource(caller.route()))
    };
    if !agent.is_an_agent() || fits(&scope, &agent.scopes, mode).is_err() {
        return Err(if shown == name {
            lacks_scopes(caller, &scope, "")
        } else {
            refusal(Reason::InsufficientScope, format!("the token lacks the scope for the secret {shown}"))
        });
    }
    if !state.tree.lineage(agent).any(|above| above.gives_keys) {
        let detail = "this app's ceiling was saved when read:secret: scopes gave no key, so it gives none";
        return Err(refusal(Reason::InsufficientScope, detail.into())
            .hint("Have an admin save its ceiling again, under Apps or with `lanyard app update --scope`"));
    }
    match state.records.secrets.get(name) {
        Some(secret) if secret.current.releasable => Ok(secret),
        Some(_) => Err(refusal(Reason::InsufficientScope, format!("the secret {shown} is not releasable"))
            .hint("Have an admin store its value again, with `lanyard secret set NAME --releasable`")),
        None => Err(refusal(Reason::NotFound, format!("no secret is named {shown}"))
            .hint("Have an admin store it, with `lanyard secret set NAME --releasable`")),
    }
}
