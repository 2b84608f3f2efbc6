//! What a request means at an HTTP gate that `speaks` a protocol: whether it only reads, and what rules see of it.

mod git;
mod git_push;
mod graphql;
mod graphql_document;

use axum::http::HeaderMap;
use lanyard_api::{GateDefinition, OpenEnum, Protocol};
use lanyard_broker::Refusal;
use lanyard_mcp::JsonObject;
use lanyard_policy::{Arguments, Value};

pub(super) use self::git::is_from_git;
pub use self::git::is_git_path;
pub(super) use self::git_push::Push;
use super::body::RequestBody;
use super::route::Route;
use crate::body::parsing;
use crate::budget::BodyBudget;

pub(super) enum Meaning {
    /// A request of the protocol. Its `arguments` take the place of the query's and the body's.
    Known { is_read: bool, arguments: JsonObject, push: Option<Push> },
    /// Any other request. The server may take it for one of the protocol's all the same, so it fails every rule about
    /// the `hidden` arguments.
    Unknown { is_edit: bool, hidden: &'static [&'static str] },
}

impl Meaning {
    /// `headers` are those that the upstream will get.
    pub(super) async fn of(
        gate: &GateDefinition,
        route: &Route,
        headers: &HeaderMap,
        body: &mut RequestBody,
        budget: &BodyBudget,
    ) -> Result<Self, Refusal> {
        Ok(match gate.speaks.and_then(OpenEnum::known) {
            Some(Protocol::Git) => {
                if is_git_path(route.path()) {
                    body.read_ahead(budget).await?;
                }
                parsing(body.start().len(), || git::meaning(route, headers, body))
            }
            Some(Protocol::Graphql) => {
                if graphql::is_endpoint(route) {
                    body.read_ahead(budget).await?;
                }
                parsing(body.start().len(), || graphql::meaning(route, headers, body, gate.token_argument()))
            }
            Some(Protocol::Http) | None => Self::Unknown { is_edit: false, hidden: &[] },
        })
    }

    /// None where the method and the gate's `read_only` list decide.
    pub(super) fn is_read(&self) -> Option<bool> {
        match *self {
            Self::Known { is_read, .. } => Some(is_read),
            Self::Unknown { is_edit, .. } => is_edit.then_some(false),
        }
    }

    /// What rules judge, besides the route. `fields` gives those of the query and the body.
    pub(super) fn arguments(&self, fields: impl FnOnce() -> Arguments) -> Arguments {
        match self {
            Self::Known { arguments, .. } => {
                let mut known = Arguments::default();
                arguments.iter().for_each(|(name, json)| known.add(name, Value::from_json(json.get())));
                known
            }
            Self::Unknown { hidden, .. } => {
                let mut fields = fields();
                hidden.iter().for_each(|name| fields.add(name, Value::Unreadable));
                fields
            }
        }
    }
}
