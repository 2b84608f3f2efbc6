use lanyard_api::{AdminSecret, AdminSecretSource, EventType, Secret};
use lanyard_policy::Reason;

use crate::audit::Entry;
use crate::draft::Draft;
use crate::keys::Digest;
use crate::node::Role;
use crate::privilege::Grant;
use crate::{Allowed, Broker, Refusal};

impl Broker {
    pub async fn make_admin_secret(&self, caller: &Allowed<Grant>) -> Result<AdminSecret, Refusal> {
        if self.admin_secret_source() == AdminSecretSource::Environment {
            return Err(Refusal::new(Reason::Conflict, "the admin secret is set by LANYARD_ADMIN_SECRET")
                .hint("Change that variable, and restart the broker"));
        }
        let (secret, digest) = self.core.keys.new_secret()?;
        self.change_as(caller, move |draft, _| {
            replace(draft, digest, "a new admin secret was made");
            Ok(AdminSecret { secret })
        })
        .await
    }

    /// Makes an admin secret if there is none yet. It is for the process that holds this broker to show.
    pub async fn make_first_admin_secret(&self) -> Result<Option<Secret>, Refusal> {
        let (secret, digest) = self.core.keys.new_secret()?;
        self.writer
            .change(move |draft| {
                let is_first = draft.state().admin_secret.is_none();
                if is_first {
                    replace(draft, digest, "the first admin secret was made");
                }
                Ok(is_first.then_some(secret))
            })
            .await
    }

    pub(crate) async fn adopt_admin_secret(&self) -> Result<(), Refusal> {
        let Some(secret) = &self.core.config.admin_secret else { return Ok(()) };
        let digest = self.core.keys.digest(secret.expose());
        if self.snapshot().state.admin_secret == Some(digest) {
            return Ok(());
        }
        self.writer
            .change(move |draft| {
                replace(draft, digest, "the admin secret was taken from the environment");
                Ok(())
            })
            .await
    }

    pub(crate) fn admin_secret_source(&self) -> AdminSecretSource {
        match (&self.core.config.admin_secret, self.snapshot().state.admin_secret) {
            (Some(_), _) => AdminSecretSource::Environment,
            (None, Some(_)) => AdminSecretSource::Stored,
            (None, None) => AdminSecretSource::None,
        }
    }
}

/// Admin tokens end too, or whoever had the old secret could renew one for ever.
fn replace(draft: &mut Draft<'_>, digest: Digest, detail: &str) {
    let tokens = draft.tree().nodes().filter(|node| matches!(node.role, Role::AdminToken));
    let count = draft.revoke(&draft.tree().live_from(tokens, draft.now));
    draft.set_admin_secret(Some(digest));
    draft.record(Entry::new(EventType::AdminSecretChanged, detail).count(count));
}
