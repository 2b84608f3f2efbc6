//! Imports a `.env` file. It is read here, and the page gets a plan that holds none of its values.

use lanyard_connect::{EnvChoices, EnvImport, EnvPlan, Error};
use serde::Serialize;
use tauri::State;
use ts_rs::TS;

use super::{BrokersState, CommandResult, LastProposal, parse_path};
use crate::command_error::FormField;

#[derive(Serialize, TS)]
pub(crate) struct EnvProposal {
    /// Names the import, to apply it.
    id: u64,
    plan: EnvPlan,
}

#[tauri::command]
pub(crate) async fn browse_for_env_file() -> CommandResult<Option<String>> {
    let chosen = rfd::AsyncFileDialog::new().set_title("Choose a .env file").pick_file().await;
    Ok(chosen.map(|file| file.path().display().to_string()))
}

#[tauri::command]
pub(crate) async fn propose_env_import(
    brokers: BrokersState<'_>,
    last: State<'_, LastProposal<EnvImport>>,
    file: String,
    choices: EnvChoices,
) -> CommandResult<EnvProposal> {
    let planning = async {
        let import = EnvImport::prepare(&brokers.admin().await?, &parse_path(&file)?, choices).await;
        import.map_err(|error| match error {
            Error::Unreadable { .. } | Error::Malformed { .. } => FormField::File.error(error),
            error => error.into(),
        })
    };
    let (id, plan) = last.replace(planning, |import| import.plan().clone()).await?;
    Ok(EnvProposal { id, plan })
}

/// Returns the names of the new secrets.
#[tauri::command]
pub(crate) async fn apply_env_import(
    brokers: BrokersState<'_>,
    last: State<'_, LastProposal<EnvImport>>,
    id: u64,
    rewrite: bool,
) -> CommandResult<Vec<String>> {
    let admin = brokers.admin().await?;
    Ok(last.take(id).await?.apply(&admin, rewrite).await?)
}

#[tauri::command]
pub(crate) async fn forget_env_import(last: State<'_, LastProposal<EnvImport>>) -> CommandResult<()> {
    last.forget().await;
    Ok(())
}
