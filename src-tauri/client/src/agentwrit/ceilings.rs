//! Keeps the stand-in for unreadable scopes from being saved as if it were a scope.

use reqwest::Request;
use serde::Deserialize;
use serde_json::Value;

use super::SignedInClient;
use super::events::{UNREADABLE, parse_scopes};
use crate::Error;

#[derive(Deserialize)]
struct Ceilings {
    apps: Option<Vec<Ceiling>>,
}

#[derive(Deserialize)]
struct Ceiling {
    app_id: String,
    scopes: Option<Vec<String>>,
}

/// An update of the app, with the stand-in replaced by the scopes that it stands for.
pub(super) async fn restore_unreadable(
    client: &SignedInClient,
    app_id: &str,
    mut request: Request,
) -> Result<Request, Error> {
    let Some(mut body) = with_stand_in(&request, "scopes") else { return Ok(request) };
    let Ceilings { apps } = client.broker.json(client.get(&["admin", "apps"])).await?;
    let app = apps.into_iter().flatten().find(|app| app.app_id == app_id);
    let stored =
        app.ok_or_else(|| Error::unsendable("the broker has no such app"))?.scopes.unwrap_or_default();
    if let Some(Value::Array(scopes)) = body.get_mut("scopes") {
        scopes.retain(|scope| scope != UNREADABLE);
        scopes.extend(hidden(&stored).map(Value::from));
    }
    *request.body_mut() = Some(body.to_string().into());
    Ok(request)
}

/// For a request that makes something new, where the stand-in stands for nothing.
pub(super) fn refuse_unreadable(request: Request, field: &str) -> Result<Request, Error> {
    match with_stand_in(&request, field) {
        Some(_) => Err(Error::Unsendable(format!(
            "{UNREADABLE} only stands for a scope that Lanyard cannot read. Take it out"
        ))),
        None => Ok(request),
    }
}

fn with_stand_in(request: &Request, field: &str) -> Option<Value> {
    let body: Value = serde_json::from_slice(request.body()?.as_bytes()?).ok()?;
    let has_it = body.get(field)?.as_array()?.iter().any(|scope| scope == UNREADABLE);
    has_it.then_some(body)
}

/// Those of an app's scopes that are not shown: the unreadable, and any beyond the most that a ceiling can hold.
fn hidden(stored: &[String]) -> impl Iterator<Item = &str> {
    let shown = parse_scopes(stored.iter().map(String::as_str));
    let is_shown =
        move |text: &str| shown.iter().flat_map(|set| set.iter()).any(|scope| scope.as_str() == text);
    stored.iter().map(String::as_str).filter(move |text| !is_shown(text))
}
