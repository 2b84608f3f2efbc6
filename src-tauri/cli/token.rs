//! `lanyard token`: makes edit, read-only, launch and storage tokens.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Subcommand, value_parser};
use lanyard_api::{GateKind, Name, NewEditToken, NewLaunchToken, NewStorageToken, TokenFormat};
use lanyard_policy::storage::{BucketName, Perm};
use lanyard_policy::{Gate, Scope};
use serde_json::json;

use crate::edit_tools::EditTools;
use crate::error::CliError;
use crate::output::{comma_list, escape_controls, print_new_secret};
use crate::rules::{RuleFlags, eprint_rules};
use crate::terminal::eprint_line;
use crate::time::{format_duration, parse_seconds, time_left};
use crate::{admin, app, environment, scopes};

const EXAMPLES: &str = "\
Examples:
  lanyard token edit files --tool write_file --ttl 10m --max-uses 3
  lanyard token edit files --only 'path=./docs/**' --never '*=**/.env'
  lanyard token read billing --ttl 8h
  lanyard token launch --app reports --scope read:data:orders
  lanyard token storage --user me --ttl 8h";

const LAUNCH_EXAMPLES: &str = "\
Examples:
  lanyard token launch --scope read:data:orders                  As the app in LANYARD_CLIENT_ID and _SECRET
  lanyard token launch --scope read:data:orders --app reports    As admin";

const STORAGE_EXAMPLES: &str = "\
Examples:
  lanyard token storage --perms read,list        As the agent whose token is in LANYARD_TOKEN
  lanyard token storage --user me --ttl 8h       As admin
  lanyard token storage --app reports --owner    As admin, to read what that app's agents wrote";

const IF_LOST: &str = "Make another";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    kind: Action,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Make an edit token, which allows changes at one gate while remediation is on
    Edit(EditArguments),
    /// Make a token for one gate's read-only calls. It changes nothing, whatever the switch says
    Read(ReadArguments),
    /// Make a launch token, with which an agent registers
    #[command(after_help = LAUNCH_EXAMPLES)]
    Launch(LaunchArguments),
    /// Make a storage token. An S3 client takes it as the access key JWT:<token>
    #[command(after_help = STORAGE_EXAMPLES)]
    Storage(StorageArguments),
}

#[derive(Args)]
struct EditArguments {
    /// The gate's name
    gate: Gate,
    /// A tool that it may call, or 'METHOD /path'. Repeat it for more [default: all]
    #[arg(long = "tool", value_name = "TOOL")]
    tools: Option<Vec<String>>,
    /// How long it lasts, such as 90s, 15m or 2h [default: 15m]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    ttl: Option<i64>,
    /// How many edits it allows [default: no limit]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    max_uses: Option<u64>,
    /// Its name in the tree
    #[arg(long)]
    label: Option<Name>,
    /// An opaque token is 64 hex digits [default: jwt]
    #[arg(long, value_parser = format_parser())]
    format: Option<TokenFormat>,
    #[command(flatten)]
    rules: RuleFlags,
}

#[derive(Args)]
struct ReadArguments {
    /// The gate's name
    gate: Gate,
    /// How long it lasts, such as 90s, 15m or 2h [default: 15m]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    ttl: Option<i64>,
    /// Its name in the tree
    #[arg(long)]
    label: Option<Name>,
    #[command(flatten)]
    rules: RuleFlags,
}

#[derive(Args)]
struct LaunchArguments {
    /// A scope that the agent may ask for. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE", required = true)]
    scopes: Vec<Scope>,
    /// As admin: the name or id of the app to hang it under
    #[arg(long)]
    app: Option<String>,
    /// How long it lasts, such as 90s, 15m or 2h [default: 30s]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    ttl: Option<i64>,
    /// How long the agent's token lasts [default: 5m]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    max_ttl: Option<i64>,
    /// Let any number of agents register with it
    #[arg(long)]
    reusable: bool,
    /// Its name in the tree, and its agent's
    #[arg(long, default_value = "agent")]
    label: Name,
    #[command(flatten)]
    rules: RuleFlags,
}

#[derive(Args)]
#[command(group = ArgGroup::new("whose").args(["user", "app"]))]
pub(crate) struct StorageArguments {
    /// The bucket whose ai/ it opens [default: fula-ai-workspace]
    #[arg(long, conflicts_with = "owner")]
    bucket: Option<BucketName>,
    /// Any of read, write and list, with commas between [default: all]
    #[arg(long, value_delimiter = ',', value_parser = perm)]
    perms: Option<Vec<Perm>>,
    /// How long it lasts, such as 90s, 15m or 2h [default: 1h]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    ttl: Option<i64>,
    /// Its name in the tree
    #[arg(long)]
    label: Option<Name>,
    /// As admin: whose buckets, as any name or 64 hex digits
    #[arg(long)]
    user: Option<Name>,
    /// As admin: the buckets of this app's agents, by its name or id
    #[arg(long)]
    app: Option<String>,
    /// As admin: no fence, so every key in all of those buckets
    #[arg(long, requires = "whose")]
    owner: bool,
}

pub(crate) async fn run(Arguments { kind, json }: Arguments) -> Result<(), CliError> {
    match kind {
        Action::Edit(arguments) => edit(arguments, json).await,
        Action::Read(arguments) => read(arguments, json).await,
        Action::Launch(arguments) => launch(arguments, json).await,
        Action::Storage(arguments) => storage(arguments, json).await,
    }
}

async fn edit(
    EditArguments { gate, tools, ttl, max_uses, label, format, rules }: EditArguments,
    json: bool,
) -> Result<(), CliError> {
    let rules = rules.read().await?;
    let admin = admin::connect().await?;
    let switch = admin.remediation().await?;
    let EditTools { tools, is_gate_defined } = EditTools::at(&admin, &gate, tools).await?;
    let new = NewEditToken { gate, tools, ttl, max_uses, label, format, read_only: false, rules };
    let made = admin.create_edit_token(&new).await?;
    let (gate, tools) = (&new.gate, new.tools.map_or_else(|| "every tool".into(), comma_list));
    eprint_line(escape_controls(format_args!(
        "For {} this token may call {tools} at {gate}.",
        format_duration(made.expires_in)
    )));
    eprint_rules(&new.rules);
    if !is_gate_defined {
        eprint_line(format_args!(
            "No gate is named {gate}, so only a tool that asks the broker will take it."
        ));
    }
    crate::remediation::note_if_off(&admin, &switch, gate).await;
    print_new_secret(&made.token, json.then(|| json!(made)), IF_LOST)
}

async fn read(ReadArguments { gate, ttl, label, rules }: ReadArguments, json: bool) -> Result<(), CliError> {
    let rules = rules.read().await?;
    let admin = admin::connect().await?;
    let is_http = admin.gate(&gate).await?.definition.kind == GateKind::Http;
    let path = if is_http { format!("/gate/{gate}/") } else { format!("/mcp/{gate}") };
    let new =
        NewEditToken { gate, tools: None, ttl, max_uses: None, label, format: None, read_only: true, rules };
    let made = admin.create_edit_token(&new).await?;
    eprint_line(format_args!(
        "For {} this token may read at {}. Send it to {path} as `Authorization: Bearer TOKEN`.",
        format_duration(made.expires_in),
        new.gate
    ));
    eprint_rules(&new.rules);
    print_new_secret(&made.token, json.then(|| json!(made)), IF_LOST)
}

async fn launch(
    LaunchArguments { scopes, app, ttl, max_ttl, reusable, label, rules }: LaunchArguments,
    json: bool,
) -> Result<(), CliError> {
    let (allowed_scope, single_use) = (scopes::set_of(scopes)?, Some(!reusable));
    let rules = rules.read().await?;
    let new = NewLaunchToken {
        agent_name: label,
        allowed_scope,
        max_ttl,
        ttl,
        single_use,
        app_id: None,
        ends_in: None,
        run: None,
        rules: rules.clone(),
    };
    let made = match (app, environment::app_login()?) {
        (None, Some(login)) => {
            let client = environment::client().await?;
            client.create_launch_token(&client.log_in_app(&login).await?.token.access_token, &new).await?
        }
        (app, _) => {
            let admin = admin::connect().await?;
            if app.is_none() && admin.info().await?.mode == lanyard_policy::Mode::Production {
                let advice =
                    "say whose agent: give --app, or set LANYARD_CLIENT_ID and LANYARD_CLIENT_SECRET";
                return Err(CliError::Usage(advice.into()));
            }
            let app_id = app::find_id(&admin, app.as_deref()).await?;
            admin.launch_as_admin(&NewLaunchToken { app_id, ..new }).await?
        }
    };
    let who = if reusable { "any number of agents" } else { "one agent" };
    eprint_line(format_args!("For {} {who} may register with this token.", time_left(made.expires_at)));
    eprint_rules(&rules);
    print_new_secret(&made.launch_token, json.then(|| json!(made)), IF_LOST)
}

pub(crate) async fn storage(arguments: StorageArguments, json: bool) -> Result<(), CliError> {
    let StorageArguments { bucket, perms, ttl, label, user, app, owner } = arguments;
    let new = NewStorageToken { bucket, perms, ttl, label, user, app_id: None, owner: Some(owner) };
    let made = if new.user.is_some() || app.is_some() {
        let admin = admin::connect().await?;
        let app_id = app::find_id(&admin, app.as_deref()).await?;
        admin.create_storage_token(&NewStorageToken { app_id, ..new }).await?
    } else {
        let advice =
            "say whose buckets: give --user or --app as admin, or set LANYARD_TOKEN to an agent's token";
        let token =
            environment::given_secret("LANYARD_TOKEN")?.ok_or_else(|| CliError::Usage(advice.into()))?;
        environment::client().await?.create_storage_token(&token, &new).await?
    };
    let bucket = made.reach.bucket.as_ref();
    let place = bucket.map_or_else(|| "every bucket of its user's".into(), |bucket| format!("{bucket}/ai/"));
    eprint_line(format_args!(
        "For {} this token may {} in {place}.",
        format_duration(made.expires_in),
        comma_list(&made.perms)
    ));
    match &made.endpoint {
        Some(url) => eprint_line(format_args!(
            "Use the endpoint {}, the access key JWT:<token> and any secret key.",
            escape_controls(url)
        )),
        None => eprint_line("The S3 gateway is not listening. `lanyard storage status` says why."),
    }
    print_new_secret(&made.token, json.then(|| json!(made)), IF_LOST)
}

fn format_parser() -> impl TypedValueParser<Value = TokenFormat> {
    PossibleValuesParser::new(["jwt", "opaque"]).try_map(|name| serde_json::from_value(name.into()))
}

fn perm(text: &str) -> Result<Perm, &'static str> {
    text.trim().parse().map_err(|_| "write read, write or list")
}
