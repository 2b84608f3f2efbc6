//! The people who share a broker. Each is a node in the tree, above all that they make.

use lanyard_policy::{Rules, ScopeSet};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, Remediation, Secret, Segment, Time};
use crate::restrictions::null_clears;

/// The `actor` of what is done with the admin secret. No person can have this name.
pub const OWNER_NAME: &str = "admin";

/// What a person may do.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum PersonRole {
    /// All that the owner may, except replace the owner's secret.
    Admin,
    /// Grants inside their own scopes, and sees and revokes only what hangs under them.
    Member,
    /// Reads the tree, the trail and the record of calls.
    Auditor,
}

/// A person to add.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct NewPerson {
    /// Up to 64 letters, digits, `.`, `-` and `_`. No other person may have it, in any case.
    pub name: Segment,
    /// What they may do.
    pub role: PersonRole,
    /// The most that anything under a member may hold. No other role takes any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scopes: Option<ScopeSet>,
    /// What every call under a member must pass. No other role takes any.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    pub rules: Rules,
}

/// A change to a person. What is left out stays as it is.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct PersonUpdate {
    /// Another role ends their sign-ins, and all under them that it could not have made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub role: Option<PersonRole>,
    /// A member's new scopes. What no longer fits ends, and each app's ceiling is cut to them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scopes: Option<ScopeSet>,
    /// A member's new rules, which bind all under them at once. `[]` clears them.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub rules: Option<Rules>,
}

/// Somebody who signs in with a secret of their own.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Person {
    /// Their node in the tree. A later person of the same name has another.
    pub id: String,
    /// The `actor` of what they do.
    pub name: String,
    /// What they may do.
    #[ts(as = "PersonRole")]
    #[schema(value_type = PersonRole)]
    pub role: OpenEnum<PersonRole>,
    /// The most that anything under a member may hold. Left out for other roles.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub scopes: Option<ScopeSet>,
    /// What every call under a member must pass. Left out if there are none.
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    #[ts(as = "Option<Vec<lanyard_policy::Rule>>", optional)]
    pub rules: Rules,
    /// A member's own switch. Their agents edit only while it and the main one are on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub remediation: Option<Remediation>,
    /// False after a restore, until an admin replaces their secret.
    pub has_secret: bool,
    /// When they were added.
    pub created_at: Time,
    /// When their role, scopes, rules or secret last changed.
    pub updated_at: Time,
}

/// Everybody but the owner.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct People {
    /// By name, in one page.
    pub people: Vec<Person>,
}

/// A person, with a new secret.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PersonWithSecret {
    /// The person.
    #[serde(flatten)]
    pub person: Person,
    /// For `POST /v1/admin/auth`. It is sent this once, and only its hash is kept.
    pub secret: Secret,
}

/// A person who was removed.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct RemovedPerson {
    /// The person, as they were.
    #[serde(flatten)]
    pub person: Person,
    /// How many live credentials ended with them, their apps and sign-ins included.
    pub count: usize,
}
