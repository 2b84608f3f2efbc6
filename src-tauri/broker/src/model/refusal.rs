//! The one error type of every operation.

use std::fmt::Display;

use lanyard_policy::Reason;

use super::actor::Actor;
use super::audit::AuditEntry;

/// Why a request changed nothing. `detail` and `hint` are for the caller, and never hold a secret.
#[derive(Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Refusal {
    /// Decides the status and the `error_code`.
    pub reason: Reason,
    /// The cause.
    pub detail: String,
    /// The next step.
    pub hint: Option<&'static str>,
    /// Seconds after which the same request could pass, if that is known.
    pub retry_after: Option<u32>,
    /// What the audit trail is told, which can be more than the caller is.
    pub(crate) entry: Option<Box<AuditEntry>>,
}

impl Refusal {
    /// A refusal with no hint and no audit event.
    pub fn new(reason: Reason, detail: impl Into<String>) -> Self {
        Self { reason, detail: detail.into(), hint: None, retry_after: None, entry: None }
    }

    /// A refusal of the request's own content.
    pub fn invalid(detail: impl Into<String>) -> Self {
        Self::new(Reason::InvalidRequest, detail)
    }

    /// The cause goes to the log alone.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!("a request failed: {cause}");
        Self::new(Reason::Internal, "the broker failed, and changed nothing").hint("Its log has the cause")
    }

    /// Adds the next step.
    pub fn hint(self, hint: &'static str) -> Self {
        Self { hint: Some(hint), ..self }
    }

    /// All that the caller is told, as one text.
    pub fn with_hint(&self) -> String {
        self.hint.map_or_else(|| self.detail.clone(), |hint| format!("{}. {hint}", self.detail))
    }

    pub(crate) fn caused_by(self, actor: Option<&Actor>) -> Self {
        Self { entry: self.entry.map(|entry| Box::new(entry.caused_by(actor))), ..self }
    }

    pub(crate) fn audited(self, entry: AuditEntry) -> Self {
        Self { entry: Some(Box::new(entry.denied(self.reason))), ..self }
    }
}

impl From<aws_lc_rs::error::Unspecified> for Refusal {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self::internal("the cryptographic library reported a failure")
    }
}
