//! Keeps each secret's [`SecretActivity`] in memory, and saves it now and then. No call waits for the disk.

use std::collections::HashMap;

use lanyard_api::{CallOutcome, EventType, RecordedCall, Secret, SecretCommand, Time};
use lanyard_policy::Reason;
use parking_lot::Mutex;

use super::authorize::Calls;
use super::gate_config::GateConfig;
use super::secret_activity::{Evidence, Notice, SecretActivity};
use crate::commit::Store;
use crate::model::{
    AuditEntry, Records, Refusal, SecretRecord, SecretUsage, StateChange, VaultRecord, jwt_expiry,
    withhold_secret,
};

pub(crate) struct SecretTracker {
    store: Store,
    by_name: Mutex<HashMap<String, SecretActivity>>,
}

/// A secret's command that is to be run. Its output is taken only while the secret still has that command.
pub struct CommandRun {
    name: String,
    version: u64,
    /// What to run.
    pub command: SecretCommand,
}

impl CommandRun {
    /// The same for all runs of one command of one secret, which must take turns.
    pub fn key(&self) -> String {
        format!("{} {}", self.name, self.version)
    }
}

impl SecretTracker {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, by_name: Mutex::default() }
    }

    pub(crate) fn activity(&self, name: &str, secret: &SecretRecord, records: &Records) -> SecretActivity {
        let known =
            self.by_name.lock().get(name).filter(|known| known.usage.version == secret.current.id).cloned();
        known.unwrap_or_else(|| SecretActivity::resume(stored_usage(name, secret, records)))
    }

    /// Takes note of a call that was sent, and has ended.
    pub(super) fn note_call(&self, gate: &GateConfig, call: &RecordedCall) {
        let evidence = match call.outcome.known() {
            _ if call.status == Some(401) => Evidence::Rejected,
            Some(CallOutcome::Ok) => success_at(gate),
            Some(CallOutcome::Failed) => Evidence::Failed,
            _ => Evidence::Unanswered,
        };
        self.note(gate, &call.secrets, evidence, call.at);
    }

    /// Says nothing of a secret that has had another value since `gate` was loaded.
    pub(crate) fn note(&self, gate: &GateConfig, names: &[String], evidence: Evidence, began: Time) {
        for name in names {
            self.change(name, |activity, secret, now| {
                if gate
                    .value_of(name)
                    .is_some_and(|sent| Some(sent.expose()) == secret.value().map(Secret::expose))
                {
                    activity.note(evidence, gate.name.as_str(), began, now);
                    self.announce(name, activity, now);
                }
            });
        }
    }

    /// The secret's value was given to an agent, which counts as a use.
    pub(crate) fn note_release(&self, name: &str) {
        self.change(name, |activity, _, now| activity.usage.last_used_at = Some(now));
    }

    /// Takes note that the command of the secret's `version` has ended so.
    pub(crate) fn note_run(&self, name: &str, version: u64, output: Option<&Secret>) {
        self.change(name, |activity, secret, now| match (secret.command(), output) {
            _ if secret.current.id != version => {}
            (Some(command), Some(output)) => {
                activity.note_run(command.refresh_seconds, jwt_expiry(output), now)
            }
            _ => activity.note_failed_run(now),
        });
    }

    /// Gives the notices that were held back, and saves what is worth a write.
    pub(crate) async fn save(&self, is_closing: bool) {
        let mut unsaved = Vec::new();
        {
            let mut by_name = self.by_name.lock();
            let (state, now) = (self.store.snapshot().state, self.now());
            by_name.retain(|name, activity| {
                let secret = state.records.secrets.get(name);
                let Some(secret) = secret.filter(|secret| secret.current.id == activity.usage.version) else {
                    return false;
                };
                self.announce(name, activity, now);
                let usage =
                    activity.take_unsaved(&stored_usage(name, secret, &state.records), now, is_closing);
                unsaved.extend(usage.map(|usage| (name.clone(), usage)));
                true
            });
        }
        if unsaved.is_empty() {
            return;
        }
        let saving = self.store.commit(move |draft| {
            for (name, usage) in unsaved {
                if draft.state().records.secrets.contains_key(&name) {
                    draft.put_record(&name, VaultRecord::SecretUsage(usage.into()))?;
                }
            }
            Ok(())
        });
        // What is not saved still differs from what is stored, and so is tried again.
        let _ = saving.await;
    }

    pub(crate) fn now(&self) -> Time {
        self.store.clock().read().wall
    }

    /// The state is read under the lock, so that an older version never takes the place of a newer one.
    fn change<T>(
        &self,
        name: &str,
        change: impl FnOnce(&mut SecretActivity, &SecretRecord, Time) -> T,
    ) -> Option<T> {
        let mut by_name = self.by_name.lock();
        let state = self.store.snapshot().state;
        let secret = state.records.secrets.get(name)?;
        if by_name.get(name).is_none_or(|known| known.usage.version != secret.current.id) {
            by_name.insert(name.into(), SecretActivity::resume(stored_usage(name, secret, &state.records)));
        }
        Some(change(by_name.get_mut(name)?, secret, self.now()))
    }

    fn announce(&self, name: &str, activity: &mut SecretActivity, now: Time) {
        let Some(notice) = activity.take_notice(now) else { return };
        let name = withhold_secret(name);
        let entry = match notice {
            Notice::Rejected { gate } => {
                let detail = format!("the upstream of the gate {gate} answered 401 to the secret {name}");
                AuditEntry::new(EventType::SecretRejected, detail).denied(Reason::UpstreamFailed)
            }
            Notice::Accepted => AuditEntry::new(
                EventType::SecretRecovered,
                format!("a call with the secret {name} succeeded again"),
            ),
        };
        self.store.record_soon(entry.target(name));
    }
}

impl Calls {
    /// Marks the secrets with these `names` as rejected, for a 401 that no call's line shows.
    pub fn note_rejection(&self, gate: &GateConfig, names: &[String]) {
        let tracker = &self.recorder.secrets;
        tracker.note(gate, names, Evidence::Rejected, tracker.now());
    }

    /// The gate's probe, which `began` then, has passed with the secret `name`.
    pub fn note_probe_passed(&self, gate: &GateConfig, name: &str, began: Time) {
        self.recorder.secrets.note(gate, &[name.into()], success_at(gate), began);
    }

    /// Why the gate's calls are likely to fail, if one of the secrets that it sends stands rejected.
    pub fn rejection_at(&self, gate: &GateConfig) -> Option<(String, Time)> {
        let (records, (always, in_token)) = (&self.store.snapshot().state.records, gate.secret_names());
        always.iter().chain(&in_token).find_map(|name| {
            let rejection =
                self.recorder.secrets.activity(name, records.secrets.get(name)?, records).usage.rejection?;
            let detail = format!("the secret {name} was rejected: the gate {} got a 401", rejection.gate);
            Some((detail, rejection.at))
        })
    }

    /// The command of the secret `name`, if it has one that is due, or with `is_forced` any.
    pub fn due_command(&self, name: &str, is_forced: bool) -> Option<CommandRun> {
        let due = self.recorder.secrets.change(name, |activity, secret, now| {
            let command = secret.command().filter(|_| is_forced || activity.is_command_due(now))?;
            Some(CommandRun { name: name.into(), version: secret.current.id, command: command.clone() })
        });
        due.flatten()
    }

    /// Makes a command's output the secret's value, in memory alone. The cause of a failure must hold no output.
    pub async fn finish_command(
        &self,
        run: CommandRun,
        outcome: Result<Secret, String>,
    ) -> Result<(), Refusal> {
        let (name, version, output) = (run.name.clone(), run.version, outcome.clone().ok());
        let keeping = self.store.commit(move |draft| {
            let secret = draft.state().records.secrets.get(&run.name);
            let secret =
                secret.filter(|secret| secret.current.id == version && !secret.outputs.is_latest(&outcome));
            let Some(mut secret) = secret.map(|secret| SecretRecord::clone(secret)) else { return Ok(false) };
            let has_begun_to_fail = outcome.is_err() && secret.command_error().is_none();
            secret.outputs.set_latest(Some(outcome));
            draft.apply(StateChange::SetSecretOutputs { name: run.name, secret: secret.into() });
            Ok(has_begun_to_fail)
        });
        if keeping.await? {
            let name = withhold_secret(&name);
            let detail = format!("the command of the secret {name} failed");
            let entry =
                AuditEntry::new(EventType::SecretCommandFailed, detail).denied(Reason::UpstreamFailed);
            self.store.record_soon(entry.target(name));
        }
        self.recorder.secrets.note_run(&name, version, output.as_ref());
        Ok(())
    }
}

fn success_at(gate: &GateConfig) -> Evidence {
    if gate.definition().url.is_some() { Evidence::Accepted } else { Evidence::Succeeded }
}

fn stored_usage(name: &str, secret: &SecretRecord, records: &Records) -> SecretUsage {
    let version = secret.current.id;
    let stored = records.secret_usage.get(name).filter(|usage| usage.version == version);
    stored.map_or(SecretUsage { version, ..SecretUsage::default() }, |usage| SecretUsage::clone(usage))
}
