//! The state that decisions are made from, and the changes that a commit is made of. It does no I/O.

mod actor;
mod audit;
mod call_line;
mod change;
mod claims;
mod clock;
mod config;
mod edges;
mod gate_change;
mod mark;
mod node;
mod person;
mod pins;
mod reach;
mod records;
mod refusal;
mod request;
mod rules;
mod run;
mod secret;
mod secret_places;
mod secret_references;
mod sign_in;
mod state;
mod tree;
mod usage;
mod validity;
mod version;
mod view;

pub use actor::CallerRole;
pub(crate) use actor::{Actor, Subtree};
pub use audit::withhold_secret;
pub(crate) use audit::{AuditEntry, facts_about};
pub(crate) use call_line::{CallLine, NO_APP, STRANGERS, call_id, time_of_call};
pub(crate) use change::StateChange;
pub use claims::ClaimsJson;
pub(crate) use claims::{MAX_TOKEN_BYTES, chain_of, claims_of};
pub use clock::Clock;
pub use config::Config;
pub(crate) use config::unless_zero;
pub(crate) use edges::Edge;
pub(crate) use mark::Mark;
pub use node::node_of_jti;
pub(crate) use node::{AppRegistration, Cause, CurrentToken, Ending, Holder, Node, NodeId, Role, new_jti};
pub(crate) use person::{PERSON_ID_PREFIX, PersonRecord, common_scopes, scopes_of_role};
pub(crate) use pins::ToolPins;
pub(crate) use reach::{Reach, Selector};
pub use records::{DenyListRecord, Remote, UpstreamRecord};
pub(crate) use records::{
    GateRecord, RecordKind, RecordMap, Records, STORAGE_RECORD, SigningKey, VaultRecord, WebhookRecord,
};
pub use refusal::Refusal;
pub use request::RequestPreview;
pub(crate) use request::{Request, RequestContents, RequestEnding};
pub(crate) use rules::has_all_rules;
pub(crate) use run::RunRecord;
pub(crate) use secret::{
    ExpiryStage, PreviousVersion, SecretRecord, SecretSource, SecretUsage, SecretVersion, jwt_expiry,
};
pub(crate) use secret_places::{doubled_scheme, gates_in, needs_a_stored_value};
pub(crate) use secret_references::{SECRET_REFERENCE_START, fill_stored_secrets, refers_to};
pub use secret_references::{fill_secrets, secrets_named_in};
pub use sign_in::SignIn;
pub(crate) use state::{ClosedTask, ClosedTasks, Snapshot, State, SwitchOn};
pub(crate) use tree::Tree;
pub(crate) use version::{check_version, version_of};
