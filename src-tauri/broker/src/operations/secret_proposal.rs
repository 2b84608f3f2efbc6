//! A change to a secret that has been checked, and can be tried before it is saved. No message quotes a value.

use lanyard_api::{Secret, SecretCommand, SecretPlace, SecretValue, Time};

use super::validation::{check_inherit, require};
use crate::calls::GateConfig;
use crate::model::{
    RecordKind, Refusal, SECRET_REFERENCE_START, SecretRecord, SecretSource, SecretVersion, doubled_scheme,
    needs_a_stored_value,
};
use crate::vault::random;

/// The longest value, or output of a command.
pub const MAX_SECRET_BYTES: usize = 64 * 1024;
const MAX_NOTE_BYTES: usize = 1000;
const MAX_COMMAND_BYTES: usize = 16 * 1024;
const DEFAULT_REFRESH_SECONDS: u32 = 3600;
const MAX_REFRESH_SECONDS: u32 = 30 * 86_400;

/// Only [`super::SecretOperations::propose_secret`] makes one, so its command came from an admin on loopback.
pub struct ProposedSecret {
    pub(super) name: String,
    pub(super) version: u64,
    /// None keeps the stored value.
    pub(super) source: Option<SecretSource>,
    /// What its command printed when it was tried.
    pub(super) output: Option<Secret>,
    pub(super) keeps_previous: bool,
    expires_at: Option<Option<Time>>,
    note: Option<String>,
    releasable: Option<bool>,
}

impl ProposedSecret {
    pub(super) fn new(name: String, body: SecretValue, places: &[SecretPlace]) -> Result<Self, Refusal> {
        let SecretValue { value, command, refresh_seconds, inherit, expires_at, note, releasable, .. } = body;
        require(
            command.is_some() || refresh_seconds.is_none() && inherit.is_none(),
            "refresh_seconds and inherit go with a command",
        )?;
        let source = match (value, command) {
            (Some(_), Some(_)) => return Err(Refusal::invalid("give either a value or a command, not both")),
            (Some(value), None) => Some(checked_value(&name, value, places)?),
            (None, Some(words)) => {
                let refresh_seconds = refresh_seconds.unwrap_or(DEFAULT_REFRESH_SECONDS);
                let command = SecretCommand { words, refresh_seconds, inherit: inherit.unwrap_or_default() };
                check_command(&command, places)?;
                Some(SecretSource::Command(command))
            }
            (None, None) => {
                require(
                    releasable != Some(true),
                    "releasable belongs to one value, so send that value with it",
                )?;
                require(!body.probe, "probe tries a new value or command, and there is none")?;
                let changes = [
                    expires_at.is_some(),
                    note.is_some(),
                    releasable.is_some(),
                    body.keep_previous.is_some(),
                ];
                require(changes.contains(&true), "value is missing. Give a value or a command")?;
                None
            }
        };
        require(
            note.iter().all(|note| note.len() <= MAX_NOTE_BYTES),
            "note is longer than the limit of 1000 bytes",
        )?;
        let (version, keeps_previous) = (new_version_id()?, body.keep_previous != Some(false));
        Ok(Self { name, version, source, output: None, keeps_previous, expires_at, note, releasable })
    }

    /// The secret's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The command that it proposes.
    pub fn command(&self) -> Option<&SecretCommand> {
        self.source.as_ref()?.command()
    }

    /// Gives it what that command printed, which is then its first value.
    pub fn set_output(&mut self, output: Secret) {
        self.output = Some(output);
    }

    /// `gate` as it would be with this value.
    pub fn applied_to(&self, gate: &GateConfig) -> Result<GateConfig, Refusal> {
        let before = gate.secret(&self.name);
        Ok(gate.with_secret(&self.name, self.replacing(before, Time::now())?))
    }

    /// The record that takes the place of `before`.
    pub(super) fn replacing(
        &self,
        before: Option<&SecretRecord>,
        now: Time,
    ) -> Result<SecretRecord, Refusal> {
        let version = self.source.clone().map(|source| SecretVersion::new(self.version, source, now, None));
        let mut secret = match (before.cloned(), version) {
            (Some(mut secret), Some(version)) => {
                secret.replace(version, now);
                secret
            }
            (Some(secret), None) => secret,
            (None, Some(version)) => SecretRecord::new(version),
            (None, None) => return Err(RecordKind::Secret.not_found().hint("Give it a value or a command")),
        };
        if let Some(output) = &self.output {
            secret.outputs.set_latest(Some(Ok(output.clone())));
        }
        if let Some(expires_at) = self.expires_at {
            secret.current.set_expiry(expires_at);
        }
        secret.current.releasable = self.releasable.unwrap_or(secret.current.releasable);
        if let Some(note) = &self.note {
            require(
                !secret.values_to_mask().any(|value| note.contains(value)),
                "note holds the key itself, and notes can be read",
            )?;
            secret.note = Some(note.trim().to_owned()).filter(|note| !note.is_empty());
        }
        if !self.keeps_previous {
            secret.erase_earlier_values();
        }
        Ok(secret)
    }
}

pub(super) fn new_version_id() -> Result<u64, Refusal> {
    Ok(u64::from_be_bytes(*random()?))
}

pub(super) fn check_command(command: &SecretCommand, places: &[SecretPlace]) -> Result<(), Refusal> {
    let SecretCommand { words, refresh_seconds, inherit } = command;
    require(
        words.first().is_some_and(|program| !program.trim().is_empty()),
        "command must start with a program, as in [\"pass\", \"show\", \"github\"]",
    )?;
    require(
        words.iter().chain(inherit).map(|word| word.len() + 1).sum::<usize>() <= MAX_COMMAND_BYTES,
        "command is longer than the limit of 16 KiB",
    )?;
    require(!words.iter().any(|word| word.contains('\0')), "command cannot hold a NUL character")?;
    require(
        !words.iter().any(|word| word.contains(SECRET_REFERENCE_START)),
        "command cannot name another secret",
    )?;
    require(
        (1..=MAX_REFRESH_SECONDS).contains(refresh_seconds),
        "refresh_seconds must be from 1 to 2592000",
    )?;
    check_inherit(inherit, "a command")?;
    match places.iter().find(|place| needs_a_stored_value(place)) {
        Some(SecretPlace { kind, name, place, .. }) => {
            Err(Refusal::invalid(format!("command cannot supply the {place} of the {kind} {name}"))
                .hint("Store the value itself"))
        }
        None => Ok(()),
    }
}

fn checked_value(name: &str, value: Secret, places: &[SecretPlace]) -> Result<SecretSource, Refusal> {
    require(!value.expose().trim().is_empty(), "value is empty")?;
    require(value.expose().len() <= MAX_SECRET_BYTES, "value is larger than the limit of 64 KiB")?;
    match doubled_scheme(name, &value, places) {
        Some(fault) => Err(Refusal::invalid(format!("value {fault}")).hint("Store the key alone")),
        None => Ok(SecretSource::Value(value)),
    }
}
