//! `lanyard run`: runs a command as an agent, with one narrow token that ends when the command does.

mod agent;
mod blanked_output;
mod child;
mod child_environment;
mod env_files;
#[cfg_attr(not(unix), path = "no_pseudo_terminal.rs")]
mod pseudo_terminal;
#[cfg_attr(not(target_os = "linux"), path = "no_sandbox.rs")]
mod sandbox;
mod sandbox_flags;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::Args;
use lanyard_api::{Name, NewLaunchToken, RunMode, Segment};
use lanyard_policy::Scope;
use lanyard_proxy::{Confinement, Proxy};

use self::agent::RunAgent;
use self::blanked_output::BlankedOutput;
use self::env_files::{Keys, Variables};
use self::pseudo_terminal::PseudoTerminal;
use self::sandbox::Sandbox;
use self::sandbox_flags::SandboxFlags;
use crate::error::CliError;
use crate::output::escape_controls;
use crate::rules::RuleFlags;
use crate::terminal::eprint_line;
use crate::time::parse_seconds;
use crate::{environment, scopes};

const HELP: &str = "\
Examples:
  lanyard run --scope read:data:orders -- python report.py
  lanyard run --scope 'read:gate/files:*' --task nightly --ttl 8h -- ./agent.sh
  lanyard run --env-file .env -- psql
  lanyard run --sandbox --hide .env --scope 'read:gate/github:*' -- claude
  lanyard run --proxy --scope 'read:gate/github:*' -- gh issue list

The command finds its token in LANYARD_TOKEN and its id in LANYARD_AGENT_ID, and inherits none of
Lanyard's secrets. The exit code is the command's, or 128 plus the signal that ended it.

Environment:
  LANYARD_URL            The broker [default: http://127.0.0.1:7311]
  LANYARD_CLIENT_ID      The app to act as. `lanyard app add --shell` prints all three.
  LANYARD_CLIENT_SECRET  Its secret
  LANYARD_CA_CERT        A PEM file with the private CA that signed the broker's certificate";

const DEFAULT_TTL: i64 = 3600;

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
    /// Send the command's requests for an HTTP gate's URL through that gate. Other hosts are tunnelled unopened
    #[arg(long)]
    proxy: bool,
    /// End the agent after this long, however it renews its token, such as 15m or 8h [default: the token lasts 1h,
    /// and may be renewed]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    ttl: Option<i64>,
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
    #[command(flatten)]
    sandbox: SandboxFlags,
}

pub(crate) async fn run(arguments: Arguments) -> Result<(), CliError> {
    let Some((program, rest)) = arguments.command.split_first() else {
        return Err(CliError::Usage("name a command after --".into()));
    };
    if arguments.take_terminal {
        match PseudoTerminal::take_and_run(Command::new(program).args(rest))? {}
    }
    let variables = Variables::read(&arguments.env_files).await?.without(&arguments.skip)?;
    let is_sandboxed = arguments.sandbox.sandbox;
    let on_terminal = (is_sandboxed || !variables.key_names().is_empty()) && PseudoTerminal::is_wanted();
    // A sandbox takes its terminal by itself.
    let mut command = if on_terminal && !is_sandboxed {
        PseudoTerminal::command(program)?
    } else {
        child::command(program)
    };
    child_environment::withhold_secrets(command.args(rest))?;
    let scopes = variables.scopes_with(&arguments.scopes)?;
    let sandbox = is_sandboxed.then(|| Sandbox::plan(&arguments.sandbox, &command)).transpose()?;
    let mode = if is_sandboxed { Some(RunMode::Sandbox) } else { arguments.proxy.then_some(RunMode::Proxy) };
    if scopes.is_empty() && mode.is_some() {
        return Err(CliError::Usage("the proxy acts as an agent, which needs a --scope".into()));
    }
    if scopes.is_empty() {
        // A file of settings alone needs no agent.
        variables.give_to(&mut command, &Keys::new())?;
        return exit_with(child::run(command).await?);
    }

    let url = environment::url()?;
    let new = launch_token_for(&arguments, scopes, mode, program.as_ref()).await?;
    let agent = RunAgent::register(new, arguments.task.clone()).await?;
    let mut output = BlankedOutput::default();
    let outcome = async {
        let confinement = sandbox.as_ref().map(Sandbox::confinement);
        let proxy = if mode.is_some() {
            Some(start_proxy(&agent, &arguments.scopes, confinement).await?)
        } else {
            None
        };
        let keys = variables.fetch_keys(&agent.client, agent.token()).await?;
        command.envs(proxy.iter().flat_map(Proxy::placeholders));
        variables.give_to(&mut command, &keys)?;
        command
            .env("LANYARD_URL", url)
            .env("LANYARD_TOKEN", agent.token().expose())
            .env("LANYARD_AGENT_ID", agent.id())
            .envs(proxy.iter().flat_map(Proxy::variables));
        match (sandbox, &proxy) {
            (Some(sandbox), Some(proxy)) => sandbox.run(command, proxy, &keys, &mut output).await,
            (Some(_), None) => Err(CliError::Failed("a sandbox cannot start without its proxy".into())),
            (None, _) => {
                output = BlankedOutput::attach(&mut command, &keys, on_terminal)?;
                child::run(command).await
            }
        }
    };
    let outcome = tokio::select! {
        outcome = outcome => outcome,
        never = agent.enforce_deadline() => match never {},
    };
    // A terminal must be put back before anything is printed. A slow reader of a pipe must not keep the token alive.
    if on_terminal {
        output.finish().await;
    }
    agent.release().await;
    output.finish().await;
    exit_with(outcome?)
}

fn exit_with(code: i32) -> Result<(), CliError> {
    match code {
        0 => Ok(()),
        code => Err(CliError::ChildExit(code)),
    }
}

async fn launch_token_for(
    arguments: &Arguments,
    scopes: Vec<Scope>,
    mode: Option<RunMode>,
    program: &Path,
) -> Result<NewLaunchToken, CliError> {
    let unnamed = |error| CliError::Usage(format!("the agent's name {error}. Give it one with --label"));
    let agent_name = match arguments.label.clone() {
        Some(label) => label,
        None => program.file_name().unwrap_or_default().to_string_lossy().parse().map_err(unnamed)?,
    };
    Ok(NewLaunchToken {
        agent_name,
        allowed_scope: scopes::set_of(scopes)?,
        max_ttl: Some(arguments.ttl.unwrap_or(DEFAULT_TTL)),
        ttl: None,
        single_use: None,
        ends_in: arguments.ttl,
        run: mode,
        app_id: None,
        rules: arguments.rules.read().await?,
    })
}

async fn start_proxy(
    agent: &RunAgent,
    scopes: &[Scope],
    confinement: Option<Confinement>,
) -> Result<Proxy, CliError> {
    let settings = lanyard_proxy::Settings {
        broker_url: environment::url()?,
        broker_tls: environment::tls().await?,
        agent_token: agent.token().clone(),
        confinement,
    };
    let proxy = Proxy::start(settings).await.map_err(|error| match error {
        lanyard_proxy::Error::Broker(error) => error.into(),
        local => CliError::Failed(local.to_string()),
    })?;
    let named: BTreeSet<_> = scopes.iter().filter_map(|scope| Some(scope.as_call()?.0)).collect();
    let missing = named.iter().filter(|gate| !proxy.has_gate(gate));
    let missing = missing
        .map(|gate| format!("a scope names the gate {gate}, and there is none. See `lanyard gate list`"));
    for warning in missing.chain(proxy.warnings().iter().cloned()) {
        eprint_line(escape_controls(format_args!("warning: {warning}")));
    }
    Ok(proxy)
}
