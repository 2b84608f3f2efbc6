//! The stored form of what revoked a node, for serde's `with`. A large revocation writes it to every row, so it is short.

use lanyard_api::{EndedBy, EventType, Level, OpenEnum};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::Cause;

#[derive(Serialize, Deserialize)]
#[serde(remote = "EndedBy")]
struct StoredCause {
    #[serde(rename = "event")]
    event_type: OpenEnum<EventType>,
    #[serde(skip_serializing_if = "Option::is_none")]
    level: Option<OpenEnum<Level>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    actor: Option<String>,
    #[serde(rename = "node", skip_serializing_if = "Option::is_none")]
    node_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<String>,
    #[serde(rename = "id", skip_serializing_if = "Option::is_none")]
    revocation_id: Option<String>,
}

pub(super) fn serialize<S: Serializer>(cause: &Option<Cause>, to: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Json<'a>(#[serde(with = "StoredCause")] &'a EndedBy);

    cause.as_deref().map(Json).serialize(to)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Cause>, D::Error> {
    #[derive(Deserialize)]
    struct Json(#[serde(with = "StoredCause")] EndedBy);

    Ok(Option::deserialize(from)?.map(|Json(cause)| cause.into()))
}
