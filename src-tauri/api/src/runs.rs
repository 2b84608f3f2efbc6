//! A command that `lanyard run` has put behind its proxy, or in a sandbox.

use lanyard_policy::Gate;
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, Time};

/// How a run says that it confines its command. The broker cannot check this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum RunMode {
    /// The command is given a proxy, and can go round it.
    Proxy,
    /// The proxy is the command's only way out.
    Sandbox,
}

/// What a run has reported about its agent.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct RunReport {
    /// How it says that it confines its command.
    #[ts(as = "RunMode")]
    #[schema(value_type = RunMode)]
    pub mode: OpenEnum<RunMode>,
    /// The first hosts that it refused, up to 20, each once.
    pub refused_hosts: Vec<RefusedHost>,
    /// Whether it refused other hosts too.
    pub more_refused: bool,
}

/// A host that a sandboxed command tried to reach, and that has no gate.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
pub struct RefusedHost {
    /// A name, or an IP address.
    pub host: String,
    /// Its port.
    pub port: u16,
}

impl std::fmt::Display for RefusedHost {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self { host, port } if host.contains(':') => write!(formatter, "[{host}]:{port}"),
            Self { host, port } => write!(formatter, "{host}:{port}"),
        }
    }
}

/// A token to make for a run's proxy, or for one of its bridges.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewRunToken {
    /// For a bridge: the one gate at which the token works.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gate: Option<Gate>,
}

/// What a run's proxy needs to know.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Run {
    /// The run's agent.
    pub agent_id: String,
    /// While this is true, nothing may pass, and `gates` is empty.
    pub paused: bool,
    /// The end that no renewal passes, if it has one.
    pub ends_at: Option<Time>,
    /// Each gate that is defined, and that one of the token's scopes names.
    pub gates: Vec<RunGate>,
    /// The ports that the broker listens on: the API's, and the S3 gateway's.
    pub ports: Vec<u16>,
}

/// A gate that a run may use.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct RunGate {
    /// Its name.
    pub name: Gate,
    /// An HTTP gate's URL, without its query. Null for an MCP gate, and for a URL with a secret in its host or path.
    pub url: Option<String>,
    /// The variables that the command gets a worthless value in.
    pub placeholders: Vec<String>,
    /// Whether its server is a program that the broker starts, and so runs outside any sandbox.
    pub is_local: bool,
}
