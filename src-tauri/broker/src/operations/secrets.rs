//! Stores, rolls back and removes the real keys that gates send to their upstreams.

use std::sync::Arc;

use lanyard_api::{EventType, FileKey, FileKeyRequest, SaveCondition, SecretValue, Segment, Time};
use lanyard_policy::{Gate, Reason};

use super::records::remove_and_audit;
use super::secret_proposal::{ProposedSecret, check_command, new_version_id};
use crate::calls::SecretTracker;
use crate::commit::{Draft, Store};
use crate::identity::Allowed;
use crate::identity::privilege::{Grant, Manage, Revoke};
use crate::model::{
    Actor, AuditEntry, ExpiryStage, RecordKind, Refusal, SecretRecord, SecretVersion, StateChange,
    VaultRecord, check_version, withhold_secret,
};
use crate::vault::random_hex;

/// Operations on stored secrets. None of an admin's returns a value.
pub struct SecretOperations {
    pub(crate) store: Store,
    pub(crate) tracker: Arc<SecretTracker>,
}

impl SecretOperations {
    /// Checks a change, which can then be tried and saved.
    pub fn propose_secret(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Segment,
        body: SecretValue,
    ) -> Result<ProposedSecret, Refusal> {
        let name = name.to_string();
        if body.command.is_some() && !is_from_loopback {
            return Err(caller.refused(&self.store, not_loopback(EventType::SecretSaved, &name)));
        }
        let places = self.store.snapshot().state.records.places_of(&name);
        ProposedSecret::new(name, body, &places)
    }

    /// The gates whose probe is sent with the secret `name`.
    pub fn probing_gates(&self, _: &Allowed<Grant>, name: &str) -> Vec<Gate> {
        let records = &self.store.snapshot().state.records;
        records
            .probing_gates(name, &records.places_of(name))
            .iter()
            .filter_map(|gate| gate.parse().ok())
            .collect()
    }

    /// Audits that a probe was sent with a value for the secret `name`. The upstream's own words are left out.
    pub fn note_probe(&self, caller: &Allowed<Grant>, name: &str, gate: &Gate, has_passed: bool) {
        let name = withhold_secret(name);
        let actor = caller.node().actor();
        let who = actor.as_ref().map_or("an admin", Actor::title);
        let detail = format!("{who} tried a value of the secret {name} with the probe of the gate {gate}");
        let entry = AuditEntry::new(EventType::SecretProbed, detail).target(name).caused_by(actor.as_ref());
        self.store.record_soon(if has_passed { entry } else { entry.denied(Reason::UpstreamFailed) });
    }

    /// Replaces any of that name, unless `condition` says that there must be none.
    pub async fn save_secret(
        &self,
        caller: &Allowed<Grant>,
        proposed: ProposedSecret,
        condition: SaveCondition,
    ) -> Result<(), Refusal> {
        let saving = caller.commit(&self.store, move |draft, _| {
            let name = &proposed.name;
            let before = draft.state().records.secrets.get(name).cloned();
            check_version(
                &condition,
                "secret",
                before.as_ref().map(|it| it.current.id.to_string()).as_deref(),
            )?;
            let secret = proposed.replacing(before.as_deref(), draft.now)?;
            let shown = withhold_secret(name);
            let mut detail = match (&proposed.source, proposed.command()) {
                (None, _) => format!("{} changed the settings of the secret {shown}", draft.who()),
                (_, Some(_)) => format!("{} stored a command for the secret {shown}", draft.who()),
                (_, None) => format!("{} stored the secret {shown}", draft.who()),
            };
            if secret.current.releasable {
                detail.push_str(", which is releasable");
            }
            if before.is_some() && !proposed.keeps_previous {
                detail.push_str(", and erased its earlier values");
                draft.apply(StateChange::EraseJournal);
            }
            draft.put_record(name, VaultRecord::Secret(secret.into()))?;
            draft.record(AuditEntry::new(EventType::SecretSaved, detail).target(shown));
            Ok(proposed)
        });
        let ProposedSecret { name, version, output, .. } = saving.await?;
        if let Some(output) = &output {
            self.tracker.note_run(&name, version, Some(output));
        }
        Ok(())
    }

    /// Brings back the value before. The present one takes its place, so it stays blanked and can be brought back too.
    pub async fn roll_back_secret(
        &self,
        caller: &Allowed<Grant>,
        is_from_loopback: bool,
        name: Segment,
    ) -> Result<(), Refusal> {
        let (name, id) = (name.to_string(), new_version_id()?);
        let rolling_back = caller.commit(&self.store, move |draft, _| {
            let records = &draft.state().records;
            let secret = records.secrets.get(&name).ok_or_else(|| RecordKind::Secret.not_found())?;
            let previous = secret.previous_at(draft.now).ok_or_else(|| {
                Refusal::new(Reason::Conflict, "this secret has no earlier value to bring back")
                    .hint("One is kept for 7 days after a replacement, unless it is erased")
            })?;
            if let Some(command) = previous.version.source.command() {
                if !is_from_loopback {
                    return Err(not_loopback(EventType::SecretRolledBack, &name));
                }
                check_command(command, &records.places_of(&name))?;
            }
            let (version, mut secret) =
                (SecretVersion { id, ..previous.version.clone() }, SecretRecord::clone(secret));
            let (shown, flag) =
                (withhold_secret(&name), if version.releasable { ", which is releasable" } else { "" });
            secret.replace(version, draft.now);
            draft.put_record(&name, VaultRecord::Secret(secret.into()))?;
            let detail =
                format!("{} brought back the earlier value of the secret {shown}{flag}", draft.who());
            draft.record(AuditEntry::new(EventType::SecretRolledBack, detail).target(shown));
            Ok(())
        });
        rolling_back.await
    }

    /// An earlier key can open a file that holds an imported key, so it is in the audit trail before it leaves.
    /// A member's nonces start with their id, and they get the key of no other.
    pub async fn file_key(
        &self,
        caller: &Allowed<Manage>,
        request: FileKeyRequest,
    ) -> Result<FileKey, Refusal> {
        let prefix = caller.subtree().person().map(|id| id + ".").unwrap_or_default();
        let nonce = match request.nonce {
            None => prefix + &random_hex::<16>()?,
            Some(nonce) if !nonce.to_string().starts_with(&prefix) => {
                let detail = "this file was sealed by somebody else";
                let refusal = Refusal::new(Reason::NotOwner, detail).hint("Ask an admin");
                let entry = AuditEntry::new(EventType::SealedFileOpened, detail);
                return Err(caller.refused(&self.store, refusal.audited(entry)));
            }
            Some(nonce) => {
                let recording = caller.commit(&self.store, move |draft, _| {
                    let detail = format!("{} got the key to a sealed file", draft.who());
                    draft.record(AuditEntry::new(EventType::SealedFileOpened, detail));
                    Ok(())
                });
                recording.await?;
                nonce.to_string()
            }
        };
        Ok(FileKey { key: self.store.keys().file_key(&nonce)?, nonce })
    }

    /// Erases the value before it too. Taking away always works: a gate that still needs it fails, and says why.
    pub async fn remove_secret(&self, caller: &Allowed<Revoke>, name: Segment) -> Result<(), Refusal> {
        let removing = caller.take_away(&self.store, move |draft, _| {
            let name = name.to_string();
            if draft.state().records.secret_usage.contains_key(&name) {
                draft.remove_record(RecordKind::SecretUsage, &name)?;
            }
            draft.apply(StateChange::EraseJournal);
            remove_and_audit(draft, RecordKind::Secret, &name, EventType::SecretRemoved)
        });
        removing.await
    }

    /// Saves what calls have shown, before the broker stops.
    pub(crate) async fn flush(&self) {
        self.tracker.save(true).await;
    }

    /// Warns of expiries, erases the earlier values whose time is up, and saves what calls have shown.
    pub(crate) async fn tidy(&self) {
        self.tracker.save(false).await;
        let (state, now) = (self.store.snapshot().state, self.tracker.now());
        if state.records.secrets.values().any(|secret| is_overdue(secret, now)) {
            // After a failure the next call tries again.
            let _ = self.store.commit(tidy_overdue).await;
        }
    }
}

fn not_loopback(event: EventType, name: &str) -> Refusal {
    let detail = "a secret's command can be set only from the broker's own computer";
    let refusal = Refusal::new(Reason::NotLoopback, detail).hint("Run `lanyard secret` there");
    refusal.audited(AuditEntry::new(event, detail).target(withhold_secret(name)))
}

fn is_overdue(secret: &SecretRecord, now: Time) -> bool {
    secret.current.expiry_stage(now) > secret.current.warned
        || secret.previous.is_some() && secret.previous_at(now).is_none()
}

fn tidy_overdue(draft: &mut Draft<'_>) -> Result<(), Refusal> {
    let (secrets, now) = (draft.state().records.secrets.clone(), draft.now);
    for (name, secret) in secrets.iter().filter(|(_, secret)| is_overdue(secret, now)) {
        let (mut secret, shown) = (SecretRecord::clone(secret), withhold_secret(name));
        if secret.previous.take_if(|previous| previous.kept_until <= now).is_some() {
            draft.apply(StateChange::EraseJournal);
        }
        let stage = secret.current.expiry_stage(now);
        if let Some(at) = secret.current.expires_at.filter(|_| stage > secret.current.warned) {
            let (event, verb) = match stage {
                Some(ExpiryStage::Past) => (EventType::SecretExpired, "expired"),
                _ => (EventType::SecretExpiring, "expires"),
            };
            let detail = format!("the secret {shown} {verb} at {}", at.whole_second());
            draft.record(AuditEntry::new(event, detail).target(shown));
            secret.current.warned = stage;
        }
        draft.put_record(name, VaultRecord::Secret(secret.into()))?;
    }
    Ok(())
}
