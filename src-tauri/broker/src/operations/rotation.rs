//! Replaces keys and secrets. Each rotation is one commit, so a crash leaves the old secret or the new.

use lanyard_api::{EventType, KeyRotation, PassphraseChange, RegisteredApp, RotatedKey, Secret};
use lanyard_policy::Reason;

use super::apps::active_app;
use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Manage};
use crate::model::{
    AuditEntry, Node, RecordKind, Refusal, Role, Selector, SigningKey, StateChange, VaultRecord,
};
use crate::vault::{Signer, VaultError};

/// What a terminal takes in one line, on every system.
const MAX_PASSPHRASE_BYTES: usize = 1000;

/// Rotation of keys and secrets.
pub struct RotationOperations {
    pub(crate) store: Store,
    /// Held from reading the vault to saving it, so that of two changes the second sees the first.
    pub(crate) changing_vault: tokio::sync::Mutex<()>,
}

impl RotationOperations {
    /// The old key stays trusted until its last token expires, unless `end_tokens` is set.
    pub async fn rotate_signing_key(
        &self,
        caller: &Allowed<Grant>,
        rotation: KeyRotation,
    ) -> Result<RotatedKey, Refusal> {
        let rotating = caller.take_away(&self.store, move |draft, _| {
            let rotated = replace_signing_key(draft, rotation)?;
            let event = AuditEntry::new(
                EventType::SigningKeyRotated,
                format!("{} made the signing key {}", draft.who(), rotated.kid),
            );
            if rotation.end_tokens {
                return Ok((rotated, Some(draft.revoke(Selector::All { with_admin_tokens: true }, event)?)));
            }
            draft.record(event.ending(&[]));
            Ok((rotated, None))
        });
        match rotating.await? {
            (rotated, Some(revoking)) => {
                Ok(RotatedKey { count: self.store.count(revoking).await?, ..rotated })
            }
            (rotated, None) => Ok(rotated),
        }
    }

    pub(crate) async fn make_first_signing_key(&self) -> Result<(), Refusal> {
        self.store
            .commit_urgently(|draft| {
                if draft.state().records.signing_keys.is_empty() {
                    replace_signing_key(draft, KeyRotation { end_tokens: false })?;
                }
                Ok(())
            })
            .await
    }

    /// Also ends the app tokens and launch tokens made with the old secret. The app's agents stay live.
    pub async fn rotate_app_secret(
        &self,
        caller: &Allowed<Manage>,
        id: String,
    ) -> Result<RegisteredApp, Refusal> {
        let (client_secret, digest) = self.store.keys().new_secret()?;
        let subtree = caller.subtree().clone();
        let (app, revoking) = caller
            .take_away(&self.store, move |draft, _| {
                let mut app = Node::clone(active_app(draft.tree(), &subtree, &id)?);
                if let Role::App(registration) = &mut app.role {
                    registration.client_secret = digest;
                    registration.updated_at = draft.now;
                }
                let app = draft.put(app);
                let event = AuditEntry::new(
                    EventType::AppSecretRotated,
                    format!("the app {} got a new secret", app.name),
                );
                let revoking = draft.revoke(Selector::MadeWithSecretOf(app.id.clone()), event.about(&app))?;
                Ok((
                    app.app_view(draft.tree())
                        .ok_or_else(|| Refusal::internal("an app has no registration"))?,
                    revoking,
                ))
            })
            .await?;
        self.store.count(revoking).await?;
        Ok(RegisteredApp { app, client_secret })
    }

    /// Seals the vault's keys under a new master key and passphrase.
    pub async fn change_passphrase(
        &self,
        caller: &Allowed<Grant>,
        change: PassphraseChange,
    ) -> Result<(), Refusal> {
        check_new_passphrase("new", &change.new)?;
        let _one_at_a_time = self.changing_vault.lock().await;
        let vault = self.store.read(|reader| reader.vault()).await?;
        let rewrapped =
            self.store.run_exclusively(move || match vault.rewrapped(&change.current, &change.new) {
                Ok(Some(vault)) => Ok(vault),
                Ok(None) => Err(Refusal::new(
                    Reason::Conflict,
                    "this data folder has no passphrase: its key is in the system keyring",
                )),
                Err(VaultError::WrongPassphrase) => {
                    let detail = "the current passphrase is wrong";
                    Err(Refusal::invalid(detail)
                        .audited(AuditEntry::new(EventType::PassphraseChanged, detail)))
                }
                Err(error) => Err(Refusal::internal(error)),
            });
        let vault = rewrapped.await.map_err(|refusal| caller.refused(&self.store, refusal))?;
        caller
            .commit(&self.store, move |draft, _| {
                draft.apply(StateChange::SetVault(vault));
                draft.record(AuditEntry::new(
                    EventType::PassphraseChanged,
                    format!("{} changed the passphrase", draft.who()),
                ));
                Ok(())
            })
            .await
    }
}

/// One that no variable or terminal can carry would lock its owner out.
pub(crate) fn check_new_passphrase(field: &str, passphrase: &Secret) -> Result<(), Refusal> {
    let fault = match passphrase.expose() {
        text if text.trim().is_empty() => "is empty".into(),
        text if text.len() > MAX_PASSPHRASE_BYTES => {
            format!("is longer than the limit of {MAX_PASSPHRASE_BYTES} bytes")
        }
        text if text.contains(char::is_control) => "holds a line break or another control character".into(),
        _ => return Ok(()),
    };
    Err(Refusal::invalid(format!("{field} {fault}"))
        .hint("Choose a passphrase that can be typed on one line"))
}

/// With `end_tokens`, the caller must also revoke every node.
pub(crate) fn replace_signing_key(
    draft: &mut Draft<'_>,
    rotation: KeyRotation,
) -> Result<RotatedKey, Refusal> {
    let (tree, now) = (draft.tree(), draft.now);
    // Ended ones count too, so that the audit trail can still say why their tokens are refused.
    let signed = tree
        .nodes()
        .take_while(|_| !rotation.end_tokens)
        .filter(|node| node.token.is_some() && node.storage().is_none());
    let last_expiry = signed.filter_map(|node| node.expires_at).max();
    let previous_until = last_expiry.filter(|&until| until > now);

    for (kid, key) in draft.state().records.signing_keys.clone() {
        match key.trusted_until.or(previous_until).filter(|&until| !rotation.end_tokens && until > now) {
            Some(until) => {
                let earlier = SigningKey { signer: key.signer.clone(), trusted_until: Some(until) };
                draft.put_record(&kid, VaultRecord::SigningKey(earlier.into()))?;
            }
            None => draft.remove_record(RecordKind::SigningKey, &kid)?,
        }
    }
    let signer = Signer::generate()?;
    let kid = signer.kid().to_owned();
    draft.put_record(&kid, VaultRecord::SigningKey(SigningKey { signer, trusted_until: None }.into()))?;
    Ok(RotatedKey { kid, previous_until, count: 0 })
}
