//! `lanyard calls` and its subcommands: the record of every call.

mod export;
mod filter;
mod list;
mod pages;
mod show;
mod try_rules;
mod wording;

use clap::{Args, Subcommand};

pub(crate) use self::wording::outcome;
use crate::admin;
use crate::error::CliError;

/// What an older broker lacks.
const RECORD: &str = "a record of calls";

const EXAMPLES: &str = "\
Examples:
  lanyard calls --edits --since 12h
  lanyard calls --outcome refused --follow
  lanyard calls --gate db --search 'drop table'
  lanyard calls show call-1769850000000000
  lanyard calls try --gate files --never '*=**/.env'
  lanyard calls export --format csv > calls.csv";

#[derive(Args)]
#[command(after_help = admin::help_after(EXAMPLES), args_conflicts_with_subcommands = true)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    list: list::ListArguments,
}

#[derive(Subcommand)]
enum Action {
    /// Show one call: who made it, who allowed it, how it ended, and its headers and arguments
    Show(show::Arguments),
    /// Print every call that matches, newest first, as JSON Lines or CSV
    Export(Box<export::Arguments>),
    /// Show which recorded calls some rules would have refused. Nothing is saved
    Try(Box<try_rules::Arguments>),
}

pub(crate) async fn run(Arguments { action, list }: Arguments) -> Result<(), CliError> {
    match action {
        Some(Action::Show(arguments)) => show::run(arguments).await,
        Some(Action::Export(arguments)) => export::run(*arguments).await,
        Some(Action::Try(arguments)) => try_rules::run(*arguments).await,
        None => list::run(list).await,
    }
}
