//! Makes and replaces the admin secret.

use lanyard_api::{AdminSecret, EventType, Secret};
use lanyard_policy::Reason;

use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::Grant;
use crate::model::{AuditEntry, Refusal, Role, StateChange};
use crate::vault::Digest;

/// Operations on the admin secret.
pub struct AdminSecretOperations {
    pub(crate) store: Store,
}

impl AdminSecretOperations {
    /// Replaces the admin secret, and ends every admin token.
    pub async fn make_admin_secret(&self, caller: &Allowed<Grant>) -> Result<AdminSecret, Refusal> {
        if self.store.config().admin_secret.is_some() {
            return Err(Refusal::new(Reason::Conflict, "the admin secret is set by LANYARD_ADMIN_SECRET")
                .hint("Change that variable, and restart the broker"));
        }
        let (secret, digest) = self.store.keys().new_secret()?;
        caller
            .commit(&self.store, move |draft, _| {
                replace(draft, digest, "a new admin secret was made");
                Ok(AdminSecret { secret })
            })
            .await
    }

    /// Makes an admin secret if there is none yet. It is for the process that holds this broker to show.
    pub async fn make_first_admin_secret(&self) -> Result<Option<Secret>, Refusal> {
        let (secret, digest) = self.store.keys().new_secret()?;
        self.store
            .commit(move |draft| {
                let is_first = draft.state().admin_secret.is_none();
                if is_first {
                    replace(draft, digest, "the first admin secret was made");
                }
                Ok(is_first.then_some(secret))
            })
            .await
    }

    pub(crate) async fn adopt_admin_secret(&self) -> Result<(), Refusal> {
        let Some(secret) = &self.store.config().admin_secret else { return Ok(()) };
        let digest = self.store.keys().digest(secret.expose());
        if self.store.snapshot().state.admin_secret == Some(digest) {
            return Ok(());
        }
        self.store
            .commit(move |draft| {
                replace(draft, digest, "the admin secret was taken from the environment");
                Ok(())
            })
            .await
    }
}

/// Admin tokens end too, or whoever had the old secret could renew one for ever.
fn replace(draft: &mut Draft<'_>, digest: Digest, detail: &str) {
    let tokens = draft.tree().nodes().filter(|node| matches!(node.role, Role::AdminToken));
    let count = draft.revoke(&draft.tree().live_from(tokens, draft.now));
    draft.apply(StateChange::SetAdminSecret(Some(digest)));
    draft.record(AuditEntry::new(EventType::AdminSecretChanged, detail).count(count));
}
