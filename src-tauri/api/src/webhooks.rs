//! Webhooks, which tell a chat channel of audit events.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{EventType, OpenEnum, Secret, Time};

/// Where to post, and about what. `url` and `headers` may hold `{{secret:NAME}}`, and are never shown again.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WebhookDefinition {
    /// An https URL, or an http one on loopback. Left out, the stored URL and headers are kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<Secret>,
    /// Sent with each post.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headers: Option<BTreeMap<String, Secret>>,
    /// The types of audit event to post.
    pub events: Vec<EventType>,
}

/// A stored webhook, without what could be secret.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct Webhook {
    /// Its name.
    pub name: String,
    /// The host of its URL.
    pub host: String,
    /// The names of its headers.
    pub header_names: Vec<String>,
    /// The types of audit event that it posts.
    #[ts(as = "Vec<EventType>")]
    #[schema(value_type = Vec<EventType>)]
    pub events: Vec<OpenEnum<EventType>>,
    /// When it last tried to post. Null if it has not since it was saved, or since the broker started.
    pub last_tried_at: Option<Time>,
    /// Why that try failed. Null if it worked.
    pub last_error: Option<String>,
}

/// The stored webhooks.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct WebhookList {
    /// All of them, in one page.
    pub webhooks: Vec<Webhook>,
}
