//! The stored forms of a secret and of its usage, before they are sealed. A command's output is in neither.

use std::ops::Not;

use lanyard_api::{Secret, SecretCommand, SecretRejection, Time};
use serde::{Deserialize, Serialize};

use crate::model::{ExpiryStage, PreviousVersion, SecretRecord, SecretSource, SecretUsage, SecretVersion};

/// Format 1 had only `value` and `updated_at`.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredSecret {
    #[serde(flatten)]
    current: StoredVersion,
    #[serde(skip_serializing_if = "Option::is_none")]
    previous: Option<StoredPrevious>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredVersion {
    #[serde(default, skip_serializing_if = "is_zero")]
    id: u64,
    #[serde(flatten)]
    source: StoredSource,
    updated_at: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    expires_at: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    warned: Option<StoredStage>,
    #[serde(default, skip_serializing_if = "Not::not")]
    releasable: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum StoredSource {
    Value(Secret),
    Command { words: Vec<String>, refresh_seconds: u32, inherit: Vec<String> },
}

#[derive(Serialize, Deserialize)]
struct StoredStage(#[serde(with = "StoredStageName")] ExpiryStage);

#[derive(Serialize, Deserialize)]
#[serde(remote = "ExpiryStage", rename_all = "snake_case")]
enum StoredStageName {
    Near,
    Past,
}

#[derive(Serialize, Deserialize)]
struct StoredPrevious {
    version: StoredVersion,
    kept_until: Time,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredUsage {
    version: u64,
    last_used_at: Option<Time>,
    /// When, and at which gate.
    rejection: Option<(Time, String)>,
}

fn is_zero(id: &u64) -> bool {
    *id == 0
}

impl From<SecretRecord> for StoredSecret {
    fn from(SecretRecord { current, previous, note, .. }: SecretRecord) -> Self {
        let stored =
            |PreviousVersion { version, kept_until }| StoredPrevious { version: version.into(), kept_until };
        Self { current: current.into(), previous: previous.map(stored), note }
    }
}

impl From<StoredSecret> for SecretRecord {
    fn from(StoredSecret { current, previous, note }: StoredSecret) -> Self {
        let loaded =
            |StoredPrevious { version, kept_until }| PreviousVersion { version: version.into(), kept_until };
        Self { previous: previous.map(loaded), note, ..Self::new(current.into()) }
    }
}

impl From<SecretVersion> for StoredVersion {
    fn from(SecretVersion { id, source, stored_at, expires_at, warned, releasable }: SecretVersion) -> Self {
        let source = match source {
            SecretSource::Value(value) => StoredSource::Value(value),
            SecretSource::Command(SecretCommand { words, refresh_seconds, inherit }) => {
                StoredSource::Command { words, refresh_seconds, inherit }
            }
        };
        Self { id, source, updated_at: stored_at, expires_at, warned: warned.map(StoredStage), releasable }
    }
}

impl From<StoredVersion> for SecretVersion {
    fn from(StoredVersion { id, source, updated_at, expires_at, warned, releasable }: StoredVersion) -> Self {
        let source = match source {
            StoredSource::Value(value) => SecretSource::Value(value),
            StoredSource::Command { words, refresh_seconds, inherit } => {
                SecretSource::Command(SecretCommand { words, refresh_seconds, inherit })
            }
        };
        Self {
            warned: warned.map(|stage| stage.0),
            releasable,
            ..Self::new(id, source, updated_at, expires_at)
        }
    }
}

impl From<SecretUsage> for StoredUsage {
    fn from(SecretUsage { version, last_used_at, rejection }: SecretUsage) -> Self {
        Self { version, last_used_at, rejection: rejection.map(|SecretRejection { at, gate }| (at, gate)) }
    }
}

impl From<StoredUsage> for SecretUsage {
    fn from(StoredUsage { version, last_used_at, rejection }: StoredUsage) -> Self {
        Self { version, last_used_at, rejection: rejection.map(|(at, gate)| SecretRejection { at, gate }) }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn a_secret_from_format_1_is_not_releasable_and_no_output_is_ever_stored() {
        let old = json!({ "value": "typed", "updated_at": "2026-01-01T00:00:00Z" });
        let mut record = SecretRecord::from(from_value::<StoredSecret>(old).unwrap());
        assert!(record.value().unwrap().expose() == "typed" && !record.current.releasable);

        let (now, words) = (record.current.stored_at, vec!["pass".into()]);
        let command = SecretSource::Command(SecretCommand { words, refresh_seconds: 5, inherit: Vec::new() });
        record.replace(SecretVersion::new(u64::MAX, command, now, None), now);
        record.outputs.set_latest(Some(Ok("printed first".into())));
        record.outputs.set_latest(Some(Ok("printed next".into())));
        let stored = json!(StoredSecret::from(record));
        assert!(!stored.to_string().contains("printed"));

        let loaded = SecretRecord::from(from_value::<StoredSecret>(stored).unwrap());
        assert_eq!((loaded.current.id, loaded.command().unwrap().refresh_seconds), (u64::MAX, 5));
        assert!(loaded.values_to_blank().map(Secret::expose).eq(["typed"]));
    }
}
