//! Replaces keys and secrets. Each rotation is one commit, so a crash leaves the old secret or the new.

use lanyard_api::{EventType, KeyRotation, PassphraseChange, RegisteredApp, RotatedKey, Secret};
use lanyard_policy::Reason;

use super::apps::active_app;
use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::Grant;
use crate::model::{AuditEntry, Node, RecordKind, Refusal, Role, SigningKey, StateChange, VaultRecord};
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
        caller
            .commit(&self.store, move |draft, _| {
                let rotated = replace_signing_key(draft, rotation)?;
                let detail = format!(
                    "an admin made the signing key {}; credentials ended: {}",
                    rotated.kid, rotated.count
                );
                draft.record(AuditEntry::new(EventType::SigningKeyRotated, detail).count(rotated.count));
                Ok(rotated)
            })
            .await
    }

    pub(crate) async fn make_first_signing_key(&self) -> Result<(), Refusal> {
        self.store
            .commit(|draft| {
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
        caller: &Allowed<Grant>,
        id: String,
    ) -> Result<RegisteredApp, Refusal> {
        let (client_secret, digest) = self.store.keys().new_secret()?;
        caller
            .commit(&self.store, move |draft, _| {
                let mut app = Node::clone(active_app(draft.tree(), &id)?);
                if let Role::App(registration) = &mut app.role {
                    registration.client_secret = digest;
                    registration.updated_at = draft.now;
                }
                let was_made_with_the_secret =
                    |node: &Node| matches!(node.role, Role::AppToken) || node.minted_by().is_some();
                let live = draft
                    .tree()
                    .children(&app.id)
                    .filter(|node| node.is_live(draft.now) && was_made_with_the_secret(node));
                let count = draft.revoke(&live.cloned().collect::<Vec<_>>());
                let app = draft.put(app);
                let detail = format!("the app {} got a new secret; credentials ended: {count}", app.name);
                draft.record(AuditEntry::new(EventType::AppSecretRotated, detail).about(&app).count(count));
                let app = app.app_view().ok_or_else(|| Refusal::internal("an app has no registration"))?;
                Ok(RegisteredApp { app, client_secret })
            })
            .await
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
        let vault = rewrapped.await.map_err(|refusal| self.store.audit_refusal(refusal))?;
        caller
            .commit(&self.store, move |draft, _| {
                draft.apply(StateChange::SetVault(vault));
                draft
                    .record(AuditEntry::new(EventType::PassphraseChanged, "an admin changed the passphrase"));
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

pub(crate) fn replace_signing_key(
    draft: &mut Draft<'_>,
    rotation: KeyRotation,
) -> Result<RotatedKey, Refusal> {
    let (tree, now) = (draft.tree(), draft.now);
    let ended =
        tree.live_from(tree.nodes().filter(|node| rotation.end_tokens && node.registration().is_none()), now);
    // Ended ones count too, so that the audit trail can still say why their tokens are refused.
    let signed = tree.nodes().filter(|node| node.token.is_some() && node.storage().is_none());
    let last_expiry = signed.filter_map(|node| node.expires_at).max();
    let previous_until = last_expiry.filter(|&until| !rotation.end_tokens && until > now);
    let count = draft.revoke(&ended);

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
    Ok(RotatedKey { kid, previous_until, count })
}
