//! `lanyard`: runs a broker without a window, and administers one from a shell.

mod admin;
mod app;
mod app_grants;
mod audit;
mod backup;
mod call_contents;
mod calls;
mod chain;
mod config_change;
mod confirm;
mod connect;
mod demo;
mod doctor;
mod edit_tools;
mod environment;
mod error;
mod explain;
mod export;
mod filter;
mod follow;
mod gate;
mod grant;
mod ids;
mod input;
mod inspect;
mod issuer;
mod manual;
mod mcp;
mod output;
mod passphrase;
mod people;
mod preview;
mod remediation;
mod request;
mod revoke;
mod rotate;
mod rules;
mod run;
mod scopes;
mod secret;
mod secret_headers;
mod serve;
mod signals;
mod storage;
mod terminal;
mod time;
mod token;
mod usage;
mod webhook;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::CliError;

const HELP: &str = "\
Examples:
  lanyard demo
  lanyard app add reports --scope 'read:data:*' --shell
  lanyard run --scope read:data:orders -- python report.py
  lanyard chain
  lanyard token edit files --ttl 10m
  lanyard revoke app reports

Exit codes:
  0  Done
  1  Refused or failed
  2  Misused: a wrong flag or variable, or no --yes where nobody can be asked
  3  The broker cannot be reached";

/// Narrow, short-lived credentials for AI agents, in place of real keys.
#[derive(Parser)]
#[command(name = "lanyard", version, after_help = admin::help_after(HELP))]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the tree of credentials, with the time that each has left
    Chain(chain::Arguments),
    /// Let an app or an agent edit at a gate, with no token to hand over
    Grant(grant::Arguments),
    /// Make an edit, read-only, launch or storage token
    Token(token::Arguments),
    /// End a credential and all below it
    Revoke(revoke::Arguments),
    /// Show or flip the remediation switch
    Remediation(remediation::Arguments),
    /// Allow or deny the calls that wait for a person
    Request(request::Arguments),
    /// Run a command as an agent, with a token that ends when it does
    Run(run::Arguments),
    /// Say what a token is, and why it would be taken or refused
    Inspect(inspect::Arguments),
    /// Say whether a credential could use a scope right now, and why
    Explain(explain::Arguments),
    /// Show, search, follow or export the calls that agents made
    Calls(Box<calls::Arguments>),
    /// Show, follow, export, archive or verify the audit trail
    Audit(Box<audit::Arguments>),
    /// Register apps, and set their ceilings
    App(app::Arguments),
    /// Add, change and remove the people who share a broker
    People(people::Arguments),
    /// Say who you are at the broker, and what you may grant
    Whoami(people::WhoamiArguments),
    /// Add, import, inspect and remove gates
    Gate(gate::Arguments),
    /// Store the real keys that gates use
    Secret(secret::Arguments),
    /// Trust identity providers to issue edit tokens
    Issuer(issuer::Arguments),
    /// Tell a chat channel of requests, the switch and other events
    Webhook(webhook::Arguments),
    /// Give an agent's client read-only access to gates, or list the clients
    Connect(connect::ConnectArguments),
    /// Take gates away from an agent's client
    Disconnect(connect::DisconnectArguments),
    /// Bridge standard input and output to an MCP gate
    Mcp(mcp::Arguments),
    /// Set up the S3 gateway, and make tokens for it
    Storage(storage::Arguments),
    /// Run a broker without a window
    #[command(after_help = serve::HELP)]
    Serve(lanyard_server::Flags),
    /// Check the keyring, data folder, ports, gates and clients, and say how to mend each
    Doctor(doctor::Arguments),
    /// Save the broker's data in one file, encrypted with a passphrase
    Backup(backup::BackupArguments),
    /// Put a backup into a data folder
    Restore(backup::RestoreArguments),
    /// Replace the signing key, the admin secret, an app's secret or the passphrase
    Rotate(rotate::Arguments),
    /// Walk through delegation, an edit token and revocation on a throwaway broker
    Demo,
    /// Print a script that completes commands in a shell
    #[command(after_help = manual::COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page, as roff
    #[command(after_help = manual::MANPAGE_EXAMPLES)]
    Manpage,
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    #[cfg(target_os = "linux")]
    lanyard_sandbox::run_if_first_process();
    let Arguments { command } =
        Arguments::try_parse().unwrap_or_else(|error| usage::without_secrets(error).exit());
    lanyard_server::init_logging();
    let outcome = runtime_for(&command).map_err(CliError::from).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(command));
        // A thread may still be waiting on a keyring or a terminal.
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(CliError::report, |()| ExitCode::SUCCESS)
}

/// A bridge and a run's proxy only pass messages on, and handing each one between threads would take longer than that.
fn runtime_for(command: &Command) -> std::io::Result<tokio::runtime::Runtime> {
    match command {
        Command::Mcp(_) => tokio::runtime::Builder::new_current_thread().enable_all().build(),
        Command::Run(_) => tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build(),
        _ => tokio::runtime::Runtime::new(),
    }
}

async fn dispatch(command: Command) -> Result<(), CliError> {
    match command {
        Command::Chain(arguments) => chain::run(arguments).await,
        Command::Grant(arguments) => grant::run(arguments).await,
        Command::Token(arguments) => token::run(arguments).await,
        Command::Revoke(arguments) => revoke::run(arguments).await,
        Command::Remediation(arguments) => remediation::run(arguments).await,
        Command::Request(arguments) => request::run(arguments).await,
        Command::Run(arguments) => run::run(arguments).await,
        Command::Inspect(arguments) => inspect::run(arguments).await,
        Command::Explain(arguments) => explain::run(arguments).await,
        Command::Calls(arguments) => calls::run(*arguments).await,
        Command::Audit(arguments) => audit::run(*arguments).await,
        Command::App(arguments) => app::run(arguments).await,
        Command::People(arguments) => people::run(arguments).await,
        Command::Whoami(arguments) => people::whoami(arguments).await,
        Command::Gate(arguments) => gate::run(arguments).await,
        Command::Secret(arguments) => secret::run(arguments).await,
        Command::Issuer(arguments) => issuer::run(arguments).await,
        Command::Webhook(arguments) => webhook::run(arguments).await,
        Command::Connect(arguments) => connect::connect(arguments).await,
        Command::Disconnect(arguments) => connect::disconnect(arguments).await,
        Command::Mcp(arguments) => mcp::run(arguments).await,
        Command::Storage(arguments) => storage::run(arguments).await,
        Command::Serve(flags) => serve::run(flags).await,
        Command::Doctor(arguments) => doctor::run(arguments).await,
        Command::Backup(arguments) => backup::back_up(arguments).await,
        Command::Restore(arguments) => backup::restore(arguments).await,
        Command::Rotate(arguments) => rotate::run(arguments).await,
        Command::Demo => demo::run().await,
        Command::Completions { shell } => Ok(manual::completions(shell, Arguments::command())?),
        Command::Manpage => Ok(manual::manpage(Arguments::command())?),
    }
}
