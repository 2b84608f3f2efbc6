//! `lanyard run`: runs a command as an agent, with one narrow token that ends when the command does.

mod blanked_output;
mod child;
mod child_environment;
mod env_files;
#[cfg_attr(not(unix), path = "no_pseudo_terminal.rs")]
mod pseudo_terminal;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clap::Args;
use lanyard_api::{
    AppLogin, CredentialState, Level, Name, NewLaunchToken, RegisteredAgent, Revocation, Segment,
};
use lanyard_client::{Client, Error};
use lanyard_policy::Scope;

use self::blanked_output::BlankedOutput;
use self::env_files::{Keys, Variables};
use self::pseudo_terminal::PseudoTerminal;
use crate::error::CliError;
use crate::output::escape_controls;
use crate::rules::RuleFlags;
use crate::terminal::eprint_line;
use crate::time::{format_duration, parse_seconds};
use crate::{environment, scopes};

const HELP: &str = "\
Examples:
  lanyard run --scope read:data:orders -- python report.py
  lanyard run --scope 'read:gate/files:*' --task nightly --ttl 8h -- ./agent.sh
  lanyard run --env-file .env -- psql

The command finds its token in LANYARD_TOKEN and its id in LANYARD_AGENT_ID, and inherits none of
Lanyard's secrets. The exit code is the command's, or 128 plus the signal that ended it.

Environment:
  LANYARD_URL            The broker [default: http://127.0.0.1:7311]
  LANYARD_CLIENT_ID      The app to act as. `lanyard app add --shell` prints all three.
  LANYARD_CLIENT_SECRET  Its secret
  LANYARD_CA_CERT        A PEM file with the private CA that signed the broker's certificate";

const RELEASE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Args)]
#[command(after_help = HELP)]
pub(crate) struct Arguments {
    /// A scope for the agent, within the app's ceiling. Repeat it for more
    #[arg(long = "scope", value_name = "SCOPE", required_unless_present_any = ["env_files", "take_terminal"])]
    scopes: Vec<Scope>,
    /// Give the command this file's variables. Each {{secret:NAME}} is filled in, adds the scope read:secret:NAME,
    /// and is blanked from the output. Repeat it for more
    #[arg(long = "env-file", value_name = "FILE")]
    env_files: Vec<PathBuf>,
    /// Leave out this variable of the file, such as a key that only a gate may use. Repeat it for more
    #[arg(long, value_name = "NAME", requires = "env_files")]
    skip: Vec<String>,
    /// How this program starts a command on a pseudo-terminal
    #[arg(long, hide = true)]
    take_terminal: bool,
    /// How long the token lasts if the command does not end first, such as 15m or 8h
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds, default_value = "1h")]
    ttl: i64,
    /// The task that the agent belongs to [default: a new one]
    #[arg(long, value_name = "ID")]
    task: Option<Segment>,
    /// Its name in the tree [default: the program's]
    #[arg(long)]
    label: Option<Name>,
    /// The program and its arguments. No shell reads them
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
    #[command(flatten)]
    rules: RuleFlags,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), CliError> {
    let Some((program, rest)) = arguments.command.split_first() else {
        return Err(CliError::Usage("name a command after --".into()));
    };
    if arguments.take_terminal {
        match PseudoTerminal::take_and_run(Command::new(program).args(rest))? {}
    }
    let variables = Variables::read(&arguments.env_files).await?.without(&arguments.skip)?;
    let on_terminal = !variables.key_names().is_empty() && PseudoTerminal::is_wanted();
    let mut command = if on_terminal { PseudoTerminal::command(program)? } else { Command::new(program) };
    child_environment::withhold_secrets(command.args(rest))?;
    let scopes = variables.scopes_with(&arguments.scopes)?;
    if scopes.is_empty() {
        // A file of settings alone needs no agent.
        variables.give_to(&mut command, &Keys::new())?;
        return exit_with(child::run(command).await?);
    }

    let advice =
        "this acts as an app. Set LANYARD_CLIENT_ID and LANYARD_CLIENT_SECRET; `lanyard app add` makes them";
    let login = environment::app_login()?.ok_or_else(|| CliError::Usage(advice.into()))?;
    let (client, url) = (environment::client().await?, environment::url()?);
    let agent = register(&client, &login, &arguments, scopes, program.as_ref()).await?;
    if agent.token.expires_in < arguments.ttl {
        eprint_line(format_args!(
            "warning: this broker lets the token last only {}",
            format_duration(agent.token.expires_in)
        ));
    }
    let mut output = BlankedOutput::default();
    let outcome = async {
        let token = &agent.token.access_token;
        let keys = variables.fetch_keys(&client, token).await?;
        variables.give_to(&mut command, &keys)?;
        command
            .env("LANYARD_URL", url)
            .env("LANYARD_TOKEN", token.expose())
            .env("LANYARD_AGENT_ID", &agent.agent_id);
        output = BlankedOutput::attach(&mut command, &keys, on_terminal)?;
        child::run(command).await
    };
    let outcome = outcome.await;
    // A terminal must be put back before anything is printed. A slow reader of a pipe must not keep the token alive.
    if on_terminal {
        output.finish().await;
    }

    let fault = match tokio::time::timeout(RELEASE_TIMEOUT, release(&client, &login, &agent)).await {
        Ok(released) => released.err().map(|error| error.to_string()),
        Err(_) => Some("the broker did not answer".into()),
    };
    if let Some(fault) = fault {
        let id = &agent.agent_id;
        eprint_line(escape_controls(format_args!(
            "warning: the token was not released: {fault}. Run `lanyard revoke agent {id}`"
        )));
    }
    output.finish().await;
    exit_with(outcome?)
}

fn exit_with(code: i32) -> Result<(), CliError> {
    match code {
        0 => Ok(()),
        code => Err(CliError::ChildExit(code)),
    }
}

async fn register(
    client: &Client,
    login: &AppLogin,
    arguments: &Arguments,
    scopes: Vec<Scope>,
    program: &Path,
) -> Result<RegisteredAgent, CliError> {
    let scope = scopes::set_of(scopes)?;
    let unnamed = |error| CliError::Usage(format!("the agent's name {error}. Give it one with --label"));
    let agent_name = match arguments.label.clone() {
        Some(label) => label,
        None => program.file_name().unwrap_or_default().to_string_lossy().parse().map_err(unnamed)?,
    };
    let new = NewLaunchToken {
        agent_name,
        allowed_scope: scope.clone(),
        max_ttl: Some(arguments.ttl),
        ttl: None,
        single_use: None,
        ends_in: None,
        run: None,
        app_id: None,
        rules: arguments.rules.read().await?,
    };
    let app_token = client.log_in_app(login).await?.token.access_token;
    let launch = client.create_launch_token(&app_token, &new).await?;
    let segment =
        |text: String| Segment::try_from(text).map_err(|error| Error::Unexpected(format!("an id {error}")));
    let task_id = arguments.task.clone().map_or_else(|| segment(format!("run-{}", launch.id)), Ok)?;
    Ok(client.register_agent(launch.launch_token, segment("lanyard-run".into())?, task_id, scope).await?)
}

async fn release(client: &Client, login: &AppLogin, agent: &RegisteredAgent) -> Result<(), Error> {
    match client.release(&agent.token.access_token).await {
        Err(error) if error.status() == Some(401) => {}
        outcome => return outcome,
    }
    // The token has ended, or the command renewed it. After a renewal, only the app can end the new token.
    let app_token = client.log_in_app(login).await?.token.access_token;
    // The last segment of an agent's id is its node's id.
    let id = agent.agent_id.rsplit('/').next().unwrap_or_default();
    match client.own_credential(&app_token, id).await?.credential.state.known() {
        Some(CredentialState::Live) => {
            client.revoke_own(&app_token, &Revocation { level: Level::Token, target: id.into() }).await?;
        }
        Some(CredentialState::Expired) => {
            eprint_line("warning: the token expired while the command ran. See --ttl")
        }
        Some(CredentialState::Revoked) => eprint_line("warning: the token was revoked while the command ran"),
        _ => {}
    }
    Ok(())
}
