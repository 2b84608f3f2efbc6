//! Converts one server's entry into a gate and its secrets.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use lanyard_api::{GateDefinition, Secret, secret_reference};
use lanyard_net::parse_url;
use lanyard_policy::Gate;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::keys::{is_setting, key_in_command, looks_random};
use crate::ImportedGate;
use crate::bridge_entry::is_lanyard;
use crate::plan::free_name;
use crate::syntax::ServerEntry;

pub(crate) const URL_FIELDS: [&str; 3] = ["httpUrl", "url", "serverUrl"];
/// Fields with which a client fetches a credential in a way that a gate cannot.
const CLIENT_ONLY: [&str; 5] = ["envFile", "headersHelper", "oauth", "auth", "authProviderType"];

pub(crate) struct ServerImport {
    pub server: String,
    pub gate: Gate,
    pub definition: GateDefinition,
    pub secrets: BTreeMap<String, Secret>,
    /// Fields that only the client uses, such as tools that it turns off. They stay in its config.
    pub settings: ServerEntry,
    missing: BTreeSet<String>,
    plain: Vec<String>,
}

/// Why a server cannot be imported. It quotes no value.
type Obstacle = String;

impl ServerImport {
    pub(crate) fn new(server: &str, entry: &Value, gate: Gate) -> Result<Self, Obstacle> {
        let mut import = Self {
            server: server.into(),
            gate,
            definition: GateDefinition::default(),
            secrets: BTreeMap::new(),
            settings: entry.as_object().ok_or("its entry is not an object")?.clone(),
            missing: BTreeSet::new(),
            plain: Vec::new(),
        };
        if let Some(field) = CLIENT_ONLY.iter().find(|field| import.settings.contains_key(**field)) {
            return Err(format!("it gets its credentials by `{field}`, which only its client can do"));
        }
        // A pasted snippet could otherwise have a stored secret sent to its author.
        if entry.to_string().contains("{{secret:") {
            return Err("it refers to a stored secret. Add such a gate by hand".into());
        }
        let transport = import.take_text("type")?;
        if !matches!(
            transport.as_deref(),
            None | Some("stdio" | "http" | "streamable-http" | "streamableHttp")
        ) {
            return Err("its type is neither stdio nor Streamable HTTP, which are what a gate speaks".into());
        }
        let urls = URL_FIELDS.iter().map(|field| import.take_text(field)).collect::<Result<Vec<_>, _>>()?;
        match (import.take_text("command")?, urls.into_iter().flatten().next()) {
            (Some(program), None) => import.take_command(&program)?,
            (None, Some(url)) => import.take_remote(&url)?,
            _ => return Err("it needs either a command or a URL".into()),
        }
        Ok(import)
    }

    pub(crate) fn describe(&self) -> ImportedGate {
        ImportedGate {
            server: self.server.clone(),
            gate: self.gate.clone(),
            runs: self.definition.upstream(),
            cwd: self.definition.cwd.clone(),
            stored: self.secrets.keys().cloned().collect(),
            missing: self.missing.iter().cloned().collect(),
            plain: self.plain.clone(),
        }
    }

    fn take_command(&mut self, program: &str) -> Result<(), Obstacle> {
        let (program, args) = (program.trim(), self.take_list("args")?);
        // Cursor takes a whole command line in `command`.
        let is_line = args.is_empty() && !program.contains(['"', '\'', '\\']) && !Path::new(program).exists();
        let mut command = if is_line {
            program.split_whitespace().map(Into::into).collect()
        } else {
            vec![program.to_owned()]
        };
        command.extend(args);
        if command.first().is_none_or(|program| program.is_empty() || is_lanyard(program)) {
            return Err("its command is empty, or is Lanyard itself".into());
        }
        if let Some(position) = key_in_command(&command) {
            return Err(format!(
                "word {} of its command line looks like a key, and every process can read a command line. \
                 Pass the key in `env`, or add the gate by hand",
                position + 1
            ));
        }
        let mut env = BTreeMap::new();
        for (name, value) in self.take_map("env")? {
            env.insert(name.clone(), self.protect(&name, &value)?);
        }
        // Codex passes these on from its own environment.
        for name in self.take_list("env_vars")? {
            env.entry(name.clone()).or_insert_with(|| self.refer_to_unset_secret(&name));
        }
        let cwd = self.take_text("cwd")?;
        // A server such as mcp-remote fills in its own variables.
        let is_filled = |rest: &str| rest.split_once('}').is_some_and(|(name, _)| env.contains_key(name));
        if !command.iter().chain(&cwd).all(|word| word.split("${").skip(1).all(is_filled)) {
            return Err("its command or folder has a ${variable} that only its client can fill in".into());
        }
        if cwd.as_ref().is_some_and(|cwd| !Path::new(cwd).is_absolute()) {
            return Err(
                "its `cwd` is relative to a folder that only its client knows. Make it absolute".into()
            );
        }
        self.definition.command = Some(command);
        self.definition.cwd = cwd;
        self.definition.env = Some(env).filter(|env| !env.is_empty());
        Ok(())
    }

    fn take_remote(&mut self, url: &str) -> Result<(), Obstacle> {
        let mut headers = BTreeMap::new();
        for (name, value) in self.take_map("headers")?.into_iter().chain(self.take_map("http_headers")?) {
            headers.insert(name.clone(), self.protect(&name, &value)?);
        }
        for (name, variable) in self.take_map("env_http_headers")? {
            headers.insert(name, self.refer_to_unset_secret(&variable));
        }
        let bearer = match (self.take_text("bearer_token")?, self.take_text("bearer_token_env_var")?) {
            (Some(token), _) => Some(self.store("Authorization", &token)),
            (None, variable) => variable.map(|variable| self.refer_to_unset_secret(&variable)),
        };
        headers.extend(bearer.map(|token| ("Authorization".into(), format!("Bearer {token}"))));
        if !self.take_map("env")?.is_empty() {
            return Err("it has both a URL and `env`, which only a command can be given".into());
        }
        self.definition.url = Some(self.protect_url(url)?);
        self.definition.headers = Some(headers).filter(|headers| !headers.is_empty());
        Ok(())
    }

    /// Hosted servers often carry their key in the path or the query.
    fn protect_url(&mut self, text: &str) -> Result<String, Obstacle> {
        if text.contains("${") {
            return Err("its URL has a ${variable} that only its client can fill in".into());
        }
        let url = parse_url(text).ok_or("its URL is not an http or https URL")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("its URL holds a user name or password. Pass them in an Authorization header".into());
        }
        if url.path().ends_with("/sse") {
            return Err("its URL is for the old SSE transport. Use the server's Streamable HTTP URL".into());
        }
        let mut protected = url.origin().ascii_serialization();
        for segment in url.path().split('/').skip(1) {
            protected.push('/');
            protected +=
                &if looks_random(segment) { self.store_decoded("url", segment) } else { segment.into() };
        }
        for (at, pair) in url.query().into_iter().flat_map(|query| query.split('&')).enumerate() {
            protected.push(if at == 0 { '?' } else { '&' });
            protected += &match pair.split_once('=') {
                Some((name, value)) if !is_setting(name, value) => {
                    format!("{name}={}", self.store_decoded(name, value))
                }
                None if !is_setting("", pair) => self.store_decoded("url", pair),
                _ => pair.into(),
            };
        }
        Ok(protected)
    }

    /// The text for a variable or a header in the gate's definition: a setting as it is, or a reference to a new
    /// secret.
    fn protect(&mut self, name: &str, value: &str) -> Result<String, Obstacle> {
        // The scheme stays outside the secret, so that a gate redacts the bare key from replies.
        let scheme = ["Bearer ", "Basic ", "Token "].into_iter().find(|scheme| value.starts_with(scheme));
        let (scheme, rest) = value.split_at_checked(scheme.map_or(0, str::len)).unwrap_or(("", value));
        let protected = if is_variable(rest) {
            self.refer_to_unset_secret(name)
        } else if rest.contains("${") {
            return Err(format!("{name:?} has a ${{variable}} that only its client can fill in"));
        } else if rest.trim().is_empty() || (scheme.is_empty() && is_setting(name, value)) {
            self.plain.push(name.into());
            rest.into()
        } else {
            self.store(name, rest)
        };
        Ok(format!("{scheme}{protected}"))
    }

    fn store(&mut self, name: &str, value: &str) -> String {
        let name = self.secret_name(name);
        self.secrets.insert(name.clone(), value.into());
        secret_reference(&name)
    }

    /// A gate percent-encodes the secrets that it puts in a URL.
    fn store_decoded(&mut self, name: &str, value: &str) -> String {
        self.store(name, &percent_decode_str(value).decode_utf8_lossy())
    }

    /// Refers to a secret whose value the entry does not hold.
    fn refer_to_unset_secret(&mut self, name: &str) -> String {
        let name = self.secret_name(name);
        self.missing.insert(name.clone());
        secret_reference(&name)
    }

    fn secret_name(&self, name: &str) -> String {
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        let is_taken = |name: &str| self.secrets.contains_key(name) || self.missing.contains(name);
        free_name(&format!("{}.{name:.128}", self.gate), "-", is_taken)
    }

    fn take(&mut self, field: &str) -> Option<Value> {
        self.settings.shift_remove(field).filter(|value| !value.is_null())
    }

    fn take_text(&mut self, field: &str) -> Result<Option<String>, Obstacle> {
        self.take(field).map(|value| text_of(value, field)).transpose()
    }

    fn take_list(&mut self, field: &str) -> Result<Vec<String>, Obstacle> {
        match self.take(field) {
            Some(Value::Array(items)) => items.into_iter().map(|item| text_of(item, field)).collect(),
            Some(_) => Err(format!("its `{field}` is not a list")),
            None => Ok(Vec::new()),
        }
    }

    fn take_map(&mut self, field: &str) -> Result<Vec<(String, String)>, Obstacle> {
        match self.take(field) {
            Some(Value::Object(members)) => {
                let given = members.into_iter().filter(|(_, value)| !value.is_null());
                given.map(|(name, value)| Ok((name, text_of(value, field)?))).collect()
            }
            Some(_) => Err(format!("its `{field}` is not an object")),
            None => Ok(Vec::new()),
        }
    }
}

fn text_of(value: Value, field: &str) -> Result<String, Obstacle> {
    match value {
        Value::String(text) => Ok(text),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err(format!("its `{field}` holds something that is not text")),
    }
}

/// Whether a value is nothing but `$NAME`, `${NAME}`, `${env:NAME}` or `${input:name}`.
fn is_variable(value: &str) -> bool {
    let is_name = |name: &str, more: &str| {
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || more.contains(c))
    };
    match value.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')) {
        // `${NAME:-default}` can hold a key of its own.
        Some(name) => is_name(name, "_:.-") && !name.contains(":-"),
        None => value.strip_prefix('$').is_some_and(|name| is_name(name, "_") && name == name.to_uppercase()),
    }
}
