//! The settings that a broker is started with.

use lanyard_api::Secret;
use lanyard_policy::{Mode, Reason};

use super::refusal::Refusal;

/// Fixed for as long as the broker runs.
#[derive(Clone, Debug)]
pub struct Config {
    /// Whether development's shortcuts are allowed.
    pub mode: Mode,
    /// The host part of every agent id.
    pub trust_domain: String,
    /// The `iss` of every token.
    pub issuer: String,
    /// Added to the `aud` of every token.
    pub audience: Option<String>,
    /// The longest that any token lasts, in seconds.
    pub max_ttl: i64,
    /// Replaces the stored admin secret.
    pub admin_secret: Option<Secret>,
    /// Each is an edit token for every gate, for as long as this process runs.
    pub edit_secrets: Vec<Secret>,
    /// Whether the switch starts on.
    pub remediation_at_start: bool,
    /// Signs storage tokens, in place of the secret in the vault.
    pub storage_secret: Option<Secret>,
    /// Whether fenced storage tokens must have the whole of Fula's shape.
    pub storage_strict: bool,
    /// The most live credentials under one app.
    pub max_app_credentials: u64,
    /// The most live credentials under one agent.
    pub max_agent_credentials: u64,
    /// How many days a line of the record of calls is kept.
    pub calls_days: u64,
    /// The most that the record of calls takes on the disk.
    pub calls_max_bytes: u64,
    /// Whether to start although some of the vault's records are gone.
    pub accepts_lost_records: bool,
}

impl Config {
    /// The lifetime to grant when `field` asked for `asked` seconds. Too long is cut short, not refused:
    /// clients send their own defaults without knowing this broker's maximum.
    pub(crate) fn lifetime(&self, field: &str, asked: Option<i64>, default: i64) -> Result<i64, Refusal> {
        match asked.unwrap_or(default) {
            ..=0 => Err(Refusal::new(Reason::InvalidTtl, format!("{field} must be at least 1 second"))),
            seconds => Ok(seconds.min(self.max_ttl)),
        }
    }
}

/// AgentWrit's clients send 0 for a lifetime that they leave to the broker.
pub(crate) fn unless_zero(seconds: Option<i64>) -> Option<i64> {
    seconds.filter(|&seconds| seconds != 0)
}
