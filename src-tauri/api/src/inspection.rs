use lanyard_policy::{Gate, Reason};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::Lineage;

/// What a token is, and why it would be taken or refused. It holds no part that could be used as a token.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Inspection {
    pub kind: TokenKind,
    pub signature: Signature,
    /// The trusted identity provider that signed it.
    pub issuer: Option<String>,
    /// As the token has them, whether or not they can be believed.
    #[ts(type = "unknown")]
    #[schema(value_type = Option<Object>)]
    pub header: Option<serde_json::Value>,
    #[ts(type = "unknown")]
    #[schema(value_type = Option<Object>)]
    pub claims: Option<serde_json::Value>,
    /// Why it is no good anywhere. Null if it is live.
    pub fault: Option<Reason>,
    /// The `target` that revokes it at the level `token`: its node's id, or an outside token's jti.
    pub revoke_as: Option<String>,
    /// Its node in the tree. For an app's secret, the app.
    pub credential: Option<Lineage>,
    /// Every gate that is defined, that trusts an identity provider, or that the token names.
    pub gates: Vec<GateVerdict>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum TokenKind {
    /// A JWT, launch token or opaque edit token from this broker.
    Lanyard,
    Storage,
    /// Any other JWT.
    OutsideJwt,
    AppSecret,
    AdminSecret,
    /// The one in `LANYARD_EDIT_SCOPE`.
    EditSecret,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Signature {
    Valid,
    /// No key that this broker trusts made it.
    Unverified,
    /// It is not a JWT.
    None,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct GateVerdict {
    pub gate: Gate,
    pub read: CallVerdict,
    pub edit: CallVerdict,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct CallVerdict {
    /// The tools that the token covers; `*` is all.
    pub tools: Vec<String>,
    /// Why even those would be refused now. Null if they would pass.
    pub refusal: Option<Reason>,
}
