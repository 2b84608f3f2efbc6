//! Imports a `.env` file. It is read here, and the page gets a plan that holds none of its values.

use lanyard_connect::{EnvChoices, EnvImport, EnvPlan, Error};
use serde::Serialize;
use tauri::State;
use tokio::sync::Mutex;
use ts_rs::TS;

use super::upkeep::parse_path;
use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};

/// The newest import and its number. It holds the file's keys, so it stays here.
#[derive(Default)]
pub(crate) struct LastEnvImport(Mutex<(u64, Option<EnvImport>)>);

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
    last: State<'_, LastEnvImport>,
    file: String,
    choices: EnvChoices,
) -> CommandResult<EnvProposal> {
    let (id, held) = &mut *last.0.lock().await;
    *held = None;
    let import = EnvImport::prepare(&brokers.admin().await?, &parse_path(&file)?, choices).await;
    let import = import.map_err(|error| match error {
        Error::Unreadable { .. } | Error::Malformed { .. } => FormField::File.error(error),
        error => error.into(),
    })?;
    *id += 1;
    Ok(EnvProposal { id: *id, plan: held.insert(import).plan().clone() })
}

/// Returns the names of the new secrets.
#[tauri::command]
pub(crate) async fn apply_env_import(
    brokers: BrokersState<'_>,
    last: State<'_, LastEnvImport>,
    id: u64,
    rewrite: bool,
) -> CommandResult<Vec<String>> {
    let admin = brokers.admin().await?;
    let (newest, held) = &mut *last.0.lock().await;
    let import = held.take_if(|_| *newest == id);
    let import = import.ok_or_else(|| CommandError::new("that plan is out of date; look at it again"))?;
    Ok(import.apply(&admin, rewrite).await?)
}

#[tauri::command]
pub(crate) async fn forget_env_import(last: State<'_, LastEnvImport>) -> CommandResult<()> {
    last.0.lock().await.1 = None;
    Ok(())
}
