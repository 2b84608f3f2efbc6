//! What a broker says of a token that a person pasted.

use lanyard_policy::{Gate, Reason};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{BindingRule, Lineage, OpenEnum};

/// What a token is, and why it would be taken or refused. It holds no part that could be used as a token.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Inspection {
    /// What sort of token it is.
    #[ts(as = "TokenKind")]
    #[schema(value_type = TokenKind)]
    pub kind: OpenEnum<TokenKind>,
    /// Whether a trusted key signed it.
    #[ts(as = "Signature")]
    #[schema(value_type = Signature)]
    pub signature: OpenEnum<Signature>,
    /// The trusted identity provider that signed it.
    pub issuer: Option<String>,
    /// As the token has them, whether or not they can be believed.
    #[ts(type = "unknown")]
    #[schema(value_type = Option<Object>)]
    pub header: Option<serde_json::Value>,
    /// As the token has them, whether or not they can be believed.
    #[ts(type = "unknown")]
    #[schema(value_type = Option<Object>)]
    pub claims: Option<serde_json::Value>,
    /// Why it is no good anywhere. Null if it is live.
    #[ts(as = "Option<Reason>")]
    #[schema(value_type = Option<Reason>)]
    pub fault: Option<OpenEnum<Reason>>,
    /// Sent where `fault` is only the nearest value that older clients know.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Reason>", optional)]
    #[schema(value_type = Option<Reason>)]
    pub exact_fault: Option<OpenEnum<Reason>>,
    /// The `target` that revokes it at the level `token`: its node's id, or an outside token's jti.
    pub revoke_as: Option<String>,
    /// Its node in the tree. For the secret of an app or a person, that app or person.
    pub credential: Option<Lineage>,
    /// Every gate that is defined, that trusts an identity provider, or that the token names.
    pub gates: Vec<GateVerdict>,
    /// The other tokens in the text, live ones first. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<Inspection>>", optional)]
    #[schema(no_recursion)]
    pub others: Vec<Inspection>,
    /// How many more the text holds, beyond the 32 that are described. Left out if there are none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub left_out: Option<usize>,
}

/// The sorts of token and secret that a broker can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum TokenKind {
    /// A JWT, launch token or opaque edit token from this broker.
    Lanyard,
    /// A token for the S3 gateway.
    Storage,
    /// Any other JWT.
    OutsideJwt,
    /// An app's client secret.
    AppSecret,
    /// The admin secret, or a person's.
    AdminSecret,
    /// The one in `LANYARD_EDIT_SCOPE`.
    EditSecret,
    /// None of the others.
    Unknown,
}

/// Whether a trusted key signed a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Signature {
    /// This broker or a trusted identity provider signed it.
    Valid,
    /// No key that this broker trusts made it.
    Unverified,
    /// It is not a JWT.
    None,
}

/// What one gate would say to a token.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct GateVerdict {
    /// The gate.
    pub gate: Gate,
    /// For a read-only call.
    pub read: CallVerdict,
    /// For an edit.
    pub edit: CallVerdict,
    /// The gate would hold an edit that `edit` does not cover, and ask a person.
    #[serde(default)]
    pub would_ask: bool,
    /// The rules that the token's calls at this gate must also pass. Left out if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<Vec<BindingRule>>", optional)]
    pub rules: Vec<BindingRule>,
}

/// What a gate would say to one sort of call.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct CallVerdict {
    /// The tools that the token covers; `*` is all.
    pub tools: Vec<String>,
    /// Why even those would be refused now. Null if they would pass.
    #[ts(as = "Option<Reason>")]
    #[schema(value_type = Option<Reason>)]
    pub refusal: Option<OpenEnum<Reason>>,
}
