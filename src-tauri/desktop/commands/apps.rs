//! Apps, their ceilings and their launch tokens.

use lanyard_api::{AppUpdate, Name, NewApp, NewLaunchToken, Preview, RegisteredApp};
use lanyard_policy::{Rule, ScopeSet};
use serde::Deserialize;
use tauri::State;
use ts_rs::TS;

use super::rules::parse_rules;
use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};
use crate::secret_holder::{HeldSecret, SecretHolder};
use crate::snippet::SecretPurpose;

const CEILING_FIELDS: &[(&str, FormField, &str)] = &[("scopes", FormField::Scopes, "the ceiling")];

#[derive(Deserialize, TS)]
pub(crate) struct LaunchTokenForm {
    app_id: String,
    name: String,
    scopes: Vec<String>,
    ttl: i64,
    max_ttl: i64,
    single_use: bool,
    rules: Vec<Rule>,
}

#[tauri::command]
pub(crate) async fn register_app(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    name: String,
    scopes: Vec<String>,
    rules: Vec<Rule>,
) -> CommandResult<HeldSecret> {
    let new = NewApp {
        name: parse_name(&name)?,
        scopes: parse_scopes(&scopes)?,
        token_ttl: None,
        rules: parse_rules(rules)?,
    };
    let made = brokers.admin().await?.register_app(&new).await.map_err(|error| match error.status() {
        Some(409) => FormField::Name.error(error),
        _ => CommandError::in_form(error, CEILING_FIELDS),
    })?;
    Ok(hold_secret(&secret_holder, made).await)
}

#[tauri::command]
pub(crate) async fn rotate_app_secret(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    id: String,
) -> CommandResult<HeldSecret> {
    let made = brokers.admin().await?.rotate_app_secret(&id).await.map_err(CommandError::of_new_secret)?;
    Ok(hold_secret(&secret_holder, made).await)
}

#[tauri::command]
pub(crate) async fn preview_ceiling(
    brokers: BrokersState<'_>,
    id: String,
    scopes: Vec<String>,
) -> CommandResult<Preview> {
    let preview = brokers.admin().await?.preview_app_update(&id, &new_ceiling(&scopes)?).await;
    preview.map_err(|error| CommandError::in_form(error, CEILING_FIELDS))
}

#[tauri::command]
pub(crate) async fn change_ceiling(
    brokers: BrokersState<'_>,
    id: String,
    scopes: Vec<String>,
    version: Option<String>,
) -> CommandResult<()> {
    let saved = brokers.admin().await?.if_version(version).update_app(&id, &new_ceiling(&scopes)?).await;
    saved.map_err(|error| CommandError::in_form(error, CEILING_FIELDS))?;
    Ok(())
}

#[tauri::command]
pub(crate) async fn set_paused(brokers: BrokersState<'_>, id: String, paused: bool) -> CommandResult<()> {
    brokers.admin().await?.set_paused(&id, paused).await?;
    Ok(())
}

#[tauri::command]
pub(crate) async fn create_launch_token(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    form: LaunchTokenForm,
) -> CommandResult<HeldSecret> {
    let new = NewLaunchToken {
        agent_name: parse_name(&form.name)?,
        allowed_scope: parse_scopes(&form.scopes)?,
        max_ttl: Some(form.max_ttl),
        ttl: Some(form.ttl),
        single_use: Some(form.single_use),
        app_id: Some(form.app_id),
        ends_in: None,
        run: None,
        rules: parse_rules(form.rules)?,
    };
    let made = brokers.admin().await?.launch_as_admin(&new).await.map_err(|error| match error.status() {
        Some(403) => FormField::Scopes.error(error),
        _ => error.into(),
    })?;
    Ok(secret_holder.hold(Some(made.id), SecretPurpose::LaunchToken, made.launch_token).await)
}

async fn hold_secret(secret_holder: &SecretHolder, made: RegisteredApp) -> HeldSecret {
    let purpose = SecretPurpose::AppSecret { client_id: made.app.client_id };
    secret_holder.hold(Some(made.app.app_id), purpose, made.client_secret).await
}

fn new_ceiling(scopes: &[String]) -> CommandResult<AppUpdate> {
    Ok(AppUpdate { scopes: Some(parse_scopes(scopes)?), ..AppUpdate::default() })
}

fn parse_name(text: &str) -> CommandResult<Name> {
    text.trim().parse().map_err(|error| FormField::Name.error(format!("the name {error}")))
}

fn parse_scopes(texts: &[String]) -> CommandResult<ScopeSet> {
    ScopeSet::parse(texts).map_err(|error| FormField::Scopes.error(error))
}
