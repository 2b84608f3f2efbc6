//! The stored form of a gate, before it is sealed.

use std::collections::BTreeMap;
use std::ops::Not;

use lanyard_api::{GateDefinition, GateKind, OAuthClient, OpenEnum, Protocol, Secret, Sessions, Time};
use lanyard_policy::Rules;
use serde::{Deserialize, Serialize};

use crate::model::{GateRecord, SignIn, ToolPins};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredGate {
    #[serde(with = "StoredGateDefinition")]
    definition: GateDefinition,
    needs_review: bool,
    // These two are on by default in the API. Format 1 had neither, and its gates must not come to allow more,
    // so here each is off unless it is written.
    #[serde(default, skip_serializing_if = "Not::not")]
    unknown_methods: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    patterns: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    oauth: Option<StoredOAuthClient>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sign_in: Option<StoredSignIn>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pins: Option<StoredPins>,
}

impl From<&GateRecord> for StoredGate {
    fn from(GateRecord { definition, needs_review, sign_in, pins, .. }: &GateRecord) -> Self {
        let stored_client = |OAuthClient { client_id, client_secret, scopes, redirect_uri }| {
            StoredOAuthClient { client_id, client_secret, scopes, redirect_uri }
        };
        Self {
            definition: definition.clone(),
            needs_review: *needs_review,
            unknown_methods: definition.kind == GateKind::Mcp && definition.relays_unknown_methods(),
            patterns: definition.kind == GateKind::Http && definition.has_patterns(),
            oauth: definition.oauth.clone().map(stored_client),
            sign_in: sign_in.as_deref().cloned().map(StoredSignIn),
            pins: pins.clone().map(StoredPins),
        }
    }
}

impl From<StoredGate> for GateRecord {
    fn from(stored: StoredGate) -> Self {
        let client = |StoredOAuthClient { client_id, client_secret, scopes, redirect_uri }| OAuthClient {
            client_id,
            client_secret,
            scopes,
            redirect_uri,
        };
        let mut definition = stored.definition;
        definition.unknown_methods =
            (definition.kind == GateKind::Mcp && !stored.unknown_methods).then_some(false);
        definition.patterns = (definition.kind == GateKind::Http && !stored.patterns).then_some(false);
        definition.oauth = stored.oauth.map(client);
        Self {
            definition,
            needs_review: stored.needs_review,
            generation: 0,
            sign_in: stored.sign_in.map(|stored| stored.0.into()),
            pins: stored.pins.map(|stored| stored.0),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "GateDefinition")]
struct StoredGateDefinition {
    kind: OpenEnum<GateKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cwd: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    env: Option<BTreeMap<String, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    headers: Option<BTreeMap<String, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_argument: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    token_routes: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    read_only: Option<Vec<String>>,
    ask: bool,
    trust_unsigned: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    timeout: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calls_per_minute: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    keep_requests: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record_arguments: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sessions: Option<OpenEnum<Sessions>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    speaks: Option<OpenEnum<Protocol>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sampling: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    folders: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inherit: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    not_secret: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rules: Option<Rules>,
    #[serde(skip_serializing_if = "Option::is_none")]
    probe: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    placeholders: Option<Vec<String>>,
    #[serde(skip)]
    unknown_methods: Option<bool>,
    #[serde(skip)]
    patterns: Option<bool>,
    #[serde(skip)]
    oauth: Option<OAuthClient>,
}

#[derive(Serialize, Deserialize)]
struct StoredOAuthClient {
    client_id: Option<String>,
    client_secret: Option<String>,
    scopes: Option<Vec<String>>,
    redirect_uri: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct StoredSignIn(#[serde(with = "StoredSignInFields")] SignIn);

#[derive(Serialize, Deserialize)]
#[serde(remote = "SignIn")]
struct StoredSignInFields {
    signed_in_at: Time,
    token_endpoint: String,
    resource: String,
    client_id: String,
    client_secret: Option<Secret>,
    posts_client_secret: bool,
    access_token: Secret,
    refresh_token: Option<Secret>,
    refresh_at: Option<Time>,
    lapsed_at: Option<Time>,
}

#[derive(Serialize, Deserialize)]
struct StoredPins(#[serde(with = "StoredPinFields")] ToolPins);

#[derive(Serialize, Deserialize)]
#[serde(remote = "ToolPins")]
struct StoredPinFields {
    pinned: BTreeMap<String, String>,
    changed: BTreeMap<String, String>,
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn a_gate_from_format_1_has_every_later_setting_off_however_often_it_is_stored() {
        for kind in ["mcp", "http"] {
            let definition =
                json!({ "kind": kind, "url": "http://a.test", "ask": false, "trust_unsigned": false });
            let mut stored = json!({ "definition": definition, "needs_review": false });
            for _ in 0..2 {
                let record = GateRecord::from(from_value::<StoredGate>(stored).unwrap());
                let gate = &record.definition;
                assert!(!if kind == "mcp" { gate.relays_unknown_methods() } else { gate.has_patterns() });
                assert!(!gate.allows_sampling() && !gate.has_own_sessions() && gate.oauth.is_none());
                assert!([gate.folders(), gate.inherit(), gate.token_routes()].concat().is_empty());
                stored = json!(StoredGate::from(&record));
            }
        }
    }
}
