//! What the vault keeps besides its own keys: signing keys, secrets and definitions, each under a name.

use std::collections::BTreeMap;
use std::sync::Arc;

use imbl::OrdMap;
use lanyard_api::{
    DenyListFeed, EventType, GateDefinition, GateKind, IssuerDefinition, NewUpstream, OpenEnum, Secret, Time,
};
use lanyard_policy::{Gate, Reason, tool_name};

use super::pins::ToolPins;
use super::refusal::Refusal;
use super::secret::{SecretRecord, SecretUsage};
use super::sign_in::SignIn;
use crate::vault::Signer;

/// The name of the one storage secret, the one upstream and the one deny-list.
pub(crate) const STORAGE_RECORD: &str = "storage";

/// The records of one kind, by name.
pub(crate) type RecordMap<R> = OrdMap<String, Arc<R>>;

#[derive(Clone, Default)]
pub(crate) struct Records {
    pub signing_keys: RecordMap<SigningKey>,
    pub gates: RecordMap<GateRecord>,
    pub secrets: RecordMap<SecretRecord>,
    pub secret_usage: RecordMap<SecretUsage>,
    pub issuers: RecordMap<IssuerDefinition>,
    pub storage_secret: RecordMap<Secret>,
    pub upstream: RecordMap<UpstreamRecord>,
    pub deny_list: RecordMap<DenyListRecord>,
    pub remotes: RecordMap<Remote>,
    pub webhooks: RecordMap<WebhookRecord>,
}

/// A record of any kind.
#[derive(Clone)]
pub(crate) enum VaultRecord {
    SigningKey(Arc<SigningKey>),
    Gate(Arc<GateRecord>),
    Secret(Arc<SecretRecord>),
    SecretUsage(Arc<SecretUsage>),
    Issuer(Arc<IssuerDefinition>),
    /// Signs storage tokens, unless the environment gives a secret.
    StorageSecret(Arc<Secret>),
    Upstream(Arc<UpstreamRecord>),
    DenyList(Arc<DenyListRecord>),
    Remote(Arc<Remote>),
    Webhook(Arc<WebhookRecord>),
}

/// Its text is stored beside each record, and is used in messages.
#[derive(Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum RecordKind {
    #[strum(to_string = "signing key")]
    SigningKey,
    Gate,
    Secret,
    #[strum(to_string = "secret usage")]
    SecretUsage,
    Issuer,
    #[strum(to_string = "storage secret")]
    StorageSecret,
    Upstream,
    #[strum(to_string = "deny-list")]
    DenyList,
    #[strum(to_string = "remote broker")]
    Remote,
    Webhook,
}

/// Kept under its `kid`.
pub(crate) struct SigningKey {
    pub signer: Signer,
    /// None for the key that signs. An earlier key is trusted until its last token expires.
    pub trusted_until: Option<Time>,
}

#[derive(Clone)]
pub(crate) struct GateRecord {
    pub definition: GateDefinition,
    /// `read_only` came from the server's hints, and nobody has saved the gate since.
    pub needs_review: bool,
    /// Tells this gate from a removed one of the same name. Saving the gate again keeps it. Only calls in
    /// flight compare it, so it is not stored.
    pub generation: u64,
    pub sign_in: Option<Arc<SignIn>>,
    /// None until a person has reviewed the gate's tools in a release that pins them.
    pub pins: Option<ToolPins>,
}

impl GateRecord {
    pub(crate) fn signed_in_at(&self) -> Option<Time> {
        self.sign_in.as_ref().map(|sign_in| sign_in.signed_in_at)
    }
}

/// The bucket behind the S3 gateway.
pub struct UpstreamRecord {
    /// Where it is, and the keys to it.
    pub definition: NewUpstream,
    /// Ties each upload id to its user, bucket and key. It outlasts a change of the upstream's keys.
    pub upload_key: Secret,
}

/// The outside deny-list that the S3 gateway polls.
pub struct DenyListRecord(pub DenyListFeed);

/// Another broker that the window signs in to.
#[derive(Clone)]
pub struct Remote {
    /// Its base URL.
    pub url: String,
    /// Its admin secret.
    pub admin_secret: Secret,
    /// Trusted in place of the system's root certificates.
    pub ca_pem: Option<String>,
    /// Presented to it, or to its proxy.
    pub client_certificate: Option<lanyard_net::ClientCertificate>,
}

/// Its URL and headers can still hold references to secrets.
pub(crate) struct WebhookRecord {
    pub url: Secret,
    pub headers: BTreeMap<String, Secret>,
    pub events: Vec<OpenEnum<EventType>>,
}

impl Records {
    pub(crate) fn put(&mut self, name: String, record: VaultRecord) {
        match record {
            VaultRecord::SigningKey(record) => drop(self.signing_keys.insert(name, record)),
            VaultRecord::Gate(record) => drop(self.gates.insert(name, record)),
            VaultRecord::Secret(record) => drop(self.secrets.insert(name, record)),
            VaultRecord::SecretUsage(record) => drop(self.secret_usage.insert(name, record)),
            VaultRecord::Issuer(record) => drop(self.issuers.insert(name, record)),
            VaultRecord::StorageSecret(record) => drop(self.storage_secret.insert(name, record)),
            VaultRecord::Upstream(record) => drop(self.upstream.insert(name, record)),
            VaultRecord::DenyList(record) => drop(self.deny_list.insert(name, record)),
            VaultRecord::Remote(record) => drop(self.remotes.insert(name, record)),
            VaultRecord::Webhook(record) => drop(self.webhooks.insert(name, record)),
        }
    }

    pub(crate) fn remove(&mut self, kind: RecordKind, name: &str) {
        match kind {
            RecordKind::SigningKey => drop(self.signing_keys.remove(name)),
            RecordKind::Gate => drop(self.gates.remove(name)),
            RecordKind::Secret => drop(self.secrets.remove(name)),
            RecordKind::SecretUsage => drop(self.secret_usage.remove(name)),
            RecordKind::Issuer => drop(self.issuers.remove(name)),
            RecordKind::StorageSecret => drop(self.storage_secret.remove(name)),
            RecordKind::Upstream => drop(self.upstream.remove(name)),
            RecordKind::DenyList => drop(self.deny_list.remove(name)),
            RecordKind::Remote => drop(self.remotes.remove(name)),
            RecordKind::Webhook => drop(self.webhooks.remove(name)),
        }
    }

    /// `text` with each stored secret overwritten by asterisks, unless that secret is short.
    pub(crate) fn mask_secrets(&self, text: &str) -> String {
        // Each is sought in `text` itself, since masking one would hide a longer one that holds it.
        let mut masked = text.to_owned();
        let values = self.secrets.values().flat_map(|secret| secret.values_to_mask());
        for (start, found) in values.flat_map(|value| text.match_indices(value)) {
            // Earlier masks cover whole characters and keep every length, so these are still boundaries.
            masked.replace_range(start..start + found.len(), &"*".repeat(found.len()));
        }
        masked
    }

    /// The name of the tool that a person wrote as `written`. An MCP tool may be called `GET /pets`, and anywhere
    /// else that is a route.
    pub(crate) fn tool_at(&self, gate: &Gate, written: String) -> String {
        match self.gates.get(gate.as_str()) {
            Some(gate) if gate.definition.kind == GateKind::Mcp => written,
            _ => tool_name(written),
        }
    }

    /// The name of every record of one kind.
    pub(crate) fn names(&self, kind: RecordKind) -> Vec<&String> {
        match kind {
            RecordKind::SigningKey => self.signing_keys.keys().collect(),
            RecordKind::Gate => self.gates.keys().collect(),
            RecordKind::Secret => self.secrets.keys().collect(),
            RecordKind::SecretUsage => self.secret_usage.keys().collect(),
            RecordKind::Issuer => self.issuers.keys().collect(),
            RecordKind::StorageSecret => self.storage_secret.keys().collect(),
            RecordKind::Upstream => self.upstream.keys().collect(),
            RecordKind::DenyList => self.deny_list.keys().collect(),
            RecordKind::Remote => self.remotes.keys().collect(),
            RecordKind::Webhook => self.webhooks.keys().collect(),
        }
    }
}

impl VaultRecord {
    pub(crate) fn kind(&self) -> RecordKind {
        match self {
            Self::SigningKey(_) => RecordKind::SigningKey,
            Self::Gate(_) => RecordKind::Gate,
            Self::Secret(_) => RecordKind::Secret,
            Self::SecretUsage(_) => RecordKind::SecretUsage,
            Self::Issuer(_) => RecordKind::Issuer,
            Self::StorageSecret(_) => RecordKind::StorageSecret,
            Self::Upstream(_) => RecordKind::Upstream,
            Self::DenyList(_) => RecordKind::DenyList,
            Self::Remote(_) => RecordKind::Remote,
            Self::Webhook(_) => RecordKind::Webhook,
        }
    }
}

impl RecordKind {
    pub(crate) fn not_found(self) -> Refusal {
        Refusal::new(Reason::NotFound, format!("no {self} has this name"))
    }
}
