//! Gates: their definitions, their health and their tools.

use std::collections::BTreeMap;

use lanyard_policy::{Gate, ReadOnly, Rules};
use serde::{Deserialize, Serialize};
use ts_rs::TS;
use utoipa::ToSchema;

use super::{OpenEnum, SignInStatus, Time, ToolArgument};
use crate::restrictions::null_clears;

/// What stands behind a gate. `env`, `url`, `headers`, `token_value` and a command's arguments may hold `{{secret:NAME}}`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct GateDefinition {
    /// The protocol that it speaks.
    #[ts(as = "GateKind")]
    #[schema(value_type = GateKind)]
    pub kind: OpenEnum<GateKind>,
    /// An MCP server on standard input and output: its program, then its arguments. No shell reads them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<Vec<String>>,
    /// The folder that `command` runs in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cwd: Option<String>,
    /// Variables for `command`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub env: Option<BTreeMap<String, String>>,
    /// A remote MCP server, or the base URL of an HTTP API.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// Headers that are added to each request to `url`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headers: Option<BTreeMap<String, String>>,
    /// What the upstream receives in the token argument.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token_value: Option<String>,
    /// The argument or JSON field that carries a token, by default `token`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token_argument: Option<String>,
    /// The routes of an HTTP gate, as `METHOD /path`, whose JSON body gets `token_value` even if the caller sent no
    /// such field. Left out, the stored list is kept. `[]` clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub token_routes: Option<Vec<String>>,
    /// Tool names, or `METHOD /path`. All else is an edit. Left out, an MCP gate takes its server's hints once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_only: Option<Vec<String>>,
    /// Ask a person when a known agent makes an edit with no edit token.
    #[serde(default)]
    pub ask: bool,
    /// Believe the claims of any foreign JWT, unsigned. Anyone can then make an edit token.
    #[serde(default)]
    pub trust_unsigned: bool,
    /// Seconds that the upstream may stay silent in a call: by default 55, at most 3600.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout: Option<u64>,
    /// The most calls in any minute, for each app and for each edit token that has none. Left out, the stored
    /// limit is kept. 0 clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub calls_per_minute: Option<u32>,
    /// Seconds for which a request stays once its call has given up, at most a day. Left out, the stored time is
    /// kept. 0 clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub keep_requests: Option<u32>,
    /// False leaves the arguments out of the record of calls. Left out, the stored choice is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record_arguments: Option<bool>,
    /// Whether an MCP gate's clients share one server, as by default. Left out, the stored choice is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Sessions>")]
    #[schema(value_type = Option<Sessions>)]
    pub sessions: Option<OpenEnum<Sessions>>,
    /// True lets an MCP server use its client's model. Left out, the stored choice is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampling: Option<bool>,
    /// False refuses the MCP methods that Lanyard does not know, which are otherwise edits. It is false for
    /// a gate stored by a release that refused them. Left out, the stored choice is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unknown_methods: Option<bool>,
    /// False makes a `*` in an HTTP gate's `read_only` a plain character, and `OPTIONS` an edit. It is false for
    /// a gate stored by a release that had no patterns. Left out, the stored choice is kept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patterns: Option<bool>,
    /// The protocol that an HTTP gate reads in its requests. Left out, the stored one is kept. `http` clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Protocol>")]
    #[schema(value_type = Option<Protocol>)]
    pub speaks: Option<OpenEnum<Protocol>>,
    /// The absolute folders that a client's roots and working folder may lie in. With none, neither is passed
    /// on. Left out, the stored list is kept. `[]` clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub folders: Option<Vec<String>>,
    /// More of the broker's variables that `command` gets, by name. Kept and cleared as `folders` is.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub inherit: Option<Vec<String>>,
    /// How to sign in to `url`, where discovery is not enough. Left out, the stored settings are kept. `{}`
    /// clears them.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub oauth: Option<OAuthClient>,
    /// The variables, headers and parts of `url` that look like keys, and that a person has said are not. Kept and
    /// cleared as `folders` is.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub not_secret: Option<Vec<String>>,
    /// A read-only call with which a key can be tried: `METHOD /path`, a tool's name or `tools/list`, and then
    /// any JSON object as its body or arguments. Left out, the stored one is kept. `""` clears it.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub probe: Option<String>,
    /// The variables in which a run with a proxy gives its command a worthless value, for a program that will not
    /// start without a key. Kept and cleared as `folders` is.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    pub placeholders: Option<Vec<String>>,
    /// What every call at the gate must pass, whoever makes it. Kept and cleared as `folders` is.
    #[serde(default, deserialize_with = "null_clears", skip_serializing_if = "Option::is_none")]
    #[ts(as = "Option<Vec<lanyard_policy::Rule>>")]
    pub rules: Option<Rules>,
}

/// What an HTTP gate knows of its requests.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Protocol {
    /// Only HTTP's methods.
    #[default]
    Http,
    /// A clone or a fetch is a read, and a push is an edit.
    Git,
    /// A document of queries alone is a read.
    Graphql,
}

/// Whether an MCP gate's clients share one server.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Sessions {
    /// All clients use one process, or one session at the upstream.
    #[default]
    Shared,
    /// Each client gets its own.
    Own,
}

/// The OAuth client that a gate signs in as.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, TS, ToSchema)]
#[ts(optional_fields)]
pub struct OAuthClient {
    /// A client that is already registered at the provider. Without one, Lanyard registers itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<String>,
    /// That client's secret, as `{{secret:NAME}}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_secret: Option<String>,
    /// The scopes to ask for. By default, those that the server names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scopes: Option<Vec<String>>,
    /// The loopback URL that the client is registered with. By default any free port is used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redirect_uri: Option<String>,
}

/// The protocol that a gate speaks.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum GateKind {
    /// MCP, at `/mcp/NAME`.
    #[default]
    Mcp,
    /// Any HTTP API, under `/gate/NAME/`.
    Http,
}

/// A gate, with its health.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct GateStatus {
    /// Its name, which is also in its URL.
    pub name: Gate,
    /// Its definition, with references to secrets and never their values.
    #[serde(flatten)]
    pub definition: GateDefinition,
    /// No person has accepted `read_only`. It came from the server's hints, or is empty since the server changed.
    pub needs_review: bool,
    /// How its upstream is doing.
    pub health: GateHealth,
    /// For a save's `if_version`. An older broker sends none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub version: Option<String>,
    /// Its OAuth sign-in, if it has one or its upstream has asked for one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub sign_in: Option<SignInStatus>,
    /// Tools that were read-only until their definitions changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub changed_tools: Option<Vec<String>>,
    /// True for a member, who is told only its `name`, `kind`, `ask` and `health.state`. Left out otherwise.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[ts(as = "Option<bool>", optional)]
    pub withheld: bool,
}

impl GateStatus {
    /// What somebody who may use the gate, but not see its definition, is told.
    pub fn without_definition(self) -> Self {
        let GateDefinition { kind, ask, .. } = self.definition;
        Self {
            name: self.name,
            definition: GateDefinition { kind, ask, ..GateDefinition::default() },
            needs_review: false,
            health: GateHealth { state: self.health.state, ..GateHealth::default() },
            version: None,
            sign_in: None,
            changed_tools: None,
            withheld: true,
        }
    }
}

/// How a gate's upstream is doing.
#[derive(Clone, Debug, Default, Serialize, Deserialize, TS, ToSchema)]
pub struct GateHealth {
    /// How its last call went.
    #[ts(as = "GateState")]
    #[schema(value_type = GateState)]
    pub state: OpenEnum<GateState>,
    /// It stays after a recovery. Secrets are blanked from it, but the rest can be the upstream's text.
    pub last_error: Option<String>,
    /// When that error happened.
    pub last_error_at: Option<Time>,
}

/// How a gate's last call went.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display, TS, ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum GateState {
    /// Not used since it was saved, or since the broker started.
    #[default]
    Idle,
    /// The upstream answered.
    Ok,
    /// The upstream could not be started or reached, or stayed silent.
    Failing,
}

/// The gates that are defined.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct GateList {
    /// All of them, in one page.
    pub gates: Vec<GateStatus>,
}

/// One tool of an MCP server.
#[derive(Clone, Debug, Serialize, Deserialize, TS, ToSchema)]
pub struct GateTool {
    /// The name that it is called by.
    pub name: String,
    /// The server's own text.
    pub description: Option<String>,
    /// How the gate treats it.
    pub read_only: bool,
    /// What the server says of it.
    pub read_only_hint: bool,
    /// How its definition differs from the one that was reviewed as read-only, as a unified diff.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub change: Option<String>,
    /// The arguments that it declares, up to 200. An older broker sends none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[ts(optional)]
    pub arguments: Option<Vec<ToolArgument>>,
}

/// The tools behind a gate.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct GateTools {
    /// Empty for an HTTP gate, which cannot be asked.
    pub tools: Vec<GateTool>,
}

/// The parts of a gate's `probe`.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    /// `METHOD /path`, a tool's name or `tools/list`.
    pub target: &'a str,
    /// The JSON that follows it.
    pub arguments: Option<&'a str>,
}

impl GateDefinition {
    /// Its probe, if it has one.
    pub fn probe_call(&self) -> Option<Probe<'_>> {
        let probe = self.probe.as_deref().map(str::trim).filter(|probe| !probe.is_empty())?;
        let (target, arguments) = probe.split_at(probe.find(" {").unwrap_or(probe.len()));
        Some(Probe {
            target: target.trim(),
            arguments: Some(arguments.trim()).filter(|json| !json.is_empty()),
        })
    }

    /// The argument or JSON field that carries a token.
    pub fn token_argument(&self) -> &str {
        self.token_argument.as_deref().unwrap_or("token")
    }

    /// The routes that get `token_value` even if the caller sent no such field.
    pub fn token_routes(&self) -> &[String] {
        self.token_routes.as_deref().unwrap_or_default()
    }

    /// What it lists as read-only, which is nothing until an MCP server's hints are taken.
    pub fn read_only_list(&self) -> ReadOnly<'_> {
        ReadOnly { entries: self.read_only.as_deref().unwrap_or_default(), has_patterns: self.has_patterns() }
    }

    /// Whether the record of calls keeps its calls' arguments, as it does by default.
    pub fn records_arguments(&self) -> bool {
        self.record_arguments != Some(false)
    }

    /// Whether each client gets its own process or upstream session.
    pub fn has_own_sessions(&self) -> bool {
        self.sessions.as_ref().is_some_and(|sessions| *sessions == Sessions::Own)
    }

    /// Whether its server may use a client's model.
    pub fn allows_sampling(&self) -> bool {
        self.sampling == Some(true)
    }

    /// Whether an MCP method that Lanyard does not know is relayed as an edit.
    pub fn relays_unknown_methods(&self) -> bool {
        self.unknown_methods != Some(false)
    }

    /// Whether a `*` in an HTTP gate's `read_only` is a pattern, and `OPTIONS` is read-only.
    pub fn has_patterns(&self) -> bool {
        self.patterns != Some(false)
    }

    /// The folders that a client's roots and working folder may lie in.
    pub fn folders(&self) -> &[String] {
        self.folders.as_deref().unwrap_or_default()
    }

    /// The names of the further variables that its command gets from the broker.
    pub fn inherit(&self) -> &[String] {
        self.inherit.as_deref().unwrap_or_default()
    }

    /// Whether both run the same command in the same folder, or call the same URL.
    pub fn has_same_server(&self, other: &Self) -> bool {
        (&self.command, &self.cwd, &self.url) == (&other.command, &other.cwd, &other.url)
    }

    /// Its command line or its URL, for a person to read. Quotes show where each word ends.
    pub fn upstream(&self) -> String {
        let quoted = |word: &String| {
            if word.is_empty() || word.contains(|c: char| c.is_whitespace() || c == '"') {
                format!("\"{}\"", word.replace('"', "\\\""))
            } else {
                word.clone()
            }
        };
        self.command.iter().flatten().map(quoted).chain(self.url.clone()).collect::<Vec<_>>().join(" ")
    }
}

/// How a definition refers to the secret `name`.
pub fn secret_reference(name: &str) -> String {
    format!("{{{{secret:{name}}}}}")
}
