//! The people who share a broker.

use lanyard_api::{NewPerson, PersonRole, PersonUpdate, PersonWithSecret, Preview, Segment};
use lanyard_policy::{Rule, ScopeSet};
use serde::Deserialize;
use tauri::State;
use ts_rs::TS;

use super::rules::parse_rules;
use super::{BrokersState, CommandResult};
use crate::command_error::{CommandError, FormField};
use crate::feed::PageFeed;
use crate::secret_holder::{HeldSecret, SecretHolder};
use crate::snippet::SecretPurpose;

const PERSON_FIELDS: &[(&str, FormField, &str)] =
    &[("name", FormField::Name, "the name"), ("scopes", FormField::Scopes, "the scopes")];

/// What a person may do.
#[derive(Deserialize, TS)]
pub(crate) struct PersonForm {
    role: PersonRole,
    /// These and the rules count only for a member.
    scopes: Vec<String>,
    rules: Vec<Rule>,
}

#[tauri::command]
pub(crate) async fn add_person(
    brokers: BrokersState<'_>,
    secret_holder: State<'_, SecretHolder>,
    name: String,
    form: PersonForm,
) -> CommandResult<HeldSecret> {
    let bad_name = |_| FormField::Name.error("a name is 1 to 64 letters, digits, '.', '-' or '_'");
    let (name, role) = (name.trim().parse().map_err(bad_name)?, form.role);
    let PersonUpdate { scopes, rules, .. } = form.parse()?;
    let new = NewPerson { name, role, scopes, rules: rules.unwrap_or_default() };
    let made = brokers.admin().await?.add_person(&new).await.map_err(|error| match error.status() {
        Some(409) => FormField::Name.error(error),
        _ => CommandError::in_form(error, PERSON_FIELDS),
    })?;
    Ok(hold_secret(&secret_holder, made).await)
}

#[tauri::command]
pub(crate) async fn preview_person_change(
    brokers: BrokersState<'_>,
    name: Segment,
    form: PersonForm,
) -> CommandResult<Preview> {
    let preview = brokers.admin().await?.preview_person_update(&name, &form.parse()?).await;
    preview.map_err(|error| CommandError::in_form(error, PERSON_FIELDS))
}

#[tauri::command]
pub(crate) async fn change_person(
    brokers: BrokersState<'_>,
    name: Segment,
    form: PersonForm,
) -> CommandResult<()> {
    let saved = brokers.admin().await?.update_person(&name, &form.parse()?).await;
    saved.map_err(|error| CommandError::in_form(error, PERSON_FIELDS))?;
    Ok(())
}

/// For the window's own person it stops the feed, which the page then starts again.
#[tauri::command]
pub(crate) async fn replace_person_secret(
    brokers: BrokersState<'_>,
    feed: State<'_, PageFeed>,
    secret_holder: State<'_, SecretHolder>,
    name: Segment,
) -> CommandResult<HeldSecret> {
    let admin = brokers.admin().await?;
    let is_own =
        admin.info().await?.person.is_some_and(|person| person.name.eq_ignore_ascii_case(&name.to_string()));
    if is_own {
        feed.stop().await;
    }
    let made = admin.replace_person_secret(&name).await.map_err(CommandError::of_new_secret)?;
    // The old one is gone, so the person must get the new one even if the vault will not take it.
    if is_own
        && let Some(remote) = brokers.remote_name().await
        && let Err(failure) = brokers.adopt_admin_secret(&remote, made.secret.clone()).await
    {
        tracing::warn!("the window could not sign in with the new secret: {failure:?}");
    }
    Ok(hold_secret(&secret_holder, made).await)
}

async fn hold_secret(secret_holder: &SecretHolder, made: PersonWithSecret) -> HeldSecret {
    secret_holder.hold(Some(made.person.id), SecretPurpose::AdminSecret, made.secret).await
}

impl PersonForm {
    fn parse(self) -> CommandResult<PersonUpdate> {
        let role = Some(self.role);
        if self.role != PersonRole::Member {
            return Ok(PersonUpdate { role, ..PersonUpdate::default() });
        }
        let scopes = ScopeSet::parse(&self.scopes).map_err(|error| FormField::Scopes.error(error))?;
        Ok(PersonUpdate { role, scopes: Some(scopes), rules: Some(parse_rules(self.rules)?) })
    }
}
