//! Saves that apply only to the version that was read, so that two admins cannot undo each other's changes.

use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

/// The version of a gate or an identity provider that does not exist.
pub const NO_VERSION: &str = "none";

/// What a save of an app, a gate or an identity provider expects to replace.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
pub struct SaveCondition {
    /// The `version` that was read, or `none` for a name that must be new. Any other is refused with 409. Left
    /// out, the save replaces whatever is there.
    pub if_version: Option<String>,
}
