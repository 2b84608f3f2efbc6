//! All that the page can ask for. No reply holds a `Secret`: a new one goes to [`crate::secret_holder`].

#![expect(clippy::unreachable, reason = "`tauri::command` puts one in a type check that never runs")]

mod activity;
mod apps;
mod backups;
mod brokers;
mod calls;
mod connect;
mod edit_tokens;
mod env_files;
mod gates;
mod grants;
mod held_secret;
mod inspect;
mod integration;
mod last_proposal;
mod list;
mod people;
mod rotation;
mod rules;
mod scopes;
mod secrets;
mod sign_in;
mod storage;
mod tree;
mod webhooks;

use std::path::{Path, PathBuf};

use lanyard_api::Segment;
use tauri::State;

pub(crate) use self::last_proposal::LastProposal;
#[cfg(test)]
pub(crate) use self::list::describe;
pub(crate) use self::list::handler;
pub(crate) use self::sign_in::SignInCanceller;
use crate::brokers::Brokers;
use crate::command_error::{CommandError, FormField};

type BrokersState<'a> = State<'a, Brokers>;
pub(crate) type CommandResult<T> = Result<T, CommandError>;

/// `None` where the broker lacks the operation, so that the page can do without it.
fn if_supported<T>(outcome: Result<T, lanyard_client::Error>) -> CommandResult<Option<T>> {
    match outcome {
        Err(error) if error.is_unsupported() => Ok(None),
        outcome => Ok(Some(outcome?)),
    }
}

/// The name becomes part of a path, so an empty one would call another route.
fn check_name(name: &str) -> CommandResult<()> {
    let fault = |_| FormField::Name.error("a name is 1 to 256 letters, digits, '.', '-' or '_'");
    name.parse::<Segment>().map(drop).map_err(fault)
}

/// A full path, or one that starts with `~`.
fn parse_path(text: &str) -> CommandResult<PathBuf> {
    let typed = Path::new(text.trim());
    let path = match (typed.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    };
    path.is_absolute().then_some(path).ok_or_else(|| FormField::File.error("give the file's full path"))
}
