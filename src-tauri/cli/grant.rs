//! `lanyard grant`: lets an app or an agent edit at one gate, with no token to hand over.

use clap::{Args, value_parser};
use lanyard_api::{Credential, CredentialKind, Name, NewGrant};
use lanyard_client::Admin;
use lanyard_connect::McpClient;
use lanyard_policy::{CallKind, Gate};

use crate::chain::kind_label;
use crate::edit_tools::EditTools;
use crate::error::{CliError, or_lacks};
use crate::output::{comma_list, escape_controls, print_json};
use crate::rules::{RuleFlags, eprint_rules};
use crate::terminal::{eprint_line, print_line};
use crate::time::{format_duration, parse_seconds};
use crate::{admin, app, ids, remediation};

const EXAMPLES: &str = "\
Examples:
  lanyard grant files --to 'Claude Code' --only 'path=./docs/**' --ttl 1h
  lanyard grant github --to reports --tool 'POST /issues' --max-uses 3

It prints the grant's id. `lanyard chain` lists grants, and `lanyard revoke token ID` ends one.";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES))]
pub(crate) struct Arguments {
    /// The gate's name
    gate: Gate,
    /// An app's name or id, for all of its agents. Or one agent's id
    #[arg(long, value_name = "APP|AGENT")]
    to: String,
    /// A tool that it may call, or 'METHOD /path'. Repeat it for more [default: all that it may read]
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
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    rules: RuleFlags,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), CliError> {
    let Arguments { gate, to, tools, ttl, max_uses, label, json, rules } = arguments;
    let rules = rules.read().await?;
    let admin = admin::connect().await?;
    let holder = find_holder(&admin, to.trim()).await?;
    let switch = admin.remediation().await?;
    let EditTools { tools, is_gate_defined } = EditTools::at(&admin, &gate, tools).await?;
    let new = NewGrant { to: holder.id.clone(), gate, tools, ttl, max_uses, label, read_only: false, rules };
    let made = admin.create_grant(&new).await.map_err(or_lacks("grants"))?;

    describe(&new, &holder, made.expires_in);
    if !is_gate_defined {
        eprint_line(format_args!(
            "No gate is named {}, so only a tool that asks the broker will go by it.",
            new.gate
        ));
    }
    remediation::note_if_off(&admin, &switch, &new.gate).await;
    Ok(if json { print_json(&made) } else { print_line(escape_controls(&made.id)) }?)
}

fn describe(NewGrant { gate, tools, rules, .. }: &NewGrant, holder: &Credential, seconds: i64) {
    let who = if holder.kind == CredentialKind::App { "every agent of" } else { "the agent" };
    let tools = tools.as_ref().map_or_else(|| "every tool that it may read".into(), comma_list);
    eprint_line(escape_controls(format_args!(
        "For {} {who} {} may call {tools} at {gate}.",
        format_duration(seconds),
        holder.name
    )));
    eprint_rules(rules);
    if rules.iter().any(|rule| rule.never.is_some() || rule.calls == Some(CallKind::Read)) {
        eprint_line(
            "A grant's rules do not bind its holder's reads. For that, put them on the gate or the app.",
        );
    }
    if !holder.scope.iter().any(|scope| gate.is_named_in(scope)) {
        eprint_line(escape_controls(format_args!(
            "warning: {} holds no scope at {gate}, so the grant opens nothing for it",
            holder.name
        )));
    }
}

async fn find_holder(admin: &Admin, wanted: &str) -> Result<Credential, CliError> {
    let app = match (app::find(admin, wanted).await, wanted.parse::<McpClient>()) {
        // Connect names a client's app by its title, such as Claude Code for claude-code.
        (Err(CliError::Failed(_)), Ok(client)) => app::find(admin, client.title()).await,
        (app, _) => app,
    };
    let id = match app {
        Ok(app) => app.app_id,
        Err(ambiguous @ CliError::Usage(_)) => return Err(ambiguous),
        Err(_) => {
            ids::refuse_a_token(admin, wanted, "lanyard inspect").await?;
            ids::credential_of_agent(wanted).into()
        }
    };
    let unknown =
        || CliError::Failed("no app or agent has that name or id. `lanyard chain` shows them".into());
    let holder = match admin.show_credential(&id).await {
        Err(error) if error.status() == Some(404) => return Err(unknown()),
        outcome => outcome?.credential,
    };
    if holder.exact_kind().is_any_of(&[CredentialKind::App, CredentialKind::Agent]) {
        return Ok(holder);
    }
    let kind = escape_controls(kind_label(&holder));
    Err(CliError::Failed(format!("only an app or an agent can hold a grant, and that id's kind is {kind}")))
}
