//! Makes and replaces the admin secret.

use lanyard_api::{AdminSecret, EventType, Secret};
use lanyard_policy::Reason;

use crate::commit::{Draft, Revoking, Store};
use crate::identity::Allowed;
use crate::identity::privilege::Own;
use crate::model::{AuditEntry, Refusal, Selector, StateChange};
use crate::vault::Digest;

/// Operations on the admin secret.
pub struct AdminSecretOperations {
    pub(crate) store: Store,
}

impl AdminSecretOperations {
    /// Replaces the admin secret, and ends every token that was got with it. People stay signed in.
    pub async fn make_admin_secret(&self, caller: &Allowed<Own>) -> Result<AdminSecret, Refusal> {
        if self.store.config().admin_secret.is_some() {
            return Err(Refusal::new(Reason::Conflict, "the admin secret is set by LANYARD_ADMIN_SECRET")
                .hint("Change that variable, and restart the broker"));
        }
        let (secret, digest) = self.store.keys().new_secret()?;
        let revoking = caller
            .take_away(&self.store, move |draft, _| replace(draft, digest, "a new admin secret was made"));
        self.store.count(revoking.await?).await?;
        Ok(AdminSecret { secret })
    }

    /// Makes an admin secret if there is none yet. It is for the process that holds this broker to show.
    pub async fn make_first_admin_secret(&self) -> Result<Option<Secret>, Refusal> {
        let (secret, digest) = self.store.keys().new_secret()?;
        let revoking = self.store.commit_urgently(move |draft| {
            let is_first = draft.state().admin_secret.is_none();
            is_first.then(|| replace(draft, digest, "the first admin secret was made")).transpose()
        });
        let Some(revoking) = revoking.await? else { return Ok(None) };
        self.store.count(revoking).await?;
        Ok(Some(secret))
    }

    pub(crate) async fn adopt_admin_secret(&self) -> Result<(), Refusal> {
        let Some(secret) = &self.store.config().admin_secret else { return Ok(()) };
        let digest = self.store.keys().digest(secret.expose());
        if self.store.snapshot().state.admin_secret == Some(digest) {
            return Ok(());
        }
        let revoking = self.store.commit_urgently(move |draft| {
            replace(draft, digest, "the admin secret was taken from the environment")
        });
        self.store.count(revoking.await?).await.map(drop)
    }
}

/// Admin tokens end too, or whoever had the old secret could renew one for ever.
fn replace(draft: &mut Draft<'_>, digest: Digest, detail: &str) -> Result<Revoking, Refusal> {
    draft.apply(StateChange::SetAdminSecret(Some(digest)));
    draft.revoke(Selector::AdminTokens, AuditEntry::new(EventType::AdminSecretChanged, detail))
}
