//! A gate's upstream with the real keys filled in. Nothing here has `Debug`, so that no key is ever logged.

use std::path::PathBuf;
use std::time::Duration;

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use lanyard_api::{GateDefinition, GateKind};
use lanyard_broker::Refusal;
use lanyard_broker::calls::GateConfig;
use lanyard_net::{client_for, parse_url};
use percent_encoding::utf8_percent_encode;
use reqwest::{ClientBuilder, Url};

use crate::mcp::ClientRules;
use crate::redaction::URL_RESERVED;

/// Under the minute after which MCP clients give up, so that the caller hears why.
const DEFAULT_TIMEOUT_SECONDS: u64 = 55;
/// Below the five seconds after which Node closes an idle connection: a call that met that close would be lost.
const KEEP_IDLE: Duration = Duration::from_secs(4);

const MAX_IDLE: usize = 32;

/// While two of these are equal, a running server is kept.
#[derive(Clone, PartialEq)]
pub(crate) struct UpstreamConfig {
    pub(crate) address: UpstreamAddress,
    /// A server that was sent the old value could repeat it in any later reply, so a new value replaces it.
    pub(crate) token_value: Option<String>,
    pub(crate) timeout: Duration,
    /// A server remembers what its client told it, such as its roots, so new rules replace it.
    pub(crate) client_rules: ClientRules,
}

#[derive(Clone, PartialEq)]
pub(crate) enum UpstreamAddress {
    Mcp(McpAddress),
    Http(Endpoint),
}

#[derive(Clone, PartialEq)]
pub(crate) enum McpAddress {
    Command(Program),
    Remote(Endpoint),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Program {
    pub(crate) command: Vec<String>,
    pub(crate) cwd: Option<PathBuf>,
    pub(crate) env: Vec<(String, String)>,
    /// The names of further variables to take from the broker's own.
    pub(crate) inherit: Vec<String>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct Endpoint {
    pub(crate) url: Url,
    pub(crate) headers: HeaderMap,
}

impl UpstreamConfig {
    /// Fails if a secret that the gate names is missing, or does not fit where it is named.
    pub(crate) fn of(gate: &GateConfig) -> Result<Self, Refusal> {
        let definition = gate.definition();
        let address = match &definition.command {
            _ if definition.kind == GateKind::Http => UpstreamAddress::Http(endpoint(gate)?),
            Some(command) => UpstreamAddress::Mcp(McpAddress::Command(program(gate, command)?)),
            None => UpstreamAddress::Mcp(McpAddress::Remote(endpoint(gate)?)),
        };
        Ok(Self {
            address,
            token_value: definition.token_value.as_ref().map(|value| fill(gate, value)).transpose()?,
            timeout: timeout_of(definition),
            client_rules: ClientRules::of(definition),
        })
    }
}

impl Endpoint {
    /// A client with a pool of its own for this endpoint.
    pub(crate) fn client(&self) -> reqwest::Result<reqwest::Client> {
        self.client_builder().build()
    }

    pub(crate) fn client_builder(&self) -> ClientBuilder {
        client_for(&self.url).pool_idle_timeout(KEEP_IDLE).pool_max_idle_per_host(MAX_IDLE)
    }
}

pub(crate) fn timeout_of(gate: &GateDefinition) -> Duration {
    Duration::from_secs(gate.timeout.unwrap_or(DEFAULT_TIMEOUT_SECONDS))
}

fn fill(gate: &GateConfig, template: &str) -> Result<String, Refusal> {
    Ok(gate.fill(template, str::to_owned)?.expose().to_owned())
}

fn program(gate: &GateConfig, command: &[String]) -> Result<Program, Refusal> {
    let definition = gate.definition();
    let mut env = Vec::new();
    for (name, value) in definition.env.iter().flatten() {
        env.push((name.clone(), fill(gate, value)?));
    }
    let command = command.iter().map(|word| fill(gate, word)).collect::<Result<_, _>>()?;
    Ok(Program {
        command,
        cwd: definition.cwd.clone().map(Into::into),
        env,
        inherit: definition.inherit().to_vec(),
    })
}

fn endpoint(gate: &GateConfig) -> Result<Endpoint, Refusal> {
    let definition = gate.definition();
    let escape = |secret: &str| utf8_percent_encode(secret.trim(), URL_RESERVED).to_string();
    let url = gate.fill(definition.url.as_deref().unwrap_or_default(), escape)?;
    let url = parse_url(url.expose())
        .ok_or_else(|| Refusal::invalid("the gate's url is not valid with its secret in it"))?;
    let mut headers = HeaderMap::new();
    for (name, value) in definition.headers.iter().flatten() {
        let unfit = || {
            Refusal::invalid(format!(
                "the secret in the header {name} holds a line break or another control character"
            ))
        };
        let value = gate.fill(value, |secret| secret.trim().into())?;
        let mut value = HeaderValue::from_bytes(value.expose().as_bytes()).map_err(|_| unfit())?;
        value.set_sensitive(true);
        headers.insert(HeaderName::try_from(name).map_err(|_| unfit())?, value);
    }
    Ok(Endpoint { url, headers })
}
