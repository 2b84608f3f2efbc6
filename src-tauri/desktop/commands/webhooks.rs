//! Webhooks. A URL or a header's value comes from the page, and never goes back.

use std::collections::BTreeMap;

use lanyard_api::{EventType, Secret, Webhook, WebhookDefinition};
use serde::Deserialize;
use ts_rs::TS;

use super::{BrokersState, CommandResult, check_name, if_supported};
use crate::command_error::{CommandError, FormField};

#[derive(Deserialize, TS)]
pub(crate) struct WebhookForm {
    name: String,
    /// Null keeps the stored URL and headers.
    #[ts(type = "string | null")]
    url: Option<Secret>,
    /// One `Name: value` on each line.
    #[ts(type = "string")]
    headers: Secret,
    events: Vec<EventType>,
}

/// Null if the broker is too old to have any.
#[tauri::command]
pub(crate) async fn list_webhooks(brokers: BrokersState<'_>) -> CommandResult<Option<Vec<Webhook>>> {
    Ok(if_supported(brokers.admin().await?.webhooks().await)?.map(|list| list.webhooks))
}

#[tauri::command]
pub(crate) async fn save_webhook(brokers: BrokersState<'_>, form: WebhookForm) -> CommandResult<()> {
    let WebhookForm { name, url, headers, events } = form;
    check_name(&name)?;
    if url.as_ref().is_some_and(|url| url.expose().is_empty()) {
        return Err(FormField::Url.error("give the URL to post to"));
    }
    let headers = parse_headers(&headers)?;
    if url.is_none() && !headers.is_empty() {
        return Err(FormField::Url.error("to change the headers, give the URL again"));
    }
    events.first().ok_or_else(|| FormField::Events.error("choose at least one event"))?;
    let headers = url.is_some().then_some(headers);
    let saved = brokers.admin().await?.save_webhook(&name, &WebhookDefinition { url, headers, events }).await;
    let fields = [("url", FormField::Url, "the URL"), ("headers", FormField::Headers, "each header")];
    saved.map_err(|error| CommandError::in_form(error, &fields))?;
    Ok(())
}

/// An error names its line by number, since the line may be a key.
pub(super) fn parse_headers(text: &Secret) -> CommandResult<BTreeMap<String, Secret>> {
    let mut headers = BTreeMap::new();
    for (number, line) in (1..).zip(text.expose().lines()).filter(|(_, line)| !line.trim().is_empty()) {
        let fault = |what: &str| FormField::Headers.error(format!("line {number} {what}"));
        let (name, value) = line.split_once(':').ok_or_else(|| fault("must look like Name: value"))?;
        if headers.insert(name.trim().to_ascii_lowercase(), value.trim().into()).is_some() {
            return Err(fault("repeats a header"));
        }
    }
    Ok(headers)
}
