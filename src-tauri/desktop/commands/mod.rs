//! All that the page can ask for. No reply holds a `Secret`: a new one goes to [`crate::secret_holder`].

#![expect(clippy::unreachable, reason = "`tauri::command` puts one in a type check that never runs")]

mod activity;
mod apps;
mod brokers;
mod calls;
pub(crate) mod connect;
mod edit;
pub(crate) mod env_files;
mod gates;
mod grants;
mod held_secret;
mod inspect;
mod list;
pub(crate) mod login;
mod people;
mod rules;
mod scopes;
mod secrets;
mod storage;
mod tree;
mod upkeep;
mod webhooks;

use lanyard_api::Segment;
use tauri::State;

#[cfg(test)]
pub(crate) use self::list::describe;
pub(crate) use self::list::handler;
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
