//! The stored form of a node. The columns of the table `nodes` are computed from these names.

use std::sync::Arc;

use lanyard_api::{CredentialState, PersonRole, Remediation, RunMode, StorageReach, Time};
use lanyard_policy::storage::{BucketName, User};
use lanyard_policy::{Gate, Rules, ScopeSet};
use serde::{Deserialize, Serialize};

use crate::model::{
    AppRegistration, Cause, CurrentToken, Ending, Holder, Node, NodeId, PersonRecord, Role, RunRecord,
};
use crate::vault::Digest;

pub(crate) fn encode_node(node: &Node) -> serde_json::Result<String> {
    #[derive(Serialize)]
    struct Json<'a>(#[serde(with = "StoredNode")] &'a Node);

    serde_json::to_string(&Json(node))
}

pub(crate) fn decode_node(json: &str) -> serde_json::Result<Node> {
    #[derive(Deserialize)]
    struct Json(#[serde(with = "StoredNode")] Node);

    serde_json::from_str(json).map(|Json(node)| node)
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Node")]
struct StoredNode {
    id: NodeId,
    parent: Option<NodeId>,
    app: Option<NodeId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    person: Option<NodeId>,
    name: String,
    scopes: ScopeSet,
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    rules: Rules,
    #[serde(with = "StoredRole")]
    role: Role,
    created_at: Time,
    expires_at: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    ends_at: Option<Time>,
    #[serde(with = "optional_ending")]
    ended: Option<Ending>,
    #[serde(with = "optional_token")]
    token: Option<CurrentToken>,
    #[serde(with = "optional_holder")]
    holder: Option<Holder>,
    secret: Option<Digest>,
    uses: u64,
    last_used_at: Option<Time>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    gives_keys: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    held_keys: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none", with = "super::run")]
    run: Option<Arc<RunRecord>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Role", tag = "kind", rename_all = "snake_case")]
enum StoredRole {
    AdminToken,
    Person(#[serde(with = "StoredPerson")] PersonRecord),
    PersonToken {
        role: PersonRole,
    },
    App(#[serde(with = "StoredRegistration")] AppRegistration),
    AppToken,
    LaunchToken {
        max_ttl: i64,
        single_use: bool,
        minted_by: Option<NodeId>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        ends_in: Option<i64>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        run: Option<RunMode>,
    },
    Agent,
    Delegate {
        signature: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        recipient_app: Option<NodeId>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        delegator: Option<NodeId>,
    },
    EditToken {
        gate: Gate,
        max_uses: Option<u64>,
    },
    Approval {
        gate: Gate,
        granted_to: NodeId,
        max_uses: Option<u64>,
    },
    Grant {
        gate: Gate,
        granted_to: NodeId,
        max_uses: Option<u64>,
    },
    StorageToken(#[serde(with = "StoredReach")] StorageReach),
    RunToken,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "AppRegistration")]
struct StoredRegistration {
    client_id: String,
    client_secret: Digest,
    token_ttl: i64,
    updated_at: Time,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    paused: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    paused_by_admin: bool,
    #[serde(default, skip_serializing_if = "Rules::is_empty")]
    admin_rules: Rules,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "PersonRecord")]
struct StoredPerson {
    role: PersonRole,
    secret: Option<Digest>,
    #[serde(with = "StoredSwitch")]
    switch: Remediation,
    updated_at: Time,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Remediation")]
struct StoredSwitch {
    enabled: bool,
    until: Option<Time>,
    gates: Option<Vec<Gate>>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "StorageReach")]
struct StoredReach {
    user: User,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    user_name: Option<String>,
    bucket: Option<BucketName>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Ending")]
struct StoredEnding {
    state: CredentialState,
    at: Time,
    #[serde(default, skip_serializing_if = "Option::is_none", with = "super::cause")]
    cause: Option<Cause>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "CurrentToken")]
struct StoredToken {
    jti: String,
    issued_at: Time,
    lifetime: i64,
    renewals: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    expires_at: Option<Time>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Holder")]
struct StoredHolder {
    agent_id: String,
    orch_id: String,
    task_id: String,
}

/// Serde's `with` cannot reach inside an `Option`. This writes a module that does, for one type and its form.
macro_rules! optional {
    ($module:ident, $type:ident, $form:literal) => {
        mod $module {
            use serde::{Deserializer, Serializer};

            use super::*;

            pub(super) fn serialize<S: Serializer>(value: &Option<$type>, to: S) -> Result<S::Ok, S::Error> {
                #[derive(Serialize)]
                struct Json<'a>(#[serde(with = $form)] &'a $type);

                value.as_ref().map(Json).serialize(to)
            }

            pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<$type>, D::Error> {
                #[derive(Deserialize)]
                struct Json(#[serde(with = $form)] $type);

                Ok(Option::deserialize(from)?.map(|Json(value)| value))
            }
        }
    };
}

optional!(optional_ending, Ending, "StoredEnding");
optional!(optional_token, CurrentToken, "StoredToken");
optional!(optional_holder, Holder, "StoredHolder");
