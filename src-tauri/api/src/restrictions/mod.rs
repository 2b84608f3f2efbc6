//! The fields of a request that restrict what is granted, and so must never be dropped in silence.
//!
//! A broker ignores a field that it does not know. That could drop a restriction in two ways:
//!
//! - It is misspelt. The broker refuses a near miss: see [`BodyFields::near_miss`].
//! - The broker is older than the field. A broker lists the [`Restrictions`] that it understands, and a client
//!   looks before it sends one.
//!
//! The fields are read from the OpenAPI schemas. Each is a restriction unless it is listed here as not one,
//! so a new field is protected from the start.

mod near_miss;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Deserializer, Serialize};
use utoipa::ToSchema;
use utoipa::openapi::{RefOr, Schema};

/// Fields that only name, format or prove something. Dropping one never grants more.
const NOT_RESTRICTIONS: &[&str] = &[
    "access_key_id",
    "after",
    "agent_name",
    "callback_query",
    "client_id",
    "client_secret",
    "current",
    "follows",
    "format",
    "hash",
    "host",
    "label",
    "launch_token",
    "lines",
    "name",
    "new",
    "nonce",
    "not_secret",
    "number",
    "orch_id",
    "passphrase",
    "port",
    "public_key",
    "redirect_uri",
    "secret",
    "secret_access_key",
    "signature",
    "text",
    "token",
    "value",
];

/// What a Lanyard broker from before `GET /v1/restrictions` understands. This list never changes.
const BEFORE_THE_LIST: &[(&str, &str)] = &[
    ("Answer", "decision for_seconds"),
    ("AppUpdate", "scopes token_ttl"),
    ("Delegation", "delegate_to scope ttl"),
    ("DenyListFeed", "endpoint refresh_seconds"),
    ("EditQuestion", "gate tool"),
    ("Flip", "enabled for_seconds"),
    (
        "GateDefinition",
        "ask command cwd env headers kind read_only timeout token_argument token_value trust_unsigned url",
    ),
    ("IssuerDefinition", "audience gates issuer jwks_url public_key_pem"),
    ("KeyRotation", "end_tokens"),
    ("NewApp", "scopes token_ttl"),
    ("NewEditToken", "gate max_uses tools ttl"),
    ("NewLaunchToken", "allowed_scope app_id max_ttl single_use ttl"),
    ("NewStorageToken", "app_id bucket owner perms ttl user"),
    ("NewUpstream", "bucket endpoint region"),
    ("Registration", "requested_scope task_id"),
    ("Revocation", "level target"),
    ("ScopeQuestion", "scope"),
];

/// What an AgentWrit 2.0 broker understands.
const AGENTWRIT: &[(&str, &str)] = &[
    ("AppUpdate", "scopes token_ttl"),
    ("Delegation", "delegate_to scope ttl"),
    ("NewApp", "scopes token_ttl"),
    ("NewLaunchToken", "allowed_scope app_id max_ttl single_use ttl"),
    ("Registration", "requested_scope task_id"),
    ("Revocation", "level target"),
];

/// The restrictions that a broker understands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Restrictions {
    /// Each is a request's schema and one of its fields, such as `NewEditToken.max_uses`.
    #[schema(value_type = Vec<String>)]
    pub restrictions: BTreeSet<String>,
}

impl Restrictions {
    /// Those of a Lanyard broker that has no list.
    pub fn before_the_list() -> Self {
        Self::from_table(BEFORE_THE_LIST)
    }

    /// Those of an AgentWrit broker.
    pub fn of_agentwrit() -> Self {
        Self::from_table(AGENTWRIT)
    }

    /// Those of a broker whose routes take these bodies.
    pub fn of_bodies<'a>(bodies: impl IntoIterator<Item = &'a BodyFields>) -> Self {
        let names = |body: &'a BodyFields| body.restrictions().map(|field| qualified(&body.schema, field));
        Self { restrictions: bodies.into_iter().flat_map(names).collect() }
    }

    /// Whether the broker understands `field` in a request of this `schema`.
    pub fn include(&self, schema: &str, field: &str) -> bool {
        self.restrictions.contains(&qualified(schema, field))
    }

    fn from_table(table: &[(&str, &str)]) -> Self {
        let names =
            table.iter().flat_map(|(schema, fields)| fields.split(' ').map(|field| qualified(schema, field)));
        Self { restrictions: names.collect() }
    }
}

/// Whether a request's field of this name can restrict what is granted.
pub fn is_restriction(field: &str) -> bool {
    !NOT_RESTRICTIONS.contains(&field)
}

/// For a restriction that a `PUT` keeps when it is left out. `null` is read as the empty value, which clears it.
pub(crate) fn null_clears<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    Ok(Some(Option::deserialize(deserializer)?.unwrap_or_default()))
}

/// The fields of one type of request body.
#[derive(Debug)]
pub struct BodyFields {
    schema: String,
    fields: Vec<String>,
}

impl BodyFields {
    /// The fields of `schema`, one of an OpenAPI document's `schemas`.
    pub fn new(schema: &str, schemas: &BTreeMap<String, RefOr<Schema>>) -> Self {
        let fields = schemas.get(schema).map(|found| properties(found, schemas)).unwrap_or_default();
        Self { schema: schema.into(), fields }
    }

    /// The restriction that `key` seems meant for, if `key` is not itself a field.
    pub fn near_miss(&self, key: &str) -> Option<&str> {
        if self.fields.iter().any(|field| field == key) {
            return None;
        }
        near_miss::nearest(key, self.restrictions())
    }

    fn restrictions(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(String::as_str).filter(|field| is_restriction(field))
    }
}

/// A flattened struct appears as a reference inside an `allOf`.
fn properties(schema: &RefOr<Schema>, schemas: &BTreeMap<String, RefOr<Schema>>) -> Vec<String> {
    match schema {
        RefOr::T(Schema::Object(object)) => object.properties.keys().cloned().collect(),
        RefOr::T(Schema::AllOf(all)) => all.items.iter().flat_map(|part| properties(part, schemas)).collect(),
        RefOr::Ref(reference) => {
            BodyFields::new(reference.ref_location.rsplit('/').next().unwrap_or_default(), schemas).fields
        }
        RefOr::T(_) => Vec::new(),
    }
}

fn qualified(schema: &str, field: &str) -> String {
    format!("{schema}.{field}")
}
