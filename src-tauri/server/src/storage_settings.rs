//! The S3 gateway's variables. Some have the names that a Fula gateway reads, so that one file can serve both.

use std::collections::BTreeMap;

use lanyard_api::{DenyListFeed, Secret};
use lanyard_s3::{DenyListSource, EnvironmentFeeds, REFRESH_SECONDS};

use crate::environment::{RawSetting, SettingsError};

pub(crate) fn secret() -> Result<Option<Secret>, SettingsError> {
    let is_blank = |given: &RawSetting| given.text.trim().is_empty();
    let given = match RawSetting::named("LANYARD_STORAGE_SECRET")? {
        Some(given) if is_blank(&given) => return Err(given.fault("is empty. Give it a value, or unset it")),
        // Other programs use this name too, so an empty one need not be meant for Lanyard.
        None => RawSetting::named("JWT_SECRET")?.filter(|given| !is_blank(given)),
        given => given,
    };
    if let Some(given) = given.as_ref().filter(|given| given.text.len() < 32) {
        tracing::warn!(
            "{} is short enough to guess from a token. Use 32 or more random characters",
            given.name
        );
    }
    Ok(given.map(|given| given.text.into()))
}

pub(crate) fn is_strict() -> Result<bool, SettingsError> {
    is_on("LANYARD_STORAGE_STRICT")
}

pub(crate) fn feeds() -> Result<EnvironmentFeeds, SettingsError> {
    Ok(EnvironmentFeeds {
        tokens: feed("FULA_MCP_REVOCATION", None)?,
        // Despite its name, Fula sends this token to the feed of connections alone.
        connections: feed("FULA_MCP_CONNECTION_REVOCATION", Some("FULA_MCP_REVOCATION_INTERNAL_TOKEN"))?,
    })
}

/// The feed that the three variables with this prefix describe. `bearer` is the variable that may hold its token.
fn feed(prefix: &str, bearer: Option<&str>) -> Result<Option<DenyListSource>, SettingsError> {
    let (switch, address) = (format!("{prefix}_ENABLED"), format!("{prefix}_ENDPOINT"));
    if !is_on(&switch)? {
        return Ok(None);
    }
    let endpoint = setting(&address)?.ok_or_else(|| SettingsError {
        name: address.clone(),
        fault: format!("is needed, since {switch} is on"),
    })?;
    let seconds = |text: &str| text.parse().ok().filter(|seconds| REFRESH_SECONDS.contains(seconds));
    let refresh = setting(&format!("{prefix}_REFRESH_SECS"))?;
    let refresh_seconds =
        refresh.map(|given| given.parse("be a number of seconds from 1 to 86400", seconds)).transpose()?;
    let token = bearer.map(setting).transpose()?.flatten();
    let value = token.map(|given| Secret::from(format!("Bearer {}", given.text.trim())));
    let headers = value.map(|value| BTreeMap::from([("authorization".to_owned(), value)]));
    let feed = endpoint.parse("be an http or https URL, with no user name or password", |text| {
        DenyListSource::new(&DenyListFeed {
            endpoint: text.into(),
            refresh_seconds,
            headers: headers.clone(),
        })
        .ok()
    })?;
    if feed.is_exposed() {
        tracing::warn!(
            "{address} is plain HTTP to another computer, so anyone in between can hide a revocation"
        );
    }
    Ok(Some(feed))
}

/// A misspelt value stops the start: read as off, it would quietly drop a check.
pub(crate) fn is_on(name: &str) -> Result<bool, SettingsError> {
    let read = |text: &str| match text.to_ascii_lowercase().as_str() {
        "1" | "true" => Some(true),
        "0" | "false" => Some(false),
        _ => None,
    };
    setting(name)?.map_or(Ok(false), |given| given.parse("be 1, true, 0 or false", read))
}

fn setting(name: &str) -> Result<Option<RawSetting>, SettingsError> {
    Ok(RawSetting::named(name)?.and_then(RawSetting::unless_blank))
}
