//! The secrets that are stored for gates.

use std::ops::Not;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{Credential, OpenEnum, Secret, Segment, Time};
use crate::restrictions::null_clears;

/// A secret to store. With neither `value` nor `command`, it changes what is said of the stored value.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct SecretValue {
    /// No admin route ever returns it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Secret>,
    /// In place of `value`: a program and its arguments, whose output is the value. No shell reads them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<Vec<String>>,
    /// How long the command's output is used: by default an hour, at most 30 days.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh_seconds: Option<u32>,
    /// More of the broker's variables that the command gets, by name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inherit: Option<Vec<String>>,
    /// When this value stops working. Null clears it. A JWT's own `exp` fills it in.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Time>)]
    pub expires_at: Option<Option<Time>>,
    /// For people, such as where to get a new key. Left out, the stored note is kept. `""` clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// True lets an agent that holds `read:secret:NAME` have this value. It must come with the value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub releasable: Option<bool>,
    /// False erases every earlier value at once. Otherwise the one before can be rolled back to for 7 days.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keep_previous: Option<bool>,
    /// True runs the command, and tries the value with the `probe` of each gate that uses it. If any of that
    /// fails, nothing is stored.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub probe: bool,
}

impl From<Secret> for SecretValue {
    fn from(value: Secret) -> Self {
        Self { value: Some(value), ..Self::default() }
    }
}

/// All that can be learnt of a stored secret. An older broker sends only the first three fields.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct StoredSecret {
    /// What `{{secret:NAME}}` refers to it by.
    pub name: String,
    /// When its present value was stored.
    pub updated_at: Time,
    /// The gates that refer to it.
    pub used_by: Vec<String>,
    /// What is known of its present value. Null from an older broker.
    #[ts(as = "Option<SecretStatus>")]
    #[schema(value_type = Option<SecretStatus>)]
    pub status: Option<OpenEnum<SecretStatus>>,
    /// The most pressing thing that a person should do something about.
    #[ts(as = "Option<SecretAttention>")]
    #[schema(value_type = Option<SecretAttention>)]
    pub attention: Option<OpenEnum<SecretAttention>>,
    /// Its last call succeeded, at an upstream that could have rejected it. Only then is it known to work.
    #[serde(default)]
    pub working: bool,
    /// When its present value was last sent.
    pub last_used_at: Option<Time>,
    /// How many of the calls with it are counted: up to the last 20 since the broker started.
    #[serde(default)]
    pub recent_calls: u32,
    /// How many of those failed, for any cause.
    #[serde(default)]
    pub recent_failures: u32,
    /// The latest 401, while it is `rejected`.
    pub rejection: Option<SecretRejection>,
    /// When its present value stops working, if that is known.
    pub expires_at: Option<Time>,
    /// What a person wrote about it.
    pub note: Option<String>,
    /// Whether an agent that holds `read:secret:NAME` can have its present value.
    #[serde(default)]
    pub releasable: bool,
    /// The command whose output is its value, if it has one.
    pub command: Option<SecretCommand>,
    /// Why that command's last run failed. It holds none of the output.
    pub command_error: Option<String>,
    /// The value before, while it can be rolled back to.
    pub previous: Option<PreviousSecret>,
    /// Everywhere that its value will stand.
    #[serde(default)]
    pub places: Vec<SecretPlace>,
    /// The gates whose `probe` can try it.
    #[serde(default)]
    pub probed_by: Vec<String>,
    /// Likely mistakes in its value, as sentences.
    #[serde(default)]
    pub warnings: Vec<String>,
}

/// What is known of a secret's present value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum SecretStatus {
    /// No call has been sent with it.
    Unused,
    /// It has been sent, and is not known to be bad. See `working`.
    Ok,
    /// An upstream answered 401, and no call with it has succeeded since.
    Rejected,
    /// Its `expires_at` has passed.
    Expired,
}

/// Why a secret needs a person, the most pressing first.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum SecretAttention {
    /// Its command's last run failed.
    CommandFailed,
    /// An upstream rejected it.
    Rejected,
    /// It has expired.
    Expired,
    /// It expires within 14 days.
    Expiring,
}

/// An upstream's 401 to a call that carried a secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct SecretRejection {
    /// When it came.
    pub at: Time,
    /// The gate of that call.
    pub gate: String,
}

/// A command whose output is a secret's value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct SecretCommand {
    /// Its program, then its arguments.
    pub words: Vec<String>,
    /// How long its output is used.
    pub refresh_seconds: u32,
    /// The further variables that it gets from the broker.
    pub inherit: Vec<String>,
}

/// The value that a rollback would bring back.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct PreviousSecret {
    /// When it was stored.
    pub updated_at: Time,
    /// When it will be erased.
    pub kept_until: Time,
    /// Whether it was releasable, as it would be again.
    pub releasable: bool,
    /// Whether it is a command, which only an admin on loopback can bring back.
    pub is_command: bool,
}

/// One place that refers to a secret.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct SecretPlace {
    /// What sort of thing refers to it.
    #[ts(as = "SecretUserKind")]
    #[schema(value_type = SecretUserKind)]
    pub kind: OpenEnum<SecretUserKind>,
    /// The name of the gate or the webhook.
    pub name: String,
    /// Such as `header Authorization`, `variable API_KEY`, `argument 2`, `url` or `token_value`.
    pub place: String,
    /// The text around the value, such as `Bearer {{secret:NAME}}`. Null where that text is itself secret.
    pub template: Option<String>,
}

/// What can refer to a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum SecretUserKind {
    /// A gate.
    Gate,
    /// A webhook.
    Webhook,
    /// The S3 gateway's outside deny-list.
    DenyList,
}

/// The stored secrets, without their values.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SecretList {
    /// All of them by name, in one page.
    pub secrets: Vec<StoredSecret>,
}

/// Who can cause a secret to be used.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct SecretCredentials {
    /// The live nodes with a scope at a gate that uses it, or with `read:secret:NAME` while it is releasable.
    /// Up to 1000, oldest first.
    pub credentials: Vec<Credential>,
    /// How many there are.
    pub total: u64,
    /// The identity providers that are trusted at those gates. Their tokens are not in the tree.
    pub issuers: Vec<String>,
    /// Those of the gates that believe unsigned tokens, so that anyone can call them.
    pub unprotected_gates: Vec<String>,
}

/// The command that gets a key from a password manager.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct SecretCommandPreset {
    /// The product's name.
    pub title: String,
    /// The program and its arguments. A person replaces the words in capitals.
    pub words: Vec<String>,
    /// The variables that the program needs, where they are set.
    pub inherit: Vec<String>,
    /// What must be so for it to work.
    pub hint: String,
}

/// The ready-made commands.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct SecretCommandPresets {
    /// All of them.
    pub presets: Vec<SecretCommandPreset>,
}

/// Which key to encrypt or decrypt files with.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileKeyRequest {
    /// That of an earlier key. Left out, a new key is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nonce: Option<Segment>,
}

/// A key for files that are kept outside the broker, such as the backups of a client's config.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileKey {
    /// Keep it with the file, to get the key again. It is no secret.
    pub nonce: String,
    /// 32 bytes in hex. The broker derives it from the vault's key and `nonce`, and stores neither.
    pub key: Secret,
}
