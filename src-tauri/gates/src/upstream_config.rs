//! A gate's upstream with the real keys filled in. Nothing here has `Debug`, so that none is ever logged.

use std::path::PathBuf;
use std::time::Duration;

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use lanyard_api::{GateKind, Secret};
use lanyard_broker::Refusal;
use lanyard_broker::calls::Unsealed;
use lanyard_net::parse_url;
use percent_encoding::utf8_percent_encode;
use reqwest::Url;

use crate::redaction::URL_RESERVED;

/// Under the minute after which MCP clients give up, so that the caller hears why.
const DEFAULT_TIMEOUT_SECONDS: u64 = 55;

/// While two of these are equal, a running server is kept.
#[derive(Clone, PartialEq)]
pub struct UpstreamConfig {
    pub address: UpstreamAddress,
    pub timeout: Duration,
}

#[derive(Clone, PartialEq)]
pub enum UpstreamAddress {
    McpCommand(Program),
    McpRemote(Endpoint),
    Http(Endpoint),
}

#[derive(Clone, PartialEq)]
pub struct Program {
    pub command: Vec<String>,
    pub cwd: Option<PathBuf>,
    pub env: Vec<(String, String)>,
}

#[derive(Clone, PartialEq)]
pub struct Endpoint {
    pub url: Url,
    pub headers: HeaderMap,
}

impl UpstreamConfig {
    pub fn of(gate: &Unsealed) -> Result<Self, Refusal> {
        let definition = &gate.record.definition;
        let address = match (definition.kind, &definition.command) {
            (GateKind::Mcp, Some(command)) => UpstreamAddress::McpCommand(program(gate, command)?),
            (GateKind::Mcp, None) => UpstreamAddress::McpRemote(endpoint(gate)?),
            (GateKind::Http, _) => UpstreamAddress::Http(endpoint(gate)?),
        };
        Ok(Self {
            address,
            timeout: Duration::from_secs(definition.timeout.unwrap_or(DEFAULT_TIMEOUT_SECONDS)),
        })
    }
}

pub fn token_value(gate: &Unsealed) -> Result<Option<Secret>, Refusal> {
    gate.record.definition.token_value.as_ref().map(|value| gate.fill(value, str::to_owned)).transpose()
}

fn program(gate: &Unsealed, command: &[String]) -> Result<Program, Refusal> {
    let definition = &gate.record.definition;
    let mut env = Vec::new();
    for (name, value) in definition.env.iter().flatten() {
        env.push((name.clone(), gate.fill(value, str::to_owned)?.expose().to_owned()));
    }
    Ok(Program { command: command.to_vec(), cwd: definition.cwd.clone().map(Into::into), env })
}

fn endpoint(gate: &Unsealed) -> Result<Endpoint, Refusal> {
    let definition = &gate.record.definition;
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
        let mut value = HeaderValue::try_from(value.expose()).map_err(|_| unfit())?;
        value.set_sensitive(true);
        headers.insert(HeaderName::try_from(name).map_err(|_| unfit())?, value);
    }
    Ok(Endpoint { url, headers })
}
