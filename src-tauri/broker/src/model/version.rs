//! The versions of apps, gates and identity providers.
//!
//! A version is a digest of what a save replaces. It needs no storing, and a save that changes nothing keeps it.

use aws_lc_rs::digest::{SHA256, digest};
use lanyard_api::{GateDefinition, NO_VERSION, SaveCondition};
use lanyard_policy::Reason;
use serde::Serialize;
use serde_json::json;

use super::records::GateRecord;
use super::refusal::Refusal;

const VERSION_DIGITS: usize = 16;

pub(crate) fn version_of(content: &impl Serialize) -> String {
    let mut version = hex::encode(digest(&SHA256, json!(content).to_string().as_bytes()));
    version.truncate(VERSION_DIGITS);
    version
}

/// Refuses a save that expects another version than `stored`. `noun` says what is being saved.
pub(crate) fn check_version(
    condition: &SaveCondition,
    noun: &str,
    stored: Option<&str>,
) -> Result<(), Refusal> {
    let Some(expected) = condition.if_version.as_deref() else { return Ok(()) };
    let (fault, hint) = match stored {
        _ if stored.unwrap_or(NO_VERSION) == expected => return Ok(()),
        None => ("was removed meanwhile", "Add it again if it is still wanted"),
        Some(_) if expected == NO_VERSION => ("exists already", "Choose another name"),
        Some(_) => ("was changed meanwhile", "Make your change to the newer version"),
    };
    Err(Refusal::new(Reason::Conflict, format!("this {noun} {fault}, so nothing was saved")).hint(hint))
}

impl GateRecord {
    /// Filling in `read_only` from the server's hints is no person's change, so it leaves the version as it was.
    pub(crate) fn version(&self) -> String {
        let read_only = self.definition.read_only.clone().filter(|_| !self.needs_review);
        version_of(&GateDefinition { read_only, ..self.definition.clone() })
    }
}
