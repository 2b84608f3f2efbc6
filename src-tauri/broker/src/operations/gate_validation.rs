//! What makes a gate's definition usable. No message quotes a value, which could be a key.

use std::collections::BTreeMap;
use std::path::Path;

use lanyard_api::{GateDefinition, GateKind, MAX_NAME_BYTES, OAuthClient, Protocol};
use lanyard_net::{HOP_BY_HOP, is_exposed, parse_url};
use lanyard_policy::{Target, parse_route};
use reqwest::header::{HeaderName, HeaderValue};

use super::validation::{check_inherit, is_lanyard_variable, is_variable_name, require};
use crate::model::{Refusal, SECRET_REFERENCE_START, fill_secrets};

const MAX_PROBE_BYTES: usize = 4096;
const MAX_PLACEHOLDERS: usize = 16;
const MAX_TIMEOUT: u64 = 3600;
const MAX_KEEP_REQUESTS: u32 = 86_400;
const MAX_CALLS_PER_MINUTE: u32 = 100_000;

pub(crate) fn check_gate(gate: &GateDefinition) -> Result<(), Refusal> {
    let kind = gate.kind.known().ok_or_else(|| Refusal::invalid("kind: must be `mcp` or `http`"))?;
    match (kind, &gate.command, &gate.url) {
        (GateKind::Mcp, Some(command), None) => check_command(gate, command)?,
        (_, None, Some(url)) => check_url(gate, url)?,
        (GateKind::Mcp, ..) => return Err(Refusal::invalid("an mcp gate needs either a command or a url")),
        (GateKind::Http, ..) => {
            return Err(Refusal::invalid("an http gate needs a url, and takes no command"));
        }
    }
    if let Some(value) = &gate.token_value {
        example("token_value", value)?;
    }
    require(
        gate.token_routes().iter().all(|route| parse_route(route).is_some()),
        "token_routes: each route is a method in capitals and a path, such as POST /api/plan",
    )?;
    check_mcp_settings(gate)?;
    check_probe(gate)?;
    check_placeholders(gate)?;
    require(gate.speaks.iter().all(|it| it.known().is_some()), "speaks: must be `git`, `graphql` or `http`")?;
    require(
        kind == GateKind::Http || gate.speaks.iter().all(|it| *it == Protocol::Http),
        "speaks: only an http gate speaks git or graphql",
    )?;
    if let Some(client) = gate.oauth.as_ref().filter(|client| **client != OAuthClient::default()) {
        require(gate.url.is_some(), "oauth goes with a url, not with a command")?;
        check_oauth_client(client)?;
    }
    let argument = gate.token_argument();
    require(
        !argument.is_empty() && argument.len() <= MAX_NAME_BYTES,
        "token_argument must be 1 to 256 bytes",
    )?;
    require(
        gate.timeout.is_none_or(|seconds| (1..=MAX_TIMEOUT).contains(&seconds)),
        "timeout must be from 1 to 3600 seconds",
    )?;
    require(
        gate.calls_per_minute.is_none_or(|limit| limit <= MAX_CALLS_PER_MINUTE),
        "calls_per_minute must be from 1 to 100000, or 0 for no limit",
    )?;
    require(
        gate.keep_requests.is_none_or(|seconds| seconds <= MAX_KEEP_REQUESTS),
        "keep_requests must be from 0 to 86400 seconds",
    )?;
    require(
        gate.kind == GateKind::Mcp
            || gate.read_only.iter().flatten().all(|route| parse_route(route).is_some()),
        "read_only: each route is a method in capitals and a path, such as POST /api/plan",
    )
}

/// Whether a tool is read-only can change with no save, so that is checked each time the probe is sent.
fn check_probe(gate: &GateDefinition) -> Result<(), Refusal> {
    let (Some(text), Some(probe)) = (&gate.probe, gate.probe_call()) else { return Ok(()) };
    require(text.len() <= MAX_PROBE_BYTES, "probe is longer than the limit of 4096 bytes")?;
    require(
        !text.contains(SECRET_REFERENCE_START),
        "probe cannot name a secret: the gate adds its own keys",
    )?;
    require(
        probe.arguments.is_none_or(|json| serde_json::from_str::<serde_json::Map<_, _>>(json).is_ok()),
        "probe: what follows the tool or the route must be one JSON object",
    )?;
    if gate.kind == GateKind::Mcp {
        return Ok(());
    }
    let route = probe.target.split('?').next().filter(|route| route.contains(" /")).and_then(parse_route);
    let (method, path) = route.ok_or_else(|| {
        Refusal::invalid("probe: write a method in capitals and a path, such as GET /api/v1/user")
    })?;
    require(
        Target::Route { method, path, may_override_method: false }.is_read_only(gate.read_only_list()),
        "probe: its route must be read-only, so a GET or one that read_only lists",
    )
}

fn check_placeholders(gate: &GateDefinition) -> Result<(), Refusal> {
    let names = gate.placeholders.as_deref().unwrap_or_default();
    require(names.is_empty() || gate.kind == GateKind::Http, "placeholders: only an http gate has them")?;
    require(names.len() <= MAX_PLACEHOLDERS, "placeholders: a gate has at most 16")?;
    let is_name = |name: &String| {
        (1..=MAX_NAME_BYTES).contains(&name.len())
            && !name.starts_with(|c: char| c.is_ascii_digit())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    require(
        names.iter().all(is_name),
        "placeholders: each must be a variable's name, such as GH_TOKEN, with no value",
    )?;
    require(
        !names.iter().any(|name| is_lanyard_variable(name)),
        "placeholders: Lanyard sets its own variables, so a gate cannot name them",
    )
}

fn check_mcp_settings(gate: &GateDefinition) -> Result<(), Refusal> {
    require(gate.sessions.iter().all(|it| it.known().is_some()), "sessions: must be `shared` or `own`")?;
    require(
        gate.folders().iter().all(|folder| Path::new(folder).is_absolute() && !folder.contains('\0')),
        "folders: each must be an absolute path, with no ~",
    )?;
    check_inherit(gate.inherit(), "a server")
}

fn check_oauth_client(client: &OAuthClient) -> Result<(), Refusal> {
    require(client.client_id.as_ref().is_none_or(|id| !id.is_empty()), "oauth: client_id is empty")?;
    if let Some(secret) = &client.client_secret {
        require(client.client_id.is_some(), "oauth: a client_secret needs its client_id")?;
        example("oauth", secret)?;
        require(
            secret.starts_with(SECRET_REFERENCE_START),
            "oauth: store the client's secret with `lanyard secret set NAME`, and write {{secret:NAME}}",
        )?;
    }
    require(
        client
            .redirect_uri
            .iter()
            .all(|uri| parse_url(uri).is_some_and(|uri| uri.scheme() == "http" && !is_exposed(&uri))),
        "oauth: redirect_uri must be an http URL on loopback, such as http://localhost:8765/callback",
    )?;
    require(
        client.scopes.iter().flatten().all(|scope| !scope.is_empty() && !scope.contains(char::is_whitespace)),
        "oauth: each scope is one word",
    )
}

fn check_command(gate: &GateDefinition, command: &[String]) -> Result<(), Refusal> {
    require(
        command.first().is_some_and(|program| !program.trim().is_empty()),
        "command must start with a program, as in [\"npx\", \"-y\", \"a-server\"]",
    )?;
    require(is_empty(&gate.headers), "headers go with a url, not with a command")?;
    require(
        gate.cwd.as_ref().is_none_or(|cwd| Path::new(cwd).is_absolute()),
        "cwd must be an absolute path, with no ~",
    )?;
    let words = command.iter().map(|word| ("command", word));
    for (field, word) in words.chain(gate.cwd.iter().map(|cwd| ("cwd", cwd))) {
        require(!word.contains('\0'), &format!("{field} cannot hold a NUL character"))?;
        example(field, word)?;
    }
    let is_plain = |path: &String| !path.contains(SECRET_REFERENCE_START);
    require(command.first().is_some_and(is_plain), "command cannot have a secret as its program")?;
    require(gate.cwd.iter().all(is_plain), "cwd cannot hold a secret")?;
    for (name, value) in gate.env.iter().flatten() {
        require(is_variable_name(name), "env: a name is empty, or holds = or NUL")?;
        require(!example("env", value)?.contains('\0'), "env: a value holds a NUL character")?;
    }
    Ok(())
}

fn check_url(gate: &GateDefinition, url: &str) -> Result<(), Refusal> {
    require(gate.cwd.is_none() && is_empty(&gate.env), "cwd and env go with a command, not with a url")?;
    let url = parse_url(&example("url", url)?).ok_or_else(|| {
        Refusal::invalid("url must be a whole http or https URL, such as http://127.0.0.1:3000")
    })?;
    require(
        url.username().is_empty() && url.password().is_none(),
        "url cannot hold a user name or password: send an Authorization header instead",
    )?;
    for (name, value) in gate.headers.iter().flatten() {
        let name = HeaderName::try_from(name).map_err(|_| {
            Refusal::invalid(
                "headers: a name holds a space, a colon or another character that no header name may",
            )
        })?;
        if name == "content-length" || HOP_BY_HOP.contains(&name.as_str()) {
            return Err(Refusal::invalid(format!("headers: the gate sets {name} itself")));
        }
        require(
            HeaderValue::from_bytes(example("headers", value)?.as_bytes()).is_ok(),
            "headers: a value holds a line break or another control character",
        )?;
    }
    Ok(())
}

/// `template` with a plain word for each secret.
fn example(field: &str, template: &str) -> Result<String, Refusal> {
    fill_secrets(template, |_| Ok("secret".into()))
        .map_err(|refusal| Refusal { detail: format!("{field}: {}", refusal.detail), ..refusal })
}

fn is_empty(map: &Option<BTreeMap<String, String>>) -> bool {
    map.as_ref().is_none_or(BTreeMap::is_empty)
}
