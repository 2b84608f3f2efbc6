//! Identity providers whose JWTs can be edit tokens.

use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use crate::restrictions::null_clears;

/// An identity provider whose JWTs can be edit tokens. Give `public_key_pem` or `jwks_url`.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct IssuerDefinition {
    /// An RSA, P-256 or Ed25519 public key. The key fixes the algorithm: RS256, ES256 or EdDSA.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub public_key_pem: Option<String>,
    /// Where it publishes its keys.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jwks_url: Option<String>,
    /// The gates at which it is trusted.
    pub gates: Vec<Gate>,
    /// If set, `iss` must be this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub issuer: Option<String>,
    /// If set, `aud` must be or list this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audience: Option<String>,
    /// If set, `sub` must match one of these, in which `*` is any run of characters. Left out, the stored ones
    /// are kept. An empty list clears them.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub subjects: Option<Vec<String>>,
    /// The one claim that says `edit`, such as `scp`, `roles` or `permissions`. Left out, the stored one is
    /// kept. An empty name clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub edit_claim: Option<String>,
}

/// A trusted identity provider.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Issuer {
    /// The name that it was saved under.
    pub name: String,
    /// Its keys, and where it is trusted.
    #[serde(flatten)]
    pub definition: IssuerDefinition,
    /// For a save's `if_version`. An older broker sends none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub version: Option<String>,
}

/// Whether an identity provider's keys can be had right now.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct IssuerHealth {
    /// Why its `jwks_url` gave no usable key. Null if it gave one, or if it has a `public_key_pem`.
    pub error: Option<String>,
}

/// The trusted identity providers.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct IssuerList {
    /// All of them, in one page.
    pub issuers: Vec<Issuer>,
}
