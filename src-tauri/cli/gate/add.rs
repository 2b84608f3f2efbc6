//! `lanyard gate add`: builds a definition from flags, a preset or a file.

use std::collections::BTreeMap;
use std::path::{MAIN_SEPARATOR, Path, PathBuf, absolute};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, ValueEnum};
use lanyard_api::{GateDefinition, GateKind, GateStatus, NO_VERSION, OAuthClient, Protocol, Sessions};
use lanyard_client::presets;
use lanyard_connect::exposed_keys;
use lanyard_policy::Gate;

use crate::admin;
use crate::error::CliError;
use crate::output::escape_controls;
use crate::terminal::eprint_line;
use crate::time::{parse_duration, parse_seconds};

const USAGE: &str = "lanyard gate add <NAME> [OPTIONS] <--url URL|--preset PRESET|--file FILE|-- COMMAND...>";

const EXAMPLES: &str = "\
Examples:
  lanyard gate add files --ask -- npx -y @modelcontextprotocol/server-filesystem ~/notes
  lanyard gate add db --ask --keep-requests 8h --record-arguments off -- db-server
  lanyard gate add tracker --url https://mcp.example.com/mcp --header 'Authorization: Bearer {{secret:tracker}}'
  lanyard gate add billing --http --url https://api.example.com/v1 --read-only 'POST /search'
  lanyard gate add flareinspect --preset flareinspect-mcp --cwd ~/src/flareinspect
  lanyard gate add files --file gate.json --replace

Give no key as an argument. Store it with `lanyard secret set NAME`, and write {{secret:NAME}}.";

#[derive(Args)]
#[command(after_help = EXAMPLES, override_usage = USAGE)]
#[command(group = ArgGroup::new("upstream").args(["command", "url", "preset", "file"]).required(true).multiple(true))]
pub(crate) struct Arguments {
    /// Up to 64 letters, digits, '-', '_' or '.'
    name: Gate,
    /// A remote MCP server, or with --http the base URL of an API
    #[arg(long)]
    url: Option<String>,
    /// The URL is an HTTP API's
    #[arg(long, requires = "url", conflicts_with = "preset")]
    http: bool,
    /// The protocol of an HTTP API, by which the gate tells reads from edits [default: http]
    #[arg(long, value_name = "git|graphql|http", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(["git", "graphql", "http"]))]
    speaks: Option<String>,
    /// Start from a ready-made definition
    #[arg(long, conflicts_with = "file")]
    preset: Option<Preset>,
    /// Start from a definition in JSON, or - for standard input
    #[arg(long)]
    file: Option<PathBuf>,
    /// The folder to run the command in
    #[arg(long, value_name = "DIR", required_if_eq("preset", "flareinspect-mcp"))]
    cwd: Option<PathBuf>,
    /// A variable for the command. Repeat it for more
    #[arg(long, value_name = "NAME=VALUE")]
    env: Vec<String>,
    /// A header for the URL. Repeat it for more
    #[arg(long, value_name = "NAME: VALUE")]
    header: Vec<String>,
    /// A variable, a header, a ?PARAMETER of the URL or the command's #Nth argument that only looks like a key. Repeat it for more
    #[arg(long, value_name = "NAME")]
    not_secret: Option<Vec<String>>,
    /// What the upstream receives in its token argument, such as {{secret:NAME}}
    #[arg(long, value_name = "VALUE")]
    token_value: Option<String>,
    /// The argument or JSON field that carries a token [default: token]
    #[arg(long, value_name = "NAME")]
    token_argument: Option<String>,
    /// A route whose JSON body gets the token value even if the caller sent none. Repeat it for more
    #[arg(long, value_name = "METHOD /PATH")]
    token_route: Option<Vec<String>>,
    /// A read-only tool, or 'METHOD /path'. Repeat it for more [default: what an MCP server says]
    #[arg(long, value_name = "TOOL")]
    read_only: Option<Vec<String>>,
    /// A read-only call that tries a new key: 'GET /path', a tool or tools/list. With --replace it is kept unless this is ''
    #[arg(long, value_name = "CALL")]
    probe: Option<String>,
    /// A variable that gets a worthless key under `lanyard run --proxy`, such as GH_TOKEN. Repeat it for more
    #[arg(long, value_name = "NAME")]
    placeholder: Option<Vec<String>>,
    /// Ask a person when a known agent makes an edit with no edit token
    #[arg(long)]
    ask: bool,
    /// Keep a request for so long after its call gives up, at most 1d. With --replace it is kept unless this is 0
    #[arg(long, value_name = "DURATION", value_parser = parse_keep_requests)]
    keep_requests: Option<u32>,
    /// Whether the record of calls keeps their arguments. With --replace the choice is kept [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true, value_parser = on_or_off())]
    record_arguments: Option<bool>,
    /// Whether an MCP server is shared by all clients, or each gets its own [default: shared]
    #[arg(long, value_name = "shared|own", hide_possible_values = true)]
    #[arg(value_parser = PossibleValuesParser::new(["shared", "own"]))]
    sessions: Option<String>,
    /// A folder that a client's roots and working folder may lie in. Repeat it for more
    #[arg(long, value_name = "DIR")]
    folder: Option<Vec<PathBuf>>,
    /// A variable that the command gets from the broker. Repeat it for more
    #[arg(long, value_name = "NAME")]
    inherit: Option<Vec<String>>,
    /// Whether an MCP server may use its client's model [default: off]
    #[arg(long, value_name = "on|off", hide_possible_values = true, value_parser = on_or_off())]
    #[arg(num_args = 0..=1, default_missing_value = "on")]
    sampling: Option<bool>,
    /// Whether MCP methods that Lanyard does not know pass, as edits [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true, value_parser = on_or_off())]
    unknown_methods: Option<bool>,
    /// Whether * in a read-only route stands for an id, and OPTIONS is read-only [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true, value_parser = on_or_off())]
    patterns: Option<bool>,
    /// The OAuth client for `lanyard gate login`, where the provider does not register clients itself
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// That client's secret, as {{secret:NAME}}
    #[arg(long, value_name = "VALUE", requires = "client_id")]
    client_secret: Option<String>,
    /// An OAuth scope to ask for. Repeat it for more [default: what the server names]
    #[arg(long, value_name = "SCOPE")]
    oauth_scope: Option<Vec<String>>,
    /// The loopback URL that the OAuth client is registered with [default: any free port]
    #[arg(long, value_name = "URL")]
    redirect_uri: Option<String>,
    /// Believe any foreign JWT, unsigned. Anyone can then make an edit token
    #[arg(long)]
    trust_unsigned: bool,
    /// How long the upstream may stay silent, such as 90s or 10m [default: 55s]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    timeout: Option<i64>,
    /// The most calls in any minute from one app or edit token. With --replace it is kept unless this is 0
    #[arg(long, value_name = "COUNT")]
    calls_per_minute: Option<u32>,
    /// Replace the gate with this name, if there is one
    #[arg(long)]
    replace: bool,
    /// An MCP server on standard input and output: its program and arguments. No shell reads them
    #[arg(last = true, conflicts_with = "url")]
    command: Option<Vec<String>>,
    #[command(flatten)]
    rules: crate::rules::RuleFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Preset {
    /// FlareInspect's MCP server, from its checkout in --cwd
    FlareinspectMcp,
    /// FlareInspect's dashboard API, at --url [default: http://127.0.0.1:3000]
    FlareinspectHttp,
}

pub(crate) async fn run(arguments: Arguments) -> Result<GateStatus, CliError> {
    let (name, replace) = (arguments.name.clone(), arguments.replace);
    let definition = arguments.into_definition().await?;
    let admin = admin::connect().await?;
    let before = admin.gates().await?.gates.into_iter().find(|gate| gate.name == name);
    if !replace && before.is_some() {
        return Err(CliError::Failed(format!("the gate {name} exists. Pass --replace to replace it")));
    }
    let saved = admin.if_version((!replace).then_some(NO_VERSION)).save_gate(&name, &definition).await?;
    eprint_line(if definition.kind == GateKind::Http {
        format!("Saved the gate {name}. It is served at /gate/{name}/.")
    } else {
        format!("Saved the gate {name}. Give it to an agent with `lanyard connect CLIENT {name}`.")
    });
    for warning in warnings(&saved, before.as_ref()) {
        eprint_line(format_args!("warning: {}", escape_controls(warning)));
    }
    Ok(saved)
}

impl Arguments {
    /// The preset or the file, with the other flags laid over it.
    async fn into_definition(self) -> Result<GateDefinition, CliError> {
        let cwd = self.cwd.as_deref().map(absolute_text).transpose()?;
        let base = match (self.preset, &self.file) {
            (Some(Preset::FlareinspectMcp), _) => presets::flareinspect_mcp(cwd.clone().unwrap_or_default()),
            (Some(Preset::FlareinspectHttp), _) => presets::flareinspect_http(presets::DASHBOARD_URL.into()),
            (None, Some(path)) => super::file::read(path).await?,
            (None, None) => GateDefinition::default(),
        };
        let cwd = cwd.or(base.cwd);
        let mut command = self.command;
        // The broker runs it from another folder than this shell's.
        if let Some(program) = command.iter_mut().flatten().next()
            && cwd.is_none()
            && program.contains(['/', MAIN_SEPARATOR])
        {
            *program = absolute_text(program.as_ref())?;
        }
        let absolute_folders = |folders: Vec<PathBuf>| -> Result<_, CliError> {
            folders.iter().map(|it| absolute_text(it)).collect()
        };
        let sessions = |choice| if choice == "own" { Sessions::Own } else { Sessions::Shared }.into();
        let protocol = |name: String| match name.as_str() {
            "git" => Protocol::Git.into(),
            "graphql" => Protocol::Graphql.into(),
            _ => Protocol::Http.into(),
        };
        let client = OAuthClient {
            client_id: self.client_id,
            client_secret: self.client_secret,
            scopes: self.oauth_scope,
            redirect_uri: self.redirect_uri,
        };
        Ok(GateDefinition {
            kind: if self.http { GateKind::Http.into() } else { base.kind },
            command: command.or(base.command),
            cwd,
            env: with_pairs(base.env, &self.env, '=', "--env takes NAME=VALUE")?,
            url: self.url.or(base.url),
            headers: with_pairs(base.headers, &self.header, ':', "--header takes 'NAME: VALUE'")?,
            token_value: self.token_value.or(base.token_value),
            token_argument: self.token_argument.or(base.token_argument),
            token_routes: self.token_route.or(base.token_routes),
            read_only: self.read_only.or(base.read_only),
            ask: self.ask || base.ask,
            trust_unsigned: self.trust_unsigned || base.trust_unsigned,
            timeout: self.timeout.map(i64::unsigned_abs).or(base.timeout),
            calls_per_minute: self.calls_per_minute.or(base.calls_per_minute),
            keep_requests: self.keep_requests.or(base.keep_requests),
            record_arguments: self.record_arguments.or(base.record_arguments),
            sessions: self.sessions.map(sessions).or(base.sessions),
            speaks: self.speaks.map(protocol).or(base.speaks),
            sampling: self.sampling.or(base.sampling),
            unknown_methods: self.unknown_methods.or(base.unknown_methods),
            patterns: self.patterns.or(base.patterns),
            folders: self.folder.map(absolute_folders).transpose()?.or(base.folders),
            inherit: self.inherit.or(base.inherit),
            probe: self.probe.or(base.probe),
            placeholders: self.placeholder.or(base.placeholders),
            not_secret: self.not_secret.or(base.not_secret),
            rules: self.rules.read_if_given().await?.or(base.rules),
            oauth: Some(client).filter(|client| *client != OAuthClient::default()).or(base.oauth),
        })
    }
}

fn on_or_off() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["on", "off"]).map(|choice| choice == "on")
}

fn parse_keep_requests(text: &str) -> Result<u32, &'static str> {
    let seconds = parse_duration(text).and_then(|seconds| u32::try_from(seconds).ok());
    seconds.filter(|&seconds| seconds <= 24 * 3600).ok_or("write a duration of at most 1d, such as 8h, or 0")
}

/// Parsed here, since clap's error would quote the value, which may be a key.
fn with_pairs(
    mut map: Option<BTreeMap<String, String>>,
    pairs: &[String],
    separator: char,
    usage: &str,
) -> Result<Option<BTreeMap<String, String>>, CliError> {
    for pair in pairs {
        let (name, value) = pair.split_once(separator).ok_or_else(|| CliError::Usage(usage.into()))?;
        map.get_or_insert_default().insert(name.trim().into(), value.trim_start().into());
    }
    Ok(map)
}

fn absolute_text(path: &Path) -> Result<String, CliError> {
    let text = absolute(path)?.into_os_string().into_string();
    text.map_err(|_| CliError::Usage(format!("the path of {} is not UTF-8", path.display())))
}

fn warnings(
    GateStatus { name, definition, health, .. }: &GateStatus,
    before: Option<&GateStatus>,
) -> Vec<String> {
    let mut warnings: Vec<_> = exposed_keys(definition)
        .iter()
        .map(|place| {
            format!(
                "{place} looks like a key, and stays readable. Store it with `lanyard secret set NAME` and \
                 write {{{{secret:NAME}}}}, or pass --not-secret '{place}'"
            )
        })
        .collect();
    let reuses_review = |GateStatus { definition: old, .. }: &GateStatus| {
        !old.has_same_server(definition) && old.read_only == definition.read_only
    };
    let has_tools =
        definition.kind == GateKind::Mcp && definition.read_only.iter().flatten().next().is_some();
    if has_tools && before.is_some_and(reuses_review) {
        warnings.push(format!(
            "its server has changed, and its read-only tools are the old one's. Check `lanyard gate tools {name}`"
        ));
    }
    if definition.trust_unsigned {
        warnings.push("this gate is unprotected: anyone can make an edit token for it".into());
    }
    if !definition.ask && definition.keep_requests.is_some_and(|seconds| seconds > 0) {
        warnings.push("this gate does not ask, so it has no requests to keep. Pass --ask".into());
    }
    warnings.extend(health.last_error.clone());
    warnings
}
