//! `lanyard`: runs a broker without a window, and works one from a shell.

mod admin;
mod app;
mod audit;
mod backup;
mod chain;
mod change;
mod connect;
mod consent;
mod demo;
mod failure;
mod gate;
mod input;
mod issuer;
mod mcp;
mod output;
mod passphrase;
mod remediation;
mod rotate;
mod secret;
mod serve;
mod storage;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::failure::Failure;

/// Narrow, short-lived credentials for AI agents, in place of real keys.
#[derive(Parser)]
#[command(name = "lanyard", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a broker without a window
    Serve(lanyard_server::Flags),
    /// Show or flip the remediation switch
    #[command(after_help = admin::HELP)]
    Remediation(remediation::Arguments),
    /// Add, import, inspect and remove gates
    Gate(gate::Arguments),
    /// Store the real keys that gates use
    Secret(secret::Arguments),
    /// Trust identity providers to issue edit tokens
    Issuer(issuer::Arguments),
    /// Give an agent's client read-only access to gates, or list the clients
    Connect(connect::Connect),
    /// Take gates away from an agent's client
    Disconnect(connect::Disconnect),
    /// Bridge standard input and output to an MCP gate
    Mcp(mcp::Arguments),
    /// Make tokens for the S3 gateway
    #[command(after_help = admin::HELP)]
    Storage(storage::Arguments),
    /// Check the audit trail
    Audit(audit::Arguments),
    /// Save the broker's data in one file, sealed by a passphrase
    Backup(backup::Backup),
    /// Put a backup into a data folder
    Restore(backup::Restore),
    /// Replace the signing key, the admin secret, an app's secret or the passphrase
    Rotate(rotate::Arguments),
    /// Walk through delegation, an edit token and revocation on a throwaway broker
    Demo,
}

fn main() -> ExitCode {
    let Arguments { command } = Arguments::parse();
    lanyard_server::init_logging();
    let outcome = tokio::runtime::Runtime::new().map_err(Failure::from).and_then(|runtime| {
        let outcome = runtime.block_on(run(command));
        // A thread may still be waiting on a keyring or a terminal.
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

async fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Serve(flags) => serve::run(flags).await,
        Command::Remediation(arguments) => remediation::run(arguments).await,
        Command::Gate(arguments) => gate::run(arguments).await,
        Command::Secret(arguments) => secret::run(arguments).await,
        Command::Issuer(arguments) => issuer::run(arguments).await,
        Command::Connect(arguments) => connect::connect(arguments).await,
        Command::Disconnect(arguments) => connect::disconnect(arguments).await,
        Command::Mcp(arguments) => mcp::run(arguments).await,
        Command::Storage(arguments) => storage::run(arguments).await,
        Command::Audit(arguments) => audit::run(arguments).await,
        Command::Backup(arguments) => backup::back_up(arguments).await,
        Command::Restore(arguments) => backup::restore(arguments).await,
        Command::Rotate(arguments) => rotate::run(arguments).await,
        Command::Demo => demo::run().await,
    }
}
