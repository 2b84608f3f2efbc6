//! The list of all that the page can call. Each command's TypeScript is generated from its signature.

use lanyard_api::*;
use lanyard_policy::Gate;
use tauri::ipc::Invoke;

use super::*;

/// Registers each command with Tauri, and with the generator of TypeScript.
macro_rules! commands {
    ($($module:ident::{$($command:ident),+ $(,)?},)+) => {
        pub(crate) fn handler() -> impl Fn(Invoke) -> bool + Send + Sync + 'static {
            tauri::generate_handler![$($($module::$command),+),+]
        }

        #[cfg(test)]
        pub(crate) fn describe(bindings: &mut crate::bindings::Bindings) {
            $($(bindings.add(tauri::command_metadata!($module::$command), $module::$command);)+)+
        }
    };
}

commands! {
    // Admin operations, passed on as they are.
    self::{
        answer, app_usage, call_summary, deregister_app, preview_revocation, probe_secret, remediation, remove_deny_list,
        remove_gate, remove_issuer, remove_secret, remove_upstream, remove_webhook, revoke, roll_back_secret, rotate_signing_key,
        secret_command_presets, secret_credentials,
        preview_person_removal, remove_person, set_person_remediation,
        set_remediation, sign_out, test_webhook, verify_audit,
    },
    // Commands that check a form, keep a secret from the page, or do something of the window's own.
    activity::{activity, export_activity},
    apps::{change_ceiling, create_launch_token, preview_ceiling, register_app, rotate_app_secret, set_paused},
    backups::{back_up, browse_for_backup, examine_backup, restore_backup, suggest_backup_file},
    brokers::{browse_for_pem_file, follow, go_to_broker, remove_remote, save_remote, saved_remotes, start_again, startup},
    calls::{call_fields, calls, listed_call, recent_requests, switch_refusals},
    connect::{apply_proposal, forget_proposal, importable_servers, mcp_clients, propose},
    edit_tokens::{create_edit_token},
    env_files::{apply_env_import, browse_for_env_file, forget_env_import, propose_env_import},
    gates::{
        exposed_keys, gate_fields, gate_healths, gate_presets, gate_tools, issuer_health, preview_gate_removal,
        save_gate, save_gate_form, save_issuer,
    },
    grants::{create_grant},
    held_secret::{copy_held_secret, forget_held_secret},
    inspect::{explain, explain_call, inspect},
    integration::{desktop_integration, start_at_login},
    people::{add_person, change_person, preview_person_change, replace_person_secret},
    rotation::{change_passphrase, make_admin_secret},
    rules::{
        add_app_rules, add_gate_rules, browse_for_folder_glob, call_prohibitions, change_app_rules, rule_trial,
        say_rules,
    },
    scopes::{compare_scopes, review_scopes},
    secrets::{passphrase_warning, save_secret, stored_secrets},
    sign_in::{cancel_sign_in, sign_in},
    storage::{create_storage_token, set_deny_list, set_upstream},
    tree::{ended_credentials, lineage, load_sample, remove_sample, search_ended},
    webhooks::{list_webhooks, save_webhook},
}

/// Makes a command of each admin operation. The page can call only those that are listed above. A reply that
/// holds a `Secret` has no TypeScript form, so listing its operation fails to compile in the bindings' test.
macro_rules! admin_commands {
    ($(
        #[doc = $summary:literal]
        $method:ident $path:literal => $name:ident($($argument:ident: $place:ident<$type:ty>),*)
            -> $status:literal $reply:ty $(, within $seconds:literal)?;
    )*) => {$(
        #[doc = $summary]
        #[allow(dead_code, reason = "only those that are listed are used")]
        #[tauri::command]
        async fn $name(brokers: BrokersState<'_> $(, $argument: $type)*) -> CommandResult<$reply> {
            Ok(brokers.admin().await?.$name($($argument),*).await?)
        }
    )*};
}

with_admin_operations!(admin_commands);
