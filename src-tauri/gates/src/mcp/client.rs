//! What a client says of itself. It is the agent's own word, so it grants nothing.

use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use axum::http::HeaderMap;
use lanyard_broker::Refusal;
use lanyard_mcp::revision::{
    LAST_WITH_INITIALIZE, META_CLIENT_CAPABILITIES, META_CLIENT_INFO, META_LOG_LEVEL, META_REVISION,
    STATELESS, is_stateless,
};
use lanyard_mcp::{JsonObject, Request, headers, to_json};
use serde_json::json;

use super::revision::CallerRevision;

/// A session keeps its client's profile, so that has a limit.
const MAX_BYTES: usize = 64 * 1024;

/// The name that stands in for a client or a server that gives none.
pub(super) static GATE_INFO: LazyLock<Arc<JsonObject>> = LazyLock::new(|| {
    JsonObject::default().with("name", "lanyard").with("version", env!("CARGO_PKG_VERSION")).into()
});

#[derive(Clone)]
pub(super) struct ClientProfile {
    pub(super) revision: &'static str,
    pub(super) capabilities: JsonObject,
    pub(super) info: Arc<JsonObject>,
    /// Its working folder, not yet compared with the gate's `folders`.
    pub(super) folder: Option<PathBuf>,
    /// The least level of log message that a stateless request wants.
    pub(super) log_level: Option<String>,
}

impl Default for ClientProfile {
    /// The gate itself, which can answer none of a server's questions.
    fn default() -> Self {
        let capabilities = JsonObject::default();
        Self {
            revision: LAST_WITH_INITIALIZE,
            capabilities,
            info: GATE_INFO.clone(),
            folder: None,
            log_level: None,
        }
    }
}

impl ClientProfile {
    /// As far as one request tells. Before 2026-07-28 only `initialize` says much.
    pub(super) fn of(request: &Request, revision: CallerRevision, head: &HeaderMap) -> Result<Self, Refusal> {
        let (capabilities, info, log_level) = if revision.is_stateless() {
            let meta = request.meta();
            (meta.get(META_CLIENT_CAPABILITIES), meta.get(META_CLIENT_INFO), meta.get(META_LOG_LEVEL))
        } else if request.method == "initialize" {
            (request.params.get("capabilities"), request.params.get("clientInfo"), None)
        } else {
            return Ok(Self::unnamed(head));
        };
        let profile = Self {
            revision: revision.name(),
            capabilities: capabilities.unwrap_or_default(),
            info: info.unwrap_or_else(|| GATE_INFO.clone()),
            folder: folder_in(head),
            log_level,
        };
        let size = profile.capabilities.size() + profile.info.size();
        if size + profile.log_level.as_ref().map_or(0, String::len) > MAX_BYTES {
            return Err(Refusal::invalid("the client's name and capabilities are over the limit of 64 KiB"));
        }
        Ok(profile)
    }

    /// A client that has not introduced itself.
    pub(super) fn unnamed(head: &HeaderMap) -> Self {
        Self { folder: folder_in(head), ..Self::default() }
    }

    /// For an admin's review, since some servers list a tool only to a client that can answer its questions.
    pub(super) fn fully_capable() -> Self {
        let capabilities = ["elicitation", "roots", "sampling"]
            .into_iter()
            .fold(JsonObject::default(), |all, name| all.with(name, json!({})));
        Self { capabilities, ..Self::default() }
    }

    pub(super) fn is_stateless(&self) -> bool {
        is_stateless(self.revision)
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let text = |one: &Self| to_json(&(one.revision, &one.capabilities, &one.info)).to_string();
        self.folder == other.folder && text(self) == text(other)
    }

    /// How each request to a stateless server describes this client.
    pub(super) fn stateless_meta(&self) -> JsonObject {
        JsonObject::default()
            .with(META_REVISION, STATELESS)
            .with(META_CLIENT_CAPABILITIES, &self.capabilities)
            .with(META_CLIENT_INFO, &self.info)
    }
}

fn folder_in(head: &HeaderMap) -> Option<PathBuf> {
    head.get(headers::FOLDER).and_then(headers::decode).map(PathBuf::from)
}
