//! The protocol's revisions. Each is named by its date, so later ones sort later.

/// The newest revision that opens with `initialize`.
pub const LAST_WITH_INITIALIZE: &str = "2025-11-25";
/// The first revision with no handshake, in which each request names its revision.
pub const STATELESS: &str = "2026-07-28";
/// All that a gate serves, oldest first.
pub const SERVED: [&str; 5] = ["2024-11-05", "2025-03-26", "2025-06-18", LAST_WITH_INITIALIZE, STATELESS];

/// The key in `_meta` under which a stateless request names its revision.
pub const META_REVISION: &str = "io.modelcontextprotocol/protocolVersion";
/// The key in `_meta` for a stateless client's capabilities.
pub const META_CLIENT_CAPABILITIES: &str = "io.modelcontextprotocol/clientCapabilities";
/// The key in `_meta` for a stateless client's name and version.
pub const META_CLIENT_INFO: &str = "io.modelcontextprotocol/clientInfo";
/// The key in `_meta` for a stateless server's name and version.
pub const META_SERVER_INFO: &str = "io.modelcontextprotocol/serverInfo";
/// The key in `_meta` for the least level of log message that a stateless request wants.
pub const META_LOG_LEVEL: &str = "io.modelcontextprotocol/logLevel";
/// The key in `_meta` for the id of the `subscriptions/listen` that a notification belongs to.
pub const META_SUBSCRIPTION: &str = "io.modelcontextprotocol/subscriptionId";

/// Whether `revision` is [`STATELESS`] or later.
pub fn is_stateless(revision: &str) -> bool {
    revision >= STATELESS
}
