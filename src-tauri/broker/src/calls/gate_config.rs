//! A gate's definition with the secrets that it names. This is the only way that a stored secret leaves the broker.

use std::collections::BTreeSet;
use std::sync::Arc;

use lanyard_api::{GateDefinition, Secret};
use lanyard_policy::{Gate, Reason};

use crate::model::{
    GateRecord, RecordKind, RecordMap, Refusal, SecretRecord, State, fill_secrets, fill_stored_secrets,
    refers_to, secrets_named_in,
};

/// A gate's definition and the secrets, as of one commit.
#[derive(Clone)]
pub struct GateConfig {
    pub(super) name: Gate,
    pub(super) record: Arc<GateRecord>,
    secrets: RecordMap<SecretRecord>,
}

impl GateConfig {
    pub(super) fn load(name: &Gate, state: &State) -> Result<Self, Refusal> {
        let record = state.records.gates.get(name.as_str()).cloned();
        let record =
            record.ok_or_else(|| RecordKind::Gate.not_found().hint("`lanyard gate list` shows them"))?;
        Ok(Self { name: name.clone(), record, secrets: state.records.secrets.clone() })
    }

    /// The definition, with its secrets still as references.
    pub fn definition(&self) -> &GateDefinition {
        &self.record.definition
    }

    /// Whether `read_only` came from the server's hints, and nobody has saved the gate since.
    pub fn needs_review(&self) -> bool {
        self.record.needs_review
    }

    /// What a save names to replace this definition and no later one.
    pub fn version(&self) -> String {
        self.record.version()
    }

    /// Whether neither the gate nor any secret has changed between the two.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.record, &other.record) && self.has_same_secrets(other)
    }

    /// `template` with each secret that it names, as `escape` writes it.
    pub fn fill(&self, template: &str, escape: impl Fn(&str) -> String) -> Result<Secret, Refusal> {
        let unusable = |name: &str, why: &str| {
            Refusal::new(Reason::UpstreamFailed, format!("the gate needs the secret {name}, {why}"))
        };
        let value =
            |name: &str| match self.secret(name).map(|secret| (secret.value(), secret.command_error())) {
                Some((Some(value), _)) => Ok(escape(value.expose())),
                Some((None, Some(cause))) => Err(unusable(name, &format!("whose command failed: {cause}"))),
                Some((None, None)) => Err(unusable(name, "whose command has not run yet").hint("Call again")),
                None => Err(unusable(name, "which is not stored")
                    .hint("Store it in the window, or with `lanyard secret set`")),
            };
        fill_secrets(template, value).map(Secret::from)
    }

    /// `template` with each secret that it names, trimmed. A command's output is refused, since the result is stored.
    pub fn fill_to_store(&self, template: &str) -> Result<Secret, Refusal> {
        fill_stored_secrets(template, &self.secrets).map(Secret::from)
    }

    /// The names of the secrets that the gate sends, and that come from commands.
    pub fn command_secrets(&self) -> Vec<String> {
        let (always, in_token) = self.secret_names();
        let has_command = |name: &String| self.secret(name).is_some_and(|secret| secret.command().is_some());
        BTreeSet::from_iter(always.into_iter().chain(in_token).filter(has_command)).into_iter().collect()
    }

    /// Whether one of those commands has yet to run, which is no fault.
    pub fn awaits_a_command(&self) -> bool {
        self.command_secrets()
            .iter()
            .filter_map(|name| self.secret(name))
            .any(|secret| secret.outputs.latest.is_none())
    }

    /// The names of the secrets that go with every call, and of those in `token_value`.
    pub fn secret_names(&self) -> (Vec<String>, Vec<String>) {
        let GateDefinition { command, env, headers, url, token_value, .. } = self.definition();
        let always = env.iter().chain(headers).flat_map(|map| map.values()).chain(url);
        (secrets_named_in(always.chain(command.iter().flatten())), secrets_named_in(token_value))
    }

    /// Whether no secret has changed between the two.
    pub fn has_same_secrets(&self, other: &Self) -> bool {
        self.secrets.ptr_eq(&other.secrets)
    }

    /// Every value, earlier ones too, so that the keys among them can be masked at any gate.
    pub fn all_secrets(&self) -> impl Iterator<Item = &Secret> {
        self.secrets.values().flat_map(|secret| secret.values_to_blank())
    }

    /// The values that this gate uses, which must never come back through it.
    pub fn own_secrets(&self) -> impl Iterator<Item = &Secret> {
        let own = self.secrets.iter().filter(|(name, _)| refers_to(self.definition(), name));
        own.flat_map(|(_, secret)| secret.values_to_blank())
    }

    pub(crate) fn secret(&self, name: &str) -> Option<&SecretRecord> {
        self.secrets.get(name).map(Arc::as_ref)
    }

    pub(super) fn value_of(&self, name: &str) -> Option<&Secret> {
        self.secret(name)?.value()
    }

    /// The gate as it would be with this secret.
    pub(crate) fn with_secret(&self, name: &str, secret: SecretRecord) -> Self {
        Self { secrets: self.secrets.update(name.into(), secret.into()), ..self.clone() }
    }

    /// Why a request that was prepared from this may no longer be sent.
    pub(super) fn why_stale(&self, state: &State) -> Option<&'static str> {
        state.records.gate_change(self.name.as_str(), &self.record, &self.secrets)
    }

    /// The gate as it is in `state`. None if it was removed, even if another has taken its name.
    pub(super) fn current_record<'a>(&self, state: &'a State) -> Option<&'a Arc<GateRecord>> {
        state.records.gates.get(self.name.as_str()).filter(|now| now.generation == self.record.generation)
    }
}

/// The refusal for a call whose [`GateConfig`] is stale.
pub(crate) fn stale_call(cause: &str) -> Refusal {
    Refusal::new(Reason::Conflict, format!("{cause} before this call could be sent"))
        .hint("Nothing was run, so call again")
}
