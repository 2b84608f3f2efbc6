//! Giving a stored key to an agent whose program cannot go through a gate.

use lanyard_policy::{Scope, ScopeError};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Secret;

/// A key that was given out. Nothing takes it back.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ReleasedKey {
    /// The real key.
    pub value: Secret,
}

/// What an agent must hold to be given the secret `name`.
pub fn key_scope(name: &str) -> Result<Scope, ScopeError> {
    format!("read:secret:{name}").parse()
}
