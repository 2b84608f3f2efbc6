//! All that the page can ask for. No reply holds a `Secret`: a new one goes to [`crate::secret_holder`].

#![expect(clippy::unreachable, reason = "`tauri::command` puts one in a type check that never runs")]

pub mod activity;
pub mod apps;
pub mod broker;
pub mod chain;
pub mod connect;
pub mod edit;
pub mod gates;
mod handout;
mod inspect;
mod requests;
pub mod scopes;
pub mod storage;
pub mod upkeep;

use tauri::State;
use tauri::ipc::Invoke;

use crate::brokers::Brokers;
use crate::command_error::CommandError;

type Broker<'a> = State<'a, Brokers>;
type Reply<T> = Result<T, CommandError>;

pub fn handler() -> impl Fn(Invoke) -> bool + Send + Sync + 'static {
    tauri::generate_handler![
        activity::activity,
        activity::verify_audit,
        activity::export_activity,
        apps::register_app,
        apps::app_usage,
        apps::rotate_app_secret,
        apps::preview_ceiling,
        apps::change_ceiling,
        apps::deregister_app,
        apps::create_launch_token,
        broker::startup,
        broker::start_again,
        broker::follow,
        broker::go_to_broker,
        broker::saved_remotes,
        broker::save_remote,
        broker::remove_remote,
        chain::ended_credentials,
        chain::lineage,
        chain::recent_events,
        chain::preview_revocation,
        chain::revoke,
        chain::load_sample,
        chain::remove_sample,
        connect::mcp_clients,
        connect::importable_servers,
        connect::propose,
        connect::apply_proposal,
        connect::forget_proposal,
        edit::flip,
        edit::create_edit_token,
        gates::gate_presets,
        gates::save_gate,
        gates::preview_gate_removal,
        gates::remove_gate,
        gates::gate_healths,
        gates::gate_tools,
        gates::save_secret,
        gates::remove_secret,
        gates::save_issuer,
        gates::remove_issuer,
        handout::copy_handout,
        handout::forget_handout,
        inspect::inspect,
        inspect::explain,
        requests::answer_request,
        scopes::review_scopes,
        scopes::could_it,
        storage::create_storage_token,
        storage::set_upstream,
        storage::remove_upstream,
        storage::set_deny_list,
        storage::remove_deny_list,
        upkeep::make_admin_secret,
        upkeep::rotate_signing_key,
        upkeep::change_passphrase,
        upkeep::suggest_backup_file,
        upkeep::browse_for_backup,
        upkeep::back_up,
        upkeep::examine_backup,
        upkeep::restore_backup,
        upkeep::desk,
        upkeep::start_at_login,
    ]
}

/// `None` where the broker lacks the operation, so that the page can do without it.
fn if_supported<T>(outcome: Result<T, lanyard_client::Error>) -> Reply<Option<T>> {
    match outcome {
        Err(error) if error.is_unsupported() => Ok(None),
        outcome => Ok(Some(outcome?)),
    }
}
